"""The compiled twin of the checker's rule `timelines`, for any sum over the jobs."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from algorithms.compiled import kernel
from algorithms.proofs import checker
from algorithms.proofs.sums.sets import as_floats
from instances.instance import Floats, Ints

_MOST_CELLS_PER_JOB = 1000


class _Steps(NamedTuple):
    """The steps of each group of equal machines."""

    first: Ints  # where each group's steps begin
    copies: Floats
    job: Ints
    opens: Ints
    length: Ints


class _Table(NamedTuple):
    """Scratch space by cell, for the best timeline by then and the best with another last job."""

    gain: Floats
    job: Ints  # the last one, or −1
    before: Ints  # the entry of the timeline without that job
    alive: Ints  # the steps that may still gain


def choose_cells(
    problem: checker.Problem, case: checker.Case, horizon: int, most_steps: float
) -> tuple[int, int]:
    """Return the finest cell that needs about `most_steps` to reach `horizon`, and their number."""
    ends = checker.earliest_ends(problem, case)
    origin, shift = min(ends), max(horizon.bit_length() - 40, 0)

    def costs(moment: int) -> int:
        return sum(problem.cost(job, origin + (moment << shift)) for job in range(problem.n))

    # Once no job's cost grows any more, further cells are of no use.
    moments = range((max(horizon - origin, 0) >> shift) + 2)
    span = max(bisect_left(moments, costs(moments[-1]), key=costs) << shift, 1)
    groups = len(set(zip(*problem.times, strict=True))) if not problem.setups else problem.m
    # A job's cost in a cell takes about as long to find as four steps do.
    most = min(most_steps / (groups + 4), checker.MOST_STATES / max(problem.m / 100, 1))
    most_cells = max(min(int(most / problem.n), _MOST_CELLS_PER_JOB * problem.n), 1)
    times = (time for row in problem.times for time in row if time <= horizon)
    step = math.gcd(*times, *(problem.setups or ())) or 1
    cell = -(-span // most_cells)
    cell = -(-cell // step) * step  # A cell below the times' common step would gain nothing.
    return cell, -(-span // cell)


class Timelines:
    """Each machine's best timeline within one case."""

    def __init__(self, problem: checker.Problem, case: checker.Case, cell: int, cells: int) -> None:
        costs, machines = checker.in_cells(problem, case, cell, cells)
        self._costs = as_floats(costs).T.copy()  # cells × jobs
        self._ceilings = self._costs[-1]  # No profit counts for more than this.
        rows = [(j, min(a, cells), min(b, cells)) for steps in machines for j, a, b in steps]
        first, copies = np.cumsum([0, *map(len, machines)]), as_floats(list(machines.values()))
        self._steps = _Steps(first, copies, *np.array(rows).T.copy())
        jobs, befores = np.zeros((2, 2 * cells + 2), np.int64)
        self._table = _Table(np.zeros(2 * cells + 2), jobs, befores, np.zeros(problem.n, np.int64))

    def __call__(self, profits: Floats) -> tuple[float, Floats, Floats]:
        slope, counted = np.ones(len(profits)), np.minimum(profits, self._ceilings)
        bound = _bound(self._steps, self._costs, self._table, counted, slope)
        slope[profits >= self._ceilings] -= 1
        return bound, slope, np.zeros(0)


@kernel
def _bound(steps: _Steps, costs: Floats, table: _Table, profits: Floats, slope: Floats) -> float:
    """See `checker.best_timeline`. Cell k has the entries 2k + 2 and 2k + 3."""
    gains, jobs, befores, alive = table
    bound, cells = 0.0, len(costs) - 1
    for profit in profits:
        bound += profit
    for group in range(len(steps.copies)):
        copies, n_alive, at = steps.copies[group], 0, 0
        for step in range(steps.first[group], steps.first[group + 1]):
            job = steps.job[step]
            gain = profits[job] - costs[steps.opens[step], job]
            if gain > 0 and steps.length[step] == 0:
                bound, slope[job] = bound - copies * gain, slope[job] - copies
            elif gain > 0:
                alive[n_alive], n_alive = step, n_alive + 1
        gains[0], gains[1], jobs[0], jobs[1] = 0.0, 0.0, -1, -1
        for now in range(cells):
            if n_alive == 0:
                break
            at, k = at + 2, 0
            for entry in range(at, at + 2):
                gains[entry], jobs[entry] = gains[entry - 2], jobs[entry - 2]
                befores[entry] = befores[entry - 2]
            row = costs[now]
            while k < n_alive:
                own = np.uint64(alive[k])  # An unsigned index is quicker.
                job = steps.job[own]
                gain = profits[np.uint64(job)] - row[np.uint64(job)]
                if gain <= 0:
                    alive[k], n_alive = alive[n_alive - 1], n_alive - 1
                    continue
                k, before = k + 1, max(at - 2 * steps.length[own], 0)
                if gain + gains[np.uint64(before)] <= gains[at + 1] or steps.opens[own] > now:
                    continue
                before += jobs[before] == job
                gain += gains[before]
                if gain > gains[at]:
                    if job != jobs[at]:
                        gains[at + 1], jobs[at + 1] = gains[at], jobs[at]
                        befores[at + 1] = befores[at]
                    gains[at], jobs[at], befores[at] = gain, job, before
                elif gain > gains[at + 1] and job != jobs[at]:
                    gains[at + 1], jobs[at + 1], befores[at + 1] = gain, job, before
        bound -= copies * gains[at]
        while jobs[at] >= 0:
            slope[jobs[at]] -= copies
            at = befores[at]
    return bound
