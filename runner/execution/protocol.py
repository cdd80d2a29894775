"""What a worker and its supervisor send to each other."""

import os
import pickle
import signal
import struct
import tempfile
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

from algorithms.search import MOST_NAMES, Search
from algorithms.trace import MOST_POINTS, Trace
from instances.schedule import Placement, as_lists
from runner.study.design import StudyAlgorithm, StudyInstance

MB = 2**20
PartialRow = dict[str, Any]  # the values of some columns of a run's row
Reply = tuple[PartialRow, bool]  # a run's values, and whether the worker can be used again
# A worker prints this after a user's warm-up. The run's log begins there.
END_OF_WARM_UP = b"\0the warm-up has ended\0"
_LONGEST_ERROR = 8000


class Request(NamedTuple):
    """Asks a worker for a run. Without an instance, it asks for an algorithm's parameters.

    A worker keeps algorithms and instances by their keys, so each is sent only once. Sending and
    checking them for each run would double the time that the runner adds to it.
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
    value: float
    makespan: float
    late_makespan: float | None
    lower_bound: float | None
    optimal: bool
    generations: int
    trace: bytes

    @staticmethod
    def of(search: Search) -> "Snapshot":
        values = search.value, search.makespan, search.late_makespan
        proof = search.lower_bound, search.optimal
        return Snapshot(search.best, *values, *proof, search.generation, bytes(search.trace))

    def columns(self, n_machines: int) -> PartialRow:
        if self.best is None:
            return {"lower_bound": self.lower_bound, "generations": self.generations}
        trace = Trace(self.trace).points()
        return {
            "value": self.value,
            "makespan": self.makespan,
            "schedule": as_lists(self.best, n_machines),
            "late_makespan": self.late_makespan,
            "lower_bound": self.lower_bound,
            "optimal": self.optimal,
            "generations": self.generations,
            "seconds_to_best": trace[-1][0] if trace else None,
            "trace": [{"seconds": s, "generation": g, "makespan": m} for s, g, m in trace],
        }


def measurement_column(measurements: Mapping[str, Trace]) -> PartialRow:
    entries = [
        {"name": name, "generation": generation, "seconds": seconds, "value": value}
        for name, course in measurements.items()
        for seconds, generation, value in course.points()
    ]
    return {"measurements": entries}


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
    """When a run started, and whether its clock stands still."""

    started: float = 0.0  # by time.monotonic, which processes share; zero before the run starts
    cpu_before: float = 0.0  # the processor time that the worker had used by then
    compiling: bool = False
    paused: float = 0.0  # since when the run has been loading or compiling a built-in, or else zero


class Checkpoint:
    """A file in memory with a run's clock and what it has found. It can be read after a kill.

    Its first slot holds the snapshot, and each further one a measurement. A slot is written to two
    places in turn, and its pointer is changed only when the new content is complete. So a kill
    during a write leaves the previous content readable.
    """

    _CLOCK = struct.Struct("dd?7xd")
    _POINTER = struct.Struct("qq")
    _HEADER = _CLOCK.size + _POINTER.size * (1 + MOST_NAMES)
    _ROOM = 24 * MOST_POINTS + 1024  # for a trace, with its name or the numbers of a snapshot

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self._slots: dict[str, int] = {}
        self._in_second_place = [False] * (1 + MOST_NAMES)
        self._schedule_room = 0

    @staticmethod
    def create() -> "Checkpoint":
        if hasattr(os, "memfd_create"):
            return Checkpoint(os.memfd_create("makespan-checkpoint"))
        with tempfile.TemporaryFile() as file:
            return Checkpoint(os.dup(file.fileno()))

    def clear(self) -> None:
        os.pwrite(self.descriptor, bytes(self._HEADER), 0)

    def note_compiling(self) -> None:
        self.set_clock(self.clock()._replace(compiling=True))

    def start_run(self, n_jobs: int, cpu_before: float) -> None:
        self._slots, self._schedule_room = {}, 16 * n_jobs + 1024
        self.set_clock(Clock(time.monotonic(), cpu_before))

    def set_clock(self, clock: Clock) -> None:
        os.pwrite(self.descriptor, self._CLOCK.pack(*clock), 0)

    def clock(self) -> Clock:
        return Clock(*self._CLOCK.unpack(os.pread(self.descriptor, self._CLOCK.size, 0)))

    def save(self, search: Search) -> None:
        self._write(0, pickle.dumps(Snapshot.of(search)))

    def save_measurement(self, name: str, course: Trace) -> None:
        slot = self._slots.setdefault(name, 1 + len(self._slots))
        self._write(slot, b"%s\0%s" % (name.encode(), bytes(course)))

    def snapshot(self) -> Snapshot | None:
        return pickle.loads(content) if (content := self._read(0)) else None

    def measurements(self) -> dict[str, Trace]:
        slots = [self._read(1 + position).partition(b"\0") for position in range(MOST_NAMES)]
        return {name.decode(): Trace(content) for name, _, content in slots if name}

    def _write(self, slot: int, content: bytes) -> None:
        second = self._in_second_place[slot] = not self._in_second_place[slot]
        schedules_before = 2 if slot else second
        offset = self._HEADER + (2 * slot + second) * self._ROOM
        offset += schedules_before * self._schedule_room
        os.pwrite(self.descriptor, content, offset)
        os.pwrite(self.descriptor, self._POINTER.pack(offset, len(content)), self._pointer(slot))

    def _read(self, slot: int) -> bytes:
        pointer = os.pread(self.descriptor, self._POINTER.size, self._pointer(slot))
        offset, length = self._POINTER.unpack(pointer)
        return os.pread(self.descriptor, length, offset)

    def _pointer(self, slot: int) -> int:
        return self._CLOCK.size + slot * self._POINTER.size
