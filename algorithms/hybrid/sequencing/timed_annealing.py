"""Simulated annealing for instances with release dates, or with only first setups."""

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
from algorithms.hybrid.sequencing.routes import end_edits, insert, remove
from algorithms.hybrid.sequencing.timed_moves import (
    Block,
    TimedRoutes,
    last_wait,
    retime,
    slot_by_release,
    summarise,
    try_insertion,
)
from algorithms.randomness import below, shuffle, uniform
from instances.instance import Ints

# Tuned on uniform times with release dates, at 500 × 10 and 1,000 × 30.
_CRITICAL = 0.5  # the probability that the first string comes from the machine that ends last
_NEARBY = 0.5  # the probability that a later string is released near a job that was removed


@kernel
def anneal_timed(
    shop: TimedRoutes, state: Annealing, target: float, temperature: float, allowed_work: int
) -> tuple[int, float]:
    """Take steps until the target is met or the work is used up. Return work and makespan."""
    routes, work, steps = shop.routes, 0, 0
    while work < allowed_work:
        threshold = draw_threshold(state, temperature)
        if len(shop.setups.family) > 0 and uniform(state.stream) < REORDER:
            accepted, looks = _move_block(shop, state, target, threshold)
        else:
            count, saved = _ruin(shop, state, target)
            jobs = state.removed[:count]
            accepted, looks = _recreate(shop, state, jobs, target, threshold + saved)
        edited = routes.edited[: routes.n_edited[0]]
        end_edits(routes, accepted)
        for machine in edited:
            looks += 4 * routes.now.size[machine]
            if not accepted:
                retime(shop, machine)
        work, steps = work + 200 + 3 * looks, steps + 1
        if accepted and latest(shop.end) <= target:
            break
        adapt_weights(state, shop.end, target, steps)
    return work, latest(shop.end)


@inlined
def _cost(shop: TimedRoutes, state: Annealing, machine: int, target: float) -> float:
    return machine_cost(state, machine, shop.routes.now.load[machine], shop.end[machine] - target)


@inlined
def _cut(
    shop: TimedRoutes, state: Annealing, machine: int, after: int, into: Ints, target: float
) -> float:
    """Take a string of jobs off a machine, and return the cost that this saves."""
    cost = _cost(shop, state, machine, target)
    remove(shop.routes, machine, after, into)
    retime(shop, machine)
    return cost - _cost(shop, state, machine, target)


@inlined
def _move_block(
    shop: TimedRoutes, state: Annealing, target: float, threshold: float
) -> tuple[bool, int]:
    """Move a string of any length to the best other slot of its machine."""
    machine = below(state.stream, len(shop.end))
    size = shop.routes.now.size[machine]
    if size < 2:
        return True, 0
    jobs = state.removed[: 1 + below(state.stream, size // 2)]
    origin = below(state.stream, size - len(jobs) + 1)
    saved = _cut(shop, state, machine, origin, jobs, target)
    cost, after = _best_slot(shop, state, machine, summarise(shop, machine, jobs), target, origin)
    insert(shop.routes, machine, after, jobs)
    retime(shop, machine)
    return cost - saved <= threshold, 3 * size


@inlined
def _ruin(shop: TimedRoutes, state: Annealing, target: float) -> tuple[int, float]:
    """Cut strings from machines that suit the jobs cut so far. Return their count and cost."""
    stream, sizes, count, saved = state.stream, shop.routes.now.size, 0, 0.0
    machine, lowest = below(stream, len(sizes)), 0
    if uniform(stream) < _CRITICAL:
        while shop.end[machine] <= target and lowest < len(sizes):
            machine, lowest = (machine + 1) % len(sizes), lowest + 1
        lowest = last_wait(shop, machine)
    highest = sizes[machine]
    for _ in range(1 + below(stream, MOST_STRINGS)):
        length = min(1 + below(stream, LONGEST_STRING), sizes[machine])
        after = min(lowest + below(stream, max(highest - lowest, 1)), sizes[machine] - length)
        saved += _cut(shop, state, machine, after, state.removed[count : count + length], target)
        count += length
        if count == 0:
            break
        job = state.removed[below(stream, count)]
        machine = related_machine(state, job)
        lowest = max(slot_by_release(shop, machine, shop.release[job]) - 2, 0)
        highest = lowest + 4 if uniform(stream) < _NEARBY else sizes[machine]
    return count, saved


@inlined
def _recreate(
    shop: TimedRoutes, state: Annealing, jobs: Ints, target: float, spare: float
) -> tuple[bool, int]:
    """Put the jobs back in random order. Say whether that cost less than `spare`."""
    work = 0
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
    shop: TimedRoutes, state: Annealing, one_job: Ints, target: float, most: float
) -> tuple[float, int]:
    """Put a job where it costs least, if that is at most `most`. Return the cost and the work."""
    best, best_machine, best_slot, work = most, -1, 0, 15
    for machine in state.ranked[one_job[0]]:
        block = summarise(shop, machine, one_job)
        if state.multipliers[machine] * block.length > best:
            break
        cost, slot = _best_slot(shop, state, machine, block, target, -1)
        work += 10 + (2 * shop.routes.now.size[machine] if len(shop.setups.family) > 0 else 0)
        if cost <= best and uniform(state.stream) > BLINK:
            best, best_machine, best_slot = cost, machine, slot
    if best_machine < 0:
        return np.inf, work
    insert(shop.routes, best_machine, best_slot, one_job)
    retime(shop, best_machine)
    return best, work


@inlined
def _best_slot(
    shop: TimedRoutes, state: Annealing, machine: int, block: Block, target: float, skipped: int
) -> tuple[float, int]:
    """Find the least cost of a block on a machine, and the slot after which it has that cost.

    The order of release wins ties. Without setups that order is best for all but the first job,
    so only the first slot needs to be tried as well.
    """
    size = shop.routes.now.size[machine]
    in_order = slot_by_release(shop, machine, shop.release[block.first])
    old = machine_cost(state, machine, 0.0, shop.end[machine] - target)
    best, best_slot = np.inf, 0
    for k in range(-1, size + 1 if len(shop.setups.family) > 0 else min(size + 1, 2)):
        slot = in_order if k < 0 else k
        added, end = try_insertion(shop, machine, slot, block)
        cost = machine_cost(state, machine, added, end - target) - old
        if cost < best and slot != skipped:
            best, best_slot = cost, slot
    return best, best_slot
