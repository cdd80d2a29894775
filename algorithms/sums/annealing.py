"""Simulated annealing over the machines' sequences, for any sum of costs of the jobs' ends.

A step exchanges two strings of jobs, one of which may be empty, on two machines or on one. The
steps follow an `Energy`. What is kept is the schedule that is best by its true measures, so the
energy may differ from those, and guide the search where they are flat.

The energy of a job is convex in its end. So the slope of the jobs after a change gives a lower
bound on what the change costs, and most steps are refused without timing those jobs again.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.compiled import inlined, kernel
from algorithms.randomness import Stream, below, uniform
from algorithms.sums.shop import FIRST, Shop, cost_at, end_after, lateness, setup_before
from instances.instance import Floats, Instance, Ints

# The measures of a schedule. A `Judge` compares some of them, in its own order.
VALUE, LATENESS, MOVED, MAKESPAN, SETUPS = range(5)
MOST_TERMS = 3
_LONGEST_STRING = 8
_NEARBY = 6  # A job is tried at this many places in a row, which is far quicker than one by one.


def ranked_measures(instance: Instance, has_due: bool, has_plan: bool) -> list[int]:
    """List the objective's measure, and then those that choose among equal schedules."""
    is_sum = instance.goal.is_sum
    has = {
        LATENESS: has_due,
        MOVED: has_plan,
        MAKESPAN: is_sum,
        SETUPS: bool(instance.features & {"setups", "first_setups"}),
    }
    return [VALUE if is_sum else MAKESPAN, *filter(has.get, has)]


class Energy(NamedTuple):
    """A job's energy is its price, plus a price for its setup, plus Σ rate × max(0, end − date).

    The last column of `prices` is that of the *pool*, in which a job waits until all the others
    have ended. That is the place for a job that is late anyway, if late jobs are only counted.
    """

    rates: Floats  # jobs × terms, of which there are 1 or `MOST_TERMS`
    dates: Floats
    prices: Floats  # jobs × (machines + 1), with inf where a job may not go
    setup_price: float
    reach: float  # A job goes to about the same time on another machine, give or take this much.
    ranking: Ints  # each job's machines, with the most promising first
    choices: Ints  # how many of those each job may use
    focus: Floats  # how much it prefers the first of them, from 0 to 1


class Judge(NamedTuple):
    measures: Ints  # in order of importance
    due: Floats  # for LATENESS
    planned: Ints  # each job's machine, for MOVED
    tolerance: float  # Two values are equal if they differ by no more than this share.


class State(NamedTuple):
    """The present schedule and the best one. The last row of jobs is the pool."""

    jobs: NDArray[np.int32]
    size: Ints
    machine: Ints  # These five have an entry for each job.
    position: Ints
    end: Floats
    energy: Floats  # of the job and those before it on its machine
    slope: Floats  # how fast the energy of the jobs after it grows with its end
    measures: Floats  # machines × measures
    best_jobs: NDArray[np.int32]
    best_size: Ints
    best: Floats  # by measure
    is_changed: NDArray[np.bool_]  # whether a machine differs from the best schedule
    strings: Ints  # scratch space for what replaces a part of each of two machines


def new_state(n_jobs: int, n_machines: int) -> State:
    rows = n_machines + 1
    return State(
        np.zeros((rows, n_jobs), np.int32),
        np.zeros(rows, np.int64),
        machine=np.zeros(n_jobs, np.int64),
        position=np.zeros(n_jobs, np.int64),
        end=np.zeros(n_jobs),
        energy=np.zeros(n_jobs),
        slope=np.zeros(n_jobs),
        measures=np.zeros((rows, 5)),
        best_jobs=np.zeros((rows, n_jobs), np.int32),
        best_size=np.zeros(rows, np.int64),
        best=np.full(5, np.inf),
        is_changed=np.ones(rows, np.bool_),
        strings=np.zeros((2, n_jobs), np.int64),
    )


class _Edit(NamedTuple):
    """It replaces the jobs from `start` up to `stop` of a machine by a row of `strings`."""

    machine: int
    start: int
    stop: int
    string: int
    length: int


@kernel
def refresh(shop: Shop, energy: Energy, judge: Judge, state: State) -> None:
    """Time all the machines, after the schedule or the energy was changed from outside."""
    for machine in range(len(state.size)):
        _retime(shop, energy, judge, state, machine)
    _keep_if_best(judge, state)


