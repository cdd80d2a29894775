"""What an algorithm is given: its budget, random numbers, and a place for its best schedule."""

import math
import reprlib
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, Literal

import numpy as np

from algorithms.pauses import perf_counter
from algorithms.trace import Trace
from instances.bounds import Tolerance
from instances.errors import InputError, ScheduleError
from instances.instance import Instance
from instances.schedule import Placement, place
from instances.text import number
from instances.timing import evaluate, makespan_of

Stop = Literal["finished", "generations", "time"]
ClockName = Literal["wall", "cpu"]

MOST_NAMES = 64  # of the measurements of one run
_LONGEST_NAME = 100


class Search:
    """The budget of one run, with its best schedule and bound. The clock starts when it is made.

    An algorithm needs `rng`, `generations()`, `time_left`, `offer()`, `bound()` and `record()`, and
    may read `value`, `makespan`, `lower_bound`, `seed` and `threads`. The rest serves whoever runs
    it: `watcher` is called whenever the schedule or the bound improves, and `cpu_clock` replaces
    the wall clock.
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
        cpu_clock: Callable[[], float] | None = None,
    ) -> None:
        self.instance = instance
        self.seed = seed
        self.threads = threads
        self.best: Placement | None = None
        self.value = math.inf  # of the best schedule, by the instance's objective
        self.lower_bound: float | None = None
        self.late_makespan: float | None = None
        self.generation = 0
        self.trace = Trace()
        self.measurements: dict[str, Trace] = {}
        self.on_record: Callable[[str, Trace], None] = lambda name, course: None
        self.cpu_clock = cpu_clock
        self._now = cpu_clock or perf_counter
        self.stop: Stop = "finished"
        self._entropy = [seed, int(instance.digest, 16)]
        self.tolerance = Tolerance.of(instance)
        self._watcher = watcher or (lambda search: None)
        self._generation_limit = math.inf if generations is None else generations
        self._time_limit = math.inf if time is None else time
        self._deadline = self._time_limit - _margin(self._time_limit, instance)
        self._started = self._now()

    @cached_property
    def rng(self) -> np.random.Generator:
        """A stream that depends on the seed and the instance's content alone."""
        return np.random.default_rng(self._entropy)

    @cached_property
    def _seeds(self) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self._entropy, spawn_key=[2**31]))

    def draw_seed(self) -> int:
        """Give a new seed for a search within this one. It takes no number from `rng`."""
        return int(self._seeds.integers(2**63))

    @property
    def makespan(self) -> float:
        """When the best schedule ends."""
        if self.best is None or not self.instance.goal.is_sum:
            return self.value
        return makespan_of(self.instance, self.best)

    @property
    def seconds(self) -> float:
        return self._now() - self._started

    @property
    def time_left(self) -> float:
        """The seconds until the last offer must be made. A safety margin is already taken off."""
        return max(0.0, self._deadline - self.seconds)

    @property
    def optimal(self) -> bool:
        return self.lower_bound is not None and self.tolerance.meets(self.lower_bound, self.value)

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
        """Check a schedule, keep it if it is the best so far, and return its value.

        It is each job's machine, or each machine's list of jobs in order.
        """
        seconds = self.seconds
        placement = place(self.instance, schedule)
        value = evaluate(self.instance, placement)
        late = seconds > self._time_limit
        better = value < self.value and (not late or self.best is None)
        better_late = late and (self.late_makespan is None or value < self.late_makespan)
        if better:
            self.best, self.value = placement, value
            self.trace.add(seconds, self.generation, value)
        if better_late:
            self.late_makespan = value
        if better or better_late:
            self._watcher(self)
            self._check_bound(value, self.lower_bound)
        return value

    def bound(self, value: float) -> None:
        """Claim that no schedule has a value below this one."""
        try:
            claim = float(value)
        except (TypeError, ValueError, OverflowError):
            claim = math.nan
        if not claim < math.inf:
            raise ScheduleError(f"the bound {value!r} is not a finite number")
        self._check_bound(self.value, claim)
        claim = max(claim, 0.0)
        on_time = self.seconds <= self._time_limit
        if self.lower_bound is None or (claim > self.lower_bound and on_time):
            self.lower_bound = claim
            self._watcher(self)

    def record(self, /, **numbers: float) -> None:
        """Store numbers with the current generation and time. A name's last number is the run's."""
        seconds = self.seconds
        for name, value in numbers.items():
            if not _is_finite_number(value):
                raise InputError(
                    f"search.record: {name} is {reprlib.repr(value)}; give one finite number"
                )
            if (course := self.measurements.get(name)) is None:
                self._check_new_name(name)
                course = self.measurements[name] = Trace()
            course.add(seconds, self.generation, value)
            self.on_record(name, course)

    def start_clock(self) -> None:
        """Set the clock back to zero. Whoever runs the algorithm does this just before the call."""
        self._started = self._now()

    def interrupt(self) -> None:
        """End the search as if its time were up. Safe in a signal handler."""
        self._deadline = 0.0

    def _check_bound(self, value: float, bound: float | None) -> None:
        if bound is not None and self.tolerance.disproves(value, bound):
            raise ScheduleError(
                f"the bound {number(bound)} is false: "
                f"this run offered a schedule of {self.instance.goal.label} {number(value)}"
            )

    def _check_new_name(self, name: str) -> None:
        if not (name.isprintable() and 0 < len(name) <= _LONGEST_NAME):
            raise InputError(
                f"search.record: {reprlib.repr(name)} cannot be a name; "
                f"use 1 to {_LONGEST_NAME} printable characters"
            )
        if len(self.measurements) >= MOST_NAMES:
            raise InputError(
                f"search.record: {name!r} is one name too many, since a run can have {MOST_NAMES}. "
                "Use the same names in every generation"
            )


def _is_finite_number(value: Any) -> bool:
    try:
        return not getattr(value, "ndim", 0) and math.isfinite(value)
    except (TypeError, ValueError, OverflowError):
        return False


def _margin(limit: float, instance: Instance) -> float:
    """The time kept back for the last offer.

    It is 1% of the limit, between 10 and 250 ms, plus 0.5 µs for each job, or 1.5 µs for a sum. It
    is never more than half of the limit.
    """
    per_job = 1.5e-6 if instance.goal.is_sum else 5e-7
    return min(min(max(0.01 * limit, 0.01), 0.25) + per_job * instance.n_jobs, limit / 2)
