"""Which parts work on an instance, and what share of the work each one gets."""

from collections.abc import Callable
from functools import partial

import numpy as np

from algorithms.hybrid.assignment.branch_and_bound import (
    Tree,
    has_narrow_gap,
    help_to_prove,
    prove_best,
    raise_bound,
)
from algorithms.hybrid.assignment.cores import core_size, round_lp, search_cores
from algorithms.hybrid.assignment.diving import dive_for_targets
from algorithms.hybrid.assignment.local_search import restart_tabu_search
from algorithms.hybrid.assignment.multifit import multifit
from algorithms.hybrid.assignment.neighbourhoods import neighbourhoods
from algorithms.hybrid.held_karp import is_small, solve_small
from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.lp_bounds import (
    MOST_ENTRIES_TO_PROVE,
    bound_all_jobs,
    bound_late_jobs,
    without_setups,
)
from algorithms.hybrid.parts import Part, Share, copies, run_for, take_turns
from algorithms.hybrid.patterns.balancing import balance_pairs
from algorithms.hybrid.patterns.groups import find_groups, has_small_lp, is_worth_grouping
from algorithms.hybrid.patterns.packing import pack_patterns
from algorithms.hybrid.relaxation import Relaxation
from algorithms.hybrid.release_dates.bound import first_guide, rule_out_targets
from algorithms.hybrid.release_dates.diving import dives
from algorithms.hybrid.release_dates.knapsacks import choose_cell, new_knapsacks
from algorithms.hybrid.sequencing.cooling import anneal_in_cycles
from algorithms.hybrid.sequencing.plan import sequence
from algorithms.randomness import new_stream

Plan = Callable[[Incumbent, np.random.Generator, int], Part]  # The number is that of the threads.

# A share counts only in proportion to the others of its plan. Those marked "not tuned" have no
# recorded tuning of their own, and `benchmarks/parts.py` shows only that their parts are of use.

# Without setups or release dates, these have one share for a wide gap between the schedule and the
# bound, and one for a narrow gap. The first is not tuned. The second was the better of two tries on
# 38 hard generated instances of the families of Fanjul-Peyro and Ruiz. That of the neighbourhoods
# was also checked on the public set `fanjul-ruiz-140`.
_BISECTION, _ROOT, _SLOW_TREE, _NEIGHBOURHOODS = (0.7, 2.0), (2.0, 1.0), (0.7, 0.4), (1.4, 0.3)
_LOCAL_SEARCH, _CORES, _FILLING, _TREE_NEAR_END = 0.5, 3.0, 1.3, 5.0  # not tuned
# On equal machines, patterns suit up to `_FEW_JOBS` for each machine, and balancing suits more.
_FEW_JOBS, _UNSUITED, _SUITED, _SUITED_IF_ALL_EQUAL = 6, 3.0, 6.0, 30.0  # not tuned
# Dynamic programming on up to 20 jobs has one share for about 0.1 s, in which the tree proves most
# instances, and one for later. They were chosen on six instances with times of seven digits.
_EARLY_WORK, _SMALL_EARLY, _SMALL_LATER = 1e8, 0.5, 100.0
_MOST_JOBS_TO_PROVE = 20_000

# With release dates, these have one share for the first steps of the volume algorithm, whose
# multipliers the dives need, and one for later. None of this plan's shares is tuned.
_FIRST_STEPS, _RELEASE_BOUND, _BEAM_DIVES = 600, (5.0, 0.3), (1.0, 3.0)
_ANNEALING, _LATE_JOBS, _SMALL = 0.1, 0.3, 4.0
_HEAD_START_PER_JOB, _LONGEST_HEAD_START = 50_000, 1e8  # in which annealing works alone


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
    else:
        yield from multifit(incumbent)
    relaxation = yield from bound_all_jobs(incumbent, without_setups(instance))

    def search_locally() -> Part:
        if has_many_jobs:
            return search_cores(incumbent, relaxation, lambda core: assign(core, rng, 1), rng)
        return restart_tabu_search(incumbent, relaxation, new_stream(rng))

    if has_many_jobs:
        yield from round_lp(incumbent, relaxation)
    shares = copies(search_locally, _CORES if has_many_jobs else _LOCAL_SEARCH, threads)
    if instance.times.size <= MOST_ENTRIES_TO_PROVE and instance.n_jobs <= _MOST_JOBS_TO_PROVE:
        shares += _exact_parts(incumbent, relaxation, rng, threads)
    yield from take_turns(shares, threads)


