"""Rule out targets by the LP over patterns, and dive on it where it has a solution.

A dive fills machines with the patterns that the LP uses most, and solves it again for the rest
(Sadykov, Vanderbeck, Pessoa, Tahiri and Uchoa 2019).
"""

import copy
import itertools
from collections.abc import Generator

import numpy as np

from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.pairs import INFEASIBLE, OPEN
from algorithms.hybrid.parts import WORK_PER_TURN, Part
from algorithms.hybrid.patterns.groups import Groups
from algorithms.hybrid.patterns.master import (
    NO_PATTERN,
    Master,
    capacities_for,
    generate,
    new_master,
    sides_of,
)
from algorithms.hybrid.patterns.simplex import change_sides
from instances.instance import Ints

_PENALTY = 10.0  # the cost of the artificial column after a machine is filled
_DIVES_PER_TARGET = 5
_TRIES = 3  # the patterns that a dive tries for one machine before it gives up
_MOST_PIVOTS_PER_ROW = 200  # This ends a simplex that cycles.

Filled = list[tuple[int, Ints]]  # each filled machine's group, and its jobs of each type


def pack_patterns(incumbent: Incumbent, groups: Groups, rng: np.random.Generator) -> Part:
    """Find by bisection the lowest target that the LP meets, and dive from there upwards."""
    # Patterns stay valid when the target rises, so each LP goes on from one for a lower target.
    lower = new_master(groups, incumbent.makespan)
    target, too_high = incumbent.bound, incumbent.makespan
    while incumbent.bound < (too_high := min(too_high, incumbent.makespan)):
        master = _for_target(lower, groups, target)
        if (yield from solve_lp(master)):
            too_high = target
            yield from _dive(incumbent, groups, master, 1.0, rng)
        else:
            lower = master
            incumbent.prove(target + 1)
        target = min((2 * incumbent.bound + too_high) // 3, incumbent.target)
    for share in itertools.cycle((1.0, 0.5, 0.0)):
        target = incumbent.aim(share)
        master = _for_target(lower, groups, target)
        if not (yield from solve_lp(master)):
            incumbent.prove(target + 1)
        for _ in range(_DIVES_PER_TARGET):
            if not incumbent.has_settled(target):
                yield from _dive(incumbent, groups, master, rng.random(), rng)


def _for_target(lower: Master, groups: Groups, target: float) -> Master:
    return _copy(lower)._replace(capacities=capacities_for(groups, target))


def solve_lp(master: Master) -> Generator[int, None, bool]:
    """Generate columns to the end. Return False if the knapsacks rule the target out."""
    state, rows = OPEN, len(master.column)
    allowed = _MOST_PIVOTS_PER_ROW * rows * (rows * rows + 1000 * len(master.rank))
    while state == OPEN and allowed > 0:
        state, work = generate(master, WORK_PER_TURN)
        allowed -= work
        yield work + 20_000
    return state != INFEASIBLE


def _dive(
    incumbent: Incumbent, groups: Groups, master: Master, trust: float, rng: np.random.Generator
) -> Part:
    """Offer a schedule, if the dive finds one. It takes the share `trust` of the whole patterns."""
    filled: Filled = []
    while master.demands.any():
        for labels in _choices(master, trust, rng):
            child = _copy(master)
            added = _fill(child, labels)
            yield 100_000 + len(master.column) ** 2
            if added and (not child.demands.any() or (yield from solve_lp(child))):
                master, filled = child, filled + added
                break
        else:
            return
    incumbent.offer(_machines_of(groups, filled))


def _choices(master: Master, trust: float, rng: np.random.Generator) -> list[Ints]:
    """First many patterns that the LP uses whole, and then single ones with high values."""
    labels, values = master.basis.labels, master.basis.values
    is_useful = (labels != NO_PATTERN) & (values > 1e-4)
    is_useful &= (master.patterns[labels, : len(master.demands)] * master.demands).any(axis=1)
    labels, values = labels[is_useful], values[is_useful]
    whole = np.repeat(labels, (values + 1e-4).astype(np.int64))
    whole = whole[rng.random(len(whole)) < trust]
    scores = np.minimum(values, 1.0) * (trust + rng.random(len(values)))
    singles = labels[np.argsort(-scores, kind="stable")[:_TRIES]]
    return [whole] * (len(whole) > 1) + list(singles[:, None])


def _copy(master: Master) -> Master:
    own = {name: copy.deepcopy(getattr(master, name)) for name in ("basis", "demands", "free")}
    return master._replace(patterns=master.patterns.copy(), **own)


def _fill(master: Master, labels: Ints) -> Filled:
    """Give each of these patterns to a free machine, without the jobs that are placed already."""
    n_types, filled = len(master.demands), []
    for column in master.patterns[labels].astype(np.int64):
        group, jobs = int(column[n_types:].argmax()), np.minimum(column[:n_types], master.demands)
        if master.free[group] and jobs.any():
            master.free[group] -= 1
            master.demands[:] -= jobs
            filled.append((group, jobs))
    sides = sides_of(master.demands, master.sizes - master.free)
    change_sides(master.basis, sides, _PENALTY, NO_PATTERN)
    return filled


def _machines_of(groups: Groups, filled: Filled) -> Ints:
    """Name each job's machine."""
    unused = [list(np.flatnonzero(groups.group_of == g)) for g in range(len(groups.sizes))]
    machines = np.array([unused[group].pop() for group, _ in filled])
    counts = np.array([jobs for _, jobs in filled]).T  # types × filled machines
    chosen = np.empty_like(groups.type_of)
    by_type = np.repeat(np.tile(machines, len(counts)), counts.ravel())
    chosen[np.argsort(groups.type_of, kind="stable")] = by_type
    return chosen
