"""Beam search for a schedule within a target, guided by the knapsacks' value tables.

The undecided jobs are placed one by one, the latest release first. A *state* is the load that the
placed jobs give each machine. Its *surplus* is the profit that the knapsacks can still gain, less
the profit of the jobs that are left. A state with a negative surplus leads to no schedule.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.compiled import inlined, kernel
from algorithms.hybrid.pairs import Flags
from algorithms.hybrid.parts import WORK_PER_TURN
from algorithms.hybrid.release_dates.knapsacks import Knapsacks, Profits, Values, value_tables
from instances.instance import Ints

_BUCKETS = 1024
_KEY_BITS = 2**22 - 1  # Only these bits of a load enter the hash, so that it cannot overflow.


class BestPath(NamedTuple):
    machines: Ints  # of the first jobs, as far as the search came
    has_failed: bool  # whether no state had a place for the next job
    is_exact: bool  # whether no state was dropped for lack of space


class Choices(NamedTuple):
    """For each depth, its job's profit and offered pairs."""

    profit: Profits
    first: Ints  # where the pairs of each depth begin
    pairs: Ints


class Beam(NamedTuple):
    """The states at even and at odd depths, how each was reached, and scratch space."""

    loads: Ints  # [depth % 2, state, machine]
    surplus: Ints  # [depth % 2, state]
    key: Ints  # [depth % 2, state]: a hash of the loads
    parent: NDArray[np.int32]  # [depth, state]
    pair: NDArray[np.int32]  # [depth, state]
    size: Ints  # one value: the number of states at the current depth
    overflowed: Flags  # one value: whether a state was ever dropped for lack of space
    children: Ints  # [child]: its surplus, its parent and its pair
    ranking: Ints  # the children, nearly in order of surplus
    counts: Ints  # of the children in each bucket
    seen: Ints  # a hash table of the new states
    machine_keys: Ints


def search_beam(
    sacks: Knapsacks, jobs: Ints, offered: Flags, profits: Profits, width: int, look_ahead: int
) -> Generator[int, None, BestPath]:
    """Place `jobs` in their order. Stop after about `look_ahead` of them, unless still exact."""
    values, total_profit = yield from value_tables(sacks, offered, profits)
    choices = _choices(sacks, jobs, offered, profits)
    beam = _new_beam(choices, len(sacks.pairs.end), width)
    beam.surplus[0, 0], depth = total_profit - int(profits.sum()), 0
    while beam.size[0] and depth < len(jobs) and not (depth >= look_ahead and beam.overflowed[0]):
        depth, work = _descend(beam, sacks, values, choices, depth, WORK_PER_TURN)
        yield work
    path, state = np.zeros(depth, np.int64), 0
    for earlier in reversed(range(depth)):
        path[earlier], state = beam.pair[earlier, state], beam.parent[earlier, state]
    yield 50_000 + 300 * depth
    return BestPath(sacks.pairs.machine[path], not beam.size[0], not beam.overflowed[0])


def _choices(sacks: Knapsacks, jobs: Ints, offered: Flags, profits: Profits) -> Choices:
    job_depths = np.zeros(len(profits), np.int64)
    job_depths[jobs] = np.arange(len(jobs))
    pairs = np.flatnonzero(offered)
    depths = job_depths[sacks.pairs.job[pairs]]
    first = np.append(0, np.bincount(depths).cumsum())
    return Choices(profits[jobs], first, pairs[np.argsort(depths, kind="stable")])


def _new_beam(choices: Choices, n_machines: int, width: int) -> Beam:
    """Make a beam with one state, in which no job is placed."""
    depths, most_children = len(choices.profit), width * int(np.diff(choices.first).max())
    return Beam(
        loads=np.zeros((2, width, n_machines), np.int64),
        surplus=np.zeros((2, width), np.int64),
        key=np.zeros((2, width), np.int64),
        parent=np.empty((depths, width), np.int32),
        pair=np.empty((depths, width), np.int32),
        size=np.ones(1, np.int64),
        overflowed=np.zeros(1, np.bool_),
        children=np.empty((most_children, 3), np.int64),
        ranking=np.empty(most_children, np.int64),
        counts=np.empty(_BUCKETS + 1, np.int64),
        seen=np.empty(4 * width, np.int64),
        machine_keys=np.random.PCG64(0).random_raw(n_machines).view(np.int64) & _KEY_BITS,
    )


