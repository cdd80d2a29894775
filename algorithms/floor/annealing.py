"""Simulated annealing over one order of all the jobs, with a machine for each.

A step takes a string of jobs from a machine and puts it elsewhere, perhaps in exchange for another.
Tools tie the machines together, so all the later jobs are then timed again. The order is kept
sorted by the jobs' ends, which changes no time. So a position stands for a moment.
"""

from typing import NamedTuple

import numpy as np

from algorithms.compiled import inlined, kernel
from algorithms.floor.front import (
    Floor,
    Front,
    advance,
    count_in,
    is_better,
    is_moved,
    may_follow,
    reset,
    time_next,
)
from algorithms.randomness import Stream, below, uniform
from algorithms.sums.annealing import MOVED
from algorithms.sums.shop import FIRST, setup_before
from instances.hours import worked_until
from instances.instance import Floats, Ints
from instances.shop_floor import time_job

_NOWHERE = -1
_TRUSTED = 16  # One in so many steps is timed whatever its estimate, since it may free a tool.


class Prices(NamedTuple):
    """What guides the steps. A job's energy is the sum of these prices times its measures."""

    weights: Floats  # of the jobs
    value: float  # for each unit of time past `Shop.due`, times the weight
    jump: float  # for passing that date at all, times the weight
    softness: float  # The price of `value` halves at a lateness of 1 ÷ this.
    lateness: float
    moved: float
    makespan: float  # for each unit of time past the aim
    aim: float
    setups: float
    busy: float  # for each unit of processing time


class Kin(NamedTuple):
    """Which jobs belong together, by their tool or family, and where each may run."""

    group: Ints
    members: Ints  # all the jobs, by group
    bounds: Ints  # where each group begins among the members
    machines: Ints  # each job's machines, the quickest first
    choices: Ints  # how many of those it may use


class Course(NamedTuple):
    """An order. Its arrays have an entry for each position, except for the last two."""

    jobs: Ints
    machines: Ints
    ends: Floats
    worked: Floats
    energy: Floats  # of the job alone
    tool_free: Floats  # when another machine has given up its tool, or 0
    before: Ints  # the position of the machine's job before, and of the one after
    after: Ints
    position: Ints  # of each job
    measures: Floats


class Chain(NamedTuple):
    present: Course
    trial: Course
    best: Course
    marks: Ints  # 1 at the positions of the strings that move
    ranking: Ints  # the measures that count, in their order
    tolerance: float


def new_course(n_jobs: int) -> Course:
    jobs, machines, before, after, position = np.zeros((5, n_jobs), np.int64)
    ends, worked, energy, tool_free = np.zeros((4, n_jobs))
    return Course(
        jobs, machines, ends, worked, energy, tool_free, before, after, position, np.zeros(5)
    )


@kernel
def assign(floor: Floor, front: Front, course: Course, thrift: float) -> None:
    """Give each job in turn the machine on which it ends first, but for a price on busy time."""
    reset(floor, front)
    for at in range(len(course.jobs)):
        job, least = course.jobs[at], np.inf
        for machine in range(len(front.last)):
            time = floor.shop.times[job, machine]
            if time < np.inf:
                setup, worked, end = time_next(floor, front, job, machine)
                cost = end + thrift * (setup + time)
                cost = cost if may_follow(floor, front, job, machine) else 1e300
                if cost < least:
                    least, course.machines[at] = cost, machine
                    course.worked[at], course.ends[at] = worked, end
        advance(floor, front, job, course.machines[at], course.worked[at], course.ends[at])


@kernel
def refresh(floor: Floor, front: Front, prices: Prices, chain: Chain) -> None:
    """Sort the present order by its last known ends, time it, and keep it if it is the best."""
    course, best = chain.present, chain.best
    for at in range(floor.n_running + 1, len(course.jobs)):
        job, machine, end = course.jobs[at], course.machines[at], course.ends[at]
        while at > floor.n_running and course.ends[at - 1] > end:
            course.jobs[at], course.machines[at] = course.jobs[at - 1], course.machines[at - 1]
            course.ends[at] = course.ends[at - 1]
            at -= 1
        course.jobs[at], course.machines[at], course.ends[at] = job, machine, end
    reset(floor, front)
    course.measures[:] = 0.0
    for at in range(len(course.jobs)):
        job, machine = course.jobs[at], course.machines[at]
        course.position[job], course.before[at], course.after[at] = at, _NOWHERE, _NOWHERE
        if front.last[machine] >= 0 and course.position[front.last[machine]] >= floor.n_running:
            course.before[at] = course.position[front.last[machine]]
            course.after[course.before[at]] = at
        tool = floor.tools[job]
        course.tool_free[at] = front.tool_free[tool] * (front.holder[tool] != machine)
        setup, worked, end = time_next(floor, front, job, machine)
        advance(floor, front, job, machine, worked, end)
        count_in(floor, course.measures, job, is_moved(floor, job, machine), setup, end)
        course.energy[at] = _energy(floor, prices, job, machine, setup, end)
        course.ends[at], course.worked[at] = end, worked
    if is_better(course.measures, best.measures, chain.ranking, chain.tolerance):
        for measure in range(len(best.measures)):
            best.measures[measure] = course.measures[measure]
        for at in range(len(course.jobs)):
            best.jobs[at], best.machines[at] = course.jobs[at], course.machines[at]


