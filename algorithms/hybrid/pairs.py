"""The job-machine pairs that a schedule within a target may use, and what follows from them.

A job is *decided* once only one of its pairs is allowed. A machine runs its jobs in order of
their earliest start. They meet the target T if, for each earliest start s among them, those that
cannot start before s take at most T − s together.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.compiled import inlined, kernel
from instances.bounds import earliest_ends
from instances.instance import Instance, Ints

Flags = NDArray[np.bool_]

# What is known about whether the allowed pairs hold a schedule within the target.
OPEN, STALLED, INFEASIBLE, SOLVED = range(4)


class Pairs(NamedTuple):
    """The pairs in order of machine, and on each machine with the latest earliest start first."""

    job: Ints
    machine: Ints
    time: Ints
    start: Ints  # the later of the job's release date and the machine's ready time
    first: Ints  # where each machine's pairs begin
    allowed: Flags  # at the current node
    # `propagate` works out the rest.
    choices: Ints  # for each job, how many of its pairs are allowed
    solution: Ints  # each job's machine, once the node is solved
    items: Ints  # each machine's allowed pairs of undecided jobs, from `first` to `end`
    end: Ints
    room: Ints  # for each item, the time that the decided jobs leave for it and the items before it


def pairs_within(instance: Instance, target: float, wanted: Flags | bool = True) -> Pairs:
    """Make the pairs that can end within the target, among those that `wanted` marks."""
    release, ready = instance.table_or_default("release"), instance.table_or_default("ready")
    jobs = latest_first(instance)
    machine, rank = np.nonzero(((earliest_ends(instance) <= target) & wanted)[jobs].T)
    job = jobs[rank]
    time, start = instance.times[job, machine], np.maximum(release[job], ready[machine])
    columns = job, machine, time.astype(np.int64), start.astype(np.int64)
    return new_pairs(*columns, instance.n_jobs, instance.n_machines)


def select(pairs: Pairs, kept: Flags) -> Pairs:
    """Make new pairs from those that `kept` marks."""
    columns = pairs.job[kept], pairs.machine[kept], pairs.time[kept], pairs.start[kept]
    return new_pairs(*columns, len(pairs.choices), len(pairs.end))


def latest_first(instance: Instance) -> Ints:
    """The jobs in order of release, starting with the latest."""
    return np.argsort(-instance.table_or_default("release"), kind="stable")


def new_pairs(
    job: Ints, machine: Ints, time: Ints, start: Ints, n_jobs: int, n_machines: int
) -> Pairs:
    """Make pairs that are all allowed, from columns that are in the order of `Pairs`."""
    items, room = np.zeros((2, len(job)), np.int64)
    return Pairs(
        np.ascontiguousarray(job),
        np.ascontiguousarray(machine),
        time,
        start,
        first=np.searchsorted(machine, np.arange(n_machines + 1)),
        allowed=np.ones(len(job), np.bool_),
        choices=np.zeros(n_jobs, np.int64),
        solution=np.zeros(n_jobs, np.int64),
        items=items,
        end=np.zeros(n_machines, np.int64),
        room=room,
    )


@kernel
def propagate(pairs: Pairs, target: int) -> int:
    """Place the decided jobs and forbid the pairs that no longer fit, until nothing changes."""
    again, undecided = True, 0
    while again:
        again, undecided = False, 0
        pairs.choices[:] = 0
        for pair in range(len(pairs.job)):
            pairs.choices[pairs.job[pair]] += pairs.allowed[pair]
        for choices in pairs.choices:
            if choices == 0:
                return INFEASIBLE
            undecided += choices > 1
        for machine in range(len(pairs.end)):
            if not _place_decided(pairs, machine, target):
                return INFEASIBLE
            again |= _forbid_too_long(pairs, machine)
    return OPEN if undecided else SOLVED


@inlined
def _place_decided(pairs: Pairs, machine: int, target: int) -> bool:
    """List a machine's items with the room at each. Say whether its decided jobs fit."""
    first, end, load = pairs.first[machine], pairs.first[machine], 0
    for pair in range(first, pairs.first[machine + 1]):
        if not pairs.allowed[pair]:
            continue
        room = target - pairs.start[pair] - load
        if pairs.choices[pairs.job[pair]] > 1:
            pairs.items[end], pairs.room[end] = pair, room
            end += 1
            continue
        if pairs.time[pair] > room:
            return False
        pairs.solution[pairs.job[pair]], load = machine, load + pairs.time[pair]
        if end > first:
            pairs.room[end - 1] = min(pairs.room[end - 1], room - pairs.time[pair])
    pairs.end[machine] = end
    return True


@inlined
def _forbid_too_long(pairs: Pairs, machine: int) -> bool:
    """Tighten the room of each item, and forbid the items that exceed it. Say if there was one."""
    first, end, divisor, any_forbidden = pairs.first[machine], pairs.end[machine], 0, False
    for slot in range(end - 1, first - 1, -1):
        pair = pairs.items[slot]
        if slot + 1 < end:
            pairs.room[slot] = min(pairs.room[slot], pairs.room[slot + 1])
        if pairs.time[pair] > pairs.room[slot]:
            pairs.allowed[pair], any_forbidden = False, True
        divisor = 1 if divisor == 1 else math.gcd(divisor, pairs.time[pair])
    for slot in range(first, end if divisor > 1 else first):
        pairs.room[slot] -= pairs.room[slot] % divisor
    return any_forbidden
