"""The main loop of a worker: it does one run after another, until its supervisor ends it."""

import copy
import errno
import faulthandler
import os
import resource
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from io import FileIO
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

from algorithms import solving
from algorithms.pauses import watching
from algorithms.solving import Run, Runnable
from instances.errors import InputError, ScheduleError
from instances.instance import Instance
from instances.timing import evaluate, makespan_of
from runner.execution.protocol import (
    END_OF_WARM_UP,
    MB,
    Checkpoint,
    Clock,
    PartialRow,
    Request,
    Snapshot,
    failure,
    measurement_column,
    memory_failure,
)
from runner.execution.worker.command import CommandFailed
from runner.execution.worker.loading import load_algorithm, new_run
from runner.study import user_modules
from runner.study.archive import unpack_instance
from runner.study.design import StudyAlgorithm

_MOST_LEAKED = 64 * MB
_LIMITS_ON_SPACE = errno.EDQUOT, errno.EFBIG
_MAXRSS_UNIT = 1 if sys.platform == "darwin" else 1024
# A traceback that a user sees leaves out the frames of these files.
_OWN_FRAMES = (
    str(Path(__file__).parents[1]),
    solving.__file__,
    user_modules.__file__,
    "<frozen importlib",
)


class Usage(NamedTuple):
    """The processor time and peak memory of this process and its ended children, so far."""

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
        """Give the new peak of memory, or 0 if no peak has risen since `before`."""
        return max(now if now > then else 0 for now, then in zip(self[1:], before[1:], strict=True))


