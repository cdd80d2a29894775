"""Which parts work on an instance, and what share of the work each one gets."""

from collections.abc import Callable
from functools import partial

import numpy as np

from algorithms.hybrid.assignment.branch_and_bound import (
    Tree,
    help_to_prove,
    prove_best,
    raise_bound,
)
from algorithms.hybrid.assignment.cores import core_size, round_lp, search_cores
from algorithms.hybrid.assignment.diving import dive_for_targets
from algorithms.hybrid.assignment.local_search import walks
from algorithms.hybrid.assignment.neighbourhoods import neighbourhoods
from algorithms.hybrid.held_karp import is_small, solve_small
from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.lp_bounds import (
    MOST_ENTRIES_TO_PROVE,
    bound_all_jobs,
    bound_late_jobs,
    with_shortest_setups,
    without_setups,
)
from algorithms.hybrid.parts import Part, Share, copies, run_for, take_turns
from algorithms.hybrid.patterns.balancing import balance_pairs
from algorithms.hybrid.patterns.groups import find_groups, has_small_lp, has_use
from algorithms.hybrid.patterns.packing import pack_patterns
from algorithms.hybrid.relaxation import Relaxation
from algorithms.hybrid.release_dates.diving import dives
from algorithms.hybrid.release_dates.knapsacks import choose_cell, new_knapsacks
from algorithms.hybrid.release_dates.targets import first_guide, rule_out_targets
from algorithms.hybrid.sequencing.cooling import anneal_in_cycles
from algorithms.hybrid.sequencing.walk_bound import raise_walk_bound
from algorithms.hybrid.sequencing.walk_tree import WalkTree, help_with_walks, prove_by_walks
from algorithms.randomness import new_stream

Plan = Callable[[Incumbent, np.random.Generator, int], Part]  # The number is that of the threads.

# Local search works alone at first, for this much work for each job, since a proof is far cheaper
# against a good schedule.
_HEAD_START, _LONG_HEAD_START = 20_000, 50_000
# With release dates, the bound has most of the work for this many steps of the volume algorithm.
_FIRST_STEPS = 600
_MOST_JOBS_TO_PROVE = 20_000
_FEW_JOBS = 6  # for each machine


def plan_for(features: frozenset[str]) -> Plan:
    if features & {"setups", "first_setups"}:
        return sequence
    return assign_by_release if "release" in features else assign


def assign(incumbent: Incumbent, rng: np.random.Generator, threads: int) -> Part:
    """The plan where the order of a machine's jobs does not matter."""
    instance = incumbent.instance
    has_many_jobs = instance.n_jobs > 3 * core_size(instance)
    if has_many_jobs:
        incumbent.offer(instance.times.argmin(axis=1))
    relaxation = yield from bound_all_jobs(incumbent, without_setups(instance))

    def search_locally() -> Part:
        if has_many_jobs:
            return search_cores(incumbent, relaxation, lambda core: assign(core, rng, 1), rng)
        return walks(incumbent, relaxation, new_stream(rng))

    if has_many_jobs:
        yield from round_lp(incumbent, relaxation)
    shares = copies(search_locally, 3.0 if has_many_jobs else 0.5, threads)
    if instance.times.size <= MOST_ENTRIES_TO_PROVE and instance.n_jobs <= _MOST_JOBS_TO_PROVE:
        yield from run_for(shares[0].part, _HEAD_START * instance.n_jobs)
        shares += _exact_parts(incumbent, relaxation, rng, threads)
    yield from take_turns(shares, threads)


