"""One knapsack with nested capacities for each machine, by dynamic programming over its load.

A machine's items are its pairs of undecided jobs, with the latest release first. An item may be
packed if the load up to and including it stays within its room. Profits are whole numbers, so
their sums are exact. Times are divided by `cell` and rounded down, which can only raise the profit.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.compiled import inlined, kernel
from algorithms.hybrid.pairs import Flags, Pairs, pairs_within, propagate
from algorithms.hybrid.parts import WORK_PER_TURN
from instances.instance import Floats, Instance, Ints

Profits = NDArray[np.int32]

# All profits add up to at most this, so that no sum overflows.
TOTAL_PROFIT = 2**30
# The time of a typical job takes at most _FINEST cells, unless the tables have few cells anyway.
_FINEST, _FEW_CELLS = 256, 2e6
# The tables have at most _MOST_CELLS. They are of no use if a typical job has fewer than _COARSEST.
_MOST_CELLS, _COARSEST = 64e6, 12


class Knapsacks(NamedTuple):
    pairs: Pairs
    cell: int  # the time that one cell of a table stands for
    rows: Profits  # scratch space for two rows: the most profit still to gain, for each load
    packs: Flags  # scratch space: for each item and load, whether the item is packed


def choose_cell(instance: Instance, target: float) -> int | None:
    """Choose the time for one cell of the tables, or None if they would be too large."""
    typical = instance.times.min(axis=1).mean()
    room = target - instance.table_or_default("release")
    cells = (room * (instance.times <= room[:, None]).sum(axis=1)).sum()
    cell = int(max(min(typical / _FINEST, cells / _FEW_CELLS), cells / _MOST_CELLS)) + 1
    return cell if cell <= max(typical / _COARSEST, 1) else None


def new_knapsacks(instance: Instance, target: float, cell: int) -> Knapsacks:
    """Make the knapsacks for this target and all lower ones."""
    pairs = pairs_within(instance, target)
    width = (int(target) - pairs.start) // cell + 1
    largest = int(np.bincount(pairs.machine, width).max())
    return Knapsacks(pairs, cell, np.empty((2, width.max()), np.int32), np.empty(largest, np.bool_))


def set_target(sacks: Knapsacks, target: float) -> int:
    """Allow just the pairs that fit this target, and return the state that `propagate` finds."""
    sacks.pairs.allowed[:] = True
    return propagate(sacks.pairs, int(target))


def as_profits(multipliers: Floats, pairs: Pairs) -> Profits:
    """Scale the multipliers to whole numbers. A decided job is in no knapsack, and gets none."""
    undecided = multipliers * (pairs.choices > 1)
    profits: Profits = (undecided * (TOTAL_PROFIT / undecided.sum())).astype(np.int32)
    return profits


def pack_all(
    sacks: Knapsacks, profits: Profits, offered: Flags
) -> Generator[int, None, tuple[int, Flags]]:
    """Pack each machine from the offered pairs. Return the surplus, and the pairs packed."""
    packed, surplus = np.zeros(len(offered), np.bool_), -int(profits.sum())
    machine = 0
    while machine < len(sacks.pairs.end):
        machine, profit, work = _pack_machines(
            sacks, profits, offered, packed, machine, WORK_PER_TURN
        )
        surplus += int(profit)
        yield work
    return surplus, packed


@kernel
def _pack_machines(
    sacks: Knapsacks,
    profits: Profits,
    offered: Flags,
    packed: Flags,
    machine: int,
    allowed_work: int,
) -> tuple[int, int, int]:
    """Pack machines until the work is used up. Return the next machine, the profit and the work."""
    profit, work = 0, 20_000
    while machine < len(sacks.pairs.end) and work < allowed_work:
        gain, cells = _fill(sacks, profits, offered, machine)
        _read_back(sacks, offered, packed, machine, cells)
        machine, profit, work = machine + 1, profit + gain, work + 1000 + cells // 9
    return machine, profit, work


@inlined
def _fill(sacks: Knapsacks, profits: Profits, offered: Flags, machine: int) -> tuple[int, int]:
    """Take the items from the last to the first. Return the profit, and the entries of `packs`."""
    pairs, side, cells = sacks.pairs, 0, 0
    sacks.rows[side] = 0
    for slot in range(pairs.end[machine] - 1, pairs.first[machine] - 1, -1):
        pair = pairs.items[slot]
        if offered[pair]:
            time, profit = pairs.time[pair] // sacks.cell, profits[pairs.job[pair]]
            width = pairs.room[slot] // sacks.cell + 1
            later, row = sacks.rows[side], sacks.rows[1 - side]
            _add_item(later, time, profit, width, row)
            packs = sacks.packs[cells:]
            for load in range(width):
                packs[load] = row[load] > later[load]
            side, cells = 1 - side, cells + width
    return int(sacks.rows[side, 0]), cells


@inlined
def _add_item(later: Profits, time: int, profit: np.int32, width: int, row: Profits) -> None:
    """Work out an item's row from the row of the later items. It fits if load + time < width."""
    with_item = later[time:]
    for load in range(width - time):
        row[load] = max(later[load], np.int32(with_item[load] + profit))
    for load in range(width - time, width):
        row[np.uint64(load)] = later[np.uint64(load)]


