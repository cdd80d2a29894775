"""Simulated annealing over sequences, for instances with setups.

A step takes short strings of jobs off a few related machines and puts each job back where it
costs least, as Christiaens and Vanden Berghe (2020) do for vehicle routes. Each place is priced in
constant time. The cost is the priced sum of the loads, plus a penalty on load beyond the target.
"""

from typing import NamedTuple

import numpy as np

from algorithms.compiled import inlined, kernel
from algorithms.randomness import Stream, below, shuffle, uniform
from instances.instance import Floats, Instance, Ints
from instances.schedule import Schedule, loads


# Tuned on the `setups` family at 50 to 150 jobs.
_STRINGS, _STRING_LENGTH = 3, 4  # at most
_RELATED = 2  # a job's best machines, among which the next string is sought
_BLINK = 0.05  # the chance of passing over a machine
# A machine's weight drifts between these multiples of its price, by whether it is overloaded.
_LEAST_WEIGHT, _MOST_WEIGHT, _DRIFT = 0.5, 6.0, 0.0005


class Sequences(NamedTuple):
    jobs: Ints  # a row for each machine,
    count: Ints  # of which this many entries are in use
    load: Floats


class Annealing(NamedTuple):
    times: Floats
    setups: Floats
    stream: Stream
    prices: Floats
    weight: Floats  # the penalty for a unit of load beyond the target
    ranked: Ints  # each job's machines, cheapest first
    now: Sequences
    before: Sequences  # of the touched machines, to take a step back
    touched: Ints  # 1 for each machine that this step has changed
    loose: Ints  # the jobs taken off


def new_annealing(instance: Instance, stream: Stream, prices: Floats, start: Schedule) -> Annealing:
    assert instance.setups is not None
    n, m = instance.times.shape
    now, before = (
        Sequences(np.zeros((m, n), np.int64), np.zeros(m, np.int64), loads(instance, start))
        for _ in range(2)
    )
    for machine, jobs in enumerate(start):
        now.jobs[machine, : len(jobs)], now.count[machine] = jobs, len(jobs)
    ranked = np.argsort(instance.times * prices, axis=1, kind="stable")
    scratch = np.zeros(m, np.int64), np.zeros(n, np.int64)
    return Annealing(
        instance.times, instance.setups, stream, prices, _LEAST_WEIGHT * prices, ranked, now, before, *scratch
    )


def schedule(state: Annealing) -> Schedule:
    return [row[:count].tolist() for row, count in zip(state.now.jobs, state.now.count, strict=True)]


@kernel
def anneal(state: Annealing, target: float, temperature: float, allowed: int) -> int:
    """Step until no load is beyond the target or the work is spent. Return the work."""
    work, overloaded = 0, True
    while overloaded and work < allowed:
        removed = _ruin(state)
        # Drawing the threshold first lets a step be given up as soon as it cannot pass.
        threshold = -temperature * np.log(1 - uniform(state.stream))
        accepted, looked = _recreate(state, state.loose[:removed], target, threshold)
        overloaded = False
        for machine in range(len(state.touched)):
            if state.touched[machine] and not accepted:
                _copy(state.before, state.now, machine)
            state.touched[machine] = 0
            over = state.now.load[machine] > target
            weight = state.prices[machine] * (_MOST_WEIGHT if over else _LEAST_WEIGHT)
            state.weight[machine] += _DRIFT * (weight - state.weight[machine])
            overloaded |= over
        work += 250 + 6 * len(state.touched) + 5 * looked
    return work


@inlined
def _recreate(state: Annealing, jobs: Ints, target: float, threshold: float) -> tuple[bool, int]:
    """Put the jobs back in random order. Say whether the cost rose by less than `threshold`."""
    spare, work = threshold, 0
    for machine in range(len(state.touched)):
        if state.touched[machine]:
            spare += _cost(state, machine, state.before.load[machine], target)
            spare -= _cost(state, machine, state.now.load[machine], target)
    for job in jobs:
        spare -= _least(state, job)
    shuffle(state.stream, jobs)
    for job in jobs:
        spare += _least(state, job)
        cost, looked = _insert(state, job, target, spare)
        spare, work = spare - cost, work + 12 + looked
        if cost == np.inf:
            return False, work
    return True, work


