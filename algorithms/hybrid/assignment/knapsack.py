"""The 0-1 knapsack problem, by dynamic programming over an expanding core (Pisinger 1997).

The search starts from the greedy packing. The *split item* is the first that did not fit, and the
*core* is the range of items around it that may be put in or taken out. A *state* is a packing that
differs from the greedy one only in the core. Only states that are not dominated and might still be
best are kept, so the work does not grow with the capacity, and weights of any size stay exact.

The number of items may be limited too. That limit has a price in the bounds (Martello, Pisinger
and Toth 1999), which keeps them tight where all weights are nearly equal.
"""

from typing import NamedTuple

import numpy as np

from algorithms.compiled import inlined, kernel
from instances.instance import Floats, Ints

# Beyond these limits, the search stops early and returns a weaker bound.
_MOST_STATES = 4096
_MOST_CHANGES = 100_000
# Thousands of equal items add no new states, but each of them costs a pass over all the states.
_MOST_WORK_TIMES_ITEMS = 1_000_000_000


class Knapsack(NamedTuple):
    """The items, the answer, and scratch space for the states."""

    weights: Ints
    profits: Floats  # less the price of `Count`
    efficiencies: Floats  # profit per unit of weight
    packed: Ints  # the answer: 1 for each item of the best packing found
    # Two lists of states in order of count and then weight: the current list and the next one.
    state_count: Ints
    state_weight: Ints
    state_profit: Floats
    state_change: Ints  # the state's last entry in `changes`, or -1
    changes: Ints  # Each entry is an item that was put in or taken out, and the entry before it.


class Count(NamedTuple):
    """Limits on the number of items in a packing, and the price of one item."""

    fewest: int
    most: int
    price: float
    step: int  # What an item adds to a state's count. With 0, and limits of 0, nothing is counted.


UNCOUNTED = Count(0, 0, 0.0, 0)


class Packing(NamedTuple):
    profit: float  # of the best packing found
    upper_bound: float  # No packing has a higher profit.
    lp_bound: float  # the highest profit if one item may be split,
    price: float  # and that item's efficiency
    work: int


class _States(NamedTuple):
    """Where the search stands."""

    side: int  # which of the two lists is the current one
    size: int
    n_changes: int
    best_profit: float
    best_change: int
    kept_bound: float  # the highest upper bound of a state in the list,
    dropped_bound: float  # and of one that was dropped


def new_knapsack(items: int) -> Knapsack:
    lists = (2, 2 * _MOST_STATES + 2)
    return Knapsack(
        weights=np.zeros(items, np.int64),
        profits=np.zeros(items),
        efficiencies=np.zeros(items),
        packed=np.zeros(items, np.int64),
        state_count=np.empty(lists, np.int64),
        state_weight=np.empty(lists, np.int64),
        state_profit=np.empty(lists),
        state_change=np.empty(lists, np.int64),
        changes=np.empty((_MOST_CHANGES + lists[1], 2), np.int64),
    )


@kernel
def load(sack: Knapsack, items: Ints, weights: Ints, profits: Floats, price: float) -> None:
    """Sort `items` by efficiency and put them in the knapsack. They index the other two arrays."""
    for k, item in enumerate(items):
        profit, weight = profits[item] - price, weights[item]
        sack.efficiencies[k] = profit / weight if weight else (np.inf if profit > 0 else -np.inf)
    _sort(sack.efficiencies, items)
    for k, item in enumerate(items):
        sack.weights[k], sack.profits[k] = weights[item], profits[item] - price


@inlined
def _sort(keys: Floats, items: Ints) -> None:
    """Sort by key, largest first. Shell's method is quick on these nearly sorted lists."""
    gap = 1
    while gap < len(items) // 9:
        gap = 4 * gap + 1
    while gap > 0:
        for k in range(gap, len(items)):
            key, item, slot = keys[k], items[k], k
            while slot >= gap and keys[np.uint64(slot - gap)] < key:
                keys[np.uint64(slot)] = keys[np.uint64(slot - gap)]
                items[np.uint64(slot)] = items[np.uint64(slot - gap)]
                slot -= gap
            keys[np.uint64(slot)], items[np.uint64(slot)] = key, item
        gap //= 4


