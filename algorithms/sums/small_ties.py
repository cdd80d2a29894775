"""The second pass for a few jobs. It is exact, and has no kernel that a first use must compile.

It fills one machine after another. Of the partial schedules with the same jobs and the same last
job, it keeps each one that no other beats in both its end and its measures, taken in their order.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from algorithms.sums.annealing import LATENESS, MAKESPAN, MOVED, SETUPS, VALUE, Judge
from algorithms.sums.shop import FIRST, new_shop
from instances.bounds import least_costs
from instances.instance import Floats, Instance, Ints
from instances.schedule import Schedule
from instances.timing import evaluate, makespan_of

MOST_JOBS = 12
_MOST_LABELS = 1_000_000  # They take about half a second.


class _Labels(NamedTuple):
    """Partial schedules that have equally many jobs."""

    subset: Ints  # a bit for each job
    last: Ints  # These two are for the machine that is being filled.
    end: Floats
    measures: Floats
    places: Ints  # for each job, its machine × the number of jobs + the number placed before it

    def take(self, rows: Ints) -> "_Labels":
        return _Labels._make(column[rows] for column in self)

    def join(self, other: "_Labels") -> "_Labels":
        return _Labels._make(map(np.concatenate, zip(self, other, strict=True)))


def break_ties_exactly(
    instance: Instance, schedule: Schedule, judge: Judge, is_stopped: Callable[[], bool]
) -> Schedule | None:
    """Return the best schedule of no higher value, or None if finding it would take too long."""
    if instance.n_jobs > MOST_JOBS:
        return None
    program = _Program(instance, judge, evaluate(instance, schedule), is_stopped)
    measures = judge.measures.tolist()
    found: Schedule | None = schedule
    # The makespan is no sum, so it can only be the last measure, or else a limit on all ends.
    if instance.goal.is_sum:
        found = program.solve([it for it in measures if it != SETUPS], np.inf)
    if found and measures[-1] != MAKESPAN:
        found = program.solve(
            [it for it in measures if it != MAKESPAN], makespan_of(instance, found)
        )
    return found if found and evaluate(instance, found) <= program.ceiling else None


class _Program:
    def __init__(
        self, instance: Instance, judge: Judge, value: float, is_stopped: Callable[[], bool]
    ) -> None:
        self._instance, self._shop, self._judge = instance, new_shop(instance), judge
        self._is_stopped, self._n_labels = is_stopped, 0
        self.ceiling, jobs = value * (1 + judge.tolerance), np.arange(instance.n_jobs)
        self._lacks = ~np.arange(1 << len(jobs))[:, None] >> jobs & 1  # subsets × jobs
        self._most_value = np.full(len(self._lacks), np.inf)  # that each subset may have
        if instance.goal.is_sum:
            self._most_value = value * (1 + 1e-9) - self._lacks @ least_costs(instance)

    def solve(self, measures: list[int], latest_end: float) -> Schedule | None:
        n, m = self._instance.times.shape
        zero = np.zeros(1, np.int64)
        empty = _Labels(zero, zero, np.zeros(1), np.zeros((1, 5)), np.zeros((1, n), np.int32))
        best = [empty, *[empty.take(zero[:0])] * n]  # by size, for each subset, on earlier machines
        for machine in range(m):
            labels = empty.take(zero[:0])
            for size in range(n):
                fresh = best[size]._replace(
                    last=np.full(len(best[size].end), FIRST),
                    end=np.full(len(best[size].end), self._shop.ready[machine]),
                )
                best[size] = self._unbeaten(best[size].join(labels), measures, is_final=True)
                labels = self._extended(labels.join(fresh), machine, size, latest_end)
                self._n_labels += len(labels.end) + 500  # NumPy's calls take time too.
                if self._n_labels > _MOST_LABELS or self._is_stopped():
                    return None
                labels = self._unbeaten(labels, measures)
            best[n] = self._unbeaten(best[n].join(labels), measures, is_final=True)
        if not len(places := best[n].places.ravel()):
            return None
        jobs = places.argsort()
        return [jobs[places[jobs] // n == machine].tolist() for machine in range(m)]

    def _extended(self, labels: _Labels, machine: int, size: int, latest_end: float) -> _Labels:
        """Add each missing job to each label. The ends are rounded as in `end_after`."""
        shop, judge = self._shop, self._judge
        rows, jobs = np.nonzero(self._lacks[labels.subset] & (shop.times[:, machine] < np.inf))
        subset, last, free, measures, places = labels.take(rows)
        setup = shop.setups.at(machine, last, jobs) if len(shop.setups.family) else 0.0
        setup = np.where(last == FIRST, shop.first_setups[machine, jobs], setup)
        time, release = shop.times[jobs, machine], shop.release[jobs]
        end = np.where(free + setup < release, release + time, free + (setup + time))

        def lateness(due: Floats) -> Floats:
            return np.where(end - shop.tolerance * end > due[jobs], end - due[jobs], 0.0)

        late = lateness(shop.due)
        measures[:, VALUE] += shop.weights[jobs] * (late > 0 if shop.counts_jobs else late)
        measures[:, LATENESS] += lateness(judge.due)
        measures[:, MOVED] += judge.planned[jobs] != machine
        measures[:, MAKESPAN] = np.maximum(measures[:, MAKESPAN], end)
        measures[:, SETUPS] += setup
        places[np.arange(len(jobs)), jobs] = machine * len(shop.due) + size
        subset |= 1 << jobs
        is_useful = measures[:, VALUE] <= self._most_value[subset]
        is_useful &= end <= latest_end * (1 + judge.tolerance)
        return _Labels(subset, jobs, end, measures, places).take(np.flatnonzero(is_useful))

    def _unbeaten(self, labels: _Labels, measures: list[int], is_final: bool = False) -> _Labels:
        """Drop the labels that others beat. If the machine is full, its end does not matter."""
        group = labels.subset << 4
        if len(self._shop.setups.family) and not is_final:
            group |= labels.last
        ends = np.unique(labels.end * (not is_final), return_inverse=True)[1]
        keys = [self._merged(labels.measures[:, measure]) for measure in reversed(measures)]
        order = np.lexsort([ends, *keys, group])
        # In this order, a label is kept if it ends before all the earlier ones of its group.
        falling = (ends - group * len(ends))[order]
        is_record = np.diff(np.minimum.accumulate(falling), prepend=len(ends)) < 0
        return labels.take(order[is_record])

    def _merged(self, values: Floats) -> Floats:
        """Make the values equal that differ only by rounding error."""
        if not self._judge.tolerance:
            return values
        distinct, which = np.unique(values, return_inverse=True)
        is_new = np.diff(distinct, prepend=0) > self._judge.tolerance * distinct
        merged: Floats = np.cumsum(is_new, dtype=np.float64)[which]
        return merged