def _exact_parts(
    incumbent: Incumbent, relaxation: Relaxation, rng: np.random.Generator, threads: int
) -> list[Share]:
    """The parts that rest on knapsacks. The tree comes first whenever its end seems near."""
    tree = Tree()

    def by_gap(sizes: tuple[float, float]) -> Callable[[int], float]:
        return lambda total_work: sizes[has_narrow_gap(incumbent)]

    def for_tree(total_work: int) -> float:
        if tree.root and tree.root.frontier.is_near_end(total_work):
            return _TREE_NEAR_END
        return by_gap(_SLOW_TREE if tree.root else _ROOT)(total_work)

    near = by_gap((_NEIGHBOURHOODS[0] / threads, _NEIGHBOURHOODS[1] / threads))
    shares = [
        Share(raise_bound(incumbent, relaxation), by_gap(_BISECTION)),
        Share(prove_best(incumbent, relaxation, tree), for_tree),
        *(Share(help_to_prove(incumbent, tree), for_tree) for _ in range(threads - 1)),
        *(Share(neighbourhoods(incumbent, tree, rng), near) for _ in range(threads)),
        *copies(partial(dive_for_targets, incumbent, relaxation, rng), _FILLING, threads),
    ]
    if is_small(incumbent.instance):
        small = solve_small(incumbent)
        shares.append(
            Share(small, lambda work: _SMALL_EARLY if work < _EARLY_WORK else _SMALL_LATER)
        )
    if is_worth_grouping(groups := find_groups(incumbent.instance)):
        few_jobs = incumbent.instance.n_jobs <= _FEW_JOBS * incumbent.instance.n_machines
        suited = _SUITED_IF_ALL_EQUAL if len(groups.sizes) == 1 else _SUITED
        balancing = balance_pairs(incumbent, groups, new_stream(rng))
        shares.append(Share(balancing, _UNSUITED if few_jobs else suited))
        if has_small_lp(groups):
            packing = partial(pack_patterns, incumbent, groups, rng)
            shares += copies(packing, suited if few_jobs else _UNSUITED, threads)
    return shares


def assign_by_release(incumbent: Incumbent, rng: np.random.Generator, threads: int) -> Part:
    """The plan where each machine's best order is the order of release."""
    instance, charged = incumbent.instance, without_setups(incumbent.instance)
    relaxation = yield from bound_all_jobs(incumbent, charged)
    shares = copies(partial(_anneal, incumbent, relaxation, rng), _ANNEALING, threads)
    head_start = min(_HEAD_START_PER_JOB * instance.n_jobs, _LONGEST_HEAD_START)
    yield from run_for(shares[0].part, head_start)
    shares.append(Share(bound_late_jobs(incumbent, charged), _LATE_JOBS))
    if is_small(instance):
        shares.append(Share(solve_small(incumbent), _SMALL))
    can_prove = instance.times.size <= MOST_ENTRIES_TO_PROVE
    if can_prove and (cell := choose_cell(instance, incumbent.target)):
        # Each part allows and forbids pairs as it goes, so each has its own knapsacks.
        for_bound, for_dives = (new_knapsacks(instance, incumbent.target, cell) for _ in range(2))
        guide = first_guide(for_bound.pairs, relaxation)

        def by_stage(first: float, later: float) -> Callable[[int], float]:
            return lambda total_work: first if guide.steps < _FIRST_STEPS else later

        shares.append(
            Share(rule_out_targets(incumbent, for_bound, guide), by_stage(*_RELEASE_BOUND))
        )
        shares.append(Share(dives(incumbent, for_dives, guide), by_stage(*_BEAM_DIVES)))
    yield from take_turns(shares, threads)


def _anneal(incumbent: Incumbent, relaxation: Relaxation, rng: np.random.Generator) -> Part:
    return anneal_in_cycles(incumbent, relaxation.multipliers, new_stream(rng))
