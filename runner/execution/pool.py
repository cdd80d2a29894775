"""Keeps workers alive between runs, and hands them to the threads that supervise runs."""

import json
import math
import signal
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from runner.errors import StudyStopped
from runner.execution.blame import has_crashed_before_starting, outside_cause
from runner.execution.host import identity
from runner.execution.protocol import Clock, PartialRow
from runner.execution.supervision import supervise
from runner.execution.worker_handle import Task, WorkerHandle
from runner.open_files import most_workers

_STOP_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL
_STOP_CODES = {code for number in _STOP_SIGNALS for code in (-number, 128 + number)}
_IDLE_FOR_EACH_THREAD = 6
_MOST_KERNELS = 50  # that one run may compile, each in an attempt of its own
_LONGEST_OVERHEAD = 1.0  # seconds; a run with more has compiled something, which happens only once


class Outcome(NamedTuple):
    """A finished run: its row, what it printed, and how long a similar run would take."""

    row: PartialRow
    log: bytes
    seconds: float  # with the overhead that later runs will have too


@dataclass
class Activity:
    """What one busy worker is doing."""

    task: Task
    since: float
    clock: Clock = Clock()  # noqa: RUF009
    compiled_at: float = -math.inf  # when it was last seen to compile a kernel


class Pool:
    """Starts a worker only when no idle one can do a task. Threads may share a pool."""

    def __init__(self) -> None:
        self._idle: list[WorkerHandle] = []
        self._busy: dict[WorkerHandle, Activity] = {}
        self._most_busy, self._most_workers = 1, most_workers()
        self._last_use = time.monotonic()
        self._closed = threading.Event()
        self._lock = threading.Condition()

    def activities(self) -> list[Activity]:
        with self._lock:
            return list(self._busy.values())

    def perform(self, task: Task, cancelled: Callable[[], bool] = bool) -> Outcome | None:
        """Do a task. An interrupted task has no outcome, so it is done again on resuming."""
        return self._attempt(Activity(task, time.monotonic()), cancelled)

    def _attempt(
        self, activity: Activity, cancelled: Callable[[], bool], repeats: int = 0
    ) -> Outcome | None:
        task = activity.task
        if (worker := self._acquire(activity)) is None:
            return None

        def on_poll(clock: Clock) -> None:
            activity.clock = clock
            if clock.compiling:
                worker.has_compiled, activity.compiled_at = True, time.monotonic()
            if cancelled():
                worker.interrupt()

        reusable, first_use = False, not worker.has_loaded(task.algorithm)
        try:
            columns, reusable = supervise(worker, task, on_poll)
        finally:
            log = worker.log.content()
            self._release(worker, reusable)
        if columns.get("exit_code") in _STOP_CODES:
            # Slurm signals all of a job's processes, and the runner may get its signal last.
            self._closed.wait(1.0)
        if columns["status"] != "ok" and (self._closed.is_set() or cancelled()):
            return None
        if columns["status"] == "out_of_memory" and worker.has_compiled and repeats < _MOST_KERNELS:
            # The compiler's memory must not count. A new worker loads the kernels from the cache.
            return self._attempt(Activity(task, time.monotonic()), cancelled, repeats + 1)
        cause = outside_cause(task, columns)
        if not cause and has_crashed_before_starting(task, columns):
            if not repeats:
                return self._attempt(activity, cancelled, repeats=1)
            cause = (
                f"before the run began, {columns['error']}\n{log[-2000:].decode(errors='replace')}"
            )
        if cause:
            raise StudyStopped(
                f"a run of {task.algorithm.label} could not be done, through no fault of its own: "
                f"{cause.rstrip()}. Finished runs are kept, and the same command resumes"
            )
        columns.pop("exit_code", None)
        seconds = columns.get("seconds", 0.0)
        # Loading an algorithm into a worker that is kept is not repeated, so it is left out.
        if not (first_use and reusable):
            seconds = min(time.monotonic() - activity.since, seconds + _LONGEST_OVERHEAD)
        return Outcome(_row(task, columns), log, seconds)

    def _acquire(self, activity: Activity) -> WorkerHandle | None:
        task = activity.task
        with self._lock:
            self._lock.wait_for(lambda: len(self._busy) < self._most_workers)
            if self._closed.is_set():
                return None
            worker = next((w for w in reversed(self._idle) if w.can_run(task.algorithm)), None)
            if worker:
                self._idle.remove(worker)
            if worker and worker.guardian.poll() is not None:
                # It was killed while it was idle, which must not count as a failed run.
                worker.close()
                worker = None
            if not worker and len(self._idle) + len(self._busy) >= self._most_workers:
                self._idle.pop(0).close()
            try:
                worker = worker or WorkerHandle(task.algorithm, task.read)
            except OSError as error:
                raise StudyStopped(
                    f"cannot start a worker: {error}. Finished runs are kept, "
                    "and the same command resumes; fewer --workers may help"
                ) from error
            self._busy[worker] = activity
            self._most_busy = max(self._most_busy, len(self._busy))
            return worker

    def _release(self, worker: WorkerHandle, reusable: bool) -> None:
        if not reusable:
            worker.end()
        with self._lock:
            del self._busy[worker]
            self._last_use = time.monotonic()
            if not reusable or self._closed.is_set():
                worker.close()
            else:
                self._idle.append(worker)
            if len(self._idle) > _IDLE_FOR_EACH_THREAD * self._most_busy:
                self._idle.pop(0).close()
            self._lock.notify_all()

    def close_idle(self, unused_for: float = 0.0) -> None:
        """End the idle workers, unless a task has ended in the last so many seconds."""
        with self._lock:
            if time.monotonic() - self._last_use < unused_for:
                return
            for worker in self._idle:
                worker.interrupt()
            while self._idle:
                self._idle.pop().close()

    def close(self) -> None:
        """End every worker, whether it is busy or idle."""
        self._closed.set()
        with self._lock:
            for worker in self._busy:
                worker.interrupt()
            self._lock.wait_for(lambda: not self._busy, timeout=10)
            self.close_idle()


def _row(task: Task, columns: PartialRow) -> PartialRow:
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
        "threads": algorithm.budget.threads,
        "optimal": False,
        "seconds": 0.0,
        "started_at": int(time.time() * 1e6),
        **identity(),
        **columns,
    }
