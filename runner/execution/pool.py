"""Lends warm workers to the threads that supervise runs."""

import json
import signal
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from runner.errors import StudyStopped
from runner.execution.host import identity
from runner.execution.protocol import Clock, Columns
from runner.execution.supervision import supervise
from runner.execution.worker_handle import Task, Worker

_STOP_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL
_STOP_CODES = {code for number in _STOP_SIGNALS for code in (-number, 128 + number)}
_IDLE_FOR_EACH_THREAD = 6


class Outcome(NamedTuple):
    row: Columns
    log: bytes
    took: float  # seconds, start-up included


@dataclass
class Activity:
    task: Task
    since: float
    clock: Clock = Clock()  # noqa: RUF009
    compiled: bool = False  # a built-in's kernels


class Pool:
    """Starts a worker only when a task finds none idle. Safe to share between threads."""

    def __init__(self) -> None:
        self._idle: list[Worker] = []
        self._busy: dict[Worker, Activity] = {}
        self._most_busy = 1
        self._closed = threading.Event()
        self._lock = threading.Condition()

    def activities(self) -> list[Activity]:
        with self._lock:
            return list(self._busy.values())

    def perform(self, task: Task, cancelled: Callable[[], bool] = bool) -> Outcome | None:
        """Does a task. One that was interrupted has no outcome, and is simply done again later."""
        activity = Activity(task, time.monotonic())
        outcome = self._attempt(activity, cancelled)
        if outcome and outcome.row["status"] == "out_of_memory" and activity.compiled:
            # The compiler's memory is not the run's, and a new worker finds the kernels cached.
            return self._attempt(Activity(task, time.monotonic()), cancelled)
        return outcome

    def _attempt(self, activity: Activity, cancelled: Callable[[], bool]) -> Outcome | None:
        task = activity.task
        if (worker := self._borrow(activity)) is None:
            return None

        def on_tick(clock: Clock) -> None:
            activity.clock = clock
            activity.compiled |= clock.compiling and task.algorithm.builtin
            if cancelled():
                worker.interrupt()

        spent = True
        try:
            columns, spent = supervise(worker, task, on_tick)
        finally:
            log = worker.log.content()
            self._take_back(worker, spent)
        if columns.pop("exit_code", None) in _STOP_CODES:
            # Slurm signals all of a job's processes, and the runner may be the last to hear.
            self._closed.wait(1.0)
        if columns["status"] != "ok" and (self._closed.is_set() or cancelled()):
            return None
        return Outcome(_row(task, columns), log, time.monotonic() - activity.since)

    def _borrow(self, activity: Activity) -> Worker | None:
        task = activity.task
        with self._lock:
            if self._closed.is_set():
                return None
            worker = next((w for w in reversed(self._idle) if w.suits(task.algorithm)), None)
            if worker:
                self._idle.remove(worker)
            if worker and worker.guardian.poll() is not None:  # killed while idle: no run's fault
                worker.close()
                worker = None
            try:
                worker = worker or Worker(task.algorithm, task.read)
            except OSError as error:
                raise StudyStopped(
                    f"cannot start a worker: {error}. Finished runs are kept, "
                    "and the same command resumes; fewer --workers may help"
                ) from error
            self._busy[worker] = activity
            self._most_busy = max(self._most_busy, len(self._busy))
            return worker

    def _take_back(self, worker: Worker, spent: bool) -> None:
        if spent:
            worker.end()
        with self._lock:
            del self._busy[worker]
            if spent or self._closed.is_set():
                worker.close()
            else:
                self._idle.append(worker)
            if len(self._idle) > _IDLE_FOR_EACH_THREAD * self._most_busy:
                self._idle.pop(0).close()
            self._lock.notify_all()

    def release_idle(self) -> None:
        with self._lock:
            for worker in self._idle:
                worker.interrupt()
            while self._idle:
                self._idle.pop().close()

    def close(self) -> None:
        """Ends every worker, busy or not."""
        self._closed.set()
        with self._lock:
            for worker in self._busy:
                worker.interrupt()
            self._lock.wait_for(lambda: not self._busy, timeout=10)
            self.release_idle()


def _row(task: Task, columns: Columns) -> Columns:
    algorithm, instance = task.algorithm, task.instance
    if instance is None:
        return columns
    return {
        "run_id": task.run_id,
        "instance": instance.name,
        "group": instance.group,
        "n_jobs": instance.n_jobs,
        "n_machines": instance.n_machines,
        "algorithm": algorithm.label,
        "params": json.dumps(algorithm.params, sort_keys=True),
        "seed": task.seed,
        "time_limit": algorithm.time_limit,
        "generation_limit": algorithm.generation_limit,
        "optimal": False,
        "seconds": 0.0,
        "started_at": int(time.time() * 1e6),
        **identity(),
        **columns,
    }
