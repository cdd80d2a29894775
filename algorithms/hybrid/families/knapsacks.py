"""The most profit that each machine can collect, if it pays one setup for each of its families.

A family's *entry* is its shortest setup after another family. The machine's first job pays its
start in place of an entry, which is a *gain* of the entry less the start. Families and their jobs
are taken in order of falling gain, so the first job that a set takes is its best first job.
Times are counted in *cells* and rounded down. Profits are whole numbers, rounded up.
"""

import math
from collections.abc import Generator
from functools import cache
from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.compiled import inlined, kernel
from algorithms.hybrid.families.batches import Batches
from algorithms.hybrid.pairs import Flags
from algorithms.hybrid.parts import WORK_PER_TURN
from algorithms.hybrid.sequencing.pricing import Method
from instances.instance import Floats, Ints

Row = NDArray[np.int32]
_TOTAL_PROFIT, _IMPOSSIBLE = 2**29, -(2**30)
_MOST_STATES = 30_000_000  # over all machines
_MOST_CELLS_PER_JOB, _FEWEST_CELLS_PER_JOB = 200, 15  # for each job of a machine
_MOST_ORDERED = 7  # All orders of a machine's families are tried, up to this many.


class Items(NamedTuple):
    """The jobs that the machines may run, machine by machine and in order of falling gain."""

    first: Ints  # where each machine's items begin
    offset: Ints  # of each machine: the cell from which it counts its time
    job: Ints
    time: Ints
    start: Ints  # what the job pays in place of an entry, if it is the first
    entry: Ints  # of its family, or -1 unless the item is the first of that family
    is_forced: Flags
    is_needed: Flags  # whether its machine must run some job of its family


