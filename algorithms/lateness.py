"""A second pass that lowers the total lateness of a schedule, and never raises its makespan.

It is simulated annealing on the lateness, with a penalty for each machine that ends after the
makespan. A step exchanges two strings of jobs, one of which may be empty. Only a schedule without
a penalty is kept.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from algorithms.compiled import inlined, kernel
from algorithms.randomness import Stream, below, new_stream, uniform
from instances.instance import Floats, Instance, Ints
from instances.schedule import Schedule
from instances.timing import evaluate, lateness_of

# The work is counted in jobs that are timed. All of it takes about a second.
_WORK_PER_PAIR_OF_JOBS, _MOST_WORK, _WORK_PER_CALL = 60_000, 1.4e8, 1_000_000
_CYCLES = 3
# In a cycle, the temperature falls from the first to the second share of a job's mean time.
_HOT, _COLD = 0.5, 0.005
_LEAST_PENALTY, _MOST_PENALTY = 0.5, 1e4
_SELDOM = 0.02  # a share of the steps
_LONGEST_STRING = 6


class Shop(NamedTuple):
    times: Floats
    setups: Floats  # empty if the instance has none
    first_setups: Floats
    ready: Floats
    release: Floats
    due: Floats
    makespan: float


class State(NamedTuple):
    """Each machine's jobs. The last two rows are scratch space for the two edited machines."""

    jobs: Ints
    size: Ints
    lateness: Floats
    overrun: Floats  # how far the machine ends after the makespan
    best_jobs: Ints
    best_size: Ints
    least: Floats  # one value: the lateness of the best schedule


def lower_lateness(
    instance: Instance,
    schedule: Schedule,
    due: Floats,
    seed: int = 0,
    is_stopped: Callable[[], bool] = lambda: False,
) -> Schedule:
    """Return a schedule with no more lateness and no longer makespan. `due` is inf for no date."""
    makespan, lateness = evaluate(instance, schedule), lateness_of(instance, schedule, due).sum()
    if lateness == 0 or instance.n_jobs < 2:
        return schedule
    shop, stream = _new_shop(instance, due, makespan), new_stream(np.random.default_rng(seed))
    state = _new_state(schedule, lateness)
    mean_time = makespan * min(instance.n_machines / instance.n_jobs, 1)
    work = min(_WORK_PER_PAIR_OF_JOBS * instance.n_jobs**2, _MOST_WORK) / _CYCLES
    calls, penalty = max(20, int(work / _WORK_PER_CALL)), _MOST_PENALTY
    for temperature in np.tile(mean_time * np.geomspace(_HOT, _COLD, calls), _CYCLES):
        if state.least[0] == 0 or is_stopped():
            break
        # The penalty falls until the search no longer finds its way back to the makespan.
        if _anneal(shop, state, stream, temperature, penalty, int(work / calls)) > _SELDOM:
            penalty = max(0.7 * penalty, _LEAST_PENALTY)
        else:
            penalty = min(3 * penalty, _MOST_PENALTY)
            state.jobs[:-2], state.size[:-2] = state.best_jobs, state.best_size
    best = [row[:size].tolist() for row, size in zip(state.best_jobs, state.best_size, strict=True)]
    is_better = lateness_of(instance, best, due).sum() < lateness
    return best if is_better and evaluate(instance, best) <= makespan else schedule


def _new_shop(instance: Instance, due: Floats, makespan: float) -> Shop:
    setups = np.zeros((0, 0, 0)) if instance.setups is None else instance.setups
    others = map(instance.table_or_zeros, ("first_setups", "ready", "release"))
    tables: list[Any] = [table.view() for table in (instance.times, setups, *others, due)]
    for table in tables:
        table.flags.writeable = False  # Each mix of writeable arrays would need its own kernel.
    return Shop._make([*tables, makespan])


def _new_state(schedule: Schedule, lateness: float) -> State:
    rows, longest = len(schedule) + 2, max(map(len, schedule))
    jobs = np.zeros((rows, 2 * longest + 2 * _LONGEST_STRING), np.int64)
    for machine, own in enumerate(schedule):
        jobs[machine, : len(own)] = own
    size = np.array([*map(len, schedule), 0, 0])
    return State(
        jobs,
        size,
        np.zeros(rows),
        np.zeros(rows),
        jobs[:-2].copy(),
        size[:-2].copy(),
        np.array([lateness]),
    )


