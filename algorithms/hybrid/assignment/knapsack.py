"""The 0-1 knapsack problem, by dynamic programming over an expanding core (Pisinger 1997).

The search starts from the greedy packing. The *split item* is the first that did not fit, and the
*core* is the range of items around it that may be put in or taken out. A *state* is a packing that
differs from the greedy one only in the core. Only states that are not dominated and might still be
best are kept, so the work does not grow with the capacity, and weights of any size stay exact.
"""

from typing import NamedTuple

import numpy as np

from algorithms.compiled import inlined, kernel
from instances.instance import Floats, Ints

# Beyond these limits, the search stops early and returns a weaker bound.
_MOST_STATES = 4096
_MOST_CHANGES = 100_000


class Knapsack(NamedTuple):
    """The items, the answer, and scratch space for the states."""

    weights: Ints
    profits: Floats
    efficiencies: Floats  # profit per unit of weight
    packed: Ints  # the answer: 1 for each item of the best packing found
    # Two lists of states in order of weight: the current list and the next one.
    state_weight: Ints
    state_profit: Floats
    state_change: Ints  # the state's last entry in `changes`, or -1
    changes: Ints  # Each entry is an item that was put in or taken out, and the entry before it.


class Packing(NamedTuple):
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
        state_weight=np.empty(lists, np.int64),
        state_profit=np.empty(lists),
        state_change=np.empty(lists, np.int64),
        changes=np.empty((_MOST_CHANGES + lists[1], 2), np.int64),
    )


@kernel
def pack(sack: Knapsack, count: int, capacity: int, tolerance: float) -> Packing:
    """Pack the first `count` items, most efficient first, to within `tolerance` of the optimum."""
    split, price, states = _pack_greedily(sack, count, capacity)
    lp_bound = states.kept_bound
    left, right, work = split - 1, split, count  # the next items to take out and to put in
    skipped_bound = -np.inf
    while (left >= 0 or right < count) and _is_worth_going_on(states, tolerance):
        # The core grows by one item, on each side of the split item in turn.
        adding = right < count and (left < 0 or right - split < split - left)
        item = right if adding else left
        left, right = (left, right + 1) if adding else (left - 1, right)
        bound = lp_bound - abs(sack.profits[item] - price * sack.weights[item])
        if bound <= states.best_profit + tolerance:  # No good packing changes this item.
            skipped_bound = max(skipped_bound, bound)
            continue
        gain = sack.efficiencies[right] if right < count else 0.0
        loss = sack.efficiencies[left] if left >= 0 else np.inf
        work += 2 * states.size
        states = _add_to_core(sack, states, item, 1 if adding else -1, (gain, loss), tolerance)
    _apply_changes(sack, states.best_change)
    open_bound = states.kept_bound if left >= 0 or right < count else -np.inf
    upper_bound = max(states.best_profit, states.dropped_bound, skipped_bound, open_bound)
    return Packing(upper_bound, lp_bound, price, work)


@inlined
def _pack_greedily(sack: Knapsack, count: int, capacity: int) -> tuple[int, float, _States]:
    """Make the first state. Return the split item, its efficiency and the states."""
    split, excess, profit = 0, -capacity, 0.0
    while split < count and excess + sack.weights[split] <= 0:
        excess += sack.weights[split]
        profit += sack.profits[split]
        split += 1
    price = sack.efficiencies[split] if split < count else 0.0
    for item in range(count):
        sack.packed[item] = item < split
    lp_bound = profit - excess * price
    # Weights are stored less the capacity, so a state fits if its weight is at most 0.
    _store_state(sack, 0, 0, excess, profit, -1)
    return split, price, _States(0, 1, 0, profit, -1, lp_bound, profit)


@inlined
def _is_worth_going_on(states: _States, tolerance: float) -> bool:
    within_limits = states.size <= _MOST_STATES and states.n_changes <= _MOST_CHANGES
    return within_limits and states.kept_bound > states.best_profit + tolerance


@inlined
def _add_to_core(
    sack: Knapsack,
    states: _States,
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
    extra_weight, extra_profit = sign * sack.weights[item], sign * sack.profits[item]
    original = copy = kept = 0
    lighter_profit = kept_bound = -np.inf
    while original < size or copy < size:
        is_copy = _copy_comes_next(sack, side, size, original, copy, extra_weight)
        old = np.uint64(copy if is_copy else original)
        copy, original = copy + is_copy, original + (not is_copy)
        weight = sack.state_weight[side, old] + extra_weight * is_copy
        profit = sack.state_profit[side, old] + extra_profit * is_copy
        if profit <= lighter_profit:  # A lighter state dominates this one.
            continue
        lighter_profit = profit
        bound = profit - weight * (rates[0] if weight <= 0 else rates[1])
        is_best = weight <= 0 and profit > best_profit
        if bound <= best_profit + tolerance and not is_best:
            dropped_bound = max(dropped_bound, bound)
            continue
        change = sack.state_change[side, old]
        if is_copy:
            sack.changes[n_changes, 0], sack.changes[n_changes, 1] = item, change
            change, n_changes = n_changes, n_changes + 1
        if is_best:
            best_profit, best_change = profit, change
        kept_bound = max(kept_bound, bound)
        kept = _append_state(sack, 1 - side, kept, weight, profit, change)
    return _States(1 - side, kept, n_changes, best_profit, best_change, kept_bound, dropped_bound)


@inlined
def _copy_comes_next(
    sack: Knapsack, side: int, size: int, original: int, copy: int, extra_weight: int
) -> bool:
    """Whether the next state in order of weight is a changed copy, and not an original."""
    if original == size or copy == size:
        return original == size
    return bool(sack.state_weight[side, copy] + extra_weight < sack.state_weight[side, original])


@inlined
def _append_state(
    sack: Knapsack, side: int, size: int, weight: int, profit: float, change: int
) -> int:
    """Add a state to a list, in place of the last one if that weighs the same. Return the size."""
    size -= int(size > 0 and sack.state_weight[side, size - 1] == weight)
    _store_state(sack, side, size, weight, profit, change)
    return size + 1


@inlined
def _store_state(
    sack: Knapsack, side: int, slot: int, weight: int, profit: float, change: int
) -> None:
    at = np.uint64(slot)  # An unsigned index saves numba's test for a negative one.
    sack.state_weight[side, at], sack.state_profit[side, at] = weight, profit
    sack.state_change[side, at] = change


@inlined
def _apply_changes(sack: Knapsack, change: int) -> None:
    """Turn `packed` into the packing of the state whose last change this is."""
    while change >= 0:
        sack.packed[sack.changes[change, 0]] ^= 1
        change = sack.changes[change, 1]
