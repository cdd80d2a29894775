"""A surrogate relaxation, which merges the machines that the LP cannot tell apart.

A merged machine has the capacities of its members together, and each job's shortest time among
them. One knapsack for it sees what one for each member misses: that the jobs which suit the group
cannot fill the group. Branching would find that only by trying each way to divide them.
"""

import numpy as np

from algorithms.hybrid.pairs import Pairs, new_pairs
from instances.instance import Floats, Ints

# Multipliers that differ by less than this share count as equal.
_TOLERANCE = 1e-4
_NO_PAIR = np.iinfo(np.int64).max


def equal_groups(multipliers: Floats) -> Ints:
    """Number each machine's group. The machines of a group have nearly equal multipliers."""
    order = np.argsort(multipliers, kind="stable")
    is_higher = np.diff(multipliers[order]) > _TOLERANCE * multipliers[order][1:]
    groups = np.zeros(len(order), np.int64)
    groups[order[1:]] = is_higher.cumsum()
    return groups


def is_worth_merging(groups: Ints, target: float) -> bool:
    """Whether merging removes a fifth of the machines, and keeps their capacities exact."""
    return bool(5 * (groups.max() + 1) <= 4 * len(groups) and len(groups) * target <= 2.0**53)


def merge_machines(pairs: Pairs, groups: Ints, target: int) -> Pairs:
    """Merge each group's pairs, which `propagate` has left open for this target.

    The decided jobs are in the capacities already, so they take no time here.
    """
    n_jobs, n_groups = len(pairs.choices), int(groups.max()) + 1
    has_items = pairs.end > pairs.first[:-1]
    capacity = np.zeros(n_groups, np.int64)
    np.add.at(capacity, groups[has_items], pairs.room[pairs.first[:-1][has_items]])
    job, group = pairs.job[pairs.allowed], groups[pairs.machine[pairs.allowed]]
    shortest = np.full((n_groups, n_jobs), _NO_PAIR)
    np.minimum.at(shortest, (group, job), pairs.time[pairs.allowed] * (pairs.choices[job] > 1))
    group, job = np.nonzero(shortest < _NO_PAIR)
    start = target - capacity[group]
    return new_pairs(job, group, shortest[group, job], start, n_jobs, n_groups)