@inlined
def _least(state: Annealing, job: int) -> float:
    machine = state.ranked[job, 0]
    least: float = state.prices[machine] * state.times[job, machine]
    return least


@inlined
def _cost(state: Annealing, machine: int, load: float, target: float) -> float:
    cost: float = state.prices[machine] * load + state.weight[machine] * max(load - target, 0.0)
    return cost


@inlined
def _copy(source: Sequences, copy: Sequences, machine: int) -> None:
    copy.count[machine], copy.load[machine] = source.count[machine], source.load[machine]
    for slot in range(source.count[machine]):
        copy.jobs[machine, slot] = source.jobs[machine, slot]


@inlined
def _touch(state: Annealing, machine: int) -> None:
    if not state.touched[machine]:
        state.touched[machine] = 1
        _copy(state.now, state.before, machine)


@inlined
def _ruin(state: Annealing) -> int:
    """Take strings off some machines, each a good machine for a job already taken off."""
    stream, now, removed = state.stream, state.now, 0
    machine = below(stream, len(now.count))
    for _ in range(1 + below(stream, _STRINGS)):
        _touch(state, machine)
        jobs, count = now.jobs[machine], now.count[machine]
        length = min(1 + below(stream, _STRING_LENGTH), count)
        first = below(stream, count - length + 1)
        for slot in range(first, first + length):
            state.loose[removed + slot - first] = jobs[slot]
        for slot in range(first, count - length):
            jobs[slot] = jobs[slot + length]
        removed += length
        now.count[machine], now.load[machine] = count - length, 0.0
        for slot in range(count - length):
            setup = state.setups[machine, jobs[slot - 1], jobs[slot]] if slot else 0.0
            now.load[machine] += state.times[jobs[slot], machine] + setup
        job = state.loose[below(stream, removed)]
        machine = state.ranked[job, below(stream, min(_RELATED, len(now.count)))]
    return removed


@inlined
def _insert(state: Annealing, job: int, target: float, most: float) -> tuple[float, int]:
    """Put a job where it costs least, if that is under `most`. Return the cost and the work."""
    now, looked = state.now, 0
    best, best_machine, best_slot, best_load = most, -1, 0, 0.0
    for machine in state.ranked[job]:
        time = state.times[job, machine]
        if state.prices[machine] * time > best:
            break
        load = now.load[machine]
        old = _cost(state, machine, load, target)
        if _cost(state, machine, load + time, target) - old > best or uniform(state.stream) < _BLINK:
            continue
        slot, setup = _best_slot(state, machine, job)
        looked += 4 + now.count[machine]
        cost = _cost(state, machine, load + time + setup, target) - old
        if cost <= best:
            best, best_machine, best_slot, best_load = cost, machine, slot, load + time + setup
    if best_machine < 0:
        return np.inf, looked
    _touch(state, best_machine)
    jobs = now.jobs[best_machine]
    for slot in range(now.count[best_machine], best_slot, -1):
        jobs[slot] = jobs[slot - 1]
    jobs[best_slot], now.load[best_machine] = job, best_load
    now.count[best_machine] += 1
    return best, looked


@inlined
def _best_slot(state: Annealing, machine: int, job: int) -> tuple[int, float]:
    """Where on a machine a job adds the least setup, and how much."""
    jobs, count, setups = state.now.jobs[machine], state.now.count[machine], state.setups[machine]
    if count == 0:
        return 0, 0.0
    new, before = np.uint64(job), np.uint64(jobs[0])
    best, least = 0, setups[new, before]
    for slot in range(1, count):
        after = np.uint64(jobs[np.uint64(slot)])
        added = setups[before, new] + setups[new, after] - setups[before, after]
        best, least = slot if added < least else best, min(added, least)
        before = after
    return (count, setups[before, new]) if setups[before, new] < least else (best, least)
