"""Each machine's jobs in order, and the edits that the annealing makes and takes back.

A sequence starts and ends at a *depot*: one more job, with no setup to or from it, so that the ends
need no special case. Every edit is priced from the few setups that it changes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.compiled import inlined, kernel
from instances.instance import Floats, Instance, Ints
from instances.schedule import Schedule
from instances.timing import machine_ends

# Unsigned, which spares numba a test for negative indices at each look-up.
Jobs = NDArray[np.uint32]


class Lines(NamedTuple):
    jobs: Jobs  # a row for each machine: the depot, its jobs, the depot
    size: Ints  # the number of its jobs
    load: Floats


class Sequences(NamedTuple):
    times: Floats
    setups: Floats  # with the depot
    now: Lines
    before: Lines  # of the touched machines
    touched: NDArray[np.bool_]
    changed: Ints  # how many machines are touched, and then which
    ring: Jobs  # room for two copies of a sequence


def new_sequences(instance: Instance, start: Schedule) -> Sequences:
    assert instance.setups is not None
    n, m = instance.times.shape
    jobs = np.full((m, n + 2), n, np.uint32)
    for machine, own in enumerate(start):
        jobs[machine, 1 : 1 + len(own)] = own
    now = Lines(jobs, np.array([len(own) for own in start]), machine_ends(instance, start))
    return Sequences(
        instance.times,
        np.pad(instance.setups, ((0, 0), (0, 1), (0, 1))),
        now,
        before=Lines(jobs.copy(), now.size.copy(), now.load.copy()),
        touched=np.zeros(m, np.bool_),
        changed=np.zeros(m + 1, np.int64),
        ring=np.zeros(2 * n + 2, np.uint32),
    )


def schedule(sequences: Sequences) -> Schedule:
    now = sequences.now
    return [row[1 : 1 + count].tolist() for row, count in zip(now.jobs, now.size, strict=True)]


@inlined
def _copy(source: Lines, copy: Lines, machine: int) -> None:
    copy.size[machine], copy.load[machine] = source.size[machine], source.load[machine]
    for slot in range(source.size[machine] + 2):
        copy.jobs[machine, slot] = source.jobs[machine, slot]


@inlined
def _touch(sequences: Sequences, machine: int) -> None:
    if not sequences.touched[machine]:
        sequences.touched[machine] = True
        sequences.changed[0] += 1
        sequences.changed[sequences.changed[0]] = machine
        _copy(sequences.now, sequences.before, machine)


@inlined
def conclude(sequences: Sequences, keep: bool) -> None:
    """Keep the edits since the last call, or take them back."""
    for k in range(sequences.changed[0]):
        machine = sequences.changed[k + 1]
        sequences.touched[machine] = False
        if not keep:
            _copy(sequences.before, sequences.now, machine)
    sequences.changed[0] = 0


@inlined
def cut(sequences: Sequences, machine: int, after: int, into: Ints) -> None:
    """Move as many jobs as fill `into` off a machine, from just after the slot `after`."""
    _touch(sequences, machine)
    jobs, setups, length = sequences.now.jobs[machine], sequences.setups[machine], len(into)
    change = setups[jobs[after], jobs[after + length + 1]] - setups[jobs[after], jobs[after + 1]]
    for k in range(length):
        into[k] = job = jobs[after + 1 + k]
        change -= sequences.times[job, machine] + setups[job, jobs[after + 2 + k]]
    sequences.now.size[machine] -= length
    sequences.now.load[machine] += change
    for slot in range(after + 1, sequences.now.size[machine] + 2):
        jobs[np.uint64(slot)] = jobs[np.uint64(slot + length)]


@inlined
def best_slot(sequences: Sequences, machine: int, job: int) -> tuple[int, float]:
    """The slot after which a job adds the least setup, and how much."""
    jobs, setups, new = sequences.now.jobs[machine], sequences.setups[machine], np.uint64(job)
    best, least, before = 0, np.inf, jobs[0]
    for slot in range(sequences.now.size[machine] + 1):
        after = jobs[np.uint64(slot + 1)]
        added = setups[before, new] + setups[new, after] - setups[before, after]
        best, least, before = slot if added < least else best, min(least, added), after
    return best, least


@inlined
def insert(sequences: Sequences, machine: int, after: int, job: int, load: float) -> None:
    _touch(sequences, machine)
    jobs = sequences.now.jobs[machine]
    for slot in range(sequences.now.size[machine] + 1, after, -1):
        jobs[np.uint64(slot + 1)] = jobs[np.uint64(slot)]
    jobs[after + 1] = job
    sequences.now.size[machine] += 1
    sequences.now.load[machine] = load


@kernel
def reorder(sequences: Sequences, machine: int, after: int, most: float) -> int:
    """Make the best exchange of two neighbouring blocks that drops the setup after a slot.

    This is 3-opt without reversal. It must add less than `most` to the load. Return the work.
    """
    jobs, setups, ring = sequences.now.jobs[machine], sequences.setups[machine], sequences.ring
    size = sequences.now.size[machine] + 1
    _rotate(jobs, after + 1, size, ring)
    tail, head = ring[size - 1], ring[0]
    best, first, second, work = most, -1, -1, 4 * size
    for x in range(size - 2):
        a, b = ring[np.uint64(x)], ring[np.uint64(x + 1)]
        begun = setups[tail, b] - setups[tail, head] - setups[a, b]
        if begun < best:  # the gain criterion of Lin and Kernighan (1973)
            work += size - x
            for y in range(x + 1, size - 1):
                c, d = ring[np.uint64(y)], ring[np.uint64(y + 1)]
                change = begun + setups[a, d] + setups[c, head] - setups[c, d]
                if change < best:
                    best, first, second = change, x, y
    if first >= 0:
        _touch(sequences, machine)
        exchanged, depot = ring[size:], 0
        _rotate(ring, 0, first + 1, exchanged)
        _rotate(ring[first + 1 :], second - first, size - first - 1, exchanged[first + 1 :])
        while exchanged[depot] != len(sequences.times):
            depot += 1
        _rotate(exchanged, depot, size, jobs)
        sequences.now.load[machine] += best
    return int(work)


@inlined
def _rotate(source: Jobs, start: int, size: int, into: Jobs) -> None:
    """Copy the first `size` entries as a ring, beginning at `start`."""
    for k in range(size - start):
        into[np.uint64(k)] = source[np.uint64(start + k)]
    for k in range(start):
        into[np.uint64(size - start + k)] = source[np.uint64(k)]
