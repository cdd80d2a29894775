"""Run an outside solver in a child process, so that it can be stopped at any moment.

The solvers read the clock only between steps. One step of HiGHS, in its presolve or in a heuristic
that solves a smaller model, can take seconds, and a thread cannot be stopped from outside.

The child is forked, which takes milliseconds, while a new interpreter would take a tenth of a
second. `multiprocessing` would refuse to start it from a worker of a user's `Pool`.
"""

import gc
import os
import signal
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection, Pipe
from threading import Thread
from typing import Any, Literal, NoReturn

import psutil

from algorithms.models.sum_units import Opening, open_with_rules
from algorithms.search import Search
from algorithms.units import Units, offer_if_better, open_in_units
from instances.errors import InputError
from instances.instance import Instance

# The child sends schedules, bounds for `claim`, and "timeout" if the solver stopped for time.
Send = Callable[[Literal["schedule", "bound", "timeout"], object], None]

# How often the parent looks for an interrupt, and the child for the death of its parent.
_POLL_SECONDS = 0.005
_ORPHAN_SECONDS = 0.1
# The system needs time to free the memory of a killed child. We measured 0.15 s for each GB.
_SECONDS_TO_FREE_A_BYTE = 2e-10
_MOST_SECONDS_TO_FREE = 10.0
_MOST_ARCS = 50_000_000  # A larger model takes tens of gigabytes.


def solve_in_child(instance: Instance, search: Search, solver: Callable[[Any, Send], None]) -> None:
    """Call `solver` in a child process, and again whenever a much better schedule allows it.

    It gets the `Units` of the instance, or an `Opening` if the objective is a sum.
    """
    if instance.family_setups and (size := instance.family_setups.size) > _MOST_ARCS:
        raise InputError(
            f"this model needs a variable for each of the {size:,} setups, and can have "
            f"{_MOST_ARCS:,}; use the algorithm hybrid"
        )
    while True:
        units = (open_with_rules if instance.goal.is_sum else open_in_units)(instance, search)
        _follow_child(search, units, partial(solver, units))
        if search.optimal or search.time_left == 0 or not units.are_outdated(search):
            return


def _follow_child(search: Search, units: Units | Opening, solver: Callable[[Send], None]) -> None:
    """Pass a child's schedules and bounds on to `search`.

    The child is killed when the best schedule is proven optimal, or when the time is up.
    """
    if search.optimal or search.time_left == 0:
        return
    with _child(solver) as (child, messages):
        while not search.optimal and not _must_stop(search, child):
            if not messages.poll(min(search.time_left, _POLL_SECONDS)):
                continue
            try:
                kind, content = messages.recv()
            except (EOFError, OSError):
                raise RuntimeError(
                    "the solver's process ended unexpectedly; it may have run out of memory"
                ) from None
            if kind == "schedule":
                offer_if_better(search, content)
                if units.are_outdated(search):
                    return
            elif kind == "bound":
                units.claim(search, content)
            elif kind == "error":
                raise content
            elif kind == "finished":
                return
            else:
                break
    if not search.optimal:
        search.interrupt()  # The run then reports that it was stopped by time.


def _must_stop(search: Search, child: int) -> bool:
    """Tell whether only the time that it takes to end the child is left."""
    if search.time_left > _MOST_SECONDS_TO_FREE:
        return False
    try:
        memory: int = psutil.Process(child).memory_info().rss
    except psutil.Error:
        memory = 0
    return search.time_left <= memory * _SECONDS_TO_FREE_A_BYTE


@contextmanager
def _child(solver: Callable[[Send], None]) -> Iterator[tuple[int, Connection]]:
    """Start the child, and give its process id and its messages. Kill it at the end."""
    reader, writer = Pipe(duplex=False)
    parent, child = os.getpid(), 0
    # These signals stay blocked in the child, because the parent decides what they mean.
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
    try:
        try:
            with warnings.catch_warnings():
                # Python warns that another thread may hold a lock. The child uses only its solver.
                warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
                child = os.fork()
                if child == 0:
                    _be_child(solver, writer, parent)
        finally:
            writer.close()
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
        yield child, reader
    finally:
        if child:
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)
        reader.close()


def _be_child(solver: Callable[[Send], None], writer: Connection, parent: int) -> NoReturn:
    """Run the solver until it ends or the parent dies."""

    def work() -> None:
        try:
            solver(lambda kind, content: writer.send((kind, content)))
            writer.send(("finished", None))
        except Exception as error:
            writer.send(("error", error))

    try:
        gc.disable()  # Collecting the parent's garbage here could delete its temporary files.
        # HiGHS keeps a pool of threads for each calling thread. A new thread gets a new pool, and
        # not the parent's, whose threads do not exist in the child.
        thread = Thread(target=work)
        thread.start()
        while thread.is_alive() and os.getppid() == parent:
            thread.join(_ORPHAN_SECONDS)
    finally:
        os._exit(0)
