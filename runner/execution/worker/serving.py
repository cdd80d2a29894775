"""The process that does runs, one after another, until its supervisor ends it."""

import copy
import faulthandler
import os
import posix
import resource
import signal
import sys
import threading
import time
import traceback
from contextlib import suppress
from io import FileIO
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

from algorithms.solving import Run, Runnable
from instances.errors import InputError, ScheduleError
from instances.instance import Instance
from instances.timing import evaluate
from runner.execution.protocol import MB, Columns, Findings, Order, Slot, failure, over_memory
from runner.execution.worker.command import CommandFailed
from runner.execution.worker.loading import load_algorithm, new_run
from runner.study.archive import unpack_instance
from runner.study.design import StudyAlgorithm

_MOST_LEAKED = 64 * MB
_MAXRSS_UNIT = 1 if sys.platform == "darwin" else 1024
_OWN_FRAMES = (
    str(Path(__file__).parents[1]),
    Run.execute.__code__.co_filename,
    "<frozen importlib",
)


class Usage(NamedTuple):
    """Of this process and its ended children. The peaks are over its whole life."""

    cpu: float
    own_peak: int
    child_peak: int

    @staticmethod
    def now() -> "Usage":
        own = resource.getrusage(resource.RUSAGE_SELF)
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        cpu = own.ru_utime + own.ru_stime + children.ru_utime + children.ru_stime
        return Usage(cpu, own.ru_maxrss * _MAXRSS_UNIT, children.ru_maxrss * _MAXRSS_UNIT)

    def peak_since(self, before: "Usage") -> int:
        return max(now if now > then else 0 for now, then in zip(self[1:], before[1:], strict=True))


class Child:
    def __init__(self, slot: Slot, scratch: Path) -> None:
        self.spent = False  # whether the next run needs a new process
        self._slot, self._scratch = slot, scratch
        self._algorithms: dict[str, tuple[StudyAlgorithm, Runnable]] = {}
        self._instances: dict[str, Instance] = {}
        self._leaked = 0

    def obey(self, order: Order) -> Columns:
        try:
            self._remember(order)
            algorithm, loaded = self._algorithms[order.algorithm_key]
            if order.instance_key is None:
                return {"status": "ok", "params": loaded.params}
            pristine = self._instances[order.instance_key]
            instance = pristine if algorithm.builtin else copy.copy(pristine)
            if order.folder:
                os.chdir(order.folder)
            run = new_run(algorithm, loaded, instance, order.seed, self._slot.save)
            run.prepare(on_compile=self._slot.note_compiling)
        except BaseException as error:
            self.spent = True
            return _failed(error)
        return self._run(algorithm, run, pristine)

    def _remember(self, order: Order) -> None:
        if order.forget:
            self._instances.clear()
        if order.instance and order.instance_key:
            self._instances[order.instance_key] = unpack_instance(*order.instance)
        if order.algorithm:
            loaded = load_algorithm(order.algorithm, order.folder, self._scratch)
            self._algorithms[order.algorithm_key] = order.algorithm, loaded

    def _run(self, algorithm: StudyAlgorithm, run: Run, pristine: Instance) -> Columns:
        search, threads = run.search, threading.active_count()
        environment = posix.environ.copy()  # what os.environ wraps, and far cheaper to copy
        resident, before, started_at = _resident(), Usage.now(), time.time()
        self._slot.start_clock(before.cpu)
        try:
            result = run.execute()
            ending = {"status": "ok", "stop": result.stop, "seconds": result.seconds}
        except BaseException as error:
            ending = {"seconds": search.seconds, **_failed(error)}
        signal.setitimer(signal.ITIMER_REAL, 0)  # an alarm left set would ring in the next run
        if posix.environ != environment:
            os.environb.clear()
            os.environb.update(environment)
        after, findings = Usage.now(), Findings.of(search)
        if findings.best and not algorithm.builtin:
            findings = findings._replace(makespan=evaluate(pristine, findings.best))
        grown = _resident() - resident
        peak, limit = max(after.peak_since(before), resident + grown), algorithm.budget.memory
        if limit and peak > limit:
            ending |= over_memory(peak, limit)
        self._leaked = max(0, self._leaked + grown)
        self.spent = (
            self._leaked > (min(_MOST_LEAKED, limit // 50) if limit else _MOST_LEAKED)
            or ending["status"] == "out_of_memory"
            or threading.active_count() > threads
            or _has_children()
        )
        return (
            findings.columns(pristine.n_machines)
            | ending
            | {
                "cpu_seconds": after.cpu - before.cpu,
                "peak_memory_mb": peak / MB,
                "started_at": int(started_at * 1e6),
            }
        )


def _resident() -> int:
    if sys.platform == "linux":  # psutil would take a sixth of an empty run's time
        with FileIO("/proc/self/statm") as file:
            return int(file.read(128).split()[1]) * resource.getpagesize()
    else:
        import psutil

        return psutil.Process().memory_info().rss


def _failed(error: BaseException) -> Columns:
    if isinstance(error, CommandFailed):
        return failure("crashed", str(error)) | {"exit_code": error.code}
    if isinstance(error, ScheduleError):
        return failure("invalid", str(error))
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [f for f in report.stack if not f.filename.startswith(_OWN_FRAMES)]
    if isinstance(error, InputError) and not report.stack:
        return failure("error", str(error))
    status = "out_of_memory" if isinstance(error, MemoryError) else "error"
    return failure(status, "".join(report.format()).rstrip())


def _has_children() -> bool:
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
        return True
    return False


def serve(orders: int, replies: int, slot: int, scratch: Path) -> None:
    faulthandler.enable()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a study of segfaults must not fill the disk
    inbox, outbox = Connection(orders, writable=False), Connection(replies, readable=False)
    child, pid, streams = Child(Slot(slot), scratch), os.getpid(), (sys.stdout, sys.stderr)
    with suppress(EOFError, BrokenPipeError):
        while True:
            columns = child.obey(inbox.recv())
            if os.getpid() != pid:  # the algorithm forked, and both sides returned
                break
            sys.stdout, sys.stderr = streams
            outbox.send((columns, child.spent or any(stream.closed for stream in streams)))
    os._exit(0)