@kernel
def _descend(
    beam: Beam, sacks: Knapsacks, values: Values, choices: Choices, depth: int, allowed_work: int
) -> tuple[int, int]:
    """Place jobs from `depth` on, until the work is used up. Return the new depth and the work.

    If the job at the returned depth cannot be placed, the beam's size is zero.
    """
    work = 20_000
    while depth < len(choices.profit) and work < allowed_work:
        offered = choices.pairs[choices.first[depth] : choices.first[depth + 1]]
        count = _make_children(beam, sacks, values, offered, int(choices.profit[depth]), depth)
        work += 1500 + beam.size[0] * (20 * len(offered) + beam.loads.shape[2])
        _rank(beam, count)
        _keep_best(beam, sacks, count, depth)
        if beam.size[0] == 0:
            break
        depth += 1
    return depth, work


@inlined
def _make_children(
    beam: Beam, sacks: Knapsacks, values: Values, offered: Ints, profit: int, depth: int
) -> int:
    """List each state's ways to place a job that leave a surplus, and count them."""
    pairs, table, cell, count = sacks.pairs, values.table, sacks.cell, 0
    for state in range(beam.size[0]):
        loads, surplus = beam.loads[depth & 1, state], beam.surplus[depth & 1, state] + profit
        for pair in offered:  # First, no machine takes the job.
            load = loads[pairs.machine[pair]] // cell
            surplus += table[values.after[pair] + load] - table[values.before[pair] + load]
        for pair in offered:
            load, row = loads[pairs.machine[pair]], values.after[pair]
            if load + pairs.time[pair] <= values.room[pair]:
                loss = table[row + load // cell] - table[row + (load + pairs.time[pair]) // cell]
                child = beam.children[count]
                child[0], child[1], child[2] = surplus - loss, state, pair
                count += int(surplus >= loss)
    return count


@inlined
def _rank(beam: Beam, count: int) -> None:
    """Sort the children into buckets by surplus, the highest first."""
    highest, lowest = 0, 2**62
    for child in range(count):
        surplus = beam.children[child, 0]
        highest, lowest = max(highest, surplus), min(lowest, surplus)
    scale = (_BUCKETS - 1) / (highest - lowest + 1) if count else 0.0
    beam.counts[:] = 0
    for child in range(count):
        beam.counts[1 + int((highest - beam.children[child, 0]) * scale)] += 1
    for bucket in range(_BUCKETS):
        beam.counts[bucket + 1] += beam.counts[bucket]
    for child in range(count):
        bucket = int((highest - beam.children[child, 0]) * scale)
        beam.ranking[beam.counts[bucket]] = child
        beam.counts[bucket] += 1


@inlined
def _keep_best(beam: Beam, sacks: Knapsacks, count: int, depth: int) -> None:
    """Make the best children the new states, each set of loads only once."""
    old, new, size = depth & 1, 1 - (depth & 1), 0
    seen = beam.seen[: 4 * min(count, beam.surplus.shape[1])]
    seen[:] = -1
    for child in beam.ranking[:count]:
        if size == beam.surplus.shape[1]:
            beam.overflowed[0] = True
            break
        surplus, parent, pair = beam.children[child]
        machine, time = sacks.pairs.machine[pair], sacks.pairs.time[pair]
        loads, source = beam.loads[new, size], beam.loads[old, parent]
        for other in range(len(loads)):
            loads[other] = source[other]
        loads[machine] += time
        change = (loads[machine] & _KEY_BITS) - (source[machine] & _KEY_BITS)
        beam.key[new, size] = beam.key[old, parent] + beam.machine_keys[machine] * change
        if _is_new(beam, seen, new, size):
            beam.surplus[new, size] = surplus
            beam.parent[depth, size], beam.pair[depth, size] = parent, pair
            size += 1
    beam.size[0] = size


@inlined
def _is_new(beam: Beam, seen: Ints, side: int, state: int) -> bool:
    """Enter a state into the hash table, unless a state with the same loads is there."""
    key = beam.key[side, state]
    slot = key % len(seen)
    while seen[slot] >= 0:
        is_same = beam.key[side, seen[slot]] == key
        for machine in range(beam.loads.shape[2] if is_same else 0):
            is_same &= beam.loads[side, seen[slot], machine] == beam.loads[side, state, machine]
        if is_same:
            return False
        slot = slot + 1 if slot + 1 < len(seen) else 0
    seen[slot] = state
    return True
