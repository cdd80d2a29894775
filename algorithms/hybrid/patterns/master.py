"""The LP over patterns for one target, by column generation (Gilmore and Gomory 1961).

A *pattern* says how many jobs of each type one machine of a group runs within the target. The LP
covers each type's demand, and minimises the largest share z of a group's machines that it needs:

    Σ_p jobs_rp·x_p ≥ demand_r   for each type r,      Σ_{p of g} x_p ≤ z·size_g   for each group g

Its dual values are multipliers for the knapsack bound, and only that bound rules a target out.
"""

from typing import NamedTuple

import numpy as np

from algorithms.compiled import inlined, kernel
from algorithms.hybrid.assignment.knapsack import UNCOUNTED, Knapsack, load, new_knapsack, pack
from algorithms.hybrid.pairs import INFEASIBLE, OPEN, STALLED
from algorithms.hybrid.patterns.groups import Groups
from algorithms.hybrid.patterns.simplex import Basis, enter, first_basis
from instances.instance import Floats, Ints

NO_PATTERN = -1  # the label of every other column
_UNCOVERED = 2.0  # The cost of a job that no pattern covers. A whole machine costs at most 1.
_LEAST_GAIN = 1e-9
_MARGIN = 1e-9  # The knapsacks must fall short by this share, far more than the rounding error.


class Master(NamedTuple):
    basis: Basis
    sizes: Ints  # of the groups
    demands: Ints  # the jobs of each type that are not placed yet,
    free: Ints  # and the machines of each group that are not filled yet
    capacities: Ints  # of each group's machines
    times: Ints  # groups × jobs; a time above the capacity stands for a barred pair
    type_of: Ints  # of each job
    rank: Ints  # each job's number among those of its type
    patterns: Floats  # the columns of the basic patterns, in the rows that their labels name
    # Scratch space.
    sack: Knapsack
    items: Ints  # each group's jobs, in the order of their last sort
    profits: Floats
    column: Floats
    is_basic: Ints


def new_master(groups: Groups, target: float) -> Master:
    """Make the LP without patterns. `capacities` may later be set for any lower target."""
    n_types, n_groups = groups.times.shape
    rows, type_of = n_types + n_groups, np.sort(groups.type_of)
    costs = np.append(np.full(n_types, _UNCOVERED), np.zeros(n_groups))
    return Master(
        first_basis(sides_of(groups.demands, np.zeros_like(groups.sizes)), costs, NO_PATTERN),
        groups.sizes,
        groups.demands.copy(),
        groups.sizes.copy(),
        capacities=capacities_for(groups, target),
        times=np.minimum(groups.times[type_of].T, target + 1).astype(np.int64, order="C"),
        type_of=type_of,
        rank=np.arange(len(type_of)) - np.searchsorted(type_of, type_of),
        patterns=np.zeros((rows + 1, rows)),
        sack=new_knapsack(len(type_of)),
        items=np.tile(np.arange(len(type_of)), (n_groups, 1)),
        profits=np.zeros(len(type_of)),
        column=np.zeros(rows),
        is_basic=np.zeros(rows + 1, np.int64),
    )


def capacities_for(groups: Groups, target: float) -> Ints:
    return np.maximum(target - groups.ready, -1).astype(np.int64)


def sides_of(demands: Ints, filled: Ints) -> Floats:
    """The right-hand sides. Tiny differences between them keep the simplex from cycling."""
    sides: Floats = np.append(demands, -filled).astype(float)
    sides += 1e-7 * (1 + np.arange(len(sides)) * 0.618034 % 1)
    return sides


@kernel
def generate(master: Master, allowed_work: int) -> tuple[int, int]:
    """Add columns. Return INFEASIBLE, or STALLED at the LP's optimum, or OPEN; and the work."""
    rows, work = len(master.column), 0
    while work < allowed_work:
        work += 200 + rows * rows // 6
        if _enter_plain_column(master):
            continue
        gain, surplus, spent = _price(master)
        work += spent
        if surplus < 0:
            return INFEASIBLE, work
        if gain < _LEAST_GAIN or not enter(master.basis, master.column, 0.0, _store(master)):
            return STALLED, work
    return OPEN, work


@inlined
def _enter_plain_column(master: Master) -> bool:
    """Bring in z, or the slack of a row, if that lowers the cost. Say whether it did."""
    duals, column, n_types = master.basis.duals, master.column, len(master.demands)
    column[:] = 0.0
    best, most, gain_of_z = -1, _LEAST_GAIN, -1.0
    for row in range(len(duals)):
        gain = -duals[row] if row < n_types else duals[row]
        if gain > most:
            best, most = row, gain
        gain_of_z -= duals[row] * master.sizes[row - n_types] if row >= n_types else 0.0
    if gain_of_z > most:
        for group, size in enumerate(master.sizes):
            column[n_types + group] = -size
        return enter(master.basis, column, 1.0, NO_PATTERN)
    if best < 0:
        return False
    column[best] = -1.0 if best < n_types else 1.0
    return enter(master.basis, column, 0.0, NO_PATTERN)


@inlined
def _price(master: Master) -> tuple[float, float, int]:
    """Put the most useful pattern in `column`. Return its gain, the surplus and the work."""
    duals, sack, n_types = master.basis.duals, master.sack, len(master.demands)
    surplus, best_gain, work = 0.0, 0.0, 0
    for job, kind in enumerate(master.type_of):
        is_open = master.rank[job] < master.demands[kind]
        master.profits[job] = max(duals[kind], 0.0) * is_open
        surplus -= master.profits[job] * (1 - _MARGIN)
    for group, capacity in enumerate(master.capacities):
        if master.free[group] == 0 or capacity < 0:
            continue
        items, price = master.items[group], -duals[n_types + group]
        load(sack, items, master.times[group], master.profits, 0.0)
        # A rough pattern will do, if it gains at least half as much as the best one could.
        tolerance = 0.02 * price
        while True:
            packing, gain = pack(sack, len(items), capacity, UNCOUNTED, tolerance, np.inf), -price
            for k in range(len(items)):
                gain += sack.packed[k] * sack.profits[k]
            work += 25 * len(items) + 8 * packing.work
            if 2 * gain >= packing.upper_bound - price or tolerance < 0.1 * _LEAST_GAIN:
                break
            tolerance = min(tolerance, packing.upper_bound - price) / 4
        surplus += master.free[group] * packing.upper_bound
        if gain > best_gain:
            best_gain, master.column[:] = gain, 0.0
            master.column[n_types + group] = 1.0
            for k, job in enumerate(items):
                master.column[master.type_of[job]] += sack.packed[k] * (sack.profits[k] > 0)
    return best_gain, surplus, work


@inlined
def _store(master: Master) -> int:
    """Keep `column` in a row of `patterns` that no basic pattern has. Return that row."""
    master.is_basic[:] = 0
    for label in master.basis.labels:
        if label != NO_PATTERN:
            master.is_basic[label] = 1
    label = 0
    while master.is_basic[label]:
        label += 1
    for row, entry in enumerate(master.column):
        master.patterns[label, row] = entry
    return label
