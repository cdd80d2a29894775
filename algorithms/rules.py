"""Dispatching rules: they place one job at a time, and never move a placed job.

A job's *completion time* on a machine is when it would end if it were added after that machine's
last job. Its *earliest completion* is the least of those. Ties go to the lowest job number, then
to the lowest machine number, or to the highest with `ties = "highest"`.

`edd`, `wspt` and `atc` look at due dates and weights. They break ties as `_by_urgency` sorts.
"""

from collections.abc import Callable, Generator, Iterator
from functools import partial as bind
from typing import Literal, NamedTuple

import numpy as np

from algorithms.compiled import inlined, kernel
from algorithms.search import Search
from algorithms.timing import job_end, setup_between
from instances.instance import Floats, Instance, Ints
from instances.schedule import Placement
from instances.setups import NO_SETUPS, Setups

LEAST, GREATEST, SUFFERAGE, NEAREST = range(4)

Machine = Literal["nearest", "earliest"]
Ties = Literal["lowest", "highest"]

# A kernel gets this for a table that the instance lacks. It is read-only, as real tables are.
_ABSENT = np.frombuffer(b"", dtype=np.float64)
# The number of completion times to compute before the clock is read again, in 1 or 2 ms.
_CELLS_PER_STEP = 1_000_000
# In `atc`, no time is below this share of the mean. A job of no time would outrank all others.
_SHORTEST = 1e-3
# The literature calls these k₁, k₂ and k₃. They did best on a mix of generated instances.
_SLACK_SCALE, _SETUP_SCALE, _IDLE_SCALE = 3.0, 0.4, 0.25


class Rule(NamedTuple):
    choice: int  # how the job is chosen
    last_wins: bool = False  # whether ties go to the highest number
    share: float = 1.0  # the target, as a share of the mean earliest completion
    near_target: bool = False  # whether the machine, too, is chosen by the target


AnyRule = Rule | Literal["wspt", "atc"]


class Priorities(NamedTuple):
    """What `wspt` and `atc` need. Each scale is what divides the priority of `atc` by e."""

    weights: Floats
    due: Floats
    is_atc: bool
    shortest: float = 0.0
    slack_scale: float = 1.0
    setup_scale: float = 1.0
    idle_scale: float = 1.0


class Partial(NamedTuple):
    """A partial schedule."""

    times: Floats
    setups: Setups  # Each of these three is empty if the instance lacks it.
    first_setups: Floats
    release: Floats
    free: Floats  # when each machine can begin its next setup
    time_weights: Floats  # see `greedy`
    last: Ints  # each machine's last job, or -1
    order: Ints  # the placed jobs in order, then the others by number
    machines: Ints  # the machine of each placed job in `order`
    earliest: Floats  # of each unplaced job in `order`
    second: Floats  # its completion on the next-best machine


def min_min(instance: Instance, search: Search, *, ties: Ties = "lowest") -> None:
    """The job with the least earliest completion goes to its best machine."""
    _apply(Rule(LEAST, ties == "highest"), instance, search)


def max_min(instance: Instance, search: Search, *, ties: Ties = "lowest") -> None:
    """The job with the greatest earliest completion goes to its best machine."""
    _apply(Rule(GREATEST, ties == "highest"), instance, search)


def sufferage(instance: Instance, search: Search, *, ties: Ties = "lowest") -> None:
    """The job that would lose most on its second-best machine goes to its best machine."""
    _apply(Rule(SUFFERAGE, ties == "highest"), instance, search)


def acta(
    instance: Instance, search: Search, *, machine: Machine = "nearest", ties: Ties = "lowest"
) -> None:
    """Choose the job and the machine nearest to a target, the mean earliest completion."""
    _apply(Rule(NEAREST, ties == "highest", 1.0, machine == "nearest"), instance, search)


def hasa(
    instance: Instance, search: Search, *, machine: Machine = "nearest", ties: Ties = "lowest"
) -> None:
    """As `acta`, with half of that mean as the target."""
    _apply(Rule(NEAREST, ties == "highest", 0.5, machine == "nearest"), instance, search)


def edd(instance: Instance, search: Search) -> None:
    """In order of due date, each job goes to its best machine (Jackson 1955)."""
    _apply("edd", instance, search)


def wspt(instance: Instance, search: Search) -> None:
    """The job that occupies its best machine least for its weight goes there (Smith 1956)."""
    _apply("wspt", instance, search)


def atc(instance: Instance, search: Search) -> None:
    """The job with the greatest apparent tardiness cost goes to its best machine.

    The rule is that of Vepsalainen and Morton (1987). It counts setups as Lee, Bhaskaran and
    Pinedo (1997) do, and the wait for a release date after Pfund et al. (2008).
    """
    _apply("atc", instance, search)