class Worker:
    """Does the runs that it is asked for, and undoes what each one changed in the process."""

    def __init__(self, checkpoint: Checkpoint, scratch: Path) -> None:
        self.reusable = True  # whether this process can do another run
        self._checkpoint, self._scratch = checkpoint, scratch
        self._algorithms: dict[str, tuple[StudyAlgorithm, Runnable]] = {}
        self._instances: dict[str, Instance] = {}
        self._save_snapshot = partial(self._save, checkpoint.save)
        self._save_measurement = partial(self._save, checkpoint.save_measurement)
        self._output = os.dup(1)  # A user's code may redirect the standard output.
        self._leaked = 0
        self._loaded_bytes = 0  # the memory of the built-ins that the current run has loaded
        self._outside_cause: str | None = None  # a failure that is not the algorithm's

    def handle(self, request: Request) -> PartialRow:
        columns = self._handle(request)
        if self._outside_cause:
            self.reusable, columns["outside_cause"] = False, self._outside_cause
        return columns

    def _handle(self, request: Request) -> PartialRow:
        try:
            self._load(request)
            algorithm, loaded = self._algorithms[request.algorithm_key]
            if request.instance_key is None:
                return {"status": "ok", "params": loaded.params}
            original = self._instances[request.instance_key]
            instance = original if algorithm.builtin else copy.copy(original)
            if request.folder:
                os.chdir(request.folder)
            run = new_run(algorithm, loaded, instance, request.seed, self._save_snapshot)
            run.search.on_record = self._save_measurement
            run.prepare()
            if loaded.may_print:
                os.write(self._output, END_OF_WARM_UP)
        except BaseException as error:
            self.reusable = False
            known = self._algorithms.get(request.algorithm_key)
            is_python = not known or bool(known[0].code and known[0].code.function)
            self._note_cause(error, is_our_code=not is_python)
            return _failed(error)
        return self._run(algorithm, run, original)

    def _load(self, request: Request) -> None:
        if request.forget_instances:
            self._instances.clear()
        if request.instance and request.instance_key:
            try:
                self._instances[request.instance_key] = unpack_instance(*request.instance)
            except InputError as error:
                self._outside_cause = str(error)
                raise
        if request.algorithm:
            loaded = load_algorithm(request.algorithm, request.folder, self._scratch)
            self._algorithms[request.algorithm_key] = request.algorithm, loaded

    def _save(self, save: Callable[..., None], *content: object) -> None:
        try:
            save(*content)
        except OSError as error:  # The algorithm might catch this, and go on.
            self._note_cause(error, is_our_code=True)
            raise

    def _note_cause(self, error: BaseException | None, is_our_code: bool) -> None:
        """Note an error of the system in our own code, or a limit on disk space in any code."""
        seen = []
        while error and error not in seen:
            if isinstance(error, OSError) and (is_our_code or error.errno in _LIMITS_ON_SPACE):
                self._outside_cause = error.strerror or str(error)
            seen.append(error)
            error = error.__cause__ or error.__context__

    @contextmanager
    def _pausing(self) -> Iterator[None]:
        """Tell the supervisor that the clock stands still while a built-in loads or compiles."""
        clock, cpu, resident = self._checkpoint.clock(), Usage.now().cpu, _resident()
        paused = time.monotonic()
        self._checkpoint.set_clock(clock._replace(paused=paused))
        try:
            yield
        finally:
            self._loaded_bytes += _resident() - resident
            cpu_before = clock.cpu_before + Usage.now().cpu - cpu
            self._checkpoint.set_clock(Clock(clock.started + time.monotonic() - paused, cpu_before))

    def _run(self, algorithm: StudyAlgorithm, run: Run, original: Instance) -> PartialRow:
        search, threads = run.search, threading.active_count()
        environment = dict(os.environb)
        resident, before, started_at = _resident(), Usage.now(), time.time()
        self._checkpoint.start_run(original.n_jobs, before.cpu)
        self._loaded_bytes = 0
        try:
            with watching(self._checkpoint.note_compiling, self._pausing):
                result = run.execute_alone()
            status_columns = {"status": "ok", "stop": result.stop, "seconds": result.seconds}
        except BaseException as error:
            self._note_cause(error, algorithm.builtin)
            status_columns = {"seconds": search.seconds, **_failed(error)}
        clock = self._checkpoint.clock()
        if search.cpu_clock:  # This column always follows the wall clock.
            status_columns["seconds"] = time.monotonic() - clock.started
        signal.setitimer(signal.ITIMER_REAL, 0)  # Cancel any alarm, or the next run would get it.
        if os.environb != environment:
            os.environb.clear()
            os.environb.update(environment)
        after, snapshot = Usage.now(), Snapshot.of(search)
        if snapshot.best and not algorithm.builtin:
            snapshot = snapshot._replace(
                value=evaluate(original, snapshot.best),
                makespan=makespan_of(original, snapshot.best),
            )
        # Only a CPU clock sees the children that still live, such as those of a fork server.
        cpu = max(after.cpu - clock.cpu_before, search.seconds if search.cpu_clock else 0.0)
        grown = _resident() - resident
        peak, limit = max(after.peak_since(before), resident + grown), algorithm.budget.memory
        if limit and peak > limit:
            status_columns |= memory_failure(peak, limit)
        self._leaked = max(0, self._leaked + grown - self._loaded_bytes)
        self.reusable = not (
            self._leaked > (min(_MOST_LEAKED, limit // 50) if limit else _MOST_LEAKED)
            or status_columns["status"] == "out_of_memory"
            or threading.active_count() > threads
            or _has_children()
        )
        return (
            snapshot.columns(original.n_machines)
            | measurement_column(search.measurements)
            | status_columns
            | {
                "cpu_seconds": cpu,
                "peak_memory_mb": peak / MB,
                "started_at": int(started_at * 1e6),
            }
        )


def _resident() -> int:
    """Give the bytes of memory that this process uses now."""
    if sys.platform == "linux":  # psutil would add a sixth to the overhead of a run.
        with FileIO("/proc/self/statm") as file:
            return int(file.read(128).split()[1]) * resource.getpagesize()
    else:
        import psutil

        return psutil.Process().memory_info().rss


def _failed(error: BaseException) -> PartialRow:
    """Give the values of a run that raised this exception."""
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


def serve(requests: int, replies: int, checkpoint: int, scratch: Path) -> None:
    """Answer requests until their pipe closes. The three numbers are file descriptors."""
    faulthandler.enable()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # Core dumps could fill the disk.
    inbox, outbox = Connection(requests, writable=False), Connection(replies, readable=False)
    worker = Worker(Checkpoint(checkpoint), scratch)
    pid, streams = os.getpid(), (sys.stdout, sys.stderr)
    with suppress(EOFError, BrokenPipeError):
        while True:
            columns = worker.handle(inbox.recv())
            if os.getpid() != pid:  # The algorithm forked, and this is the new process.
                break
            sys.stdout, sys.stderr = streams
            outbox.send((columns, worker.reusable and not any(stream.closed for stream in streams)))
    os._exit(0)
