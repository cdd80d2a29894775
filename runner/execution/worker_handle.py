"""The supervisor's handle on one worker process: it starts it, sends it tasks and ends it."""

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

from runner.execution.code_folder import FileReader, is_unchanged, restore
from runner.execution.protocol import END_OF_WARM_UP, MB, Checkpoint, Reply, Request
from runner.store.layout import instance_file
from runner.study.design import StudyAlgorithm, StudyInstance, run_id

LOG_BYTES = 256 * 1024
# A worker keeps only this much of past instances, since they count towards `budget.memory`.
_CACHED_INSTANCE_BYTES = 16 * MB
# Libraries read from these how many threads they may start.
_THREAD_VARIABLES = [
    "BLIS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "POLARS_MAX_THREADS",
    "VECLIB_MAXIMUM_THREADS",
]
# A fixed hash seed gives a set of strings the same order in every worker.
_PYTHON_SETTINGS = {
    "PYTHONUNBUFFERED": "1",
    "PYTHONHASHSEED": "0",
    "PYTHONIOENCODING": "utf-8:replace",
}


class Task(NamedTuple):
    """A run to do. A task without an instance only loads its algorithm."""

    run_id: str
    algorithm: StudyAlgorithm
    instance: StudyInstance | None
    seed: int
    read: FileReader

    @staticmethod
    def of(
        algorithm: StudyAlgorithm, instance: StudyInstance, seed: int, read: FileReader
    ) -> "Task":
        name = run_id(instance.key, algorithm.key, seed)
        return Task(name, algorithm.for_task(instance), instance, seed, read)


