"""What a worker and its supervisor send to each other."""

import os
import pickle
import signal
import struct
import tempfile
import time
from typing import Any, NamedTuple

import numpy as np

from algorithms.search import Search
from instances.schedule import Placement, as_lists
from runner.study.design import StudyAlgorithm, StudyInstance

MB = 2**20
PartialRow = dict[str, Any]  # the values of some columns of a run's row
Reply = tuple[PartialRow, bool]  # a run's values, and whether the worker can be used again
_LONGEST_ERROR = 8000


class Request(NamedTuple):
    """Asks a worker for a run. Without an instance, it asks for an algorithm's parameters.

    A worker keeps algorithms and instances by their keys, so each is sent only once.
    """

    algorithm_key: str
    instance_key: str | None
    seed: int
    algorithm: StudyAlgorithm | None
    instance: tuple[bytes, StudyInstance] | None
    forget_instances: bool  # whether to drop the instances that were sent before
    folder: str | None  # the folder of a user's code


class Snapshot(NamedTuple):
    """What a search has found so far."""

    best: Placement | None
    makespan: float
    late_makespan: float | None
    lower_bound: float | None
    optimal: bool
    generations: int
    trace: list[tuple[float, int, float]]

    @staticmethod
    def of(search: Search) -> "Snapshot":
        scores = search.makespan, search.late_makespan, search.lower_bound, search.optimal
        return Snapshot(search.best, *scores, search.generation, search.trace)

    def columns(self, n_machines: int) -> PartialRow:
        if self.best is None:
            return {"lower_bound": self.lower_bound, "generations": self.generations}
        return {
            "makespan": self.makespan,
            "schedule": as_lists(self.best, n_machines),
            "late_makespan": self.late_makespan,
            "lower_bound": self.lower_bound,
            "optimal": self.optimal,
            "generations": self.generations,
            "seconds_to_best": self.trace[-1][0] if self.trace else None,
            "trace": [{"seconds": s, "generation": g, "makespan": m} for s, g, m in self.trace],
        }


def failure(status: str, error: str) -> PartialRow:
    """Give the values of a failed run. Any bound that it claimed is dropped."""
    if len(error) > _LONGEST_ERROR:
        error = f"{error[: _LONGEST_ERROR // 2]}\n[…]\n{error[-_LONGEST_ERROR // 2 :]}"
    error = error.encode(errors="backslashreplace").decode()
    return {"status": status, "stop": None, "error": error, "lower_bound": None, "optimal": False}


def memory_failure(used: float, limit: int) -> PartialRow:
    return failure("out_of_memory", f"used {used / MB:.0f} MB; budget.memory is {limit / MB:g} MB")


def describe_exit(code: int) -> str:
    """Say how a process ended, given its exit code. A negative code stands for a signal."""
    if code >= 0:
        return f"exited with status {code}"
    names = {number.value: number.name for number in signal.Signals}
    return f"was ended by signal {-code} ({names.get(-code, 'unnamed')})"


class Clock(NamedTuple):
    """When a run started, or what the worker is doing until it starts."""

    started: float = 0.0  # by time.monotonic, which processes share; zero before the run starts
    cpu_before: float = 0.0  # the processor time that the worker had used by then
    compiling: bool = False
    paused: float = 0.0  # since when the run has been loading a built-in, or else zero


class Checkpoint:
    """A file in memory with a run's clock and latest snapshot. It can be read after a kill.

    Snapshots are written to two places in turn, and a pointer to the latest one is changed only
    when that one is complete. So a kill during a write leaves the previous snapshot readable.
    """

    _CLOCK = struct.Struct("dd?7xd")
    _POINTER = struct.Struct("qq")
    _HEADER = _CLOCK.size + _POINTER.size

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self._use_second_place = False

    @staticmethod
    def create() -> "Checkpoint":
        if hasattr(os, "memfd_create"):
            return Checkpoint(os.memfd_create("makespan-checkpoint"))
        with tempfile.TemporaryFile() as file:
            return Checkpoint(os.dup(file.fileno()))

    def clear(self) -> None:
        os.pwrite(self.descriptor, bytes(self._HEADER), 0)

    def note_compiling(self) -> None:
        self.set_clock(Clock(compiling=True))

    def start_clock(self, cpu_before: float) -> None:
        self.set_clock(Clock(time.monotonic(), cpu_before))

    def set_clock(self, clock: Clock) -> None:
        os.pwrite(self.descriptor, self._CLOCK.pack(*clock), 0)

    def clock(self) -> Clock:
        return Clock(*self._CLOCK.unpack(os.pread(self.descriptor, self._CLOCK.size, 0)))

    def save(self, search: Search) -> None:
        snapshot = Snapshot.of(search)
        # Bytes pickle several times faster than arrays do.
        best = snapshot.best and [array.tobytes() for array in snapshot.best]
        content = pickle.dumps((best, *snapshot[1:]))
        room = 16 * search.instance.n_jobs + 2**15  # enough for a schedule and the longest trace
        self._use_second_place = not self._use_second_place
        offset = self._HEADER + room * self._use_second_place
        os.pwrite(self.descriptor, content, offset)
        os.pwrite(self.descriptor, self._POINTER.pack(offset, len(content)), self._CLOCK.size)

    def snapshot(self) -> Snapshot | None:
        pointer = os.pread(self.descriptor, self._POINTER.size, self._CLOCK.size)
        offset, length = self._POINTER.unpack(pointer)
        if not length:
            return None
        best, *rest = pickle.loads(os.pread(self.descriptor, length, offset))
        return Snapshot(best and Placement(*(np.frombuffer(b, np.int64) for b in best)), *rest)
