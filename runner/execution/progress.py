"""Counts the finished runs of a study, and estimates how long the others will take."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from runner.execution.pool import Activity, Outcome
from runner.store.layout import log_file
from runner.store.schema import has_failed
from runner.store.standings import Standings
from runner.study.design import StudyAlgorithm

_FAILURES_TO_WARN = 3
# The first estimate is given when its standard error is at most this share of it, or at the
# latest when this share of the runs is done.
_LARGEST_ERROR = _LATEST_ESTIMATE = 0.25
_log = logging.getLogger("makespan")


@dataclass
class _Tally:
    """The runs of one algorithm. Each run's seconds are scaled to the same time limit."""

    time_limit: float
    left: int = 0
    limits_left: float = 0.0  # the sum of the time limits of the runs that are left
    done: int = 0
    failed: int = 0
    seconds: float = 0.0  # the sum over the finished runs
    squared_seconds: float = 0.0
    first_failure: Outcome | None = None
    instances: set[tuple[str, str]] = field(default_factory=set)  # those of the finished runs

    def work_left(self, running: list[float]) -> tuple[float, float]:
        """Estimate the seconds of work that are left, and the standard error of that.

        `running` holds the seconds that each of the current runs has taken so far.
        """
        if not self.done:
            most = max(self.left * self.time_limit - sum(running), 0.0)
            return most, most
        # A run that has already taken longer than the mean shows that the mean is too low.
        slow = [seconds for seconds in running if seconds > self.seconds / self.done]
        count = self.done + len(slow)
        mean = (self.seconds + sum(slow)) / count
        squares = self.squared_seconds + sum(seconds**2 for seconds in slow)
        # A few similar runs do not prove that all are similar, so we add one large deviation.
        assumed = min(mean, abs(self.time_limit - mean))
        samples = len(self.instances) + len(slow)  # The runs on one instance are alike.
        variance = max(squares / count - mean**2, 0.0) + assumed**2 / samples
        waiting = max(self.left - len(running), 0)
        work = waiting * mean + sum(map(self.rest_of_run, running))
        return work, math.sqrt(variance * (self.left**2 / samples + self.left))

    def rest_of_run(self, elapsed: float) -> float:
        """Estimate how much longer a run will take. One that is late may be as late again."""
        mean = self.seconds / self.done if self.done else self.time_limit
        return max(min(abs(mean - elapsed), max(mean, self.time_limit) - elapsed), 0.0)


class StudyProgress:
    """Counts the runs since this start. A display reads it while other threads add to it."""

    def __init__(
        self,
        folder: Path,
        to_do: Iterable[tuple[StudyAlgorithm, int]],
        workers: int,
        activities: Callable[[], list[Activity]],
        standings: Standings | None = None,
    ) -> None:
        self.standings = standings
        self._tallies: dict[str, _Tally] = {}
        self._labels: dict[str, str] = {}  # for a variant, the label that it is counted under
        for algorithm, count in to_do:
            tally = self._tallies.setdefault(algorithm.label, _Tally(algorithm.time_limit))
            tally.left += count
            tally.limits_left += count * algorithm.time_limit
        self.labels = list(self._tallies)
        self.total = sum(tally.left for tally in self._tallies.values())
        self.done = self.failed = 0
        self.workers = workers
        self.activities = activities
        self.started = time.monotonic()
        self._folder = folder
        self._has_estimate = False
        self._lock = threading.Lock()

    def set_workers(self, workers: int) -> None:
        self.workers = workers

    def count_as(self, variant: str, label: str) -> None:
        """Count the runs of a tuning's variant among those of its algorithm."""
        self._labels[variant] = label

    def skip(self, label: str, count: int) -> None:
        """Take away runs that need not be done after all."""
        with self._lock:
            tally = self._tally(label)
            tally.limits_left *= 1 - count / max(tally.left, 1)
            tally.left -= count
            self.total -= count

    def _tally(self, label: str) -> _Tally:
        return self._tallies[self._labels.get(label, label)]

    def add(self, outcome: Outcome) -> None:
        """Count a finished run, and warn if all the first runs of its algorithm have failed."""
        row = outcome.row
        place, is_failure = (row["group"], row["instance"]), has_failed(row)
        if self.standings:
            self.standings.add(place, row["algorithm"], [] if is_failure else [row["value"]])
        with self._lock:
            tally = self._tally(row["algorithm"])
            tally.instances.add(place)
            self.done += 1
            tally.done += 1
            tally.left -= 1
            limit = row.get("time_limit", tally.time_limit)
            seconds = outcome.seconds * tally.time_limit / limit
            tally.limits_left -= limit
            tally.seconds += seconds
            tally.squared_seconds += seconds**2
            if is_failure:
                self.failed += 1
                tally.failed += 1
                tally.first_failure = tally.first_failure or outcome
                if tally.done == tally.failed == min(_FAILURES_TO_WARN, tally.done + tally.left):
                    self._warn(tally.first_failure, tally.failed)

    def _warn(self, first: Outcome, count: int) -> None:
        row = first.row
        runs = f"the first {count} runs all" if count > 1 else "the only run"
        log = f"\nIts log: {self._folder / log_file(row['run_id'])}" if first.log else ""
        _log.warning(
            "%s: %s failed; the study goes on. Run %s on %s (%s):\n%s%s",
            *(row["algorithm"], runs, row["run_id"], row["instance"], row["status"], row["error"]),
            log,
        )

    def seconds_left(self) -> float | None:
        """Estimate the time until the study ends, or give `None` while that would be a guess.

        Instances are done in random order, so the finished ones are a fair sample. An algorithm
        with no finished run may take anything up to its time limit. After the first estimate there
        always is one, so that it does not come and go in a display.
        """
        running: dict[str, list[float]] = {label: [] for label in self._tallies}
        for activity in self.activities():
            if started := activity.clock.started:
                algorithm = activity.task.algorithm
                scale = self._tally(algorithm.label).time_limit / algorithm.time_limit
                label = self._labels.get(algorithm.label, algorithm.label)
                running[label].append((time.monotonic() - started) * scale)
        work = variance = longest = 0.0
        tallies = self._tallies.values()
        with self._lock:
            for label, tally in self._tallies.items():
                if tally.left:
                    seconds, error = tally.work_left(running[label])
                    scale = tally.limits_left / (tally.left * tally.time_limit)
                    work, variance = work + scale * seconds, variance + (scale * error) ** 2
                    rests = (scale * tally.rest_of_run(elapsed) for elapsed in running[label])
                    longest = max([longest, *rests])
            # The first runs to finish on many workers are the short ones, and not a fair sample.
            is_sure = math.sqrt(variance) <= _LARGEST_ERROR * work
            is_due = all(t.done >= _LATEST_ESTIMATE * (t.done + t.left) for t in tallies)
            if self.done >= max(self.workers, 1) and (is_sure or is_due):
                self._has_estimate = True
            busy = max(1, min(self.workers, self.total - self.done))
        return max(work / busy, longest) if self._has_estimate else None
