"""What the parts of `hybrid` share: the best schedule, the best bound, and a way to take turns."""

import math
from collections.abc import Generator
from typing import TypeVar, cast

from algorithms.search import Search
from algorithms.units import Units
from instances.schedule import place
from instances.timing import evaluate

# A part of the solver. It pauses every millisecond or so, and yields the work done since, in
# counted steps of about a nanosecond. No clock is read, so a run can be repeated exactly.
Part = Generator[int, None, None]
WORK_PER_TURN = 500_000
Answer = TypeVar("Answer")


def finish(steps: Generator[int, None, Answer]) -> Answer:
    """Run a part to its end with no pause, and give its answer."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return cast(Answer, end.value)


class Incumbent:
    """The best schedule and bound in whole units. Improvements go on to the `Search`."""

    def __init__(self, units: Units, search: Search) -> None:
        self.instance = units.instance
        self.placement = units.start
        self.makespan = evaluate(units.instance, units.start)
        self.bound = units.first_bound
        self._units, self._search = units, search

    @property
    def target(self) -> float:
        """Meeting this makespan is an improvement, and ruling it out is a proof."""
        return self._units.below(self.makespan)

    def aim(self, share: float) -> float:
        """A target that lies `share` of the way from the best makespan down to the bound."""
        aim = math.ceil(self.makespan - share * (self.makespan - self.bound))
        return float(min(self.target, aim))

    def offer(self, schedule: object) -> float:
        """Keep a schedule if it is the best so far, and return its makespan."""
        placement = place(self.instance, schedule)
        makespan = evaluate(self.instance, placement)
        if makespan < self.makespan:
            self.placement, self.makespan = placement, makespan
            self._search.offer(placement)
        return makespan

    def prove(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = float(math.ceil(bound))
            self._units.claim(self._search, self.bound)
