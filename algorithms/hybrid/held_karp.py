"""The optimum of a small instance, by dynamic programming over sets of jobs.

The recursion of Held and Karp (1962) gives the earliest end of every set of jobs on one machine.
A second recursion divides the jobs among the machines, one machine at a time. A set is a bit mask.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from algorithms.compiled import kernel
from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.parts import Part
from algorithms.timing import job_end
from instances.instance import Floats, Instance, Ints
from instances.schedule import Schedule

_SETS_PER_STEP = 2048
_WORK_PER_STEP = 1_000_000


class OneMachine(NamedTuple):
    """Some jobs on one machine."""

    times: Floats
    setups: Floats
    first_starts: Floats  # the ready time plus each job's first setup
    release: Floats


def is_small(instance: Instance) -> bool:
    """Whether the tables of the recursions stay within about 200 MB."""
    n, m = instance.n_jobs, instance.n_machines
    return n <= 20 and (n + m) << n < 26e6


def solve_small(incumbent: Incumbent) -> Part:
    """Find an optimal schedule, or prove that the best one is optimal."""
    target = incumbent.target
    best = yield from _best_within(incumbent.instance, target)
    incumbent.prove(target + 1 if best is None else incumbent.offer(best))


def _best_within(instance: Instance, target: float) -> Generator[int, None, Schedule | None]:
    """Return an optimal schedule, or None if no makespan is within `target`."""
    n, m = instance.times.shape
    ends, choices = np.empty((1 << n, n)), np.zeros((m, 1 << n), np.int64)
    for machine in range(m):
        set_ends = yield from _set_ends(_select(instance, machine, np.arange(n)), target, ends)
        # `makespans` has the optimum of each set on the machines so far, and `choices` the part of
        # the set that the newest machine takes. The first and the last machine are simple cases.
        if machine == 0:
            makespans, choices[0] = set_ends, np.arange(1 << n)
        elif machine == m - 1:
            options = np.maximum(makespans[::-1], set_ends)  # [::-1] gives the complements
            makespans[-1], choices[machine, -1] = options.min(), options.argmin()
        else:
            before, subset = makespans.copy(), 1
            while subset < 1 << n:
                subset, work = _divide(before, set_ends, makespans, choices[machine], subset)
                yield work
    if makespans[-1] > target:
        return None
    schedule: Schedule = [[] for _ in range(m)]
    left = (1 << n) - 1
    for machine in reversed(range(m)):
        jobs = np.flatnonzero(choices[machine, left] >> np.arange(n) & 1)
        left ^= choices[machine, left]
        schedule[machine] = (yield from best_sequence(instance, machine, jobs, target, ends)) or []
    return schedule


def best_sequence(
    instance: Instance, machine: int, jobs: Ints, target: float, ends: Floats | None = None
) -> Generator[int, None, list[int] | None]:
    """The best order of some jobs on one machine, or None if it does not end within `target`."""
    own = _select(instance, machine, jobs)
    ends = np.empty((1 << len(jobs), len(jobs))) if ends is None else ends
    set_ends = yield from _set_ends(own, target, ends)
    return jobs[_best_order(ends, own.setups)].tolist() if set_ends[-1] <= target else None


def _select(instance: Instance, machine: int, jobs: Ints) -> OneMachine:
    table, setups = instance.table_or_default, instance.family_setups
    return OneMachine(
        instance.times[jobs, machine],
        setups.at(machine, jobs[:, None], jobs) if setups else np.zeros((len(jobs), len(jobs))),
        table("ready")[machine] + table("first_setups")[machine, jobs],
        table("release")[jobs],
    )


def _set_ends(own: OneMachine, target: float, ends: Floats) -> Generator[int, None, Floats]:
    """Return the earliest end of each set of jobs, or `inf` if that is beyond the target."""
    set_ends = np.zeros(1 << len(own.times))
    for first in range(1, len(set_ends), _SETS_PER_STEP):
        last = min(first + _SETS_PER_STEP, len(set_ends))
        yield 5000 + _extend(own, target, ends, set_ends, first, last)
    return set_ends


@kernel
def _extend(
    own: OneMachine, target: float, ends: Floats, set_ends: Floats, first: int, last: int
) -> int:
    """Fill in the sets from `first` to before `last`. `ends[s, j]` is for set s with job j last."""
    n, work = len(own.times), 0
    for subset in range(first, last):
        set_ends[subset] = np.inf
        for job in range(n):
            rest, set_up = subset ^ (1 << job), np.inf
            if rest == 0:
                set_up = own.first_starts[job]
            elif rest < subset and set_ends[rest] < np.inf:
                work += 2 * n
                for previous in range(n):
                    set_up = min(set_up, ends[rest, previous] + own.setups[previous, job])
            ends[subset, job] = job_end(set_up, 0.0, own.times[job], own.release[job])
            if ends[subset, job] <= target:
                set_ends[subset] = min(set_ends[subset], ends[subset, job])
        work += 4 * n
    return work


@kernel
def _divide(
    before: Floats, set_ends: Floats, after: Floats, choices: Ints, subset: int
) -> tuple[int, int]:
    """Give a new machine each set from `subset` on, and the earlier machines every other set."""
    work = 0
    while subset < len(set_ends) and work < _WORK_PER_STEP:
        others = (len(set_ends) - 1) ^ subset
        rest = others if set_ends[subset] < np.inf else -1
        while rest >= 0:
            makespan = max(before[rest], set_ends[subset])
            if makespan < after[rest | subset]:
                after[rest | subset], choices[rest | subset] = makespan, subset
            rest = (rest - 1) & others if rest else -1
            work += 3
        subset, work = subset + 1, work + 1
    return subset, work


def _best_order(ends: Floats, setups: Floats) -> list[int]:
    """Read the best order of all the jobs back from `ends`, from the last job to the first."""
    order: list[int] = []
    subset, setup_after = (1 << len(setups)) - 1, np.zeros(len(setups))
    while subset:
        job = int((ends[subset, : len(setups)] + setup_after).argmin())
        order.insert(0, job)
        subset, setup_after = subset ^ (1 << job), setups[:, job]
    return order
