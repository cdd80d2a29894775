"""`hybrid`: which parts work on an instance, and what share of the work each one gets."""

from collections.abc import Callable
from functools import cache
from itertools import islice

import numpy as np

from algorithms.hybrid.assignment.branch_and_bound import Tree, prove_best, raise_bound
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
from algorithms.hybrid.parts import Part, finish, run_for, take_turns
from algorithms.hybrid.release_dates.diving import dives
from algorithms.hybrid.release_dates.knapsacks import choose_cell, new_knapsacks
from algorithms.hybrid.release_dates.volume import first_guide, rule_out_targets
from algorithms.hybrid.sequencing.cooling import anneal_in_cycles
from algorithms.hybrid.simplify import simplified
from algorithms.randomness import new_stream
from algorithms.search import Search
from algorithms.units import open_in_units
from instances.families import example
from instances.instance import Instance

Plan = Callable[[Incumbent, np.random.Generator], Part]

_WORK_PER_GENERATION = 2_000_000
# Local search works alone at first, for this much work for each job, since a proof is far cheaper
# against a good schedule.
_HEAD_START = 50_000
# With release dates, the bound has most of the work for this many steps of the volume algorithm.
_FIRST_STEPS = 600


def hybrid(instance: Instance, search: Search) -> None:
    """Improve the schedule and the bound together, until they meet or the budget ends."""
    instance = simplified(instance)
    incumbent = Incumbent(open_in_units(instance, search), search)
    if search.optimal:
        return
    turns = _plan_for(instance.features)(incumbent, search.rng)
    for _ in search.generations():
        work = 0
        while work < _WORK_PER_GENERATION and search.time_left > 0:
            work += next(turns)
            if search.optimal or incumbent.bound > incumbent.target:
                return


def _plan_for(features: frozenset[str]) -> Plan:
    if features & {"setups", "first_setups"}:
        return _sequence
    return _assign_by_release if "release" in features else _assign


def _assign(incumbent: Incumbent, rng: np.random.Generator) -> Part:
    """The plan where the order of a machine's jobs does not matter."""
    instance = incumbent.instance
    relaxation = yield from bound_all_jobs(incumbent, without_setups(instance))
    local = walks(incumbent, relaxation, new_stream(rng))
    can_prove = instance.times.size <= MOST_ENTRIES_TO_PROVE
    yield from run_for(local, _HEAD_START * instance.n_jobs if can_prove else np.inf)
    tree = Tree()
    parts = [
        local,
        raise_bound(incumbent, relaxation),
        prove_best(incumbent, relaxation, tree),
        neighbourhoods(incumbent, tree, rng),
        _solve_if_small(incumbent),
    ]

    def shares(total: int) -> list[float]:
        """The branch and bound comes first until it has a root, and whenever its end is near."""
        urgent = tree.root is None or tree.work < 4 * total * tree.closed
        return [1.0, 0.3, 3.0 if urgent else 0.4, 1.6, 2.0]

    yield from take_turns(parts, shares)


def _assign_by_release(incumbent: Incumbent, rng: np.random.Generator) -> Part:
    """The plan where each machine's best order is the order of release."""
    instance, charged = incumbent.instance, without_setups(incumbent.instance)
    relaxation = yield from bound_all_jobs(incumbent, charged)
    annealing = anneal_in_cycles(incumbent, relaxation.multipliers, new_stream(rng))
    yield from run_for(annealing, min(_HEAD_START * instance.n_jobs, 1e8))
    multipliers = yield from bound_late_jobs(incumbent, charged, relaxation)
    parts = [annealing, _solve_if_small(incumbent)]
    can_prove = instance.times.size <= MOST_ENTRIES_TO_PROVE
    cell = choose_cell(instance, incumbent.target) if can_prove else None
    if cell is None:
        yield from take_turns(parts, lambda total: [1.0, 4.0])
        return
    # Each of the two parts allows and forbids pairs as it goes, so each has its own.
    for_bound, for_dives = (new_knapsacks(instance, incumbent.target, cell) for _ in range(2))
    guide = first_guide(for_bound.pairs, relaxation, multipliers)
    parts += [rule_out_targets(incumbent, for_bound, guide), dives(incumbent, for_dives, guide)]

    def shares(total: int) -> list[float]:
        """The bound comes first, since the dives need its multipliers."""
        return [0.1, 4.0, 5.0, 1.0] if guide.steps < _FIRST_STEPS else [0.1, 4.0, 0.3, 3.0]

    yield from take_turns(parts, shares)


def _sequence(incumbent: Incumbent, rng: np.random.Generator) -> Part:
    """The plan where setups make the order of the jobs a decision of its own."""
    instance = incumbent.instance
    plain = without_setups(instance)
    relaxation = yield from bound_all_jobs(incumbent, plain)
    relaxations = [(plain, relaxation)]
    if instance.setups is not None:
        charged = yield from with_shortest_setups(instance)
        relaxation = yield from bound_all_jobs(incumbent, charged)
        relaxations.append((charged, relaxation))

    def bound_further() -> Part:
        if instance.release is not None:
            for charged, relaxation in relaxations:
                yield from bound_late_jobs(incumbent, charged, relaxation)
        yield from _solve_if_small(incumbent)

    annealing = anneal_in_cycles(incumbent, relaxation.multipliers, new_stream(rng))
    yield from take_turns([annealing, bound_further()], lambda total: [1.0, 4.0])


def _solve_if_small(incumbent: Incumbent) -> Part:
    if is_small(incumbent.instance):
        yield from solve_small(incumbent)


def warm_up(instance: Instance) -> None:
    """Compile or load the kernels that a run on this instance may call."""
    _run_each_part(simplified(instance).features)


@cache
def _run_each_part(features: frozenset[str]) -> None:
    """Run each part alone. Together, they would solve a tiny instance before all had a turn."""
    tiny, plan = example(9, 3, features), _plan_for(features)
    search = Search(tiny)
    units, stream = open_in_units(tiny, search), new_stream(search.rng)

    def fresh() -> Incumbent:
        return Incumbent(units, Search(tiny))

    relaxation = finish(bound_all_jobs(fresh(), without_setups(units.instance)))
    finish(solve_small(fresh()))
    if plan is _assign:
        finish(prove_best(fresh(), relaxation, Tree()))
        endless = [walks(fresh(), relaxation, stream)]
    else:
        endless = [anneal_in_cycles(fresh(), relaxation.multipliers, stream)]
    if plan is _assign_by_release:
        sacks = new_knapsacks(units.instance, fresh().target, 1)
        guide = first_guide(sacks.pairs, relaxation, relaxation.costs)
        endless += [dives(fresh(), sacks, guide), rule_out_targets(fresh(), sacks, guide)]
    for part in endless:
        list(islice(part, 3 if plan is _assign else 8))
