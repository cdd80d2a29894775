"""What the parts share: the best schedule and the best lower bound."""

import math
import threading
from collections.abc import Collection

import numpy as np

from algorithms.search import Search
from algorithms.sums.shop import new_shop
from instances.grid import common_divisor, find_grid
from instances.instance import Floats, Instance
from instances.schedule import Schedule, as_lists, with_jobs_added
from instances.timing import costs_at, job_ends

_MOST_ENTRIES = 1_000_000  # Looking for a common step in more numbers would delay the search.


def common_step(tables: Collection[Floats]) -> float:
    """Find a step of which all the finite entries are multiples. Return 0 if there is none."""
    grid = find_grid(tables)
    steps = [abs(grid.steps(table[np.isfinite(table)])) for table in tables]
    is_usable = grid.scale and max(x.max(initial=0) for x in steps) < grid.most_steps
    return common_divisor(steps) / grid.scale if is_usable else 0.0


def added_costs(instance: Instance, schedule: Schedule) -> Floats:
    """Estimate what each job adds to a sum of times: its own cost, and the delay of later jobs."""
    costs = costs_at(instance, job_ends(instance, schedule))
    rates = instance.table_or_default("weights") * (costs > 0)
    for machine, jobs in enumerate(schedule):
        costs[jobs] += instance.times[jobs, machine] * (rates[jobs].sum() - rates[jobs].cumsum())
    return costs


class Best:
    """The best schedule and bound. Each improvement is passed to the `Search`."""

    def __init__(self, instance: Instance, search: Search) -> None:
        self.instance, self.shop = instance, new_shop(instance)
        self._search, self._lock = search, threading.Lock()
        shop = self.shop
        setups = shop.setups.table
        times = shop.times, setups, shop.first_setups, shop.ready, shop.release, shop.due
        # Every schedule's value is a multiple of this, up to rounding error.
        self.step = float(instance.whole)
        if sum(table.size for table in times) <= _MOST_ENTRIES:
            step = common_step([shop.weights]) * (1 if shop.counts_jobs else common_step(times))
            self.step = step or self.step

    @property
    def value(self) -> float:
        return self._search.value

    @property
    def bound(self) -> float:
        return self._search.lower_bound or 0.0

    @property
    def schedule(self) -> Schedule:
        assert self._search.best is not None
        return as_lists(self._search.best, self.instance.n_machines)

    @property
    def target(self) -> float:
        """Any schedule that is better than the best has at most this value."""
        too_small = self._search.tolerance.slack(self.value) / 2
        return self.value - max(self.step - self._noise, too_small)

    @property
    def _noise(self) -> float:
        """How far rounding and the tolerance for lateness can move a good schedule's value."""
        shop = self.shop
        dates = 0.0 if shop.counts_jobs else shop.weights @ np.nan_to_num(abs(shop.due), posinf=0)
        forgiven = 4 * shop.tolerance * (self.value + float(dates))
        return max(forgiven, 4 * self._search.tolerance.error(self.value))

    def prove(self, bound: float) -> None:
        """Claim that no schedule is both better than the best and below this value."""
        with self._lock:
            if bound > self.target:
                self._search.bound(self.value)
            elif bound >= self.bound:
                if self.step > 4 * (noise := self._noise):
                    bound = max(bound, math.ceil((bound - noise) / self.step) * self.step - noise)
                self._search.bound(min(bound, self.value))

    def offer(self, schedule: Schedule) -> None:
        """Offer each machine's jobs. Those of one more list, the pool, are added at the ends."""
        count = self.instance.n_machines
        pool = schedule[-1] if len(schedule) > count else ()
        machines = with_jobs_added(self.instance, schedule[:count], pool)
        with self._lock:
            self._search.offer(machines)

    def with_pool(self, schedule: Schedule) -> Schedule:
        """If late jobs are only counted, move them to the pool."""
        if not self.shop.counts_jobs or len(schedule) > self.instance.n_machines:
            return schedule
        is_late = costs_at(self.instance, job_ends(self.instance, schedule)) > 0
        on_time = [[job for job in jobs if not is_late[job]] for jobs in schedule]
        return [*on_time, np.flatnonzero(is_late).tolist()]