@kernel
def pack(
    sack: Knapsack, count: int, capacity: int, limits: Count, tolerance: float, most_work: float
) -> Packing:
    """Pack the first `count` items, most efficient first, to within `tolerance` of the optimum.

    After `most_work`, the search stops early and returns a weaker bound.
    """
    split, price, states = _pack_greedily(sack, count, capacity, limits)
    lp_bound = states.kept_bound
    left, right, work = split - 1, split, count  # the next items to take out and to put in
    skipped_bound = -np.inf
    most_work = min(most_work, count + _MOST_WORK_TIMES_ITEMS // (count + 1))
    while (left >= 0 or right < count) and work < most_work and _goes_on(states, tolerance):
        # The core grows by one item, on each side of the split item in turn.
        adding = right < count and (left < 0 or right - split < split - left)
        item = right if adding else left
        left, right = (left, right + 1) if adding else (left - 1, right)
        bound = lp_bound - abs(sack.profits[item] - price * sack.weights[item])
        if bound <= states.best_profit + tolerance:  # No good packing changes this item.
            skipped_bound = max(skipped_bound, bound)
            continue
        gain = max(sack.efficiencies[right], 0.0) if right < count else 0.0
        loss = sack.efficiencies[left] if left >= 0 else np.inf
        work += 2 * states.size
        sign = 1 if adding else -1
        states = _add_to_core(sack, states, limits, item, sign, (gain, loss), tolerance)
    _apply_changes(sack, states.best_change)
    open_bound = states.kept_bound if left >= 0 or right < count else -np.inf
    upper_bound = max(states.best_profit, states.dropped_bound, skipped_bound, open_bound)
    return Packing(states.best_profit, upper_bound, lp_bound, price, work)


@inlined
def greedy_prefix(sack: Knapsack, count: int, capacity: int) -> tuple[int, int, float]:
    """Find the split item. Return it, the capacity left before it, and the LP's price of weight."""
    split = 0
    while split < count and sack.weights[split] <= capacity and sack.profits[split] > 0:
        capacity -= sack.weights[split]
        split += 1
    return split, capacity, max(sack.efficiencies[split], 0.0) if split < count else 0.0


@inlined
def _pack_greedily(
    sack: Knapsack, count: int, capacity: int, limits: Count
) -> tuple[int, float, _States]:
    """Make the first state. Return the split item, its efficiency and the states."""
    split, left, price = greedy_prefix(sack, count, capacity)
    profit = limits.price * _priced_count(limits)
    for item in range(count):
        sack.packed[item] = item < split
        profit += sack.profits[item] * (item < split)
    # Weights are stored less the capacity, so a state fits if its weight is at most 0.
    _store_state(sack, 0, 0, (split * limits.step, -left), profit, -1)
    best = _value(limits, split * limits.step, profit)
    return split, price, _States(0, 1, 0, best, -1, profit + left * price, best)


@inlined
def _priced_count(limits: Count) -> int:
    """The count that would earn the most at this price. A state's profit assumes it."""
    return limits.most if limits.price > 0 else limits.fewest


@inlined
def _value(limits: Count, count: int, profit: float) -> float:
    """The true profit of a state, or -inf if its count is outside the limits."""
    if count < limits.fewest or count > limits.most:
        return -np.inf
    return profit - limits.price * (_priced_count(limits) - count)


@inlined
def _goes_on(states: _States, tolerance: float) -> bool:
    within_limits = states.size <= _MOST_STATES and states.n_changes <= _MOST_CHANGES
    return within_limits and states.kept_bound > states.best_profit + tolerance


@inlined
def _add_to_core(
    sack: Knapsack,
    states: _States,
    limits: Count,
    item: int,
    sign: int,
    rates: tuple[float, float],
    tolerance: float,
) -> _States:
    """Merge the states with their copies in which `item` is put in (1) or taken out (-1).

    `rates` are the most that the items outside the core gain for a unit of weight that is put in,
    and the least that they lose for a unit that is taken out.
    """
    side, size, n_changes, best_profit, best_change, _, dropped_bound = states
    extra = sign * limits.step, sign * sack.weights[item]
    original = copy = kept = lighter_count = 0
    lighter_profit = kept_bound = -np.inf
    while original < size or copy < size:
        is_copy = _copy_comes_next(sack, side, size, original, copy, extra)
        old = np.uint64(copy if is_copy else original)
        copy, original = copy + is_copy, original + (not is_copy)
        count = sack.state_count[side, old] + extra[0] * is_copy
        weight = sack.state_weight[side, old] + extra[1] * is_copy
        profit = sack.state_profit[side, old] + sign * sack.profits[item] * is_copy
        if profit <= lighter_profit and count == lighter_count:  # That state dominates this one.
            continue
        lighter_count, lighter_profit = count, profit
        bound = profit - weight * (rates[0] if weight <= 0 else rates[1])
        is_best = weight <= 0 and _value(limits, count, profit) > best_profit
        if bound <= best_profit + tolerance and not is_best:
            dropped_bound = max(dropped_bound, bound)
            continue
        change = sack.state_change[side, old]
        if is_copy:
            sack.changes[n_changes, 0], sack.changes[n_changes, 1] = item, change
            change, n_changes = n_changes, n_changes + 1
        if is_best:
            best_profit, best_change = _value(limits, count, profit), change
        kept_bound = max(kept_bound, bound)
        kept = _append_state(sack, 1 - side, kept, (count, weight), profit, change)
    return _States(1 - side, kept, n_changes, best_profit, best_change, kept_bound, dropped_bound)


@inlined
def _copy_comes_next(
    sack: Knapsack, side: int, size: int, original: int, copy: int, extra: tuple[int, int]
) -> bool:
    """Whether the next state in order is a changed copy, and not an original."""
    if original == size or copy == size:
        return original == size
    first, second = np.uint64(copy), np.uint64(original)
    more = sack.state_count[side, first] + extra[0] - sack.state_count[side, second]
    heavier = sack.state_weight[side, first] + extra[1] - sack.state_weight[side, second]
    return bool((more if more else heavier) < 0)


@inlined
def _append_state(
    sack: Knapsack, side: int, size: int, key: tuple[int, int], profit: float, change: int
) -> int:
    """Add a state to a list, in place of the last one if that has its key. Return the size."""
    if size > 0 and sack.state_weight[side, size - 1] == key[1]:
        size -= int(sack.state_count[side, size - 1] == key[0])
    _store_state(sack, side, size, key, profit, change)
    return size + 1


@inlined
def _store_state(
    sack: Knapsack, side: int, slot: int, key: tuple[int, int], profit: float, change: int
) -> None:
    at = np.uint64(slot)  # An unsigned index saves numba's test for a negative one.
    sack.state_count[side, at], sack.state_weight[side, at] = key
    sack.state_profit[side, at], sack.state_change[side, at] = profit, change


@inlined
def _apply_changes(sack: Knapsack, change: int) -> None:
    """Turn `packed` into the packing of the state whose last change this is."""
    while change >= 0:
        sack.packed[sack.changes[change, 0]] ^= 1
        change = sack.changes[change, 1]