def dispatch(
    instance: Instance, rule: AnyRule | Literal["edd"], goes_on: Callable[[], bool] = lambda: True
) -> Placement:
    """Return a rule's schedule. `goes_on` is asked every few milliseconds.

    Once it says no, the remaining jobs go in turn where they end earliest.
    """
    if rule == "edd":
        return _in_turn(_empty(instance), _by_urgency(instance, with_due=True))
    partial, place = _begin(instance, rule)
    for placed in _steps(partial, place):
        if placed < len(partial.order) and not goes_on():
            _place_in_turn(partial, placed)
            break
    return Placement(partial.order, partial.machines)


def _begin(instance: Instance, rule: AnyRule) -> tuple[Partial, Callable[[int, int], None]]:
    """Return an empty schedule, and the function that fills a range of its places by the rule."""
    partial = _empty(instance)
    if isinstance(rule, Rule):
        return partial, bind(_place_by_rule, partial, rule)
    is_atc = rule == "atc"
    partial.order[:] = _by_urgency(instance, with_due=is_atc)
    weights, due = map(instance.table_or_default, ("weights", "due"))
    priorities = Priorities(weights, due, is_atc, *_scales(instance) if is_atc else ())
    return partial, bind(_place_by_priority, partial, priorities)


def _by_urgency(instance: Instance, with_due: bool) -> Ints:
    """Sort the jobs by due date, release date, shortest time for their weight, and number."""
    keys = [instance.release, instance.due if with_due else None]
    with np.errstate(all="ignore"):  # A weight of 0 gives inf or nan, and both come last.
        ratios = instance.times.min(axis=1) / instance.table_or_default("weights")
    return np.lexsort([np.fmin(ratios, np.inf), *(key for key in keys if key is not None)])


