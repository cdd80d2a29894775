"""The compiled twin of the checker's rule `sets`, for weighted completion time."""

from typing import NamedTuple

import numpy as np

from algorithms.compiled import kernel
from algorithms.proofs import checker
from instances.instance import Floats, Ints

NEVER = 10**60  # Larger numbers are cut to this, so that their products stay finite as floats.


class Pairs(NamedTuple):
    """The pairs of a case. They are grouped by machine, and in Smith's order there."""

    first: Ints  # where each machine's pairs begin
    machine: Ints
    job: Ints
    time: Floats
    weight: Floats
    waiting: Floats  # the cost of the time until the machine is ready
    choices: Ints  # how many machines the job has


class Hulls(NamedTuple):
    """Scratch space for one machine's sets. The hulls lie one after another."""

    time: Floats
    profit: Floats
    pair: Ints  # the last one of the set, or −1
    rest: Ints  # the set without that pair


def new_hulls() -> Hulls:
    size = checker.MOST_STATES // 2
    return Hulls(*np.empty((2, size)), *np.empty((2, size), np.int64))


class Sets:
    """Each machine's best set within one case."""

    def __init__(self, problem: checker.Problem, case: checker.Case, hulls: Hulls) -> None:
        rows = [
            (i, job, problem.times[job][i], problem.weights[job], problem.ready[i])
            for i, order in enumerate(problem.smith_orders)
            for job in order
            if i in case.choices[job]
        ]
        columns = as_floats(rows).T.copy()
        (machine, job), (time, weight, ready) = columns[:2].astype(np.int64), columns[2:]
        first, choices = np.searchsorted(machine, np.arange(problem.m + 1)), np.bincount(job)[job]
        self.pairs = Pairs(first, machine, job, time, weight, weight * ready, choices)
        self._hulls = hulls

    def __call__(self, profits: Floats) -> tuple[float, Floats, Floats]:
        slope, taken = np.ones(len(profits)), np.zeros(len(self.pairs.job))
        return _bound(self.pairs, self._hulls, profits, slope, taken), slope, taken


def as_floats(rows: object) -> Floats:
    return np.array(np.minimum(np.array(rows, dtype=object), NEVER), dtype=np.float64)


@kernel
def _bound(pairs: Pairs, hulls: Hulls, profits: Floats, slope: Floats, taken: Floats) -> float:
    """Return the bound, or −inf if the sets are too many. See `checker.hulls`."""
    xs, ys, bound = hulls.time, hulls.profit, 0.0
    for profit in profits:
        bound += profit
    for machine in range(len(pairs.first) - 1):
        xs[0], ys[0], hulls.pair[0], start, stop = 0.0, 0.0, -1, 0, 1
        for pair in range(pairs.first[machine], pairs.first[machine + 1]):
            time, weight = pairs.time[pair], pairs.weight[pair]
            profit = profits[pairs.job[pair]] - pairs.waiting[pair]
            is_decided = pairs.choices[pair] == 1
            if not is_decided and profit <= weight * (xs[start] + time):
                continue
            if 3 * stop - 2 * start > len(xs):
                return -np.inf
            # The sets without the job and those with it are merged by their times.
            old, new, end = stop if is_decided else start, start, stop
            while new < stop:
                if old < stop and xs[old] <= xs[new] + time:
                    x, y, last, rest = xs[old], ys[old], hulls.pair[old], hulls.rest[old]
                    old += 1
                else:
                    x = xs[new] + time
                    y, last, rest = ys[new] + profit - weight * x, pair, new
                    new += 1
                if end == stop or y > ys[end - 1]:
                    while end > stop + 1 and (ys[end - 1] - ys[end - 2]) * (x - xs[end - 2]) <= (
                        y - ys[end - 2]
                    ) * (xs[end - 1] - xs[end - 2]):
                        end -= 1
                    xs[end], ys[end], hulls.pair[end], hulls.rest[end] = x, y, last, rest
                    end += 1
            start, stop = stop, end
        best = stop - 1
        bound -= ys[best]
        while hulls.pair[best] >= 0:
            taken[hulls.pair[best]] = 1.0
            slope[pairs.job[hulls.pair[best]]] -= 1.0
            best = hulls.rest[best]
    return bound
