"""Runs the algorithm of `makespan solve` with live progress. A signal stops it early."""

import gc
import math
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from algorithms.catalogue import find
from algorithms.search import Search
from algorithms.solving import Result, Run, Settings, load_builtin
from instances.bounds import meets
from instances.instance import Floats, Instance
from instances.schedule import Schedule
from instances.text import number
from instances.timing import evaluate, lateness_of
from runner.cli.solve.startup import call_without_blas, no_garbage_collection
from runner.planning.verdict import describe_quality

_SECONDS_BETWEEN_LINES = 3.0


def new_run(
    instance: Instance,
    name: str,
    params: dict[str, Any],
    settings: Settings,
    start: Schedule | None = None,
) -> Run:
    """Load a built-in algorithm, and check its parameters and its support of the instance."""
    algorithm = find(name)
    with no_garbage_collection():
        return Run(
            load_builtin(algorithm, algorithm.params(params)), instance, settings, start=start
        )


def run_interruptibly(run: Run, has_caveats: bool = False) -> tuple[Result, int]:
    """Prepare and execute the run. Return its result, and the signal that stopped it or 0."""
    with no_garbage_collection(), _on_signals(_exit_without_schedule):
        call_without_blas(lambda: run.prepare(on_compile=_announce_compiling))
    received: list[int] = []

    def stop(signal_number: int) -> None:
        received.append(signal_number)
        run.search.interrupt()
        if len(received) > 1:
            raise KeyboardInterrupt  # A second signal does not wait for the algorithm.

    try:
        with _on_signals(stop), _progress(run, has_caveats):
            result = run.execute()
    except KeyboardInterrupt:
        if run.search.best is None:
            _exit_without_schedule(signal.SIGINT)
        result = run.result()
    return result, received[0] if received else 0


def with_less_lateness(run: Run, result: Result, due: Floats, name: str) -> tuple[Result, int]:
    """Make the second pass. Return its result, and the signal that stopped it or 0.

    A rule's schedule stays as the rule made it.
    """
    instance, received = run.search.instance, list[int]()
    if find(name).is_rule or not lateness_of(instance, result.schedule, due).any():
        return result, 0
    from algorithms.lateness import lower_lateness

    with _on_signals(received.append):
        schedule = lower_lateness(
            instance, result.schedule, due, run.settings.seed, is_stopped=lambda: bool(received)
        )
    makespan, bound = evaluate(instance, schedule), result.lower_bound
    optimal = bound is not None and meets(bound, makespan, instance.whole)
    result = replace(result, schedule=schedule, makespan=makespan, optimal=optimal)
    return result, received[0] if received else 0


def _announce_compiling() -> None:
    gc.enable()  # Unlike loading, compiling leaves much garbage.
    notice = "First use: compiling the solver. This happens once, before the clock starts."
    print(notice, file=sys.stderr, flush=True)


def _exit_without_schedule(signal_number: int) -> None:
    # An exception would be lost if it were raised inside one of the compiler's callbacks.
    os.write(2, b"Stopped before there was any schedule.\n")
    os._exit(128 + signal_number)


@contextmanager
def _on_signals(handle: Callable[[int], None]) -> Iterator[None]:
    before = {
        signal_number: signal.signal(signal_number, lambda received, _: handle(received))
        for signal_number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for signal_number, handler in before.items():
            signal.signal(signal_number, handler)


@contextmanager
def _progress(run: Run, has_caveats: bool) -> Iterator[None]:
    """Show the progress: one redrawn line on a terminal, and elsewhere a line at intervals."""
    live = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    done = threading.Event()

    def report() -> None:
        pause = 0.1 if live else _SECONDS_BETWEEN_LINES
        while not done.wait(pause):
            line = _status(run.search, run.settings, has_caveats)
            if live:
                width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
                print(f"\r{line[: width - 1]}\x1b[K", end="", file=sys.stderr, flush=True)
            else:
                print(line, file=sys.stderr, flush=True)
                pause = min(max(pause, run.search.seconds / 3), 60)

    thread = threading.Thread(target=report, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        if live:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def _status(search: Search, settings: Settings, has_caveats: bool) -> str:
    line = f"{search.seconds:4.1f} of {number(settings.time)} s  "
    if settings.generations:  # The run will probably end long before its time limit.
        generation = f"generation {search.generation} of {settings.generations}"
        line = f"{search.seconds:4.1f} s  {generation}  "
    if search.makespan == math.inf:
        return line + "looking for a first schedule"
    line += f"makespan {search.makespan:.9g}"
    if bound := search.lower_bound:
        quality = describe_quality(search.makespan, bound, search.instance.whole)
        line += f"  bound {bound:.9g}  {quality.partition(' the optimum')[0]}"
        line += " as read, with caveats" * has_caveats
    return line
