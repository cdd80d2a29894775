"""Runs the algorithm of `makespan solve` with live progress. A signal stops it early."""

import math
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NoReturn

from algorithms.catalogue import find
from algorithms.pauses import wait_for_clocks, watching
from algorithms.search import Search
from algorithms.solving import Result, Run, Settings, load_builtin, solve
from instances.instance import Instance
from instances.schedule import Schedule
from instances.text import number
from runner.cli.solve.rehearsal import Rehearsal, rehearse
from runner.cli.solve.second_pass import SecondPass
from runner.cli.solve.shop_pass import ShopPass
from runner.cli.stopping import exit_at_once, stop_at_once
from runner.planning.verdict import describe_quality

_SECONDS_BETWEEN_LINES = 3.0
# A rehearsal holds a copy of the run's memory, and more processes would find nothing to compile.
_MOST_PROCESSES, _MOST_ENTRIES_TO_REHEARSE = 6, 1_000_000
_GENERATIONS_TO_REHEARSE = 100


def new_run(
    instance: Instance,
    name: str,
    params: dict[str, Any],
    settings: Settings,
    start: Schedule | None = None,
) -> Run:
    """Load a built-in algorithm, and check its parameters and its support of the instance."""
    algorithm = find(name)
    return Run(load_builtin(algorithm, algorithm.params(params)), instance, settings, start=start)


def rehearsals_of(run: Run, name: str, second: SecondPass | ShopPass | None) -> list[Rehearsal]:
    """List what other processes can do to compile the kernels of a run and its second pass."""
    if name != "hybrid":  # The others have one or two kernels, which are needed in turn.
        return []
    from algorithms.hybrid.solver import is_tiny

    instance, settings = run.search.instance, run.settings
    if is_tiny(instance) or instance.times.size > _MOST_ENTRIES_TO_REHEARSE:
        return []
    generations = min(settings.generations or sys.maxsize, _GENERATIONS_TO_REHEARSE)
    search = partial(solve, instance, generations=generations, seed=settings.seed)
    return [search, second.rehearse] if second else [search]


def run_interruptibly(
    run: Run,
    has_caveats: bool,
    second: SecondPass | ShopPass | None,
    rehearsals: list[Rehearsal],
    deliver: Callable[[Result, int], None],
) -> tuple[Result, int]:
    """Make the run and any second pass. Deliver and return the result, and the signal or 0."""
    settings = second.settings if second else run.settings
    is_first = True

    def status() -> str:
        if isinstance(second, ShopPass):
            return _status(run.search, settings, second.status(run.search))
        if is_first:
            return _status(run.search, settings, _quality(run.search, has_caveats))
        value = f"{run.search.instance.goal.label} {number(run.search.value)}"
        return _status(run.search, settings, f"{value}  choosing among equal schedules")

    compiler = _Compiler(rehearsals, min(settings.threads, _MOST_PROCESSES))
    received: list[int] = []

    def so_far() -> Result:
        if run.search.best is None:
            _exit_without_schedule(received[0] if received else signal.SIGINT)
        return second.so_far(run.result()) if second else run.result()

    def stop(signal_number: int) -> None:
        received.append(signal_number)
        run.search.interrupt()
        if compiler.is_busy:  # It may take seconds, and would lose an exception in its callbacks.
            stop_at_once()
            deliver(so_far(), signal_number)
            exit_at_once(signal_number)
        if len(received) > 1:
            raise KeyboardInterrupt  # A second signal does not wait for the algorithm.

    def on_compile() -> None:
        compiler.is_busy = True
        if received:  # Only the main thread can end the command, and this may be another.
            os.kill(os.getpid(), received[0])
        compiler.begin()

    try:
        with (
            _on_signals(stop),
            _progress(status, run.search),
            watching(on_compile, compiler.pause),
        ):
            result = run.execute()
            if second:
                is_first = False
                result = second.improve(result, lambda: bool(received))
    except KeyboardInterrupt:
        result = so_far()
    deliver(result, stopped_by := received[0] if received else 0)
    return result, stopped_by


class _Compiler:
    """Says that a kernel is missing, and has the others compiled on all of the run's cores."""

    def __init__(self, rehearsals: list[Rehearsal], processes: int) -> None:
        self.is_busy = self._has_begun = False
        self._rehearsals, self._processes = rehearsals, processes

    def begin(self) -> None:
        if _is_live():
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
        if not self._has_begun:
            self._has_begun = True
            notice = "First use: compiling the solver. The clock stands still meanwhile."
            print(notice, file=sys.stderr, flush=True)
            if self._rehearsals and self._processes > 1:
                rehearse(self._rehearsals, self._processes)

    @contextmanager
    def pause(self) -> Iterator[None]:
        try:
            yield
        finally:
            self.is_busy = False


def _exit_without_schedule(signal_number: int) -> NoReturn:
    os.write(2, b"Stopped before there was any schedule.\n")
    os._exit(128 + signal_number)


def _is_live() -> bool:
    return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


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
def _progress(status: Callable[[], str], search: Search) -> Iterator[None]:
    """Show the progress: one redrawn line on a terminal, and elsewhere a line at intervals."""
    live, done = _is_live(), threading.Event()

    def report() -> None:
        due = 0.0 if live else _SECONDS_BETWEEN_LINES
        while not done.wait(0.1):
            wait_for_clocks()
            if search.seconds < due:
                continue
            line = status()
            if live:
                width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
                print(f"\r{line[: width - 1]}\x1b[K", end="", file=sys.stderr, flush=True)
            else:
                print(line, file=sys.stderr, flush=True)
                due = search.seconds + min(max(_SECONDS_BETWEEN_LINES, search.seconds / 3), 60)

    thread = threading.Thread(target=report, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        if live:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def _status(search: Search, settings: Settings, words: str) -> str:
    if settings.generations:  # The run will probably end long before its time limit.
        generation = f"generation {search.generation} of {settings.generations}"
        return f"{search.seconds:4.1f} s  {generation}  {words}"
    return f"{search.seconds:4.1f} of {number(settings.time)} s  {words}"


def _quality(search: Search, has_caveats: bool) -> str:
    if search.value == math.inf:
        return "looking for a first schedule"
    line = f"{search.instance.goal.label} {number(search.value)}"
    if bound := search.lower_bound:
        quality = describe_quality(search.value, bound, search.tolerance)
        line += f"  bound {number(bound)}  {quality.partition(' the optimum')[0]}"
        line += " as read, with caveats" * has_caveats
    return line