def by_knapsacks(batches: Batches, target: float) -> Method | None:
    """Price the machines by knapsacks, unless the instance is too large for that."""
    n, m = batches.times.shape
    target, jobs = max(target, 0), 1 + n // m
    span = target + 1 - min(batches.starts.min(), 0)
    cell = math.ceil(span / max(min(_MOST_STATES // (n * m), _MOST_CELLS_PER_JOB * jobs), 1))
    if cell > 1 and span / cell < _FEWEST_CELLS_PER_JOB * jobs:
        return None

    def start(pairs: Flags) -> Generator[int, None, Knapsacks]:
        yield 100 * pairs.size
        return Knapsacks(batches, pairs, cell, int(target) // cell)

    return Method(cell, start, batches.family)


def new_items(batches: Batches, allowed: Flags, opened: Flags, cell: int) -> Items:
    """`allowed` is machines × jobs, and `opened` is machines × families."""
    machine, job = np.nonzero(allowed)
    family, is_forced = batches.family[job], allowed.sum(axis=0) == 1
    may_run, is_needed = np.zeros_like(opened), opened.copy()
    may_run[machine, family] = True
    np.logical_or.at(is_needed, (machine, family), is_forced[job])
    entries, savings = _entries(batches, may_run, is_needed)
    gains = savings[machine, family] - batches.starts[machine, job]
    best_gains = np.full(opened.shape, -np.inf)
    np.maximum.at(best_gains, (machine, family), gains)
    order = np.lexsort((-gains, family, -best_gains[machine, family], machine))
    machine, job, family, gains = machine[order], job[order], family[order], gains[order]
    is_first = np.diff(machine * opened.shape[1] + family, prepend=-1) != 0
    # A later family may hold a better first job, so no gain counts as less than that job's.
    is_followed = np.diff(machine[is_first], append=-1) == 0
    following = np.where(is_followed, np.roll(gains[is_first], -1), -np.inf)
    gains = np.maximum(gains, following[is_first.cumsum() - 1])

    def in_cells(times: Floats) -> Ints:
        return (times // cell).astype(np.int64)

    offsets = in_cells(np.minimum(batches.starts.min(axis=1), 0))
    return Items(
        first=np.searchsorted(machine, np.arange(len(opened) + 1)),
        offset=offsets,
        job=job,
        time=in_cells(batches.times[job, machine]),
        start=in_cells(entries[machine, family] - gains) - offsets[machine],
        entry=np.where(is_first, in_cells(entries[machine, family]), -1),
        is_forced=is_forced[job],
        is_needed=is_needed[machine, family],
    )


def _entries(batches: Batches, may_run: Flags, is_needed: Flags) -> tuple[Floats, Floats]:
    """Return each family's entry on each machine, and what the machine saves if it comes first."""
    may_precede = may_run[:, :, None] & ~np.eye(may_run.shape[1], dtype=bool)
    entries = batches.between.min(axis=1, where=may_precede, initial=np.inf)
    entries[entries == np.inf] = 0.0
    savings = entries.copy()
    for machine in np.flatnonzero((is_needed == may_run).all(axis=1)):
        own = np.flatnonzero(may_run[machine])
        between = batches.between[machine][np.ix_(own, own)]
        savings[machine, own] -= _detours(between, entries[machine, own])
    return entries, savings


def _detours(between: Floats, entries: Floats) -> Floats:
    """For each first family, how much longer than its entries the shortest way through the rest is.

    The way may pass through a family twice, as a schedule that splits a batch does.
    """
    if not 2 < len(between) <= _MOST_ORDERED:
        return np.zeros(len(between))
    for middle in range(len(between)):
        between = np.minimum(between, between[:, [middle]] + between[middle])
    orders = _orders(len(between))
    lengths = (between - entries)[orders[:, :-1], orders[:, 1:]].sum(axis=1)
    detours: Floats = lengths.reshape(len(between), -1).min(axis=1)
    return detours


@cache
def _orders(count: int) -> Ints:
    return np.array(list(permutations(range(count))))


class Knapsacks:
    """Works out the best sets of all machines."""

    def __init__(self, batches: Batches, pairs: Flags, cell: int, last_cell: int) -> None:
        (n, m), count = batches.times.shape, batches.between.shape[1]
        self._batches, self._cell, self._pairs = batches, cell, pairs & (np.inf > batches.times.T)
        width = last_cell + 1 - int(min(batches.starts.min(), 0) // cell)
        self._rows = np.empty((n + 2 * count + 1, width), np.int32)
        self.visits = np.zeros((m, n), np.int64)
        self.restrict(pairs, np.zeros((m, count), np.bool_))

    def restrict(self, allowed: Flags, opened: Flags) -> None:
        self._items = new_items(self._batches, allowed & self._pairs, opened, self._cell)

    def collect(self, profits: Floats, horizon: int) -> Generator[int, None, Floats]:
        scale = _TOTAL_PROFIT / profits.sum()
        whole, totals = np.ceil(profits * scale).astype(np.int32), np.zeros(horizon + 1)
        machine = 0
        while machine < len(self.visits):
            machine, work = _fill_some(self._items, whole, self._rows, totals, self.visits, machine)
            yield work + 50_000
        totals /= scale
        return totals


@kernel
def _fill_some(
    items: Items, profits: Row, rows: Row, totals: Floats, visits: Ints, machine: int
) -> tuple[int, int]:
    """Add the best profits of some machines to `totals`. Return the next machine, and the work."""
    work = 0
    while machine < len(visits) and work < WORK_PER_TURN:
        offset = items.offset[machine]
        last, may_be_empty = _fill(items, profits, rows, machine, len(totals) - offset)
        for cell in range(len(totals)):
            best = max(rows[last, cell - offset], 0 if may_be_empty else _IMPOSSIBLE)
            totals[cell] += best if best >= 0 else -np.inf
        _read_back(items, profits, rows, machine, last, len(totals) - 1 - offset, visits[machine])
        work, machine = work + (last + 8) * (20 + len(totals) // 6), machine + 1
    return machine, work


@inlined
def _is_last(items: Items, item: int, machine: int) -> bool:
    """Whether an item is the last of its family."""
    return bool(item + 1 == items.first[machine + 1] or items.entry[item + 1] >= 0)


@inlined
def _fill(items: Items, profits: Row, rows: Row, machine: int, width: int) -> tuple[int, bool]:
    """Fill a row for each job, and for each family's beginning and end.

    A row holds, for each cell, the best profit of a set so far that is not empty. Return the last
    row, and whether the empty set is allowed.
    """
    rows[0, :width] = _IMPOSSIBLE
    row, without, may_be_empty, is_needed = 0, 0, True, False
    for item in range(items.first[machine], items.first[machine + 1]):
        if items.entry[item] >= 0:
            _add(rows[row, :width], rows[row + 1, :width], items.entry[item], np.int32(0), True)
            without, row, is_needed = row, row + 1, items.is_needed[item]
        profit, is_forced = profits[items.job[item]], items.is_forced[item]
        _add(rows[row, :width], rows[row + 1, :width], items.time[item], profit, is_forced)
        row, cell = row + 1, items.start[item] + items.time[item]
        while may_be_empty and cell < width and rows[row, cell] < profit:
            rows[row, cell], cell = profit, cell + 1
        may_be_empty = may_be_empty and not is_forced
        if _is_last(items, item, machine):
            other, own, new = rows[row if is_needed else without], rows[row], rows[row + 1]
            for cell in range(width):
                new[cell] = max(own[cell], other[cell])
            row, may_be_empty = row + 1, may_be_empty and not is_needed
    return row, may_be_empty


@inlined
def _add(old: Row, new: Row, time: int, profit: np.int32, is_forced: bool) -> None:
    """Add one item. The slices and the type of the sum let the compiler vectorise the loops."""
    time = min(time, len(old))
    lighter, kept, result = old[: len(old) - time], old[time:], new[time:]
    for cell in range(time):
        new[cell] = _IMPOSSIBLE if is_forced else old[cell]
    least = np.int32(_IMPOSSIBLE if is_forced else -_IMPOSSIBLE)
    for cell in range(len(result)):
        result[cell] = max(min(kept[cell], least), np.int32(lighter[cell] + profit))


@inlined
def _read_back(
    items: Items, profits: Row, rows: Row, machine: int, row: int, cell: int, visits: Ints
) -> None:
    """Mark the jobs of the best set."""
    visits[:] = 0
    is_taken = False
    if rows[row, cell] < 0:
        return
    for item in range(items.first[machine + 1] - 1, items.first[machine] - 1, -1):
        if _is_last(items, item, machine):
            is_taken, row = rows[row, cell] == rows[row - 1, cell], row - 1
        if is_taken and (items.is_forced[item] or rows[row, cell] != rows[row - 1, cell]):
            visits[items.job[item]] = 1
            if rows[row, cell] == profits[items.job[item]]:  # It is the set's first job.
                return
            cell -= items.time[item]
        row -= 1
        if items.entry[item] >= 0:
            row, cell = row - 1, cell - items.entry[item] * is_taken
