"""Simulated annealing over sequences, for instances with setups.

Most steps take short strings of jobs off a few related machines and put each job back where it
costs least, as Christiaens and Vanden Berghe (2020) do for vehicle routes. The others reorder one
machine. The cost is the priced sum of the loads, plus a penalty on load beyond the target.
"""

from typing import NamedTuple

import numpy as np

from algorithms.compiled import inlined, kernel
from algorithms.hybrid.sequences import Sequences, best_slot, conclude, cut, insert, reorder
from algorithms.randomness import Stream, below, shuffle, uniform
from instances.instance import Floats, Ints

# Tuned on the `setups` family at 50 to 150 jobs.
_STRINGS, _STRING_LENGTH = 3, 2  # at most
_RELATED = 3  # a job's best machines, among which the next string is sought
# The chances that a step only reorders, that a string is at an end of its machine, that the gap
# it leaves is mended at once, and that a job passes over a machine.
_REORDER, _AT_END, _MEND, _BLINK = 0.15, 0.25, 0.4, 0.03
# A machine's weight drifts between these multiples of its price, by whether it is overloaded.
# With under ten jobs to a machine, an overload is harder to shed and the most is raised.
_LEAST_WEIGHT, _MOST_WEIGHT, _DRIFT = 0.3, 14.0, 0.004
_STEPS_PER_DRIFT = 32


class Annealing(NamedTuple):
    sequences: Sequences
    stream: Stream
    prices: Floats
    weight: Floats  # the penalty for a unit of load beyond the target
    ranked: Ints  # each job's machines, cheapest first
    least: Floats  # each job's priced time on the first of those
    loose: Ints  # the jobs taken off


def new_annealing(sequences: Sequences, stream: Stream, prices: Floats) -> Annealing:
    costs = sequences.times * prices
    ranked, loose = costs.argsort(axis=1, kind="stable"), np.zeros(len(costs), np.int64)
    return Annealing(sequences, stream, prices, prices.copy(), ranked, costs.min(axis=1), loose)


@kernel
def anneal(state: Annealing, target: float, temperature: float, allowed_work: int) -> int:
    """Step until no load is beyond the target or the work is spent. Return the work."""
    loads, work, steps = state.sequences.now.load, 0, 0
    most_weight = _MOST_WEIGHT * min(max(10 * len(loads) / len(state.least), 1.0), 4.0)
    while work < allowed_work:
        # Drawing the threshold first lets a step be given up as soon as it cannot pass.
        threshold = -temperature * np.log(1 - uniform(state.stream))
        if uniform(state.stream) < _REORDER:
            accepted, looks = True, _reorder_one(state, target, threshold)
        else:
            removed, mending = _ruin(state)
            accepted, looks = _recreate(state, state.loose[:removed], target, threshold)
            looks += mending
        conclude(state.sequences, accepted)
        work, steps = work + 150 + 3 * looks, steps + 1
        if accepted and _within(loads, target):
            break
        for machine in range(0 if steps % _STEPS_PER_DRIFT else len(loads)):
            aim = most_weight if loads[machine] > target else _LEAST_WEIGHT
            state.weight[machine] += _DRIFT * (aim * state.prices[machine] - state.weight[machine])
    return work


@inlined
def _within(loads: Floats, target: float) -> bool:
    over = False
    for machine in range(len(loads)):
        over |= loads[machine] > target
    return not over


@inlined
def _cost(state: Annealing, machine: int, load: float, target: float) -> float:
    cost: float = state.prices[machine] * load + state.weight[machine] * max(load - target, 0.0)
    return cost


@inlined
def _reorder_one(state: Annealing, target: float, threshold: float) -> int:
    now = state.sequences.now
    machine = below(state.stream, len(now.load))
    price, weight = state.prices[machine], state.weight[machine]
    room = max(target - now.load[machine], 0.0)
    most = min(threshold / price, (threshold + weight * room) / (price + weight))
    return reorder(state.sequences, machine, below(state.stream, now.size[machine] + 1), most)


@inlined
def _ruin(state: Annealing) -> tuple[int, int]:
    """Cut strings from machines that suit jobs already cut. Return how many jobs, and the work."""
    stream, counts, removed, work = state.stream, state.sequences.now.size, 0, 0
    machine = below(stream, len(counts))
    for _ in range(1 + below(stream, _STRINGS)):
        length = min(1 + below(stream, _STRING_LENGTH), counts[machine])
        last = counts[machine] - length
        after = below(stream, 2) * last if uniform(stream) < _AT_END else below(stream, last + 1)
        cut(state.sequences, machine, after, state.loose[removed : removed + length])
        removed, work = removed + length, work + 15 + last
        if uniform(stream) < _MEND:
            work += reorder(state.sequences, machine, after, 0.0)
        job = state.loose[below(stream, removed)]
        machine = state.ranked[job, below(stream, min(_RELATED, len(counts)))]
    return removed, work


@inlined
def _recreate(state: Annealing, jobs: Ints, target: float, threshold: float) -> tuple[bool, int]:
    """Put the jobs back in random order. Say whether the cost rose by less than `threshold`."""
    sequences, spare, work = state.sequences, threshold, 0
    for machine in sequences.changed[1 : 1 + sequences.changed[0]]:
        spare += _cost(state, machine, sequences.before.load[machine], target)
        spare -= _cost(state, machine, sequences.now.load[machine], target)
    for job in jobs:
        spare -= state.least[job]
    shuffle(state.stream, jobs)
    for job in jobs:
        spare += state.least[job]
        cost, looks = _put_back(state, job, target, spare)
        spare, work = spare - cost, work + looks
        if cost == np.inf:
            return False, work
    return True, work


@inlined
def _put_back(state: Annealing, job: int, target: float, most: float) -> tuple[float, int]:
    """Put a job where it costs least, if that is within `most`. Return the cost and the work."""
    sequences, work = state.sequences, 15
    best, best_machine, after, best_load = most, -1, 0, 0.0
    for machine in state.ranked[job]:
        time, load = sequences.times[job, machine], sequences.now.load[machine]
        if state.prices[machine] * time > best:
            break
        old, work = _cost(state, machine, load, target), work + 3
        if _cost(state, machine, load + time, target) - old > best:
            continue
        slot, setup = best_slot(sequences, machine, job)
        cost = _cost(state, machine, load + time + setup, target) - old
        work += 4 + sequences.now.size[machine]
        if cost <= best and uniform(state.stream) > _BLINK:
            best, best_machine, after, best_load = cost, machine, slot, load + time + setup
    if best_machine < 0:
        return np.inf, work
    insert(sequences, best_machine, after, job, best_load)
    return best, work
