"""Limits on the number of jobs of each machine, and their prices in the knapsacks.

Where times are nearly equal, a machine's capacity limits the number of its jobs more than their
total time. The LP of a knapsack sees that only if the count has a price of its own.
"""

from typing import Any, NamedTuple

import numpy as np

from algorithms.compiled import inlined, kernel
from algorithms.hybrid.assignment.knapsack import UNCOUNTED, Count, Knapsack, greedy_prefix, load
from algorithms.hybrid.pairs import INFEASIBLE, OPEN, Flags, Pairs, propagate
from instances.instance import Floats, Ints

FEWEST, MOST = range(2)
# A knapsack is whole, or it is the side with fewer or with more jobs than the whole one's LP takes.
WHOLE, FEWER, MORE = range(3)
# A price moves in steps that grow while they keep their direction, and shrink when they turn.
_FIRST_STEP, _LEAST_STEP, _GROW, _SHRINK = 0.01, 1e-5, 1.6, 0.4
PRICE_STEPS = 2  # for each packing
# A price is held within this size, since its rounding error would hide the profits.
_LARGEST_PRICE = 1e6


class Counts(NamedTuple):
    """Each array has an entry for each machine. The limits have the rows FEWEST and MOST."""

    limits: Ints  # on all its jobs, as the branches have set them
    price: Floats  # the row WHOLE of `prices`
    prices: Floats  # with a row for each kind of knapsack
    steps: Floats  # the last change of each price
    by_time: Ints  # the pairs of each machine, shortest first
    is_dominated: Flags  # scratch space for each pair
    # `propagate_with_counts` works out the rest.
    decided: Ints  # how many decided jobs it has
    fitting: Ints  # how many undecided jobs fit beside them at most,
    spare: Ints  # and the time that the shortest of them would leave


def new_counts(pairs: Pairs) -> Counts:
    n_jobs, n_machines = len(pairs.choices), len(pairs.end)
    prices = np.zeros((3, n_machines))
    return Counts(
        limits=np.array([[0] * n_machines, [n_jobs] * n_machines]),
        price=prices[WHOLE],
        prices=prices,
        steps=np.full_like(prices, _FIRST_STEP),
        by_time=np.lexsort((pairs.time, pairs.machine)),
        is_dominated=np.zeros(len(pairs.job), np.bool_),
        decided=np.zeros(n_machines, np.int64),
        fitting=np.zeros(n_machines, np.int64),
        spare=np.zeros(n_machines, np.int64),
    )


@inlined
def room_of(pairs: Pairs, machine: int) -> int:
    """The time that the decided jobs leave. Without release dates, it is the same for all items."""
    first = pairs.first[machine]
    return int(pairs.room[first]) if pairs.end[machine] > first else 0


@kernel
def propagate_with_counts(pairs: Pairs, counts: Counts, target: int) -> int:
    """Work out what follows from the allowed pairs and the limits. Return the node's state."""
    state = propagate(pairs, target)
    return INFEASIBLE if state == OPEN and not _recount(pairs, counts) else state


@inlined
def _recount(pairs: Pairs, counts: Counts) -> bool:
    """Count each machine's jobs. Say whether all machines can still keep their limits."""
    for machine in range(len(pairs.end)):
        room, decided, fitting = room_of(pairs, machine), 0, 0
        for pair in counts.by_time[pairs.first[machine] : pairs.first[machine + 1]]:
            if pairs.allowed[pair]:
                if pairs.choices[pairs.job[pair]] == 1:
                    decided += 1
                elif pairs.time[pair] <= room:
                    room, fitting = room - pairs.time[pair], fitting + 1
        counts.decided[machine], counts.fitting[machine] = decided, fitting
        counts.spare[machine] = room
        fewest, most = open_limits(counts, machine)
        if fewest > most:
            return False
    return True


@inlined
def open_limits(counts: Counts, machine: int) -> tuple[int, int]:
    """The fewest and the most undecided jobs that a machine may take."""
    fewest = max(counts.limits[FEWEST, machine] - counts.decided[machine], 0)
    most = min(counts.limits[MOST, machine] - counts.decided[machine], counts.fitting[machine])
    return fewest, most


@inlined
def error_of_prices(pairs: Pairs, counts: Counts) -> float:
    """The most that rounding can take off the knapsacks' bounds because of their prices.

    With k items, a bound takes about 2k additions, whose results are at most 2k times the price.
    """
    error = 0.0
    for machine in range(len(pairs.end)):
        items = pairs.end[machine] - pairs.first[machine]
        for price in counts.prices[:, machine]:
            error += 4e-15 * items * (items + 2) * abs(price)
    return error


@kernel
def load_priced(
    sack: Knapsack,
    pairs: Pairs,
    counts: Counts,
    items: Ints,
    profits: Floats,
    kind: tuple[Any, int, int],
    steps: Any,
) -> tuple[Count, float, int]:
    """Load items of one machine, and move their price towards the one with the tightest LP bound.

    `kind` is the price's row, and the fewest and the most items. Every price gives a valid bound.
    Return the limits for `pack`, the number of items that the LP takes, and the work.
    """
    machine, (row, fewest, most), sorts = pairs.machine[items[0]], kind, 0
    price, step = counts.prices[row, machine], counts.steps[row, machine]
    while True:
        if steps:
            price = max(min(price, _LARGEST_PRICE), -_LARGEST_PRICE)
        load(sack, items, pairs.time, profits, price)
        sorts += 1
        split, left, rate = greedy_prefix(sack, len(items), room_of(pairs, machine))
        taken = split + (left / sack.weights[split] if rate > 0 else 0.0)
        rises = taken > (fewest if price < 0 else most)
        if sorts > steps or not (rises or taken < (most if price > 0 else fewest)):
            break
        size = max(abs(step) * (_GROW if rises == (step > 0) else _SHRINK), _LEAST_STEP)
        step = min(size, 1.0 + abs(price)) * (1 if rises else -1)
        price = 0.0 if price * (price + step) < 0 else price + step
    counts.prices[row, machine], counts.steps[row, machine] = price, step
    is_free = price == 0 and fewest == 0 and most == counts.fitting[machine]
    return UNCOUNTED if is_free else Count(fewest, most, price, 1), taken, 20 * sorts * len(items)


@inlined
def undominated(pairs: Pairs, counts: Counts, machine: int, profits: Floats, heap: Floats) -> int:
    """Put first the items of a machine that a best packing may need, and return their number.

    An item is *dominated* if more items than the machine may take are no longer and no less
    profitable. The highest profits so far are kept in a heap, with the least of them on top.
    """
    first, enough = pairs.first[machine], open_limits(counts, machine)[1] + 1
    items, kept = pairs.items[first : pairs.end[machine]], 0
    if len(items) < 2 * enough + 10:
        return len(items)
    heap[:enough] = -np.inf
    for pair in counts.by_time[first : pairs.first[machine + 1]]:
        is_open = pairs.allowed[pair] and pairs.choices[pairs.job[pair]] > 1
        counts.is_dominated[pair] = not is_open or profits[pair] <= heap[0]
        if not counts.is_dominated[pair]:
            slot, child = 0, 1
            while child < enough:
                child += child + 1 < enough and heap[child + 1] < heap[child]
                if heap[child] >= profits[pair]:
                    break
                heap[slot], slot, child = heap[child], child, 2 * child + 1
            heap[slot] = profits[pair]
    for k, pair in enumerate(items):
        if not counts.is_dominated[pair]:
            items[k], items[kept] = items[kept], pair
            kept += 1
    return kept
