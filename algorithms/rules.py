"""Dispatching rules: they place one job at a time, and never move a placed job.

A job's *completion time* on a machine is when it would end if it were added after that machine's
last job. Its *earliest completion* is the least of those. Ties go to the lowest job number, then
to the lowest machine number, or to the highest with `ties = "highest"`.
"""

from typing import Literal, NamedTuple

import numpy as np

from algorithms.compiled import inlined, kernel
from algorithms.search import Search
from instances.instance import Floats, Instance, Ints
from instances.schedule import Placement

LEAST, GREATEST, SUFFERAGE, NEAREST = range(4)

Machine = Literal["nearest", "earliest"]
Ties = Literal["lowest", "highest"]

# A kernel gets this for a table that the instance lacks. It is read-only, as real tables are.
_ABSENT = np.frombuffer(b"", dtype=np.float64)
# The number of completion times to compute before the clock is read again, in 1 or 2 ms.
_CELLS_PER_STEP = 1_000_000


class Rule(NamedTuple):
    choice: int  # how the job is chosen
    last_wins: bool = False  # whether ties go to the highest number
    share: float = 1.0  # the target, as a share of the mean earliest completion
    near_target: bool = False  # whether the machine, too, is chosen by the target


class Partial(NamedTuple):
    """A partial schedule."""

    times: Floats
    setups: Floats  # Each of these three is empty if the instance lacks it.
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


def _apply(rule: Rule, instance: Instance, search: Search) -> None:
    """Follow a rule. If time runs out, the remaining jobs go in turn where they end earliest."""
    partial, placed = _empty(instance), 0
    step = max(1, _CELLS_PER_STEP // instance.times.size)
    reserve = 5e-9 * instance.times.size
    while placed < instance.n_jobs and (placed == 0 or search.time_left > reserve):
        upto = min(placed + step, instance.n_jobs)
        _place_by_rule(partial, rule, placed, upto)
        placed = upto
    if placed < instance.n_jobs:
        search.interrupt()
    _place_in_turn(partial, placed)
    search.offer(Placement(partial.order, partial.machines))


def greedy(instance: Instance, time_weights: Floats | float = 0.0) -> Placement:
    """Put each job where it completes earliest, in order of release and then longest first.

    With `time_weights`, the job's time on each machine, times the machine's weight, is added to
    its completion time. That favours the machines that suit the job.
    """
    partial = _empty(instance)
    partial.time_weights[:] = time_weights
    partial.order[:] = np.lexsort((-instance.times.min(axis=1), instance.table_or_zeros("release")))
    _place_in_turn(partial, 0)
    return Placement(partial.order, partial.machines)


def _empty(instance: Instance) -> Partial:
    tables = instance.tables
    n, m = instance.times.shape
    return Partial(
        instance.times,
        setups=tables.get("setups", _ABSENT.reshape(0, 0, 0)),
        first_setups=tables.get("first_setups", _ABSENT.reshape(0, 0)),
        release=tables.get("release", _ABSENT),
        free=instance.table_or_zeros("ready").copy(),
        time_weights=np.zeros(m),
        last=np.full(m, -1),
        order=np.arange(n),
        machines=np.zeros(n, np.int64),
        earliest=np.empty(n),
        second=np.empty(n),
    )


@inlined
def _completion(partial: Partial, job: int, machine: int) -> float:
    time, last, setup = partial.times[job, machine], partial.last[machine], 0.0
    if len(partial.setups) > 0 and last >= 0:
        setup = partial.setups[machine, last, job]
    if len(partial.first_setups) > 0 and last < 0:
        setup = partial.first_setups[machine, job]
    end: float = partial.free[machine] + (setup + time)
    if len(partial.release) > 0:
        end = max(end, partial.release[job] + time)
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