@kernel
def anneal(
    floor: Floor,
    front: Front,
    prices: Prices,
    kin: Kin,
    chain: Chain,
    stream: Stream,
    heat: float,
    work: int,
) -> None:
    """Take steps at the temperature `heat` for about `work` nanoseconds."""
    present, trial, n = chain.present, chain.trial, len(chain.marks)
    while work > 0:
        work -= 150
        first, last, home, machine = _propose(floor, kin, chain, stream)
        work -= 4 * max(last - first, 0)
        if first > last or not _is_allowed(floor, chain, first, last):
            continue
        allowed = -heat * np.log(1.0 - uniform(stream))
        if below(stream, _TRUSTED):
            work -= 20 * n // len(floor.mounted)
            change = _estimate(floor, prices, chain, first, last, home)
            change += (
                _estimate(floor, prices, chain, first, last, machine) if machine != home else 0
            )
            if change > allowed:
                continue
        stop = _time_trial(floor, front, prices, chain, first, last, allowed)
        work -= 3 * first + 20 * (stop - first)
        if stop == n:
            for at in range(first, n):
                present.ends[at] = trial.ends[at]
            for at in range(first, last + 1):
                present.jobs[at], present.machines[at] = trial.jobs[at], trial.machines[at]
            refresh(floor, front, prices, chain)
            work -= 30 * n


@inlined
def _energy(
    floor: Floor, prices: Prices, job: int, machine: int, setup: float, end: float
) -> float:
    total: float = prices.setups * setup + prices.busy * floor.shop.times[job, machine]
    total += prices.moved * is_moved(floor, job, machine)
    total += prices.lateness * max(end - floor.due[job], 0.0)
    total += prices.makespan * max(end - prices.aim, 0.0)
    late = end - floor.shop.due[job]
    if late > floor.shop.tolerance * end:
        late /= 1 + prices.softness * late if prices.softness else 1.0
        total += prices.weights[job] * (prices.jump + prices.value * late)
    return total


@inlined
def _is_allowed(floor: Floor, chain: Chain, first: int, last: int) -> bool:
    """Whether each changed job can run on its machine, and not too many have moved."""
    present, trial, moved = chain.present, chain.trial, chain.present.measures[MOVED]
    for at in range(first, last + 1):
        if floor.shop.times[trial.jobs[at], trial.machines[at]] == np.inf:
            return False
        moved += is_moved(floor, trial.jobs[at], trial.machines[at])
        moved -= is_moved(floor, present.jobs[at], present.machines[at])
    return bool(moved <= floor.most_moves)


@kernel
def _estimate(
    floor: Floor, prices: Prices, chain: Chain, first: int, last: int, machine: int
) -> float:
    """The change of one machine's energy, if tools were free for it as early as they are now."""
    present, trial, shop, n = chain.present, chain.trial, floor.shop, len(chain.marks)
    at, change = first - 1, 0.0
    while at >= 0 and present.machines[at] != machine:
        at -= 1
    before, free = (present.jobs[at], present.ends[at]) if at >= 0 else (FIRST, shop.ready[machine])
    worked = present.worked[at] if at >= 0 else worked_until(floor.hours, machine, free)
    at = first
    while 0 <= at < n:
        course, is_own = trial if at <= last else present, present.machines[at] == machine
        change -= present.energy[at] * is_own
        if course.machines[at] == machine:
            job = course.jobs[at]
            setup, time = setup_before(shop, machine, before, job), shop.times[job, machine]
            tool_free = present.tool_free[at] * (at > last)
            _, worked, free = time_job(
                floor.hours, machine, free, worked, tool_free, shop.release[job], setup, time
            )
            before, change = job, change + _energy(floor, prices, job, machine, setup, free)
            if at > last and free == present.ends[at]:
                break
        at = present.after[at] if at > last and is_own else at + 1
    return change


@kernel
def _time_trial(
    floor: Floor,
    front: Front,
    prices: Prices,
    chain: Chain,
    first: int,
    last: int,
    allowed: float,
) -> int:
    """Time the trial as long as its energy may rise by no more than is allowed. Say how far."""
    present, trial, n = chain.present, chain.trial, len(chain.marks)
    reset(floor, front)
    for at in range(first):
        job, machine = present.jobs[at], present.machines[at]
        advance(floor, front, job, machine, present.worked[at], present.ends[at])
    for at in range(first, n):
        allowed += present.energy[at]
    for at in range(first, n):
        course = trial if at <= last else present
        job, machine = course.jobs[at], course.machines[at]
        if not may_follow(floor, front, job, machine):
            return at
        setup, worked, end = time_next(floor, front, job, machine)
        advance(floor, front, job, machine, worked, end)
        trial.ends[at] = end
        allowed -= _energy(floor, prices, job, machine, setup, end)
        if allowed < 0:
            return at
    return n


