"""The one way to prepare and run an algorithm.

`solve`, the command line and a study's workers all make a `Run`, prepare it and execute it.
"""

import importlib
import inspect
import math
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from algorithms.catalogue import Algorithm, find
from algorithms.pauses import paused
from algorithms.search import Search, Stop
from instances.errors import InputError, ScheduleError
from instances.instance import Instance
from instances.parameters import check_whole
from instances.schedule import Schedule, as_lists
from instances.text import parse_seconds

DEFAULT_SECONDS = 10.0
# The time limit of a run that is given only a number of generations, as in a study.
LONGEST_SECONDS = 3600.0
MOST_THREADS = 1024
# The runs that are being executed in this thread, the innermost last.
_executing: ContextVar[tuple["Run", ...]] = ContextVar("executing", default=())
# A process of a study does one run at a time, to which the threads that it starts belong too.
_run_of_process: list["Run"] = []


@dataclass(frozen=True)
class Result:
    """The best schedule of a run, what the run proved, and why it stopped."""

    makespan: float
    schedule: Schedule = field(repr=False)
    lower_bound: float | None
    optimal: bool
    stop: Stop
    seconds: float
    generations: int
    late_makespan: float | None
    value: float = math.nan  # by the instance's objective; it is the makespan if it is not given

    def __post_init__(self) -> None:
        if math.isnan(self.value):
            object.__setattr__(self, "value", self.makespan)


class Runnable(NamedTuple):
    """An algorithm of any kind, loaded and with its parameters checked."""

    function: Callable[..., Any]
    params: Mapping[str, Any]
    # Prepares a user's algorithm off the clock, given the instance and the seed.
    warm_up: Callable[[Instance, int], object] = lambda instance, seed: None
    # Raises `InputError` if the algorithm does not support one of these features of an instance.
    check_support: Callable[[Collection[str]], None] = lambda features: None
    takes_start: bool = False  # whether `Run` handles the parameter `start` for it
    may_print: bool = False  # whether `warm_up` calls a user's code


class Settings(NamedTuple):
    """The limits of one run, and its seed."""

    time: float
    generations: int | None
    seed: int
    threads: int = 1
    cpu_clock: Callable[[], float] | None = None


def solve(
    instance: Instance,
    algorithm: str | Callable[..., Any] = "hybrid",
    *,
    time: float | str | None = None,
    generations: int | None = None,
    seed: int | None = None,
    **params: Any,
) -> Result:
    """Schedule `instance` with a built-in algorithm, given by name, or with a function.

    It stops at `time` or after `generations`, whichever comes first. Given neither, it stops
    after 10 s. Nothing is killed, so a function that ignores its budget keeps running.

    `threads` is the number of cores that the run may use, 1 by default. `start` gives `hybrid`,
    `ma`, `mip` or `cp-sat` a first schedule, or names a built-in that makes one. A function that
    has its own parameter of either name receives it.

    `seed` is 0 by default. Inside another run, each call draws a new seed from that run, `time`
    follows that run's clock, and the time to load and compile a built-in is not charged to it.
    """
    if not isinstance(instance, Instance):
        raise InputError("solve needs an Instance; make one with Instance(times) or read(path)")
    if callable(algorithm) and _takes_threads(algorithm):
        own = params.get("threads")  # It may mean something else to the function.
        threads = own if type(own) is int and 1 <= own <= MOST_THREADS else 1
    else:
        threads = params.pop("threads", 1)
    outer = next((run.search for run in reversed(_executing.get() or _run_of_process)), None)
    if seed is None:
        seed = outer.draw_seed() if outer else 0
    settings = checked_settings(time, generations, seed, threads)
    settings = settings._replace(cpu_clock=outer.cpu_clock if outer else None)
    if callable(algorithm):
        run = Run(Runnable(algorithm, params), instance, settings)
    else:
        builtin = find(algorithm)
        with paused():
            run = Run(load_builtin(builtin, builtin.params(params)), instance, settings)
    return run.execute()


def _takes_threads(function: Callable[..., Any]) -> bool:
    with suppress(ValueError):  # A compiled function may have no signature.
        parameters = inspect.signature(function).parameters.values()
        return any(p.name == "threads" or p.kind is p.VAR_KEYWORD for p in parameters)
    return True


