"""Run one algorithm on one instance, in this process."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from algorithms.catalogue import find
from algorithms.search import Search, Stop
from instances.errors import InputError, ScheduleError
from instances.instance import Instance
from instances.parameters import check_whole
from instances.schedule import Schedule, as_lists
from instances.text import parse_seconds

DEFAULT_SECONDS = 10.0
# The time limit beside a generation budget, as in a study.
LONGEST_SECONDS = 3600.0


@dataclass(frozen=True)
class Result:
    """The best schedule of a run, what it proved, and why it stopped."""

    makespan: float
    schedule: Schedule = field(repr=False)
    lower_bound: float | None
    optimal: bool
    stop: Stop
    seconds: float
    generations: int
    late_makespan: float | None


def solve(
    instance: Instance,
    algorithm: str | Callable[..., Any] = "hybrid",
    *,
    time: float | str | None = None,
    generations: int | None = None,
    seed: int = 0,
    **params: Any,
) -> Result:
    """Schedule `instance` with a built-in algorithm, given by name, or with a function.

    It stops at `time` or after `generations`, whichever comes first; given neither, after 10 s.
    Nothing is killed, so a function that ignores its budget runs on.
    """
    if not isinstance(instance, Instance):
        raise InputError("solve needs an Instance; make one with Instance(times) or read(path)")
    check_whole("seed", seed, 0)
    if generations is not None:
        check_whole("generations", generations, 1)
    fallback = DEFAULT_SECONDS if generations is None else LONGEST_SECONDS
    seconds = fallback if time is None else parse_seconds(time)
    if callable(algorithm):
        function = algorithm
    else:
        builtin = find(algorithm)
        function, params = builtin.load(), builtin.params(params)
        builtin.check(instance.setups is not None)
        builtin.warm_up(instance)
    search = Search(instance, time=seconds, generations=generations, seed=seed)
    return execute(function, search, params)


def execute(function: Callable[..., Any], search: Search, params: Mapping[str, Any]) -> Result:
    """Call an algorithm, and gather what it found."""
    returned = function(search.instance, search, **params)
    if returned is not None:
        search.offer(returned)
    seconds = search.seconds
    if search.best is None:
        raise ScheduleError("no schedule was offered; call search.offer(schedule), or return one")
    # An algorithm that watches `time_left` instead of `generations()` was stopped by time too.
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
    )
