"""The 0-1 knapsack, by dynamic programming over an expanding core (Pisinger 1997).

The greedy packing is changed one item at a time, starting from those nearest in efficiency to the
first that did not fit. Only undominated packings that might still win are kept, so the work does
not grow with the capacity, and weights of any size stay exact.
"""

from typing import NamedTuple

import numpy as np

from algorithms.compiled import inlined, kernel
from instances.instance import Floats, Ints

# Past these, the search stops early and answers with a looser bound.
_MOST_PACKINGS = 4096
_MOST_CHANGES = 100_000


class Knapsack(NamedTuple):
    """The items, most efficient first, and room for the work."""

    weights: Ints
    profits: Floats
    efficiencies: Floats
    packed: Ints  # the answer: 1 for each item of the best packing found
    # Two lists of packings in order of weight, the current one and the next.
    excess: Ints  # weight less capacity
    worth: Floats
    history: Ints  # the packing's last change from the greedy one, or -1
    changes: Ints  # each change is an item, and the change before it


class Packing(NamedTuple):
    bound: float  # no packing is worth more
    relaxed: float  # the worth if one item may be split,
    price: float  # and that item's efficiency
    work: int


def new_knapsack(items: int) -> Knapsack:
    lists = (2, 2 * _MOST_PACKINGS + 2)
    return Knapsack(
        weights=np.zeros(items, np.int64),
        profits=np.zeros(items),
        efficiencies=np.zeros(items),
        packed=np.zeros(items, np.int64),
        excess=np.empty(lists, np.int64),
        worth=np.empty(lists),
        history=np.empty(lists, np.int64),
        changes=np.empty((_MOST_CHANGES + lists[1], 2), np.int64),
    )


@kernel
def pack(sack: Knapsack, count: int, capacity: int, enough: float) -> Packing:
    """Pack the first `count` items, to within `enough` of the best."""
    split, excess, best = 0, -capacity, 0.0
    while split < count and excess + sack.weights[split] <= 0:
        excess += sack.weights[split]
        best += sack.profits[split]
        split += 1
    for item in range(count):
        sack.packed[item] = item < split
    price = sack.efficiencies[split] if split < count else 0.0
    relaxed = best - excess * price
    sack.excess[0, 0], sack.worth[0, 0], sack.history[0, 0] = excess, best, -1
    side, size, changes, winner, work, dropped, alive = 0, 1, 0, -1, count, best, relaxed
    left, right = split - 1, split  # the next items to take out and to put in
    while size > 0 and (left >= 0 or right < count):
        if alive <= best + enough or size > _MOST_PACKINGS or changes > _MOST_CHANGES:
            dropped = max(dropped, alive)
            break
        adding = right < count and (left < 0 or right - split < split - left)
        item, sign = (right, 1) if adding else (left, -1)
        left, right = (left, right + 1) if adding else (left - 1, right)
        hope = relaxed - abs(sack.profits[item] - price * sack.weights[item])
        if hope <= best + enough:
            dropped = max(dropped, hope)
            continue
        gain = sack.efficiencies[right] if right < count else 0.0
        loss = sack.efficiencies[left] if left >= 0 else np.inf
        heavier, richer = sign * sack.weights[item], sign * sack.profits[item]
        same = changed = kept = 0
        record, alive = -np.inf, -np.inf
        while same < size or changed < size:  # merge the packings with their changed copies
            change = same == size or (
                changed < size and sack.excess[side, changed] + heavier < sack.excess[side, same]
            )
            old = np.uint64(changed if change else same)
            changed, same = changed + change, same + (not change)
            excess = sack.excess[side, old] + heavier * change
            worth, history = sack.worth[side, old] + richer * change, sack.history[side, old]
            if worth <= record:
                continue
            record = worth
            hope = worth - excess * (gain if excess <= 0 else loss)
            wins = excess <= 0 and worth > best
            if hope <= best + enough and not wins:
                dropped = max(dropped, hope)
                continue
            if change:
                sack.changes[changes, 0], sack.changes[changes, 1] = item, history
                history, changes = changes, changes + 1
            if wins:
                best, winner = worth, history
            alive = max(alive, hope)
            kept -= kept > 0 and sack.excess[1 - side, kept - 1] == excess
            _store(sack, 1 - side, kept, excess, worth, history)
            kept += 1
        work += 2 * size
        side, size = 1 - side, kept
    while winner >= 0:
        sack.packed[sack.changes[winner, 0]] ^= 1
        winner = sack.changes[winner, 1]
    return Packing(max(best, dropped), relaxed, price, work)


@inlined
def _store(sack: Knapsack, side: int, slot: int, excess: int, worth: float, history: int) -> None:
    at = np.uint64(slot)
    sack.excess[side, at], sack.worth[side, at], sack.history[side, at] = excess, worth, history
