"""The optimum of a small instance with setups, by dynamic programming over sets of jobs.

Held and Karp's (1962) recursion gives the shortest order of every set on a machine. A second one
shares the jobs out, machine by machine. A set is a bit mask.
"""

from collections.abc import Generator

import numpy as np

from algorithms.compiled import kernel
from instances.instance import Floats, Instance, Ints
from instances.schedule import Schedule

_SETS_PER_STEP = 2048
_WORK_PER_STEP = 1_000_000


def is_small(instance: Instance) -> bool:
    """Whether the tables stay within about 200 MB."""
    return (
        instance.n_jobs <= 20 and (instance.n_jobs + instance.n_machines) << instance.n_jobs < 26e6
    )


def best_within(instance: Instance, target: float) -> Generator[int, None, Schedule | None]:
    """An optimal schedule, or None if no makespan is within `target`. Yields the work done."""
    assert instance.setups is not None
    n, m = instance.times.shape
    times, setups = instance.times.T.copy(), instance.setups.copy()
    ends, choices = np.empty((1 << n, n)), np.zeros((m, 1 << n), np.int64)
    makespans = np.full(1 << n, np.inf)  # of each set, on the machines so far
    makespans[0] = 0
    for machine in range(m):
        lengths = yield from _lengths(times[machine], setups[machine], target, ends)
        shared, subset = makespans.copy(), 1
        while subset < 1 << n:
            subset, work = _share(makespans, lengths, shared, choices[machine], subset)
            yield work
        makespans = shared
    if makespans[-1] > target:
        return None
    schedule: Schedule = [[] for _ in range(m)]
    left = (1 << n) - 1
    for machine in reversed(range(m)):
        jobs = np.flatnonzero(choices[machine, left] >> np.arange(n) & 1)
        left ^= choices[machine, left]
        own = setups[machine][np.ix_(jobs, jobs)]
        yield from _lengths(times[machine, jobs], own, target, ends)
        schedule[machine] = jobs[_order(ends, own)].tolist()
    return schedule


def _lengths(
    times: Floats, setups: Floats, target: float, ends: Floats
) -> Generator[int, None, Floats]:
    lengths = np.zeros(1 << len(times))
    for first in range(1, len(lengths), _SETS_PER_STEP):
        last = min(first + _SETS_PER_STEP, len(lengths))
        yield 5000 + _extend(times, setups, target, ends, lengths, first, last)
    return lengths


@kernel
def _extend(
    times: Floats,
    setups: Floats,
    target: float,
    ends: Floats,
    lengths: Floats,
    first: int,
    last: int,
) -> int:
    """`ends[s, j]`: when set s ends, if job j is last. `lengths[s]`: the least, if in time."""
    work = 0
    for subset in range(first, last):
        lengths[subset] = np.inf
        for job in range(len(times)):
            rest, start = subset ^ (1 << job), np.inf
            if rest == 0:
                start = 0.0
            elif rest < subset and lengths[rest] < np.inf:
                work += 2 * len(times)
                for previous in range(len(times)):
                    start = min(start, ends[rest, previous] + setups[previous, job])
            ends[subset, job] = start + times[job]
            if ends[subset, job] <= target:
                lengths[subset] = min(lengths[subset], ends[subset, job])
        work += 4 * len(times)
    return work


@kernel
def _share(
    before: Floats, lengths: Floats, after: Floats, choices: Ints, subset: int
) -> tuple[int, int]:
    """Give a new machine each set from `subset` on, beside every set of the earlier machines."""
    work = 0
    while subset < len(lengths) and work < _WORK_PER_STEP:
        others = (len(lengths) - 1) ^ subset
        rest = others if lengths[subset] < np.inf else -1
        while rest >= 0:
            makespan = max(before[rest], lengths[subset])
            if makespan < after[rest | subset]:
                after[rest | subset], choices[rest | subset] = makespan, subset
            rest = (rest - 1) & others if rest else -1
            work += 3
        subset, work = subset + 1, work + 1
    return subset, work


def _order(ends: Floats, setups: Floats) -> list[int]:
    """Read the shortest order of all the jobs back from `ends`."""
    order: list[int] = []
    subset, after = (1 << len(setups)) - 1, np.zeros(len(setups))
    while subset:
        job = int((ends[subset, : len(setups)] + after).argmin())
        order.insert(0, job)
        subset, after = subset ^ (1 << job), setups[:, job]
    return order