@kernel
def _anneal(
    shop: Shop, state: State, stream: Stream, temperature: float, penalty: float, allowed_work: int
) -> float:
    """Take steps until the work is used up. Return the share of them that met the makespan."""
    m, work, steps, met = len(shop.ready), 0, 0, 0
    for machine in range(m):
        _time(shop, state, machine, machine)
    is_met = _keep_if_best(state)
    while work < allowed_work:
        a = below(stream, m)
        b = a if uniform(stream) < 0.4 else below(stream, m)
        work, steps, met = work + 20, steps + 1, met + is_met
        if not _draw_exchange(state, stream, a, b):
            continue
        work += state.size[a] + state.size[b]
        change = _time(shop, state, m, a) - state.lateness[a]
        change += penalty * (state.overrun[m] - state.overrun[a])
        if b != a:
            change += _time(shop, state, m + 1, b) - state.lateness[b]
            change += penalty * (state.overrun[m + 1] - state.overrun[b])
        if change <= -temperature * np.log(1.0 - uniform(stream)):
            _move_row(state, m, a)
            if b != a:
                _move_row(state, m + 1, b)
            is_met, work = _keep_if_best(state), work + m
    return met / steps


@inlined
def _draw_exchange(state: State, stream: Stream, a: int, b: int) -> bool:
    """Write machines a and b into the scratch rows, with a string of each exchanged."""
    scratch = len(state.size) - 2
    length_a = min(1 + _draw_length(stream), state.size[a])
    length_b = min(_draw_length(stream) + below(stream, 2), state.size[b])
    i = below(stream, state.size[a] - length_a + 1)
    j = below(stream, state.size[b] - length_b + 1)
    state.size[scratch] = state.size[scratch + 1] = 0
    if a == b:
        if j < i:
            i, j, length_a, length_b = j, i, length_b, length_a
        if i + length_a > j:
            return False
        _append(state, scratch, a, 0, i)
        _append(state, scratch, a, j, j + length_b)
        _append(state, scratch, a, i + length_a, j)
        _append(state, scratch, a, i, i + length_a)
        _append(state, scratch, a, j + length_b, state.size[a])
        return True
    if max(state.size[a], state.size[b]) + _LONGEST_STRING > state.jobs.shape[1]:
        return False
    _append(state, scratch, a, 0, i)
    _append(state, scratch, b, j, j + length_b)
    _append(state, scratch, a, i + length_a, state.size[a])
    _append(state, scratch + 1, b, 0, j)
    _append(state, scratch + 1, a, i, i + length_a)
    _append(state, scratch + 1, b, j + length_b, state.size[b])
    return True


@inlined
def _draw_length(stream: Stream) -> int:
    """Draw how many more jobs a string has. Most strings have none."""
    return 0 if uniform(stream) < 0.6 else below(stream, _LONGEST_STRING)


@inlined
def _append(state: State, row: int, source: int, first: int, end: int) -> None:
    size = state.size[row]
    for k in range(end - first):
        state.jobs[row, size + k] = state.jobs[source, first + k]
    state.size[row] = size + end - first


@inlined
def _move_row(state: State, source: int, row: int) -> None:
    state.size[row] = 0
    _append(state, row, source, 0, state.size[source])
    state.lateness[row], state.overrun[row] = state.lateness[source], state.overrun[source]


@inlined
def _time(shop: Shop, state: State, row: int, machine: int) -> float:
    """Time the jobs of a row on a machine, as `time_jobs` does. Return their lateness."""
    free, end, lateness, before = shop.ready[machine], 0.0, 0.0, -1
    for job in state.jobs[row, : state.size[row]]:
        time, setup = shop.times[job, machine], 0.0
        if before < 0:
            setup = shop.first_setups[machine, job]
        elif len(shop.setups):
            setup = shop.setups[machine, before, job]
        waits = free + setup < shop.release[job]
        free = end = shop.release[job] + time if waits else free + (setup + time)
        lateness, before = lateness + (end - shop.due[job] if end > shop.due[job] else 0.0), job
    state.lateness[row], state.overrun[row] = lateness, max(end - shop.makespan, 0.0)
    return lateness


@inlined
def _keep_if_best(state: State) -> bool:
    """Say whether every machine meets the makespan, and then keep the schedule if it is best."""
    total = 0.0
    for machine in range(len(state.best_size)):
        if state.overrun[machine] > 0:
            return False
        total += state.lateness[machine]
    if total < state.least[0] * (1 - 1e-9):
        state.least[0] = total
        for machine in range(len(state.best_size)):
            state.best_size[machine] = state.size[machine]
            for k in range(state.size[machine]):
                state.best_jobs[machine, k] = state.jobs[machine, k]
    return True
