"""Clocks that stand still while a built-in is imported, or a kernel is loaded or compiled.

A kernel is compiled when it is first called, which may be at any moment of a run, and in any
thread. So a pause holds for the whole process.
"""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import NamedTuple
from weakref import WeakSet


class Watcher(NamedTuple):
    on_compile: Callable[[], object]  # It is called within a pause, if the cache lacks a kernel.
    on_pause: Callable[[], AbstractContextManager[object]]  # Its block lasts as long as the pause.


class PausingClock:
    """Tells the time of another clock, without the pauses."""

    def __init__(self, read: Callable[[], float]) -> None:
        self._read = self._now = read
        with _lock:
            _clocks.add(self)

    def __call__(self) -> float:
        return self._now()

    @contextmanager
    def _stopped(self) -> Iterator[None]:
        shown = self()
        self._now = lambda: shown
        try:
            yield
        finally:
            read, lost = self._read, self._read() - shown
            self._now = lambda: read() - lost


_lock = threading.RLock()  # The thread that has begun a pause holds it.
_clocks = WeakSet[PausingClock]()
watchers: list[Watcher] = []
_is_paused = False
perf_counter = PausingClock(time.perf_counter)
# A new process must not inherit the pause of another thread, which would never end there.
os.register_at_fork(
    before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
)


@contextmanager
def paused() -> Iterator[None]:
    """Stop the clocks during the block."""
    global _is_paused
    with _lock, ExitStack() as stack:
        was_paused, _is_paused = _is_paused, True
        try:
            if not was_paused:
                for clock in _clocks:
                    stack.enter_context(clock._stopped())
                for watcher in watchers:
                    stack.enter_context(watcher.on_pause())
            yield
        finally:
            _is_paused = was_paused


def wait_for_clocks() -> None:
    """Wait while another thread has stopped the clocks, since work would not be counted."""
    with _lock:
        pass


@contextmanager
def watching(
    on_compile: Callable[[], object],
    on_pause: Callable[[], AbstractContextManager[object]] = nullcontext,
) -> Iterator[None]:
    """Follow the pauses that begin during the block, as `Watcher` describes."""
    watchers.append(watcher := Watcher(on_compile, on_pause))
    try:
        yield
    finally:
        watchers.remove(watcher)


def note_compiling() -> None:
    for watcher in watchers:
        watcher.on_compile()
