"""Compiles the kernels of a run on several cores, with no list of those kernels.

Each of a few child processes does the beginning of the run, and so compiles what the run needs. A
child leaves out a part of `hybrid` whose kernel another child is compiling, and goes on with the
next part. The children only fill the cache, so one that fails does no harm.
"""

import os
import signal
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from threading import Thread
from typing import NoReturn

from algorithms import pauses

Rehearsal = Callable[[], object]


def rehearse(rehearsals: Sequence[Rehearsal], processes: int) -> None:
    """Let each process do all the rehearsals, and wait for them. The last one goes backwards."""
    reader, writer = os.pipe()  # The children end when it closes, even if this process is killed.
    children = []
    with suppress(OSError), warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        for number in range(1, processes + 1):
            if (child := os.fork()) == 0:
                os.close(writer)
                _be_child(rehearsals[:: -1 if number == processes else 1], reader)
            children.append(child)
    try:
        for child in children:
            with suppress(ChildProcessError):
                os.waitpid(child, 0)
    finally:
        os.close(reader)
        os.close(writer)


def _be_child(rehearsals: Sequence[Rehearsal], reader: int) -> NoReturn:
    def end_with_parent() -> None:
        os.read(reader, 1)
        os._exit(0)

    try:
        for number in signal.SIGINT, signal.SIGTERM:
            signal.signal(number, signal.SIG_DFL)
        Thread(target=end_with_parent, daemon=True).start()
        from algorithms.hybrid.parts import around_turns

        pauses.watchers.clear()
        around_turns.set(_giving_way)
        for rehearsal in rehearsals:
            with suppress(Exception):
                rehearsal()
    finally:
        os._exit(0)


@contextmanager
def _giving_way() -> Iterator[None]:
    """Leave the block if it needs a kernel that another process is compiling."""
    from algorithms.kernel_cache import Taken, waits

    before = waits.set(False)
    try:
        with suppress(Taken):
            yield
    finally:
        waits.reset(before)