@inlined
def _read_back(sacks: Knapsacks, offered: Flags, packed: Flags, machine: int, cells: int) -> None:
    pairs, load = sacks.pairs, 0
    for slot in range(pairs.first[machine], pairs.end[machine]):
        pair = pairs.items[slot]
        if offered[pair]:
            cells -= pairs.room[slot] // sacks.cell + 1
            if sacks.packs[cells + load]:
                packed[pair], load = True, load + pairs.time[pair] // sacks.cell


class Values(NamedTuple):
    """For each offered item and each load, the most profit from that item and the later ones."""

    table: Profits  # Its first row holds zeros, and follows each machine's last item.
    before: Ints  # for each pair, where the row from its item on begins in `table`,
    after: Ints  # and where the row from the next item on begins
    room: Ints  # for each pair


def value_tables(
    sacks: Knapsacks, offered: Flags, profits: Profits
) -> Generator[int, None, tuple[Values, int]]:
    """Work out all the rows, and the profit of all the knapsacks together."""
    pairs, zeros = sacks.pairs, sacks.rows.shape[1]
    slots = np.concatenate([np.arange(*ends) for ends in zip(pairs.first, pairs.end, strict=False)])
    slots = slots[offered[pairs.items[slots]]]
    items, widths = pairs.items[slots], pairs.room[slots] // sacks.cell + 1
    before, after, room = np.full((3, len(offered)), -1)
    before[items], room[items] = zeros + widths.cumsum() - widths, pairs.room[slots]
    same_machine = pairs.machine[items[1:]] == pairs.machine[items[:-1]]
    after[items] = np.append(before[items[1:]] * same_machine, 0)
    values = Values(np.empty(zeros + widths.sum(), np.int32), before, after, room)
    values.table[:zeros] = 0
    for machine in range(len(pairs.end)):
        yield _fill_values(sacks, values, profits, machine)
    first_items = items[np.append(True, ~same_machine)]
    return values, int(values.table[before[first_items]].sum())


@kernel
def _fill_values(sacks: Knapsacks, values: Values, profits: Profits, machine: int) -> int:
    """Work out one machine's rows, from its last item to its first. Return the work."""
    pairs, cells = sacks.pairs, 0
    for pair in range(pairs.first[machine + 1] - 1, pairs.first[machine] - 1, -1):
        if values.before[pair] >= 0:
            time, profit = pairs.time[pair] // sacks.cell, profits[pairs.job[pair]]
            width = values.room[pair] // sacks.cell + 1
            row, later = values.table[values.before[pair] :], values.table[values.after[pair] :]
            _add_item(later, time, profit, width, row)
            cells += width
    return int(10_000 + cells // 3)
