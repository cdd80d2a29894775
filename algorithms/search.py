"""What an algorithm is given: its budget, random numbers, and a place for its best schedule."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from time import perf_counter
from typing import Any, Literal

import numpy as np

from instances.bounds import disproves, meets
from instances.errors import ScheduleError
from instances.instance import Instance
from instances.schedule import Placement, place
from instances.text import number
from instances.timing import evaluate

Stop = Literal["finished", "generations", "time"]

_LONGEST_TRACE = 256


class Search:
    """The budget of one run, with its best schedule and bound. The clock starts when it is made.

    An algorithm needs `rng`, `generations()`, `time_left`, `offer()` and `bound()`, and may read
    `makespan`, `lower_bound` and `threads`. The rest serves whoever runs it: `watcher` is called
    whenever the schedule or the bound improves.
    """

    def __init__(
        self,
        instance: Instance,
        *,
        time: float | None = None,
        generations: int | None = None,
        seed: int = 0,
        threads: int = 1,
        watcher: Callable[["Search"], None] | None = None,
    ) -> None:
        self.instance = instance
        self.threads = threads
        self.best: Placement | None = None
        self.makespan = math.inf
        self.lower_bound: float | None = None
        self.late_makespan: float | None = None
        self.generation = 0
        self.trace: list[tuple[float, int, float]] = []
        self.stop: Stop = "finished"
        self._entropy = [seed, int(instance.digest, 16)]
        self._whole = instance.whole
        self._watcher = watcher or (lambda search: None)
        self._generation_limit = math.inf if generations is None else generations
        self._time_limit = math.inf if time is None else time
        self._deadline = self._time_limit - _margin(self._time_limit, instance.n_jobs)
        self._started = perf_counter()

    @cached_property
    def rng(self) -> np.random.Generator:
        """A stream that depends on the seed and the instance's content alone."""
        return np.random.default_rng(self._entropy)

    @property
    def seconds(self) -> float:
        return perf_counter() - self._started

    @property
    def time_left(self) -> float:
        """The seconds until the last offer must be made. A safety margin is already taken off."""
        return max(0.0, self._deadline - self.seconds)

    @property
    def optimal(self) -> bool:
        return self.lower_bound is not None and meets(self.lower_bound, self.makespan, self._whole)

    def generations(self) -> Iterator[int]:
        """Count generations until the budget is spent, or the next one would not fit in it.

        The first always starts, so that there is something to offer.
        """
        expected = 0.0
        while self.generation < self._generation_limit:
            began = self.seconds
            if self.generation > 0 and began + expected >= self._deadline:
                self.stop = "time"
                return
            self.generation += 1
            yield self.generation - 1
            # One slow generation is remembered for a while, since another may follow.
            expected = max(1.25 * (self.seconds - began), 0.9 * expected)
        self.stop = "generations"

    def offer(self, schedule: Any) -> float:
        """Check a schedule, keep it if it is the best so far, and return its makespan.

        It is each job's machine, or each machine's list of jobs in order.
        """
        seconds = self.seconds
        placement = place(self.instance, schedule)
        makespan = evaluate(self.instance, placement)
        late = seconds > self._time_limit
        better = makespan < self.makespan and (not late or self.best is None)
        better_late = late and (self.late_makespan is None or makespan < self.late_makespan)
        if better:
            self.best, self.makespan = placement, makespan
            self._extend_trace(seconds)
        if better_late:
            self.late_makespan = makespan
        if better or better_late:
            self._watcher(self)
            self._check_bound(makespan, self.lower_bound)
        return makespan

    def bound(self, value: float) -> None:
        """Claim that no schedule has a makespan below `value`."""
        try:
            claim = float(value)
        except (TypeError, ValueError, OverflowError):
            claim = math.nan
        if not claim < math.inf:
            raise ScheduleError(f"the bound {value!r} is not a finite number")
        self._check_bound(self.makespan, claim)
        claim = max(claim, 0.0)
        on_time = self.seconds <= self._time_limit
        if self.lower_bound is None or (claim > self.lower_bound and on_time):
            self.lower_bound = claim
            self._watcher(self)

    def start_clock(self) -> None:
        """Set the clock back to zero. Whoever runs the algorithm does this just before the call."""
        self._started = perf_counter()

    def skip(self, seconds: float) -> None:
        """Take seconds off the clock that were spent on loading a built-in algorithm."""
        self._started += seconds

    def interrupt(self) -> None:
        """End the search as if its time were up. Safe in a signal handler."""
        self._deadline = 0.0

    def _check_bound(self, makespan: float, bound: float | None) -> None:
        if bound is not None and disproves(makespan, bound, self._whole):
            raise ScheduleError(
                f"the bound {number(bound)} is false: "
                f"this run offered a schedule of makespan {number(makespan)}"
            )

    def _extend_trace(self, seconds: float) -> None:
        if len(self.trace) == _LONGEST_TRACE:
            self.trace = _thinned(self.trace)
        self.trace.append((seconds, self.generation, self.makespan))


def _margin(limit: float, n_jobs: int) -> float:
    """The time kept back for the last offer.

    It is 1% of the limit, between 10 and 250 ms, plus 0.5 µs for each job. It is never more than
    half of the limit.
    """
    return min(min(max(0.01 * limit, 0.01), 0.25) + 5e-7 * n_jobs, limit / 2)


def _thinned(trace: list[tuple[float, int, float]]) -> list[tuple[float, int, float]]:
    """Halve a trace. Keep its first point, and the last point in each step of logarithmic time."""
    edges = np.geomspace(max(trace[0][0], 1e-9), max(trace[-1][0], 1e-9), _LONGEST_TRACE // 2 - 2)
    lasts = np.searchsorted([point[0] for point in trace], edges, side="right") - 1
    return [trace[index] for index in sorted({0, *lasts[lasts > 0].tolist(), len(trace) - 1})]
