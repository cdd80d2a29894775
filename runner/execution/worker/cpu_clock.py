"""The clock of a run whose budget counts CPU time."""

import os
import resource
import sys
import time
from contextlib import suppress

import psutil

# The system counts another process's time in steps of 10 ms, so asking more often gains little.
_SECONDS_BETWEEN_READINGS = 0.005
# A search for child processes reads every process of the computer. It may take this share of time.
_SHARE_FOR_SEARCHING = 0.02


class CpuClock:
    """Tells the CPU time of this process and all processes below it. It never runs backwards."""

    def __init__(self) -> None:
        self._children: list[psutil.Process] = []
        self._of_children = self._now = 0.0
        self._next_reading = self._next_search = 0.0

    def __call__(self) -> float:
        if not _may_have_children():
            self._of_children, self._next_search = _of_ended_children(), 0.0
        elif (now := time.monotonic()) >= self._next_reading:
            self._read_children(now)
        self._now = max(self._now, time.process_time() + self._of_children)
        return self._now

    def _read_children(self, now: float) -> None:
        if now >= self._next_search:
            began = time.thread_time()
            self._children = psutil.Process().children(recursive=True)
            self._next_search = now + (time.thread_time() - began) / _SHARE_FOR_SEARCHING
        # A parent is read before its children, so one that ends meanwhile is never counted twice.
        total = _of_ended_children()
        for child in self._children:
            with suppress(psutil.Error):
                total += sum(child.cpu_times()[:4])
        self._of_children, self._next_reading = total, now + _SECONDS_BETWEEN_READINGS


def _of_ended_children() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _may_have_children() -> bool:
    """Ask the system, which is quick, and leave any child that has ended to its owner."""
    if sys.platform == "linux":
        try:
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return False
    return True