class RunLog:
    """The start and the end of what a run prints. A warm-up that ends well is left out."""

    def __init__(self) -> None:
        self._kept = bytearray()
        self._dropped = 0

    def add(self, chunk: bytes) -> None:
        self._kept += chunk
        # The mark may begin in the previous chunk.
        mark = self._kept.find(END_OF_WARM_UP, -len(chunk) - len(END_OF_WARM_UP))
        if mark >= 0:
            self._kept, self._dropped = self._kept[mark + len(END_OF_WARM_UP) :], 0
        if (excess := len(self._kept) - LOG_BYTES) > 0:
            del self._kept[LOG_BYTES // 2 : LOG_BYTES // 2 + excess]
            self._dropped += excess

    def content(self) -> bytes:
        if not self._dropped:
            return bytes(self._kept)
        head, tail = self._kept[: LOG_BYTES // 2 - 64], self._kept[LOG_BYTES // 2 :]
        return b"%s\n[%d bytes left out]\n%s" % (head, self._dropped + 64, tail)


def _library_threads(algorithm: StudyAlgorithm) -> int:
    """A built-in starts its own threads, so its libraries get only one."""
    return 1 if algorithm.builtin else algorithm.budget.threads


def _sharing_key(algorithm: StudyAlgorithm) -> object:
    """Give a value that is equal for algorithms that can share a worker, as a grid's can."""
    if code := algorithm.code:
        return code.folder, code.files, code.module
    # One built-in's libraries must not count towards another's memory budget.
    return algorithm.budget.memory and algorithm.name


class WorkerHandle:
    """One worker process, which is reused from run to run.

    A worker runs either built-in algorithms or the code of one user's algorithm. So a user's code
    cannot affect any other algorithm.
    """

    def __init__(self, algorithm: StudyAlgorithm, read: FileReader) -> None:
        self._sharing_key = _sharing_key(algorithm)
        self._threads = _library_threads(algorithm)
        self.checkpoint = Checkpoint.create()
        self.log = RunLog()
        self.has_compiled = False  # If so, it still holds the compiler's memory.
        self._scratch = Path(tempfile.mkdtemp(prefix="makespan-"))
        self._folder = None
        if code := algorithm.code:
            self._folder = code.folder if is_unchanged(code) else restore(code, read, self._scratch)
        self._algorithms: set[str] = set()
        self._instances: set[str] = set()
        self._instance_bytes = 0
        self._start()

    def _start(self) -> None:
        self._control, control = socket.socketpair()
        requests, self._requests = Pipe(duplex=False)
        self._replies, replies = Pipe(duplex=False)
        self._output, output = os.pipe()
        descriptors = [
            control.fileno(),
            requests.fileno(),
            replies.fileno(),
            self.checkpoint.descriptor,
        ]
        script = Path(__file__).parent / "worker" / "guardian.py"
        with control, requests, replies, os.fdopen(output, "wb") as log:
            self.guardian = subprocess.Popen(
                [sys.executable, "-P", script, *map(str, descriptors), self._scratch],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ
                | dict.fromkeys(_THREAD_VARIABLES, str(self._threads))
                | _PYTHON_SETTINGS,
                pass_fds=descriptors,
                start_new_session=True,  # so that only the runner receives Ctrl-C
            )
        os.set_blocking(self._output, False)
        self._events = select.poll()
        for source in self._replies, self._control, self._output:
            self._events.register(source, select.POLLIN)

    def can_run(self, algorithm: StudyAlgorithm) -> bool:
        """Tell whether it can run the algorithm. It cannot if a command has been rebuilt."""
        if (self._sharing_key, self._threads) != (
            _sharing_key(algorithm),
            _library_threads(algorithm),
        ):
            return False
        code = algorithm.code
        return not (code and code.command and self._folder == code.folder) or is_unchanged(code)

    def has_loaded(self, algorithm: StudyAlgorithm) -> bool:
        return algorithm.key in self._algorithms

    def send(self, task: Task) -> None:
        algorithm, instance = task.algorithm, task.instance
        packed, forget = None, False
        if instance and instance.key not in self._instances:
            packed = task.read(instance_file(instance)), instance
            # Only the archive's size tells of setups, which it holds in a sixth of their space.
            size = max(8 * instance.n_jobs * instance.n_machines, 6 * len(packed[0]))
            if forget := self._instance_bytes + size > _CACHED_INSTANCE_BYTES:
                self._instances, self._instance_bytes = set(), 0
            self._instances.add(instance.key)
            self._instance_bytes += size
        new = None if self.has_loaded(algorithm) else algorithm
        self._algorithms.add(algorithm.key)
        self.checkpoint.clear()
        self.log = RunLog()
        key = instance.key if instance else None
        with suppress(BrokenPipeError):  # The worker has died, and `receive` will report that.
            self._requests.send(
                Request(algorithm.key, key, task.seed, new, packed, forget, self._folder)
            )

    def receive(self, seconds: float) -> Reply | None:
        """Wait at most `seconds` for the reply. Raise `EOFError` if the worker has died."""
        ready = dict(self._events.poll(1000 * max(seconds, 0)))
        if self._output in ready:
            self._read_output()
        if self._replies.fileno() in ready:
            try:
                reply: Reply = self._replies.recv()
            except OSError as error:
                raise EOFError from error
            return reply
        if self._control.fileno() in ready:
            raise EOFError
        return None

    def _read_output(self) -> None:
        with suppress(BlockingIOError):
            self.log.add(os.read(self._output, LOG_BYTES))

    def interrupt(self) -> None:
        """Ask the guardian to kill the worker, without waiting. Any thread may call this."""
        with suppress(OSError):
            self._control.shutdown(socket.SHUT_WR)

    def end(self) -> int:
        """Kill the worker and all the processes that it started, and return its exit code."""
        self.interrupt()
        self.guardian.wait()
        self._read_output()
        with suppress(OSError, ValueError):
            return int(self._control.recv(32, socket.MSG_DONTWAIT))
        return self.guardian.returncode

    def close(self) -> None:
        """End the worker, and free its pipes and files."""
        self.end()
        for channel in self._control, self._requests, self._replies:
            channel.close()
        os.close(self._output)
        os.close(self.checkpoint.descriptor)
        shutil.rmtree(self._scratch, ignore_errors=True)