@kernel
def anneal(
    shop: Shop, energy: Energy, judge: Judge, state: State, stream: Stream, heat: float, work: int
) -> None:
    """Take steps at the temperature `heat` for about `work` nanoseconds."""
    while work > 0:
        job = below(stream, len(state.end))
        machine, place = _destination(shop, energy, state, stream, job)
        allowed, way = -heat * np.log(1.0 - uniform(stream)), below(stream, 64)
        if machine != state.machine[job] and way < 16 + 32 * energy.focus[job]:
            place, other_count = _nearby(shop, energy, state, stream, job, machine, place, allowed)
            count, work = 1, work - 40 * _NEARBY
            if other_count < 0:
                continue
        elif machine != state.machine[job] and way >= 50 and energy.focus[job] < 0.5:
            count = other_count = len(state.end)  # Like machines exchange all their later jobs.
        else:
            count, other_count = _length(stream, 1), _length(stream, 0)
        first, second = _exchange(state, job, count, machine, place, other_count)
        work -= 100 + 8 * (first.length + second.length)
        change, first_slope, first_end = _price(shop, energy, state, first)
        second_slope = second_end = 0.0
        if second.machine != first.machine:
            other, second_slope, second_end = _price(shop, energy, state, second)
            change += other
        if not change + first_slope + second_slope <= allowed:
            continue
        work -= 6 * (state.size[first.machine] + state.size[second.machine])
        change += _price_of_rest(shop, energy, state, first, first_end)
        if second.machine != first.machine and change + second_slope <= allowed:
            change += _price_of_rest(shop, energy, state, second, second_end)
        elif second.machine != first.machine:
            continue
        if change <= allowed:
            work -= _apply(shop, energy, judge, state, first)
            if second.machine != first.machine:
                work -= _apply(shop, energy, judge, state, second)
            _keep_if_best(judge, state)


@inlined
def _destination(
    shop: Shop, energy: Energy, state: State, stream: Stream, job: int
) -> tuple[int, int]:
    """Choose a machine and a place for a job. Most are quick machines, at about the same time."""
    home, pool, draw, way = state.machine[job], len(shop.ready), uniform(stream), below(stream, 64)
    draw *= 1 - energy.focus[job] * (1 - draw * draw)
    machine = energy.ranking[job, int(draw * energy.choices[job])]
    if way & 7 == 0:
        machine = pool if energy.prices[job, pool] < np.inf and way & 8 else home
    if machine == pool or way >= 56:
        return machine, below(stream, state.size[machine] + 1)
    moment = state.end[job] - shop.times[job, min(home, pool - 1)] / 2
    if home == pool or way >= 40:  # Then any time up to its date will do.
        latest = min(max(energy.dates[job, 0], moment), _last_end(shop, state, machine))
        moment = latest - uniform(stream) ** 2 * (latest - shop.release[job])
    moment += (uniform(stream) - 0.5) * energy.reach * (4 if machine == home else 1)
    return machine, _first_ending_after(state, machine, moment)