@kernel
def _propose(floor: Floor, kin: Kin, chain: Chain, stream: Stream) -> tuple[int, int, int, int]:
    """Write a changed span of the order into the trial. Return its ends, and the two machines."""
    present, fixed, n = chain.present, floor.n_running, len(chain.marks)
    at = fixed + below(stream, n - fixed)
    for _ in range(3 * below(stream, 2)):  # Late jobs are drawn more often.
        if present.ends[at] <= floor.due[present.jobs[at]]:
            at = fixed + below(stream, n - fixed)
    job, home, way = present.jobs[at], present.machines[at], below(stream, 32)
    draw, reach = uniform(stream), len(floor.mounted) * (1 << below(stream, 3))
    machine = home if way < 8 else kin.machines[job, int(draw * (1 + draw) / 2 * kin.choices[job])]
    target = at + below(stream, 2 * reach + 1) - reach
    if way & 7 == 0:
        target = fixed + below(stream, n - fixed + 1)
    elif way >= 22:  # It joins another job of its group.
        low, high = kin.bounds[kin.group[job]], kin.bounds[kin.group[job] + 1]
        mate = present.position[kin.members[low + below(stream, high - low)]]
        if mate != at:
            machine, target = present.machines[mate], mate + below(stream, 2)
    if way & 3 == 1 and way < 22 and 0 <= floor.planned[job] != home:
        machine = min(floor.planned[job], len(floor.mounted) - 1)
    target = min(max(target, fixed), n)
    if way == 21:
        first, last = _trade_machines(chain, at, n - 1 if draw < 0.5 else max(target, at), machine)
    else:
        first, last = _move_string(kin, chain, stream, at, machine, target, way < 22)
    return first, last, home, machine


@inlined
def _trade_machines(chain: Chain, first: int, last: int, machine: int) -> tuple[int, int]:
    """Let two machines exchange all their jobs in a span."""
    present, trial = chain.present, chain.trial
    home, last = present.machines[first], min(last, len(chain.marks) - 1)
    for at in range(first, last + 1):
        own = present.machines[at]
        trial.jobs[at] = present.jobs[at]
        trial.machines[at] = machine if own == home else home if own == machine else own
    return first, last if machine != home else _NOWHERE


@inlined
def _move_string(
    kin: Kin,
    chain: Chain,
    stream: Stream,
    at: int,
    machine: int,
    target: int,
    is_anywhere: bool,
) -> tuple[int, int]:
    """Put the string around a position on a machine, in front of the position `target`."""
    present, marks, n = chain.present, chain.marks, len(chain.marks)
    start, end = _string(kin, present, stream, at)
    other = other_end = target
    while other < n and present.machines[other] != machine:
        other += 1
    is_exchange = other < n and below(stream, 8) < 3
    if is_exchange:
        other, other_end = _string(kin, present, stream, other)
        target = other
        if machine == present.machines[at] and other <= end and start <= other_end:
            return 0, _NOWHERE
    elif other < n and is_anywhere and below(stream, 4):  # It does not split a group.
        head = _edge(kin, present, other, present.before)
        target = head if head < target else target
    first = min(start, target)
    last = max(end, other_end if is_exchange else target - 1)
    _mark(present, marks, start, end)
    if is_exchange:
        _mark(present, marks, other, other_end)
    size, is_change = first, is_exchange or machine != present.machines[at]
    for place in range(first, last + 2):
        if place == target:
            size = _append(chain, size, start, end, machine)
        if place == start and is_exchange:
            size = _append(chain, size, other, other_end, present.machines[at])
        if place <= last:
            if not marks[place]:
                size = _append(chain, size, place, place, present.machines[place])
                is_change |= present.machines[place] == machine
                is_change |= kin.group[present.jobs[place]] == kin.group[present.jobs[at]]
            marks[place] = 0
    return first, last if is_change else _NOWHERE


@inlined
def _string(kin: Kin, course: Course, stream: Stream, at: int) -> tuple[int, int]:
    """Draw jobs in a row on one machine: one, a few, or those of a group up to one of its ends."""
    draw, start, end = below(stream, 16), at, at
    if 7 <= draw < 13:
        start = _edge(kin, course, at, course.before)
    if 8 <= draw < 14:
        end = _edge(kin, course, at, course.after)
    for _ in range(1 + below(stream, 3) if draw >= 14 else 0):
        end = max(end, course.after[end])
    return start, end


@inlined
def _edge(kin: Kin, course: Course, at: int, links: Ints) -> int:
    """Follow a machine's jobs in one direction, as long as they are of one group."""
    group = kin.group[course.jobs[at]]
    while links[at] != _NOWHERE and kin.group[course.jobs[links[at]]] == group:
        at = links[at]
    return at


@inlined
def _mark(course: Course, marks: Ints, at: int, end: int) -> None:
    marks[at] = 1
    while at != end:
        at = course.after[at]
        marks[at] = 1


@inlined
def _append(chain: Chain, size: int, at: int, end: int, machine: int) -> int:
    """Add a string of the present order to the trial, on this machine. Return the next position."""
    while True:
        chain.trial.jobs[size], chain.trial.machines[size] = chain.present.jobs[at], machine
        size += 1
        if at == end:
            return size
        at = chain.present.after[at]
