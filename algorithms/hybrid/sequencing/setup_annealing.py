"""Simulated annealing for instances with setups, where no job waits for its release."""

import numpy as np

from algorithms.compiled import inlined, kernel
from algorithms.hybrid.sequencing.annealing import (
    BLINK,
    LONGEST_STRING,
    MOST_STRINGS,
    REORDER,
    Annealing,
    adapt_weights,
    draw_threshold,
    latest,
    machine_cost,
    related_machine,
)
from algorithms.hybrid.sequencing.routes import end_edits, insert
from algorithms.hybrid.sequencing.setup_moves import SetupRoutes, best_slot, cut, reorder
from algorithms.randomness import below, shuffle, uniform
from instances.instance import Ints

# Tuned on the `setups` family at 50 to 150 jobs.
_AT_END = 0.25  # the probability that a string is at one end of its route
_REPAIR = 0.4  # the probability that the route is reordered where the string was removed


@kernel
def anneal(
    shop: SetupRoutes, state: Annealing, target: float, temperature: float, allowed_work: int
) -> tuple[int, float]:
    """Take steps until the target is met or the work is used up. Return work and makespan."""
    loads, work, steps = shop.routes.now.load, 0, 0
    while work < allowed_work:
        threshold = draw_threshold(state, temperature)
        if uniform(state.stream) < REORDER:
            accepted, looks = True, _reorder_one(shop, state, target, threshold)
        else:
            count, repairs = _ruin(shop, state)
            accepted, looks = _recreate(shop, state, state.removed[:count], target, threshold)
            looks += repairs
        end_edits(shop.routes, accepted)
        work, steps = work + 150 + 3 * looks, steps + 1
        if accepted and latest(loads) <= target:
            break
        adapt_weights(state, loads, target, steps)
    return work, latest(loads)


@inlined
def _cost(state: Annealing, machine: int, load: float, target: float) -> float:
    return machine_cost(state, machine, load, load - target)


@inlined
def _reorder_one(shop: SetupRoutes, state: Annealing, target: float, threshold: float) -> int:
    now = shop.routes.now
    machine = below(state.stream, len(now.load))
    multiplier, weight = state.multipliers[machine], state.weight[machine]
    room = max(target - now.load[machine], 0.0)
    most = min(threshold / multiplier, (threshold + weight * room) / (multiplier + weight))
    return reorder(shop, machine, below(state.stream, now.size[machine] + 1), most)


@inlined
def _ruin(shop: SetupRoutes, state: Annealing) -> tuple[int, int]:
    """Cut strings from machines that suit the jobs cut so far. Return the jobs' count, and work."""
    stream, sizes, count, work = state.stream, shop.routes.now.size, 0, 0
    machine = below(stream, len(sizes))
    for _ in range(1 + below(stream, MOST_STRINGS)):
        length = min(1 + below(stream, LONGEST_STRING), sizes[machine])
        last = sizes[machine] - length
        after = below(stream, 2) * last if uniform(stream) < _AT_END else below(stream, last + 1)
        cut(shop, machine, after, state.removed[count : count + length])
        count, work = count + length, work + 15 + last
        if uniform(stream) < _REPAIR:
            work += reorder(shop, machine, after, 0.0)
        machine = related_machine(state, state.removed[below(stream, count)])
    return count, work


@inlined
def _recreate(
    shop: SetupRoutes, state: Annealing, jobs: Ints, target: float, threshold: float
) -> tuple[bool, int]:
    """Put the jobs back in random order. Say whether the cost rose by less than `threshold`."""
    routes, spare, work = shop.routes, threshold, 0
    for machine in routes.edited[: routes.n_edited[0]]:
        spare += _cost(state, machine, routes.before.load[machine], target)
        spare -= _cost(state, machine, routes.now.load[machine], target)
    for job in jobs:
        spare -= state.least_cost[job]
    shuffle(state.stream, jobs)
    for k in range(len(jobs)):
        spare += state.least_cost[jobs[k]]
        cost, looks = _put_back(shop, state, jobs[k : k + 1], target, spare)
        spare, work = spare - cost, work + looks
        if cost == np.inf:
            return False, work
    return True, work


@inlined
def _put_back(
    shop: SetupRoutes, state: Annealing, one_job: Ints, target: float, most: float
) -> tuple[float, int]:
    """Put a job where it costs least, if that is at most `most`. Return the cost and the work."""
    now, job, work = shop.routes.now, one_job[0], 15
    best, best_machine, after, best_load = most, -1, 0, 0.0
    for machine in state.ranked[job]:
        time, load = shop.times[job, machine], now.load[machine]
        if state.multipliers[machine] * time > best:
            break
        old, work = _cost(state, machine, load, target), work + 3
        if _cost(state, machine, load + time, target) - old > best:
            continue
        slot, setup = best_slot(shop, machine, job)
        cost = _cost(state, machine, load + time + setup, target) - old
        work += 4 + now.size[machine]
        if cost <= best and uniform(state.stream) > BLINK:
            best, best_machine, after, best_load = cost, machine, slot, load + time + setup
    if best_machine < 0:
        return np.inf, work
    insert(shop.routes, best_machine, after, one_job)
    now.load[best_machine] = best_load
    return best, work
