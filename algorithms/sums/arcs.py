"""Each machine's choices as paths over time. An *arc* is one job that starts at one time.

The arcs describe a simpler problem, whose optimum is no higher: each job takes its least setup
whatever came before, and times may be rounded down to a grid. `docs/sums.md` has the argument.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.sums.best import Best, common_step
from instances.instance import Floats, Ints
from instances.schedule import Schedule

MOST_ARCS = 1_000_000
_STEPS_PER_JOB = 64  # A grid that cannot be exact gains little from more steps in a typical job.
Indices = NDArray[np.int32]


class Arcs(NamedTuple):
    """The arcs of all the groups of equal machines. A path takes them in the order of this list.

    The job of an arc on which a machine waits is the number of jobs. The last group is the *pool*,
    in which a job runs after all the others, at a cost that no end can exceed.
    """

    job: Indices
    start: Indices  # in steps of the grid, from the time when the machine is ready
    end: Indices
    cost: Floats
    first: Ints  # where each group's arcs begin
    copies: Floats  # how many machines each group has

    def take(self, is_kept: NDArray[np.bool_]) -> "Arcs":
        kept = np.flatnonzero(is_kept)
        columns = self.job[kept], self.start[kept], self.end[kept], self.cost[kept]
        return Arcs(*columns, np.searchsorted(kept, self.first), self.copies)

    @property
    def group(self) -> Ints:
        return np.repeat(np.arange(len(self.copies)), np.diff(self.first))


class Network:
    """The simpler problem, from which arcs are made. Its tables are groups × jobs."""

    def __init__(self, best: Best) -> None:
        shop, self._goal = best.shop, best.instance.goal
        self._shop, (n_jobs, n_machines) = shop, shop.times.shape
        setups = np.zeros((n_machines, n_jobs))
        for machine in range(len(shop.setups.table)):
            setups[machine] = shop.setups.shortest_before(machine, shop.times[:, machine] < np.inf)
        # A machine's first job may need less than its least setup, so the machine begins earlier.
        ready = shop.ready - (setups - shop.first_setups).max(axis=1)
        lengths, release = shop.times.T + setups, np.maximum(shop.release - setups, ready[:, None])
        release = release if shop.release.any() else np.broadcast_to(ready[:, None], setups.shape)
        ready = np.maximum(ready, release.min(axis=1))
        rows, group_of = np.unique(
            np.column_stack([ready, lengths, release]), axis=0, return_inverse=True
        )
        self.machines = [np.flatnonzero(group_of.ravel() == group) for group in range(len(rows))]
        self._ready, (self._lengths, release) = rows[:, :1], np.hsplit(rows[:, 1:], 2)
        self._waits = release - self._ready
        # A job whose cost has a ceiling may be put last. If that is 0, it needs no other arcs.
        is_free = (shop.weights == 0) | (shop.due == np.inf)
        self.pool = np.where(is_free, 0.0, shop.weights if shop.counts_jobs else np.inf)
        self._horizon = self._latest_end(release)
        self.exact_unit = common_step([self._lengths, self._waits])
        has_setups = shop.setups.table.any() or shop.first_setups.any()
        self.is_exact = self.exact_unit > 0 and not has_setups  # whether it is the problem itself
        self._rank = self._best_order()

    def _latest_end(self, release: Floats) -> float:
        """A time by which some optimal schedule ends."""
        lengths, n_machines = self._lengths, len(self._shop.ready)
        longest = lengths.max(axis=0, where=lengths < np.inf, initial=0)
        if np.isinf(lengths).any():
            return float(release.max() + longest.sum())
        # Otherwise a job that ends later could move to the machine that ends first.
        return float(
            release.max() + (longest.sum() + (n_machines - 1) * longest.max()) / n_machines
        )

    def _best_order(self) -> Floats | None:
        """The key by which each machine's jobs are best sorted, if there is one."""
        shop = self._shop
        if self._waits.any() or (self._goal.needs_due and not shop.counts_jobs):
            return None
        if shop.counts_jobs:  # The jobs that are on time stay so in order of their due dates.
            return np.broadcast_to(shop.due, self._lengths.shape)
        ratios: Floats = self._lengths / np.where(shop.weights > 0, shop.weights, 1)
        return ratios  # This is the order of Smith (1956).

    def unit_for(self, limits: Floats) -> float:
        """The finest grid on which the arcs with at most these costs are not too many."""
        spans = self._last_ends(limits) - self._lengths - self._waits
        total = spans.sum(where=spans > 0) + self._last_ends(limits).max(axis=1).clip(0).sum()
        if float(total) <= MOST_ARCS * self.exact_unit:
            return self.exact_unit or 1.0
        length = float(self._lengths.min(axis=0).mean())
        return max(float(total) / MOST_ARCS, length / _STEPS_PER_JOB, self.exact_unit)

    def _last_ends(self, limits: Floats) -> Floats:
        """How long after a machine is ready each job may end, without costing over its limit."""
        shop = self._shop
        with np.errstate(divide="ignore", invalid="ignore"):
            latest = shop.due + (0 if shop.counts_jobs else limits / shop.weights)
        latest = np.where(self.pool == 0, -np.inf, np.minimum(latest, self._horizon))
        margin = (4 * shop.tolerance + 1e-15) * abs(np.nan_to_num(latest))
        return np.asarray(latest + margin - self._ready)

    def arcs(self, limits: Floats, unit: float) -> Generator[int, None, Arcs]:
        """Make all the arcs whose costs are at most the limits of their jobs, and perhaps more."""
        shop, rank, n_jobs, parts = self._shop, self._rank, len(self.pool), []
        whole = np.rint if unit == self.exact_unit else lambda x: np.floor(x * (1 - 1e-15))
        lengths, waits = whole(self._lengths / unit), whole(self._waits / unit)
        counts = np.floor(self._last_ends(limits) / unit + 1e-6) - lengths - waits + 1
        for group, own in enumerate(counts.clip(min=0).astype(np.int64)):
            order = np.arange(n_jobs) if rank is None else rank[group].argsort(kind="stable")
            job, stops = np.repeat(order, own[order]), np.repeat(own[order].cumsum(), own[order])
            # A job's latest start comes first, so that a path in order of rank takes it only once.
            start = waits[group, job] + stops - np.arange(len(job)) - 1
            end = start + lengths[group, job]
            ends = self._ready[group] + end * unit
            late = (ends - 4 * shop.tolerance * abs(ends) - shop.due[job]).clip(min=0)
            assert self._goal.penalty is not None
            columns = [job, start, end, shop.weights[job] * self._goal.penalty(ends, late)]
            if rank is None:
                idle = np.arange(waits[group, job].max(initial=0))
                more = np.full(len(idle), n_jobs), idle, idle + 1, np.zeros(len(idle))
                columns = [np.append(*pair) for pair in zip(columns, more, strict=True)]
                by_time = np.argsort(2 * columns[1] + (columns[2] > columns[1]), kind="stable")
                columns = [column[by_time] for column in columns]
            parts.append(columns)
            yield 100 * len(job) + 50_000
        pooled = np.flatnonzero(self.pool < np.inf)
        parts.append([pooled, np.zeros(len(pooled)), np.zeros(len(pooled)), self.pool[pooled]])
        job, start, end, cost = map(np.concatenate, zip(*parts, strict=True))
        first = np.cumsum([0, *(len(part[0]) for part in parts)])
        copies = np.array([*map(len, self.machines), 1], dtype=np.float64)
        return Arcs(
            job.astype(np.int32), start.astype(np.int32), end.astype(np.int32), cost, first, copies
        )

    def schedule(self, group_of: Ints, starts: Floats) -> Schedule:
        """Run each job in its group, in order of these starts. The last list is the pool."""
        schedule: Schedule = [[] for _ in range(len(self._shop.ready) + 1)]
        schedule[-1] = np.flatnonzero(group_of == len(self.machines)).tolist()
        for group, machines in enumerate(self.machines):
            jobs, lengths = np.flatnonzero(group_of == group), self._lengths[group]
            free = dict.fromkeys(machines.tolist(), 0.0)
            for job in jobs[np.lexsort((lengths[jobs], starts[jobs]))].tolist():
                machine = min(free, key=free.__getitem__)
                free[machine] = max(free[machine], self._waits[group, job]) + lengths[job]
                schedule[machine].append(job)
            if self._rank is not None:
                for machine in free:
                    schedule[machine].sort(key=self._rank[group].__getitem__)
        return schedule
