"""Holds one run to its budget from outside, and turns any ending into columns."""

import signal
import time
from collections.abc import Callable
from contextlib import suppress

import psutil

from instances.text import number
from runner.execution.protocol import MB, Clock, Columns, ending, failure, over_memory
from runner.execution.worker_handle import Task, Worker

LOADING_SECONDS = 120.0
WARM_UP_SECONDS = 1800.0
_TICK = 0.02


class Meter:
    """Memory and processor time of all of a worker's processes."""

    def __init__(self, worker: Worker, limit: int | None) -> None:
        self.peak = 0
        self.cpu = 0.0
        self._pid, self._limit = worker.guardian.pid, limit
        self._processes: list[psutil.Process] = []
        self._due = 0.0

    def sample_if_due(self, now: float) -> None:
        if now >= self._due:
            began = time.thread_time()
            with suppress(psutil.Error):
                self._processes = psutil.Process(self._pid).children(recursive=True)
            self.sample()
            # Finding children means reading every process, which is slow on a crowded machine.
            pause = (20 if self._limit else 500) * (time.thread_time() - began)
            self._due = now + max(pause, _TICK)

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
    """Counts the pages that forked processes share only once, where the system tells."""
    with suppress(psutil.AccessDenied, AttributeError):
        return float(process.memory_full_info().pss)
    return process.memory_info().rss


def supervise(worker: Worker, task: Task, on_tick: Callable[[Clock], None]) -> tuple[Columns, bool]:
    """The columns that the run decides, and whether the worker is spent."""
    worker.send(task)
    meter = Meter(worker, task.algorithm.budget.memory)
    try:
        columns, spent = _watch(worker, task, meter, on_tick)
    except EOFError:
        code = worker.end()
        hint = "; the system may have run out of memory" if code == -signal.SIGKILL else ""
        crash = failure("crashed", f"the process {ending(code)}{hint}") | {"exit_code": code}
        return _salvage(worker, task, meter) | crash, True
    if meter.peak:
        columns["peak_memory_mb"] = max(columns.get("peak_memory_mb", 0), meter.peak / MB)
    return columns, spent


def _watch(
    worker: Worker, task: Task, meter: Meter, on_tick: Callable[[Clock], None]
) -> tuple[Columns, bool]:
    budget = task.algorithm.budget
    patience = WARM_UP_SECONDS if task.instance else LOADING_SECONDS
    sent = time.monotonic()
    wake = sent + _TICK
    while (reply := worker.listen(wake - time.monotonic())) is None:
        if (now := time.monotonic()) < wake:
            continue
        clock = worker.slot.clock()
        on_tick(clock)
        deadline = clock.started + budget.time + budget.grace if clock.started else sent + patience
        if now >= deadline:
            meter.sample()
            return _overdue(_salvage(worker, task, meter), task, clock, patience), True
        # A built-in's warm-up goes unmeasured, since compiling it is our cost.
        if clock.started or (budget.memory and task.instance and not task.algorithm.builtin):
            meter.sample_if_due(now)
        if budget.memory and meter.peak > budget.memory:
            return _salvage(worker, task, meter) | over_memory(meter.peak, budget.memory), True
        wake = min(now + _TICK, deadline)
    return reply


def _overdue(salvaged: Columns, task: Task, clock: Clock, patience: float) -> Columns:
    if not clock.started:
        return failure("killed", f"still importing or warming up after {number(patience)} s")
    budget = task.algorithm.budget
    reason = f"still running at its limit of {number(budget.time)} s"
    reason += f" plus a grace of {number(budget.grace)} s"
    if salvaged.get("schedule") is None:
        return salvaged | failure("killed", f"{reason}, and it had offered no schedule")
    return salvaged | {"status": "killed", "stop": "time", "error": reason}


def _salvage(worker: Worker, task: Task, meter: Meter) -> Columns:
    """Ends a worker, and reads what its run had found."""
    worker.end()
    clock, findings = worker.slot.clock(), worker.slot.findings()
    if not clock.started or not task.instance:
        return {}
    seconds = time.monotonic() - clock.started
    return (findings.columns(task.instance.n_machines) if findings else {}) | {
        "seconds": seconds,
        "cpu_seconds": max(0.0, meter.cpu - clock.cpu_before) if meter.cpu else None,
        "peak_memory_mb": meter.peak / MB or None,
        "started_at": int((time.time() - seconds) * 1e6),
    }
