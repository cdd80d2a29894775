"""Enforces a run's budget from outside its worker, and records how the run ended."""

import signal
import time
from collections.abc import Callable
from contextlib import suppress

import psutil

from instances.text import number
from runner.execution.protocol import (
    MB,
    Clock,
    PartialRow,
    Reply,
    describe_exit,
    failure,
    measurement_column,
    memory_failure,
)
from runner.execution.worker_handle import Task, WorkerHandle
from runner.study.design import Budget

LOADING_SECONDS = 120.0
WARM_UP_SECONDS = 1800.0
_POLL_SECONDS = 0.02
# A run on the CPU clock may sleep. It is ended after so many times its limit on the wall clock.
_MOST_WALL_PER_CPU = 10


class UsageMeter:
    """Measures the memory and the processor time of all of a worker's processes."""

    def __init__(self, worker: WorkerHandle, budget: Budget) -> None:
        self.peak = 0
        self.cpu = 0.0
        self._pid, self._limit = worker.guardian.pid, budget.memory
        self._enforces = bool(budget.memory) or budget.clock == "cpu"
        self._processes: list[psutil.Process] = []
        self._due = 0.0

    def sample_if_due(self, now: float) -> None:
        if now >= self._due:
            began = time.thread_time()
            with suppress(psutil.Error):
                self._processes = psutil.Process(self._pid).children(recursive=True)
            self.sample()
            # Finding children means reading every process, which is slow on a busy computer.
            pause = (20 if self._enforces else 500) * (time.thread_time() - began)
            self._due = now + max(pause, _POLL_SECONDS)

    def sample(self) -> None:
        used = _total(self._processes, lambda process: process.memory_info().rss)
        if self._limit and used > self._limit and len(self._processes) > 1:
            used = _total(self._processes, _share_of_memory)
        self.peak = max(self.peak, int(used))
        self.cpu = max(self.cpu, _total(self._processes, lambda p: sum(p.cpu_times()[:4])))


def _total(processes: list[psutil.Process], measure: Callable[[psutil.Process], float]) -> float:
    total = 0.0
    for process in processes:
        with suppress(psutil.Error):
            total += measure(process)
    return total


def _share_of_memory(process: psutil.Process) -> float:
    """Count the memory that forked processes share only once, if the system can tell us."""
    with suppress(psutil.AccessDenied, AttributeError):
        return float(process.memory_full_info().pss)
    return process.memory_info().rss


def supervise(worker: WorkerHandle, task: Task, on_poll: Callable[[Clock], None]) -> Reply:
    """Have the worker do the task, and wait until the run ends or must be killed."""
    worker.send(task)
    meter = UsageMeter(worker, task.algorithm.budget)
    try:
        columns, reusable = _wait_for_reply(worker, task, meter, on_poll)
    except EOFError:
        code = worker.end()
        hint = "; the system may have run out of memory" if code == -signal.SIGKILL else ""
        crash = failure("crashed", f"the process {describe_exit(code)}{hint}") | {"exit_code": code}
        return _end_and_recover(worker, task, meter) | crash, False
    if meter.peak:
        columns["peak_memory_mb"] = max(columns.get("peak_memory_mb", 0), meter.peak / MB)
    return columns, reusable


def _wait_for_reply(
    worker: WorkerHandle, task: Task, meter: UsageMeter, on_poll: Callable[[Clock], None]
) -> Reply:
    budget = task.algorithm.budget
    start_limit = WARM_UP_SECONDS if task.instance else LOADING_SECONDS
    sent = time.monotonic()
    next_poll = sent + _POLL_SECONDS
    while (reply := worker.receive(next_poll - time.monotonic())) is None:
        if (now := time.monotonic()) < next_poll:
            continue
        clock = worker.checkpoint.clock()
        on_poll(clock)
        allowed = _wall_limit(budget) + budget.grace if clock.started else start_limit
        deadline = (clock.started or sent) + allowed
        if clock.paused and clock.paused < deadline:
            deadline = clock.paused + WARM_UP_SECONDS
        if now >= deadline or _has_used_its_cpu(budget, clock, meter):
            meter.sample()
            recovered = _end_and_recover(worker, task, meter)
            if clock.started:
                return _killed(recovered, budget, is_by_wall=now >= deadline), False
            reason = f"still importing or warming up after {number(start_limit)} s"
            return failure("killed", reason), False
        # Loading and compiling a built-in are not measured, since they are not part of a run.
        is_warming_up = budget.memory and task.instance and not task.algorithm.builtin
        if (clock.started or is_warming_up) and not clock.paused:
            meter.sample_if_due(now)
        if budget.memory and meter.peak > budget.memory:
            recovered = _end_and_recover(worker, task, meter)
            return recovered | memory_failure(meter.peak, budget.memory), False
        next_poll = min(now + _POLL_SECONDS, deadline)
    return reply


def _wall_limit(budget: Budget) -> float:
    return budget.time * (_MOST_WALL_PER_CPU if budget.clock == "cpu" else 1)


def _has_used_its_cpu(budget: Budget, clock: Clock, meter: UsageMeter) -> bool:
    is_counting = budget.clock == "cpu" and bool(clock.started) and not clock.paused
    return is_counting and meter.cpu - clock.cpu_before >= budget.time + budget.grace


def _killed(recovered: PartialRow, budget: Budget, is_by_wall: bool) -> PartialRow:
    """Give the values of a run that was killed for taking too long."""
    limit = f"its limit of {number(budget.time)} s"
    if budget.clock == "cpu":
        limit += " of CPU time"
        if is_by_wall:
            limit = f"{_MOST_WALL_PER_CPU} times {limit}, on the wall clock,"
    reason = f"still running at {limit} plus a grace period of {number(budget.grace)} s"
    if recovered.get("schedule") is None:
        return recovered | failure("killed", f"{reason}, and it had offered no schedule")
    return recovered | {"status": "killed", "stop": "time", "error": reason}


def _end_and_recover(worker: WorkerHandle, task: Task, meter: UsageMeter) -> PartialRow:
    """End a worker, and read from its checkpoint what the run had found."""
    worker.end()
    clock, snapshot = worker.checkpoint.clock(), worker.checkpoint.snapshot()
    if not clock.started or not task.instance:
        return {}
    seconds = time.monotonic() - clock.started
    return (snapshot.columns(task.instance.n_machines) if snapshot else {}) | {
        **measurement_column(worker.checkpoint.measurements()),
        "seconds": seconds,
        "cpu_seconds": max(0.0, meter.cpu - clock.cpu_before) if meter.cpu else None,
        "peak_memory_mb": meter.peak / MB or None,
        "started_at": int((time.time() - seconds) * 1e6),
    }
