"""What the parts of `hybrid` share: the best schedule and the best lower bound."""

import math
import threading

import numpy as np

from algorithms.search import Search
from algorithms.units import Units
from instances.instance import Ints
from instances.schedule import place
from instances.timing import evaluate


class Incumbent:
    """The best schedule and bound in whole units. Each improvement is passed to the `Search`."""

    def __init__(self, units: Units, search: Search) -> None:
        self.instance = units.instance
        self.placement = units.start
        self.makespan = evaluate(units.instance, units.start)
        self.bound = units.first_bound
        self._units, self._search = units, search
        self._lock = threading.Lock()

    @property
    def target(self) -> float:
        """A schedule within this makespan is better. If there is none, the best is optimal."""
        return self._units.below(self.makespan)

    @property
    def machines(self) -> Ints:
        """Each job's machine in the best schedule."""
        jobs, machines = self.placement
        by_job = np.empty_like(machines)
        by_job[jobs] = machines
        return by_job

    def has_settled(self, target: float) -> bool:
        """Whether a schedule meets this target already, or the bound rules it out."""
        return not self.bound <= target < self.makespan

    def aim(self, share: float) -> float:
        """A target that lies `share` of the way from the best makespan down to the bound."""
        aim = math.ceil(self.makespan - share * (self.makespan - self.bound))
        return float(min(self.target, aim))

    def offer(self, schedule: object) -> float:
        """Keep a schedule if it is the best so far, and return its makespan."""
        placement = place(self.instance, schedule)
        makespan = evaluate(self.instance, placement)
        with self._lock:
            if makespan < self.makespan:
                self.placement, self.makespan = placement, makespan
                self._search.offer(placement)
        return makespan

    def prove(self, bound: float) -> None:
        """Keep a lower bound if it is the best so far."""
        with self._lock:
            if bound > self.bound:
                self.bound = float(math.ceil(bound))
                self._units.claim(self._search, self.bound)