def _exact_parts(
    incumbent: Incumbent, relaxation: Relaxation, rng: np.random.Generator, threads: int
) -> list[Share]:
    """The parts that rest on knapsacks. The tree comes first whenever its end seems near."""
    tree = Tree()

    def for_tree(total_work: int) -> float:
        if tree.root is None:
            return 2.0
        return 5.0 if tree.root.frontier.is_near_end(total_work) else 0.7

    shares = [
        Share(raise_bound(incumbent, relaxation), 0.7),
        Share(prove_best(incumbent, relaxation, tree), for_tree),
        *(Share(help_to_prove(incumbent, tree), for_tree) for _ in range(threads - 1)),
        *copies(partial(neighbourhoods, incumbent, tree, rng), 1.4, threads),
        *copies(partial(dive_for_targets, incumbent, relaxation, rng), 1.3, threads),
        Share(_solve_if_small(incumbent), 2.0),
    ]
    if has_use(groups := find_groups(incumbent.instance)):
        # Patterns suit a few jobs for each machine, and balancing suits many.
        few_jobs = incumbent.instance.n_jobs <= _FEW_JOBS * incumbent.instance.n_machines
        small, large = 3.0, 30.0 if len(groups.sizes) == 1 else 6.0
        shares.append(
            Share(balance_pairs(incumbent, groups, new_stream(rng)), small if few_jobs else large)
        )
        if has_small_lp(groups):
            packing = partial(pack_patterns, incumbent, groups, rng)
            shares += copies(packing, large if few_jobs else small, threads)
    return shares


def assign_by_release(incumbent: Incumbent, rng: np.random.Generator, threads: int) -> Part:
    """The plan where each machine's best order is the order of release."""
    instance, charged = incumbent.instance, without_setups(incumbent.instance)
    relaxation = yield from bound_all_jobs(incumbent, charged)
    shares = copies(partial(_anneal, incumbent, relaxation, rng), 0.1, threads)
    yield from run_for(shares[0].part, min(_LONG_HEAD_START * instance.n_jobs, 1e8))
    multipliers = yield from bound_late_jobs(incumbent, charged, relaxation)
    shares.append(Share(_solve_if_small(incumbent), 4.0))
    can_prove = instance.times.size <= MOST_ENTRIES_TO_PROVE
    if can_prove and (cell := choose_cell(instance, incumbent.target)):
        # Each part allows and forbids pairs as it goes, so each has its own knapsacks.
        for_bound, for_dives = (new_knapsacks(instance, incumbent.target, cell) for _ in range(2))
        guide = first_guide(for_bound.pairs, relaxation, multipliers)

        def by_stage(first: float, later: float) -> Callable[[int], float]:
            """The bound comes first, since the dives need its multipliers."""
            return lambda total_work: first if guide.steps < _FIRST_STEPS else later

        shares.append(Share(rule_out_targets(incumbent, for_bound, guide), by_stage(5.0, 0.3)))
        shares.append(Share(dives(incumbent, for_dives, guide), by_stage(1.0, 3.0)))
    yield from take_turns(shares, threads)


def sequence(incumbent: Incumbent, rng: np.random.Generator, threads: int) -> Part:
    """The plan where setups make the order of the jobs a decision of its own."""
    instance, tree = incumbent.instance, WalkTree()
    plain = without_setups(instance)
    relaxation = yield from bound_all_jobs(incumbent, plain)
    relaxations = [(plain, relaxation)]
    if instance.setups is not None:
        charged = yield from with_shortest_setups(instance)
        relaxation = yield from bound_all_jobs(incumbent, charged)
        relaxations.append((charged, relaxation))

    def bound_further() -> Part:
        if instance.release is not None:
            for charged, own in relaxations:
                yield from bound_late_jobs(incumbent, charged, own)
        multipliers = yield from raise_walk_bound(incumbent, relaxation)
        yield from prove_by_walks(incumbent, multipliers, tree)

    def for_tree(total_work: int) -> float:
        return 1.0 if tree.frontier is None or tree.frontier.is_near_end(total_work) else 0.25

    shares = copies(partial(_anneal, incumbent, relaxation, rng), 1.0, threads)
    yield from run_for(shares[0].part, min(_LONG_HEAD_START * instance.n_jobs, 1e8))
    shares += [Share(bound_further(), for_tree), Share(_solve_if_small(incumbent), 4.0)]
    shares += [Share(help_with_walks(incumbent, tree), for_tree) for _ in range(threads - 1)]
    yield from take_turns(shares, threads)


def _anneal(incumbent: Incumbent, relaxation: Relaxation, rng: np.random.Generator) -> Part:
    return anneal_in_cycles(incumbent, relaxation.multipliers, new_stream(rng))


def _solve_if_small(incumbent: Incumbent) -> Part:
    if is_small(incumbent.instance):
        yield from solve_small(incumbent)
