"""A dive that fills one machine after another, each by a knapsack that the LP's centre guides.

A knapsack wastes almost none of a machine's time, so the slack is saved for the last machines,
where few choices are left. After a dead end, the dive takes some machines back and tries again.
"""

import math
from typing import NamedTuple

import numpy as np

from algorithms.compiled import inlined, kernel
from algorithms.hybrid.assignment.centre import (
    Centre,
    keep_prices,
    load_node,
    new_centre,
    take_newton_steps,
)
from algorithms.hybrid.assignment.counts import (
    PRICE_STEPS,
    WHOLE,
    Counts,
    load_priced,
    new_counts,
    open_limits,
    propagate_with_counts,
    room_of,
)
from algorithms.hybrid.assignment.knapsack import Knapsack, new_knapsack, pack
from algorithms.hybrid.pairs import OPEN, SOLVED, Flags, Pairs
from algorithms.randomness import Stream, uniform
from instances.instance import Floats, Ints

_NEWTON_STEPS = 8
# Tuned on the families of Fanjul-Peyro and Ruiz. Profits are logarithms of odds.
_TOLERANCE = 0.2  # of a knapsack
_PROFIT_NOISE, _ORDER_NOISE = 0.5, 0.5


class Dive(NamedTuple):
    pairs: Pairs
    counts: Counts
    centre: Centre
    sack: Knapsack
    stream: Stream
    depth: Ints  # one value: how many machines are filled
    dead_ends: Ints  # one value
    allowed_at: Flags  # the node at each depth,
    prices_at: Floats  # and its prices
    # Scratch space.
    profit: Floats  # of each pair
    freedom: Floats  # of each machine of the centre
    is_taken: Flags  # of each job


def new_dive(pairs: Pairs, limits: Ints, prices: Floats, stream: Stream) -> Dive:
    counts, levels = new_counts(pairs), len(pairs.end) + 1
    counts.limits[:] = limits
    return Dive(
        pairs,
        counts,
        new_centre(pairs, prices),
        new_knapsack(len(pairs.choices)),
        stream,
        depth=np.zeros(1, np.int64),
        dead_ends=np.zeros(1, np.int64),
        allowed_at=np.ones((levels, len(pairs.job)), np.bool_),
        prices_at=np.tile(prices, (levels, 1, 1)),
        profit=np.zeros(len(pairs.job)),
        freedom=np.zeros(levels),
        is_taken=np.zeros(len(pairs.choices), np.bool_),
    )


@kernel
def descend(dive: Dive, target: int, allowed_work: int) -> tuple[bool, int]:
    """Go on until `pairs.solution` meets the target. Say whether it does, and the work done."""
    pairs, centre, work = dive.pairs, dive.centre, 0
    while work < allowed_work:
        state, entropy = propagate_with_counts(pairs, dive.counts, target), -np.inf
        work += 500 + 10 * len(pairs.job)
        if state == SOLVED:
            return True, work
        if state == OPEN:
            load_node(centre, pairs, dive.counts)
            entropy, _, spent = take_newton_steps(centre, _NEWTON_STEPS)
            work += spent
        if entropy > -np.inf:
            keep_prices(centre)
            _copy_node(pairs.allowed, centre.known_prices, dive, dive.depth[0], True)
            work += _fill(dive, _least_free(dive))
            dive.depth[0] += 1
        else:
            dive.dead_ends[0] += 1
            back = int((dive.depth[0] + 1) ** uniform(dive.stream))
            dive.depth[0] = max(dive.depth[0] - back, 0)
            _copy_node(pairs.allowed, centre.known_prices, dive, dive.depth[0], False)
    return False, work


@inlined
def _copy_node(allowed: Flags, prices: Floats, dive: Dive, depth: int, is_saved: bool) -> None:
    """Save the node at this depth, or bring it back."""
    source, copy = allowed, dive.allowed_at[depth]
    known, copied = prices, dive.prices_at[depth]
    if not is_saved:
        source, copy, known, copied = copy, source, copied, known
    for pair in range(len(source)):
        copy[pair] = source[pair]
    for machine in range(len(known)):
        copied[machine, 0], copied[machine, 1] = known[machine, 0], known[machine, 1]


@inlined
def _least_free(dive: Dive) -> int:
    """Choose a machine whose jobs are the most certain, so that the free ones are left to last."""
    centre, chosen, least = dive.centre, 0, np.inf
    dive.freedom[:] = 1e-3
    for pair in range(centre.first[centre.size[0]]):
        dive.freedom[centre.machine[pair]] += centre.share[pair] * (1 - centre.share[pair])
    for number in range(centre.size[1]):
        freedom = dive.freedom[number] * (1 + _ORDER_NOISE * uniform(dive.stream))
        if freedom < least:
            chosen, least = number, freedom
    return chosen


@inlined
def _fill(dive: Dive, number: int) -> int:
    """Give a machine the jobs that the others would miss least. Return the work done."""
    pairs, centre, machine = dive.pairs, dive.centre, dive.centre.machines[number]
    spread = _PROFIT_NOISE / (0.1 + uniform(dive.stream))  # Now and then, it is large.
    for job in range(centre.size[0]):
        for pair in range(centre.first[job], centre.first[job + 1]):
            if centre.machine[pair] == number:
                elsewhere = centre.worth[job] - math.log(max(1 - centre.share[pair], 1e-6))
                noise = spread * (uniform(dive.stream) - uniform(dive.stream))
                dive.profit[centre.source[pair]] = elsewhere + noise
    dive.counts.price[machine] = centre.prices[2 * number + 1]
    items = pairs.items[pairs.first[machine] : pairs.end[machine]]
    kind = (np.int64(WHOLE), *open_limits(dive.counts, machine))
    limits, _, _ = load_priced(
        dive.sack, pairs, dive.counts, items, dive.profit, kind, np.int64(PRICE_STEPS)
    )
    packing = pack(dive.sack, len(items), room_of(pairs, machine), limits, _TOLERANCE, np.inf)
    dive.is_taken[:] = False
    for k, pair in enumerate(items):
        pairs.allowed[pair] = dive.is_taken[pairs.job[pair]] = dive.sack.packed[k] == 1
    for pair in centre.source[: centre.first[centre.size[0]]]:
        if dive.is_taken[pairs.job[pair]] and pairs.machine[pair] != machine:
            pairs.allowed[pair] = False
    return int(100 * len(items) + 12 * packing.work)
