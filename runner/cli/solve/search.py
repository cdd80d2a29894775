"""The search of `makespan solve`: live progress, and signals that keep the best so far."""

import gc
import math
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from algorithms.catalogue import find
from algorithms.search import Search
from algorithms.solving import Result, Run, Settings, load_builtin
from instances.instance import Instance
from instances.text import number
from runner.cli.solve.startup import no_blas, no_collection
from runner.planning.solution import quality

_SECONDS_BETWEEN_LINES = 3.0


def new_run(instance: Instance, name: str, params: dict[str, Any], settings: Settings) -> Run:
    algorithm = find(name)
    with no_collection():
        return Run(load_builtin(algorithm, algorithm.params(params)), instance, settings)


def search(run: Run) -> tuple[Result, int]:
    """Return the result, and the number of the signal that cut the search short, or 0."""
    with no_collection(), no_blas(), _on_signals(_give_up):
        run.prepare(on_compile=_announce_compiling)
    received: list[int] = []

    def stop(which: int) -> None:
        received.append(which)
        run.search.interrupt()
        if len(received) > 1:
            raise KeyboardInterrupt  # The algorithm is slow to stop, and the user insists.

    try:
        with _on_signals(stop), _progress(run.search, run.settings.time):
            result = run.execute()
    except KeyboardInterrupt:
        if run.search.best is None:
            _give_up(signal.SIGINT)
        result = run.result()
    return result, received[0] if received else 0


def _announce_compiling() -> None:
    gc.enable()  # Unlike loading, compiling leaves much garbage.
    notice = "First use: compiling the solver. This happens once, and is not on the clock."
    print(notice, file=sys.stderr, flush=True)


def _give_up(which: int) -> None:
    # An exception would be swallowed if it were raised inside one of the compiler's callbacks.
    os.write(2, b"Stopped before there was any schedule.\n")
    os._exit(128 + which)


@contextmanager
def _on_signals(handle: Callable[[int], None]) -> Iterator[None]:
    before = {
        which: signal.signal(which, lambda which, _: handle(which))
        for which in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for which, handler in before.items():
            signal.signal(which, handler)


@contextmanager
def _progress(state: Search, limit: float) -> Iterator[None]:
    """One line that is redrawn on a terminal; elsewhere a plain line now and then."""
    live = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    done = threading.Event()

    def report() -> None:
        pause = 0.1 if live else _SECONDS_BETWEEN_LINES
        while not done.wait(pause):
            line = _status(state, limit)
            if live:
                width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
                print(f"\r{line[: width - 1]}\x1b[K", end="", file=sys.stderr, flush=True)
            else:
                print(line, file=sys.stderr, flush=True)
                pause = min(max(pause, state.seconds / 3), 60)

    thread = threading.Thread(target=report, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        if live:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def _status(state: Search, limit: float) -> str:
    line = f"{state.seconds:4.1f} of {number(limit)} s  "
    if state.makespan == math.inf:
        return line + "looking for a first schedule"
    line += f"makespan {state.makespan:.9g}"
    if bound := state.lower_bound:
        gap = quality(state.makespan, bound, state.instance.whole).partition(" the optimum")[0]
        line += f"  bound {bound:.9g}  {gap}"
    return line
