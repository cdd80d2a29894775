"""The plan where setups make the order of the jobs a decision of its own."""

from functools import partial

import numpy as np

from algorithms.hybrid.families.batches import Batches, has_families, new_batches
from algorithms.hybrid.families.cooling import anneal_batches
from algorithms.hybrid.families.knapsacks import by_knapsacks
from algorithms.hybrid.held_karp import is_small, solve_small
from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.lp_bounds import (
    Charged,
    bound_all_jobs,
    bound_late_jobs,
    with_shortest_setups,
    without_setups,
)
from algorithms.hybrid.parts import Part, Share, copies, run_for, take_turns
from algorithms.hybrid.relaxation import Relaxation
from algorithms.hybrid.sequencing.bound import raise_by_pricing
from algorithms.hybrid.sequencing.cooling import HEAT, HEAT_FOR_FAMILIES, anneal_in_cycles
from algorithms.hybrid.sequencing.flows import raise_flow_bound, suits_flows
from algorithms.hybrid.sequencing.tree import PricedTree, help_with_pricing, prove_by_pricing
from algorithms.hybrid.sequencing.walks import by_walks
from algorithms.randomness import new_stream
from algorithms.rules import LEAST, SUFFERAGE, AnyRule, Rule, as_part

# Most were tuned on the family `setups`: without families at 50 to 250 jobs, and with 5 to 30
# families at 30 to 3,000 jobs. `_SLOW_TREE` was also checked on the public set `vallada-ruiz-24`.
_MAIN_SEARCH, _SECOND_SEARCH = 1.0, 0.3
_BOUND, _SLOW_TREE = 1.0, 0.25  # A tree keeps the share of a bound while its end seems near.
_SMALL, _RULES = 4.0, 0.5  # not tuned
_HEAD_START_OF_RULES = 5e8  # All four end within this at 3,000 × 6.
_HEAD_START_PER_JOB, _LONGEST_HEAD_START = 50_000, 1e8  # in which the main search works alone
# Beyond these sizes, a tree has no chance.
_MOST_JOBS_FOR_WALKS, _MOST_JOBS_PER_MACHINE_FOR_WALKS, _MOST_PAIRS_FOR_KNAPSACKS = 100, 8, 3000


def sequence(incumbent: Incumbent, rng: np.random.Generator, threads: int) -> Part:
    instance, plain = incumbent.instance, without_setups(incumbent.instance)
    relaxation = yield from bound_all_jobs(incumbent, plain)
    relaxations = [(plain, relaxation)]
    if instance.family_setups:
        charged = yield from with_shortest_setups(instance)
        relaxation = yield from bound_all_jobs(incumbent, charged)
        relaxations.append((charged, relaxation))
    batches = new_batches(instance) if has_families(instance) else None
    batches_suffice = batches is not None and instance.release is None
    shares = _searches(incumbent, relaxation, batches, rng, threads)
    if instance.family_setups:
        shares.append(Share(_follow_rules(incumbent), _RULES))
        if not batches_suffice:  # Otherwise batches beat them sooner.
            yield from run_for(shares[-1].part, _HEAD_START_OF_RULES)
    yield from run_for(
        shares[0].part, min(_HEAD_START_PER_JOB * instance.n_jobs, _LONGEST_HEAD_START)
    )
    if is_small(instance):
        shares.append(Share(solve_small(incumbent), _SMALL))
    if batches:
        tree = PricedTree()
        part = _prove_by_knapsacks(incumbent, relaxation, batches, tree)
        shares += _with_helpers(part, incumbent, tree, threads)
    if not batches_suffice:  # A walk circles within a family at no cost.
        tree = PricedTree()
        part = _prove_by_arcs(incumbent, relaxations, tree, not batches and suits_flows(instance))
        shares += _with_helpers(part, incumbent, tree, threads)
    yield from take_turns(shares, threads)


def _follow_rules(incumbent: Incumbent) -> Part:
    """On thousands of jobs, a rule that looks at the setups beats seconds of annealing."""
    rules: list[AnyRule] = [Rule(LEAST), "atc", Rule(SUFFERAGE), "wspt"]
    for rule in rules:
        incumbent.offer((yield from as_part(incumbent.instance, rule)))


def _searches(
    incumbent: Incumbent,
    relaxation: Relaxation,
    batches: Batches | None,
    rng: np.random.Generator,
    threads: int,
) -> list[Share]:
    """Moving batches is the main search for families, unless release dates split the batches."""
    instance, multipliers = incumbent.instance, relaxation.multipliers

    def move_jobs(heat: tuple[float, ...] = HEAT) -> Part:
        return anneal_in_cycles(incumbent, multipliers, new_stream(rng), heat)

    if not (batches and instance.family_setups):
        return copies(move_jobs, _MAIN_SEARCH, threads)

    def move_batches() -> Part:
        return anneal_batches(incumbent, batches, multipliers, new_stream(rng))

    sizes = (_MAIN_SEARCH, _SECOND_SEARCH)[:: 1 if instance.release is None else -1]
    hotter = partial(move_jobs, HEAT_FOR_FAMILIES)
    return copies(move_batches, sizes[0], threads) + copies(hotter, sizes[1], threads)


def _with_helpers(part: Part, incumbent: Incumbent, tree: PricedTree, threads: int) -> list[Share]:
    """Give a part that ends in a tree its share, and let the other threads help with that tree."""

    def size(total_work: int) -> float:
        is_slow = tree.frontier and not tree.frontier.is_near_end(total_work)
        return _SLOW_TREE if is_slow else _BOUND

    helpers = (help_with_pricing(incumbent, tree) for _ in range(threads - 1))
    return [Share(each, size) for each in (part, *helpers)]


def _prove_by_knapsacks(
    incumbent: Incumbent, relaxation: Relaxation, batches: Batches, tree: PricedTree
) -> Part:
    instance = incumbent.instance
    if method := by_knapsacks(batches, incumbent.target):
        multipliers = yield from raise_by_pricing(incumbent, relaxation, method)
        if instance.release is None and instance.times.size <= _MOST_PAIRS_FOR_KNAPSACKS:
            yield from prove_by_pricing(incumbent, method, multipliers, tree)


def _prove_by_arcs(
    incumbent: Incumbent,
    relaxations: list[tuple[Charged, Relaxation]],
    tree: PricedTree,
    with_flows: bool,
) -> Part:
    instance, relaxation = incumbent.instance, relaxations[-1][1]
    if instance.release is not None:
        for charged, _ in relaxations:
            yield from bound_late_jobs(incumbent, charged)
    if with_flows:
        relaxation = yield from raise_flow_bound(incumbent, relaxation)
    if method := by_walks(instance, incumbent.target):
        multipliers = yield from raise_by_pricing(incumbent, relaxation, method)
        most = min(_MOST_JOBS_FOR_WALKS, _MOST_JOBS_PER_MACHINE_FOR_WALKS * instance.n_machines)
        if instance.n_jobs <= most:
            yield from prove_by_pricing(incumbent, method, multipliers, tree)