def _scales(instance: Instance) -> tuple[float, float, float, float]:
    """Return the last four parts of `Priorities`.

    The usual setup is a median with a cap, since a huge setup may stand for "never".
    """
    time = float(instance.times.min(axis=1).mean()) or 1.0
    setups = instance.family_setups or instance.first_setups
    setup = time
    if setups is not None:
        places = np.unravel_index(range(0, setups.size, 1 + setups.size // 100_000), setups.shape)
        sample = setups.at(*places) if isinstance(setups, Setups) else setups[places]
        setup = min(float(np.median(sample[sample > 0])), 10 * time) if sample.any() else time
    return _SHORTEST * time, _SLACK_SCALE * time, _SETUP_SCALE * setup, _IDLE_SCALE * time


def _apply(rule: AnyRule | Literal["edd"], instance: Instance, search: Search) -> None:
    search.offer(dispatch(instance, rule, bind(_goes_on, search)))


def _goes_on(search: Search) -> bool:
    """Tell whether there is more time than the remaining jobs need. If not, end the search."""
    instance = search.instance
    to_score = 1e-6 * instance.n_jobs * instance.goal.is_sum  # A sum takes longer than a makespan.
    if search.time_left > 5e-9 * instance.times.size + to_score:
        return True
    search.interrupt()
    return False


def _steps(partial: Partial, place: Callable[[int, int], None]) -> Iterator[int]:
    """Place a few jobs at a time, and yield how many have been placed."""
    count, step = len(partial.order), max(1, _CELLS_PER_STEP // partial.times.size)
    for placed in range(0, count, step):
        place(placed, upto := min(placed + step, count))
        yield upto


def as_part(instance: Instance, rule: AnyRule) -> Generator[int, None, Placement]:
    """Follow a rule as a part of `hybrid`, which yields its work."""
    (partial, place), before = _begin(instance, rule), 0
    for placed in _steps(partial, place):
        yield 20_000 + 3 * (placed - before) * (instance.n_jobs - before) * instance.n_machines
        before = placed
    return Placement(partial.order, partial.machines)


def greedy(instance: Instance, time_weights: Floats | float = 0.0) -> Placement:
    """Put each job where it completes earliest, in order of release and then longest first.

    With `time_weights`, the job's time on each machine, times the machine's weight, is added to
    its completion time. That favours the machines that suit the job.
    """
    partial = _empty(instance)
    partial.time_weights[:] = time_weights
    release = instance.table_or_default("release")
    return _in_turn(partial, np.lexsort((-instance.times.min(axis=1), release)))


def _in_turn(partial: Partial, order: Ints) -> Placement:
    partial.order[:] = order
    _place_in_turn(partial, 0)
    return Placement(partial.order, partial.machines)


def _empty(instance: Instance) -> Partial:
    tables = instance.stored_tables
    n, m = instance.times.shape
    return Partial(
        instance.times,
        setups=instance.family_setups or NO_SETUPS,
        first_setups=tables.get("first_setups", _ABSENT.reshape(0, 0)),
        release=tables.get("release", _ABSENT),
        free=instance.table_or_default("ready").copy(),
        time_weights=np.zeros(m),
        last=np.full(m, -1),
        order=np.arange(n),
        machines=np.zeros(n, np.int64),
        earliest=np.empty(n),
        second=np.empty(n),
    )


@inlined
def _setup(partial: Partial, job: int, machine: int) -> float:
    last, setup = partial.last[machine], 0.0
    if len(partial.setups.family) > 0 and last >= 0:
        setup = setup_between(partial.setups, machine, last, job)
    if len(partial.first_setups) > 0 and last < 0:
        setup = partial.first_setups[machine, job]
    return setup


@inlined
def _completion(partial: Partial, job: int, machine: int) -> float:
    time, setup = partial.times[job, machine], _setup(partial, job, machine)
    end: float = partial.free[machine] + (setup + time)  # This is faster without release dates.
    if len(partial.release) > 0:
        end = job_end(partial.free[machine], setup, time, partial.release[job])
    return end


@inlined
def _two_earliest(partial: Partial, job: int) -> tuple[float, float]:
    first = second = np.inf
    for machine in range(len(partial.free)):
        completion = _completion(partial, job, machine)
        second = min(second, max(first, completion))
        first = min(first, completion)
    return first, second


@inlined
def _put(partial: Partial, position: int, target: float, last_wins: bool) -> None:
    """Give the job at `position` the machine where its completion is nearest to `target`."""
    job = partial.order[position]
    best, least = 0, np.inf
    for machine in range(len(partial.free)):
        distance = abs(_completion(partial, job, machine) - target)
        if partial.time_weights[machine] > 0:
            distance += partial.time_weights[machine] * partial.times[job, machine]
        if distance < least or (last_wins and distance == least):
            best, least = machine, distance
    partial.free[best] = _completion(partial, job, best)
    partial.last[best] = job
    partial.machines[position] = best


@kernel
def _place_in_turn(partial: Partial, placed: int) -> None:
    for position in range(placed, len(partial.order)):
        _put(partial, position, 0.0, False)


@kernel
def _place_by_rule(partial: Partial, rule: Rule, placed: int, upto: int) -> None:
    order, earliest, second = partial.order, partial.earliest, partial.second
    for position in range(placed, upto):
        total = 0.0
        for k in range(position, len(order)):
            earliest[k], second[k] = _two_earliest(partial, order[k])
            total += earliest[k]
        target = rule.share * total / (len(order) - position)
        chosen, least = position, np.inf
        for k in range(position, len(order)):
            score = _score(rule.choice, earliest[k], second[k], target)
            if score < least or (rule.last_wins and score == least):
                chosen, least = k, score
        for k in range(chosen, position, -1):
            order[k], order[k - 1] = order[k - 1], order[k]
        _put(partial, position, target if rule.near_target else 0.0, rule.last_wins)


@inlined
def _score(choice: int, earliest: float, second: float, target: float) -> float:
    """The job with the least score is placed next."""
    if choice == LEAST:
        return earliest
    if choice == GREATEST:
        return -earliest
    if choice == SUFFERAGE:
        return earliest - second
    return abs(earliest - target)


@kernel
def _place_by_priority(partial: Partial, priorities: Priorities, placed: int, upto: int) -> None:
    order = partial.order
    for position in range(placed, upto):
        chosen, least, least_other = position, np.inf, np.inf
        for k in range(position, len(order)):
            score, other = _priority_scores(partial, priorities, order[k])
            if score < least or (score == least and other < least_other):
                chosen, least, least_other = k, score, other
        for k in range(chosen, position, -1):
            order[k], order[k - 1] = order[k - 1], order[k]
        _put(partial, position, 0.0, False)


@inlined
def _priority_scores(partial: Partial, priorities: Priorities, job: int) -> tuple[float, float]:
    """Score a job on its best machine. The least goes next, and the second score breaks ties.

    The score of `atc` is minus the logarithm of its priority, which could round to 0. The second
    score leaves the slack out, and so it orders the jobs that have no due date.
    """
    weight, best, end = priorities.weights[job], 0, np.inf
    if weight == 0:
        return np.inf, np.inf
    for machine in range(len(partial.free)):
        completion = _completion(partial, job, machine)
        if completion < end:
            best, end = machine, completion
    free, time, setup = partial.free[best], partial.times[job, best], _setup(partial, job, best)
    idle = max(partial.release[job] - (free + setup), 0.0) if len(partial.release) > 0 else 0.0
    if not priorities.is_atc:
        return (idle + setup + time) / weight, 0.0
    score = np.log(max(time, priorities.shortest) / weight)
    score += setup / priorities.setup_scale + idle / priorities.idle_scale
    return score + max(priorities.due[job] - end, 0.0) / priorities.slack_scale, score
