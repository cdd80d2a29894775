"""The search of `makespan solve`: live progress, and signals that keep the best so far."""

import gc
import math
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, NamedTuple

from algorithms.catalogue import Algorithm, find
from algorithms.search import Search
from algorithms.solving import DEFAULT_SECONDS, LONGEST_SECONDS, Result, execute
from instances.formats.source import naming
from instances.instance import Instance
from instances.parameters import check_whole
from instances.text import number, parse_seconds
from runner.cli.solve_start import no_blas, no_collection
from runner.export.solution import quality

_SECONDS_BETWEEN_LINES = 3.0


class Request(NamedTuple):
    algorithm: Algorithm
    params: dict[str, Any]
    seconds: float
    generations: int | None
    seed: int


def checked_request(
    instance: Instance,
    name: str,
    params: dict[str, Any],
    time: str | None,
    generations: int | None,
    seed: int,
) -> Request:
    check_whole("--seed", seed, 0)
    if generations is not None:
        check_whole("--generations", generations, 1)
    seconds = DEFAULT_SECONDS if generations is None else LONGEST_SECONDS
    if time is not None:
        with naming("--time"):
            seconds = parse_seconds(time)
    algorithm = find(name)
    algorithm.check(instance.setups is not None)
    with no_collection():
        algorithm.load()
    return Request(algorithm, algorithm.params(params), seconds, generations, seed)


def search(instance: Instance, request: Request) -> tuple[Result, int]:
    """The result, and the number of the signal that cut the search short, or 0."""
    with no_collection(), no_blas(), _on_signals(_give_up), _compile_notice():
        request.algorithm.warm_up(instance)
    state = Search(
        instance, time=request.seconds, generations=request.generations, seed=request.seed
    )
    received: list[int] = []

    def stop(which: int) -> None:
        received.append(which)
        state.interrupt()
        if len(received) > 1:
            raise KeyboardInterrupt  # The algorithm is slow to stop, and the user insists.

    try:
        with _on_signals(stop), _progress(state, request.seconds):
            result = execute(request.algorithm.load(), state, request.params)
    except KeyboardInterrupt:
        if state.best is None:
            _give_up(signal.SIGINT)
        result = execute(lambda *_: None, state, {})
    return result, received[0] if received else 0


def _compile_notice() -> AbstractContextManager[None]:
    if "numba" not in sys.modules:
        return nullcontext()
    from algorithms.compiled import on_compile

    notice = "First use: compiling the solver. This happens once, and is not on the clock."

    def announce() -> None:
        gc.enable()  # The compiler, unlike loading, leaves much garbage.
        print(notice, file=sys.stderr, flush=True)

    return on_compile(announce)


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