@inlined
def _nearby(
    shop: Shop,
    energy: Energy,
    state: State,
    stream: Stream,
    job: int,
    machine: int,
    place: int,
    allowed: float,
) -> tuple[int, int]:
    """Near a place on another machine, draw a gap for a job, or a job to swap it for.

    Only changes that may be `allowed` are drawn. Return the position, and how many jobs are taken
    from there, which is −1 if there is no such change.
    """
    home, own, size = state.machine[job], state.position[job], state.size[machine]
    removal = _estimate(shop, energy, state, home, own, own + 1, FIRST)
    first = max(0, min(place - _NEARBY // 2, size + 1 - _NEARBY))
    chosen, count, found = place, -1, 0
    for start in range(first, min(first + _NEARBY, size + 1)):
        for taken in range(min(2, size + 1 - start)):
            change = removal
            if taken:
                change = _estimate(
                    shop, energy, state, home, own, own + 1, state.jobs[machine, start]
                )
            change += _estimate(shop, energy, state, machine, start, start + taken, job)
            if change <= allowed:
                found += 1
                if len(shop.setups.family) > 0:  # Good places are so rare that the best is taken.
                    chosen, count, allowed = start, taken, change
                elif below(stream, found) == 0:
                    chosen, count = start, taken
    return chosen, count


@inlined
def _exchange(
    state: State, job: int, count: int, machine: int, place: int, other_count: int
) -> tuple[_Edit, _Edit]:
    """Exchange the string that starts with a job for another. On one machine, that is one edit."""
    home, start = state.machine[job], state.position[job]
    stop, end = min(start + count, state.size[home]), min(place + other_count, state.size[machine])
    if machine != home:
        mine = _Edit(home, start, stop, 0, _copy(state, machine, place, end, 0, 0))
        return mine, _Edit(machine, place, end, 1, _copy(state, home, start, stop, 1, 0))
    if place < start:
        start, stop, place, end = place, min(end, start), start, stop
    elif place <= stop:
        place, end = stop, min(stop + max(other_count, 1), state.size[home])
    if home == len(state.size) - 1:  # The order of the pool does not matter.
        return _Edit(home, 0, 0, 0, 0), _Edit(home, 0, 0, 1, 0)
    length = _copy(state, home, place, end, 0, 0)
    length = _copy(state, home, start, stop, 0, _copy(state, home, stop, place, 0, length))
    return _Edit(home, start, end, 0, length), _Edit(home, 0, 0, 1, 0)


@inlined
def _length(stream: Stream, least: int) -> int:
    """Draw the length of a string. Most have one job, or none if that is allowed."""
    draw = below(stream, 32)
    if draw < 24:
        return max(least, draw & 1)
    return 2 if draw < 29 else 3 if draw < 31 else 3 + below(stream, _LONGEST_STRING - 2)


@inlined
def _last_end(shop: Shop, state: State, machine: int) -> float:
    size = state.size[machine]
    end: float = state.end[state.jobs[machine, size - 1]] if size else shop.ready[machine]
    return end


@inlined
def _first_ending_after(state: State, machine: int, moment: float) -> int:
    low, count = 0, state.size[machine]
    while count > 0:
        half = count >> 1
        is_earlier = state.end[state.jobs[machine, low + half]] <= moment
        low, count = (low + half + 1, count - half - 1) if is_earlier else (low, half)
    return low


@inlined
def _copy(state: State, machine: int, start: int, stop: int, string: int, length: int) -> int:
    """Add some jobs of a machine to a string, and return its new length."""
    for position in range(start, stop):
        state.strings[string, length + position - start] = state.jobs[machine, position]
    return length + stop - start


@inlined
def _next(
    shop: Shop, energy: Energy, machine: int, before: int, job: int, free: float
) -> tuple[float, float]:
    """Return the end and the energy of a job that comes next on a machine."""
    total = energy.prices[job, machine]
    if machine == len(shop.ready):
        return 0.0, total
    setup = setup_before(shop, machine, before, job)
    end = end_after(shop, machine, job, free, setup)
    total += energy.rates[job, 0] * max(end - energy.dates[job, 0], 0.0)
    if energy.rates.shape[1] > 1:  # Most searches have one term, and a loop would slow them down.
        for term in range(1, MOST_TERMS):
            total += energy.rates[job, term] * max(end - energy.dates[job, term], 0.0)
    return end, total + energy.setup_price * setup


@inlined
def _before(shop: Shop, state: State, machine: int, position: int) -> tuple[int, float, float]:
    """Return the job before a position, its end, and the machine's energy up to there."""
    if position == 0:
        return FIRST, shop.ready[min(machine, len(shop.ready) - 1)], 0.0
    job = int(state.jobs[machine, position - 1])
    return job, state.end[job], state.energy[job]


@inlined
def _rejoin(
    shop: Shop, energy: Energy, state: State, machine: int, stop: int, before: int, free: float
) -> tuple[float, float, float]:
    """Go on with the job at `stop` after a change, if there is one.

    Return its energy less the old energy up to it, a lower bound on the later change, and its end.
    """
    if stop == state.size[machine]:
        return -_before(shop, state, machine, stop)[2], 0.0, free
    job = int(state.jobs[machine, stop])
    end, own = _next(shop, energy, machine, before, job, free)
    return own - state.energy[job], state.slope[job] * (end - state.end[job]), end


@inlined
def _estimate(
    shop: Shop, energy: Energy, state: State, machine: int, start: int, stop: int, job: int
) -> float:
    """A lower bound on what it costs to replace some positions by one job, or by none."""
    before, free, total = _before(shop, state, machine, start)
    if job != FIRST:
        free, own = _next(shop, energy, machine, before, job, free)
        before, total = job, total + own
    change, rest, _ = _rejoin(shop, energy, state, machine, stop, before, free)
    return total + change + rest


@inlined
def _price(shop: Shop, energy: Energy, state: State, edit: _Edit) -> tuple[float, float, float]:
    """Price an edit up to the first job after it. The result is like that of `_rejoin`."""
    before, free, total = _before(shop, state, edit.machine, edit.start)
    for position in range(edit.length):
        job = state.strings[edit.string, position]
        free, own = _next(shop, energy, edit.machine, before, job, free)
        before, total = job, total + own
    change, rest, end = _rejoin(shop, energy, state, edit.machine, edit.stop, before, free)
    return total + change, rest, end


@inlined
def _price_of_rest(shop: Shop, energy: Energy, state: State, edit: _Edit, free: float) -> float:
    """Go on from where `_price` stopped, until the jobs end as they did before."""
    row, change = state.jobs[edit.machine], 0.0
    for position in range(edit.stop + 1, state.size[edit.machine]):
        before, job = row[position - 1], row[position]
        if free == state.end[before]:
            break
        free, own = _next(shop, energy, edit.machine, before, job, free)
        change += own - (state.energy[job] - state.energy[before])
    return change


@kernel
def _apply(shop: Shop, energy: Energy, judge: Judge, state: State, edit: _Edit) -> int:
    """Make an edit, and return the work of that."""
    row, size = state.jobs[edit.machine], state.size[edit.machine]
    shift = edit.length - (edit.stop - edit.start)
    if shift > 0:
        for position in range(size - 1, edit.stop - 1, -1):
            row[position + shift] = row[position]
    elif shift < 0:
        for position in range(edit.stop, size):
            row[position + shift] = row[position]
    for position in range(edit.length):
        row[edit.start + position] = state.strings[edit.string, position]
    state.size[edit.machine] += shift
    _retime(shop, energy, judge, state, edit.machine)
    work: int = 20 * size + 4 * len(state.size)
    return work


@kernel
def _retime(shop: Shop, energy: Energy, judge: Judge, state: State, machine: int) -> None:
    row, is_pool = state.jobs[machine], machine == len(shop.ready)
    before, free, total = FIRST, 0.0 if is_pool else shop.ready[machine], 0.0
    value = late = moved = setups = 0.0
    for position in range(state.size[machine]):
        job = row[position]
        end, own = _next(shop, energy, machine, before, job, free)
        total += own
        state.machine[job], state.position[job] = machine, position
        state.end[job], state.energy[job], state.slope[job] = end, total, 0.0
        if is_pool:
            value += shop.weights[job]
            continue
        setup = setup_before(shop, machine, before, job)
        state.slope[job] = free + setup >= shop.release[job]  # It follows at once; see below.
        value += cost_at(shop, job, end)
        if len(judge.measures) > 1:
            late += lateness(shop, end, judge.due[job])
            moved += machine != judge.planned[job]
            setups += setup
        before, free = job, end
    slope = 0.0
    for position in range(state.size[machine] - 1, -1, -1):
        job = row[position]
        follows_at_once, state.slope[job] = state.slope[job], slope
        for term in range(energy.rates.shape[1]):
            slope += energy.rates[job, term] * (state.end[job] > energy.dates[job, term])
        slope *= follows_at_once
    measures = state.measures[machine]
    measures[VALUE], measures[LATENESS], measures[MOVED] = value, late, moved
    measures[MAKESPAN], measures[SETUPS] = 0.0 if before == FIRST else free, setups
    state.is_changed[machine] = True


@inlined
def _total(state: State, measure: int) -> float:
    total = 0.0
    for own in state.measures[:, measure]:
        total = max(total, own) if measure == MAKESPAN else total + own
    return total


@kernel
def _keep_if_best(judge: Judge, state: State) -> None:
    for measure in judge.measures:
        total = _total(state, measure)
        margin = 0.0 if measure == MAKESPAN else judge.tolerance * total
        if total > state.best[measure] + margin:
            return
        if total < state.best[measure] - margin:
            break
    else:
        return
    for measure in judge.measures:
        state.best[measure] = _total(state, measure)
    for machine in range(len(state.size)):
        if state.is_changed[machine]:
            state.is_changed[machine], state.best_size[machine] = False, state.size[machine]
            for position in range(state.size[machine]):
                state.best_jobs[machine, position] = state.jobs[machine, position]