def checked_settings(
    time: float | str | None, generations: int | None, seed: int, threads: int = 1, prefix: str = ""
) -> Settings:
    """Check a user's settings and fill in the time limit. Errors put `prefix` before each name."""
    check_whole(f"{prefix}seed", seed, 0)
    check_whole(f"{prefix}threads", threads, 1)
    if threads > MOST_THREADS:
        raise InputError(f"{prefix}threads is {threads}; it must be at most {MOST_THREADS}")
    if generations is not None:
        check_whole(f"{prefix}generations", generations, 1)
    if time is None:
        time = DEFAULT_SECONDS if generations is None else LONGEST_SECONDS
    try:
        return Settings(parse_seconds(time), generations, seed, int(threads))
    except InputError as error:
        raise InputError(f"{prefix}time: {error}") from None


def load_builtin(algorithm: Algorithm, params: Mapping[str, Any]) -> Runnable:
    """Load a built-in algorithm. `params` have passed `Algorithm.params` already."""
    function = algorithm.load()
    if algorithm.late_import:
        importlib.import_module(f"algorithms.{algorithm.late_import}")
    return Runnable(
        function,
        params,
        check_support=algorithm.check_support,
        takes_start=algorithm.takes_start,
    )


class Run:
    """One algorithm on one instance. Call `prepare`, which is off the clock, and then `execute`.

    `watcher` is called whenever the best schedule or the bound improves. `start` is offered before
    the algorithm begins, so the result is never worse than it.
    """

    def __init__(
        self,
        runnable: Runnable,
        instance: Instance,
        settings: Settings,
        watcher: Callable[[Search], None] | None = None,
        start: Schedule | None = None,
    ) -> None:
        runnable.check_support(instance.features)
        if runnable.takes_start and isinstance(first := runnable.params.get("start"), str):
            find(first).check_support(instance.features)
        self.settings = settings
        self.search = Search(instance, **settings._asdict(), watcher=watcher)
        self._runnable, self._start = runnable, start

    def prepare(self) -> None:
        """Warm a user's algorithm up. A built-in needs none of this; see `pauses.py`."""
        self._runnable.warm_up(self.search.instance, self.settings.seed)

    def execute(self) -> Result:
        """Start the clock and call the algorithm."""
        search = self.search
        search.start_clock()
        params = dict(self._runnable.params)
        starts = [self._start, params.pop("start", None) if self._runnable.takes_start else None]
        outer = _executing.set((*_executing.get(), self))
        try:
            for start in starts:
                if start is not None:
                    search.offer(self._first_schedule(start) if isinstance(start, str) else start)
            returned = self._runnable.function(search.instance, search, **params)
        finally:
            _executing.reset(outer)
        if returned is not None:
            search.offer(returned)
        return self.result()

    def execute_alone(self) -> Result:
        """Execute it as the only run of this process, so that its threads draw seeds from it."""
        _run_of_process.append(self)
        try:
            return self.execute()
        finally:
            _run_of_process.pop()

    def _first_schedule(self, name: str) -> Schedule:
        """Run the built-in that makes the first schedule. It may take half of the time."""
        time, generations, seed, threads, _ = self.settings
        limits: dict[str, Any] = {"time": time / 2, "generations": generations, "threads": threads}
        return solve(self.search.instance, name, seed=seed, **limits).schedule

    def result(self) -> Result:
        """What the run has found so far."""
        search = self.search
        seconds = search.seconds
        if search.best is None:
            raise ScheduleError(
                "no schedule was offered; call search.offer(schedule), or return one"
            )
        # An algorithm that watches `time_left` and not `generations()` is also stopped by time.
        timed_out = search.stop == "finished" and search.time_left == 0 and not search.optimal
        return Result(
            makespan=search.makespan,
            schedule=as_lists(search.best, search.instance.n_machines),
            lower_bound=search.lower_bound,
            optimal=search.optimal,
            stop="time" if timed_out else search.stop,
            seconds=seconds,
            generations=search.generation,
            late_makespan=search.late_makespan,
            value=search.value,
        )
