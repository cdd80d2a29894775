"""How far a study has come, and how long the rest will take."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from runner.execution.pool import Activity, Outcome
from runner.store.layout import log_file
from runner.study.design import StudyAlgorithm

_FAILURES_TO_WARN = 3
_LONGEST_START_UP = 1.0  # longer ones compiled something, which will not recur
_log = logging.getLogger("makespan")


@dataclass
class _Tally:
    left: int
    done: int = 0
    failed: int = 0
    seconds: float = 0.0
    first_failure: Outcome | None = None


class Progress:
    """Counts the runs of this start. A display reads it while other threads add to it."""

    def __init__(
        self,
        folder: Path,
        to_do: Mapping[str, int],
        workers: int,
        activities: Callable[[], list[Activity]],
    ) -> None:
        self.total = sum(to_do.values())
        self.done = self.failed = 0
        self.workers = workers
        self.activities = activities
        self.started = time.monotonic()
        self._folder = folder
        self._tallies = {label: _Tally(count) for label, count in to_do.items()}
        self._lock = threading.Lock()

    def add(self, outcome: Outcome) -> None:
        row = outcome.row
        with self._lock:
            tally = self._tallies[row["algorithm"]]
            self.done += 1
            tally.done += 1
            tally.left -= 1
            tally.seconds += min(outcome.took, row["seconds"] + _LONGEST_START_UP)
            if row["status"] != "ok" and not (row["status"] == "killed" and row.get("schedule")):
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

    def seconds_left(self, algorithms: list[StudyAlgorithm]) -> tuple[float, bool]:
        """An estimate from each algorithm's mean so far, and whether all of them have one.

        Runs come in random order, so the finished ones are a fair sample. An algorithm without
        a finished run counts at its time limit.
        """
        each, measured = {}, True
        for algorithm in algorithms:
            if (tally := self._tallies.get(algorithm.label)) and tally.left:
                measured &= tally.done > 0
                mean = tally.seconds / tally.done if tally.done else algorithm.time_limit
                each[algorithm.label] = mean
        work = sum(mean * self._tallies[label].left for label, mean in each.items())
        for activity in self.activities():
            if activity.clock.started:
                mean = each.get(activity.task.algorithm.label, 0.0)
                work -= min(time.monotonic() - activity.clock.started, mean)
        return max(work, 0.0) / max(1, min(self.workers, self.total - self.done)), measured
