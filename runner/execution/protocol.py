"""What a worker and its supervisor tell each other."""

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
Columns = dict[str, Any]  # part of a row
_LONGEST_ERROR = 8000


class Order(NamedTuple):
    """Asks for a run or, without an instance, only for the parameters of an algorithm.

    A worker remembers algorithms and instances by key, so each is sent once.
    """

    algorithm_key: str
    instance_key: str | None
    seed: int
    algorithm: StudyAlgorithm | None
    instance: tuple[bytes, StudyInstance] | None
    forget: bool  # drop the instances sent before
    folder: str | None  # where a user's code lies


class Findings(NamedTuple):
    """What a search has found so far."""

    best: Placement | None
    makespan: float
    late_makespan: float | None
    lower_bound: float | None
    optimal: bool
    generations: int
    trace: list[tuple[float, int, float]]

    @staticmethod
    def of(search: Search) -> "Findings":
        scores = search.makespan, search.late_makespan, search.lower_bound, search.optimal
        return Findings(search.best, *scores, search.generation, search.trace)

    def columns(self, n_machines: int) -> Columns:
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


def failure(status: str, error: str) -> Columns:
    """The columns of a failed run, whose claims count for nothing."""
    if len(error) > _LONGEST_ERROR:
        error = f"{error[: _LONGEST_ERROR // 2]}\n[…]\n{error[-_LONGEST_ERROR // 2 :]}"
    error = error.encode(errors="backslashreplace").decode()
    return {"status": status, "stop": None, "error": error, "lower_bound": None, "optimal": False}


def over_memory(used: float, limit: int) -> Columns:
    return failure("out_of_memory", f"used {used / MB:.0f} MB; budget.memory is {limit / MB:g} MB")


def ending(code: int) -> str:
    if code >= 0:
        return f"exited with status {code}"
    names = {number.value: number.name for number in signal.Signals}
    return f"died of signal {-code} ({names.get(-code, 'unnamed')})"


class Clock(NamedTuple):
    started: float = 0.0  # by time.monotonic, which processes share; zero before the run starts
    cpu_before: float = 0.0
    compiling: bool = False


class Slot:
    """A file in memory where a worker leaves its clock and findings, to outlive a kill.

    Findings go to two places in turn, and a pointer moves only once they are whole.
    """

    _CLOCK = struct.Struct("dd?7x")
    _POINTER = struct.Struct("qq")
    _HEADER = _CLOCK.size + _POINTER.size

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self._second = False

    @staticmethod
    def create() -> "Slot":
        if hasattr(os, "memfd_create"):
            return Slot(os.memfd_create("makespan-slot"))
        with tempfile.TemporaryFile() as file:
            return Slot(os.dup(file.fileno()))

    def clear(self) -> None:
        os.pwrite(self.descriptor, bytes(self._HEADER), 0)

    def note_compiling(self) -> None:
        os.pwrite(self.descriptor, self._CLOCK.pack(*Clock(compiling=True)), 0)

    def start_clock(self, cpu_before: float) -> None:
        os.pwrite(self.descriptor, self._CLOCK.pack(time.monotonic(), cpu_before, False), 0)

    def clock(self) -> Clock:
        return Clock(*self._CLOCK.unpack(os.pread(self.descriptor, self._CLOCK.size, 0)))

    def save(self, search: Search) -> None:
        findings = Findings.of(search)
        # Bytes pickle several times faster than arrays do.
        best = findings.best and [side.tobytes() for side in findings.best]
        content = pickle.dumps((best, *findings[1:]))
        room = 16 * search.instance.n_jobs + 2**15  # a placement, and the longest trace
        self._second = not self._second
        offset = self._HEADER + room * self._second
        os.pwrite(self.descriptor, content, offset)
        os.pwrite(self.descriptor, self._POINTER.pack(offset, len(content)), self._CLOCK.size)

    def findings(self) -> Findings | None:
        pointer = os.pread(self.descriptor, self._POINTER.size, self._CLOCK.size)
        offset, length = self._POINTER.unpack(pointer)
        if not length:
            return None
        best, *rest = pickle.loads(os.pread(self.descriptor, length, offset))
        return Findings(best and Placement(*(np.frombuffer(b, np.int64) for b in best)), *rest)
