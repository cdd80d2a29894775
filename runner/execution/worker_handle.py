"""A warm worker process as its supervisor sees it: started, given orders, and ended."""

import os
import select
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path
from typing import NamedTuple

from runner.execution.code_folder import Read, in_place, restore
from runner.execution.protocol import MB, Columns, Order, Slot
from runner.store.layout import instance_file
from runner.study.design import StudyAlgorithm, StudyInstance

LOG_BYTES = 256 * 1024
_REMEMBERED_BYTES = 16 * MB  # of instances, which count towards budget.memory
_ONE_THREAD = dict.fromkeys(
    [
        "BLIS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "NUMBA_NUM_THREADS",
        "NUMEXPR_NUM_THREADS",
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "POLARS_MAX_THREADS",
        "VECLIB_MAXIMUM_THREADS",
    ],
    "1",
)
# A fixed hash seed makes the order of a set of strings repeat from worker to worker.
_PYTHON = {"PYTHONUNBUFFERED": "1", "PYTHONHASHSEED": "0", "PYTHONIOENCODING": "utf-8:replace"}


class Task(NamedTuple):
    """A run to do or, without an instance, an algorithm to load."""

    run_id: str
    algorithm: StudyAlgorithm
    instance: StudyInstance | None
    seed: int
    read: Read


class Log:
    """The start and the end of what a run prints."""

    def __init__(self) -> None:
        self._kept = bytearray()
        self._dropped = 0

    def add(self, chunk: bytes) -> None:
        self._kept += chunk
        if (excess := len(self._kept) - LOG_BYTES) > 0:
            del self._kept[LOG_BYTES // 2 : LOG_BYTES // 2 + excess]
            self._dropped += excess

    def content(self) -> bytes:
        if not self._dropped:
            return bytes(self._kept)
        head, tail = self._kept[: LOG_BYTES // 2 - 64], self._kept[LOG_BYTES // 2 :]
        return b"%s\n[%d bytes left out]\n%s" % (head, self._dropped + 64, tail)


def _kind(algorithm: StudyAlgorithm) -> object:
    """Equal for algorithms that can share a process, such as the variants of a grid."""
    if code := algorithm.code:
        return code.folder, code.files, code.module
    # One built-in's libraries must not count towards another's memory budget.
    return algorithm.budget.memory and algorithm.name


class Worker:
    """Serves the built-in algorithms, or one user's code, which then cannot touch any other."""

    def __init__(self, algorithm: StudyAlgorithm, read: Read) -> None:
        self._kind = _kind(algorithm)
        self.slot = Slot.create()
        self.log = Log()
        self._scratch = Path(tempfile.mkdtemp(prefix="makespan-"))
        self._folder = None
        if code := algorithm.code:
            self._folder = code.folder if in_place(code) else restore(code, read, self._scratch)
        self._algorithms: set[str] = set()
        self._instances: set[str] = set()
        self._instance_bytes = 0
        self._start()

    def _start(self) -> None:
        self._lifeline, lifeline = socket.socketpair()
        orders, self._orders = Pipe(duplex=False)
        self._replies, replies = Pipe(duplex=False)
        self._output, output = os.pipe()
        descriptors = [lifeline.fileno(), orders.fileno(), replies.fileno(), self.slot.descriptor]
        script = Path(__file__).parent / "worker" / "guardian.py"
        with lifeline, orders, replies, os.fdopen(output, "wb") as log:
            self.guardian = subprocess.Popen(
                [sys.executable, "-P", script, *map(str, descriptors), self._scratch],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ | _ONE_THREAD | _PYTHON,
                pass_fds=descriptors,
                start_new_session=True,  # Ctrl-C is for the runner to handle
            )
        os.set_blocking(self._output, False)
        self._events = select.poll()
        for source in self._replies, self._lifeline, self._output:
            self._events.register(source, select.POLLIN)

    def suits(self, algorithm: StudyAlgorithm) -> bool:
        """Whether it can run this. A command may have been rebuilt since the last run."""
        if self._kind != _kind(algorithm):
            return False
        code = algorithm.code
        return not (code and code.command and self._folder == code.folder) or in_place(code)

    def send(self, task: Task) -> None:
        algorithm, instance = task.algorithm, task.instance
        packed, forget = None, False
        if instance and instance.key not in self._instances:
            packed = task.read(instance_file(instance)), instance
            # Setups show only in the archive's size, and they compress about sixfold.
            size = max(8 * instance.n_jobs * instance.n_machines, 6 * len(packed[0]))
            if forget := self._instance_bytes + size > _REMEMBERED_BYTES:
                self._instances, self._instance_bytes = set(), 0
            self._instances.add(instance.key)
            self._instance_bytes += size
        new = None if algorithm.key in self._algorithms else algorithm
        self._algorithms.add(algorithm.key)
        self.slot.clear()
        self.log = Log()
        key = instance.key if instance else None
        with suppress(BrokenPipeError):  # `listen` will find it dead
            self._orders.send(
                Order(algorithm.key, key, task.seed, new, packed, forget, self._folder)
            )

    def listen(self, seconds: float) -> tuple[Columns, bool] | None:
        """Waits for the reply, and whether the worker is spent. EOFError if it has died."""
        ready = dict(self._events.poll(1000 * max(seconds, 0)))
        if self._output in ready:
            self._read_output()
        if self._replies.fileno() in ready:
            try:
                reply: tuple[Columns, bool] = self._replies.recv()
            except OSError as error:
                raise EOFError from error
            return reply
        if self._lifeline.fileno() in ready:
            raise EOFError
        return None

    def _read_output(self) -> None:
        with suppress(BlockingIOError):
            self.log.add(os.read(self._output, LOG_BYTES))

    def interrupt(self) -> None:
        """Has the guardian kill everything. Any thread may call it."""
        with suppress(OSError):
            self._lifeline.shutdown(socket.SHUT_WR)

    def end(self) -> int:
        """Kills it and all that it started, and gives its exit code."""
        self.interrupt()
        self.guardian.wait()
        self._read_output()
        with suppress(OSError, ValueError):
            return int(self._lifeline.recv(32, socket.MSG_DONTWAIT))
        return self.guardian.returncode

    def close(self) -> None:
        self.end()
        for channel in self._lifeline, self._orders, self._replies:
            channel.close()
        os.close(self._output)
        os.close(self.slot.descriptor)
        shutil.rmtree(self._scratch, ignore_errors=True)
