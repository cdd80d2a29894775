"""Each machine's jobs in order, with edits that can be taken back.

A *route* starts and ends at the *depot*, an extra job with the number n, so that its ends need no
special case. Slot 0 holds the depot, and slots 1 to `size` hold the jobs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.compiled import inlined
from instances.instance import Floats, Ints
from instances.schedule import Schedule

# An unsigned type saves numba's test for a negative index at each look-up.
Jobs = NDArray[np.uint32]


class Orders(NamedTuple):
    jobs: Jobs  # a row for each machine
    size: Ints  # the number of its jobs
    load: Floats  # when it would end if no job had to wait for its release


class Routes(NamedTuple):
    now: Orders
    before: Orders  # of each edited machine, as it was before its first edit
    is_edited: NDArray[np.bool_]
    edited: Ints  # the edited machines, in its first `n_edited[0]` entries
    n_edited: Ints


def new_routes(start: Schedule, loads: Floats, n: int) -> Routes:
    m = len(start)
    jobs = np.full((m, n + 2), n, np.uint32)
    for machine, own in enumerate(start):
        jobs[machine, 1 : 1 + len(own)] = own
    now = Orders(jobs, np.array([len(own) for own in start]), loads)
    before = Orders(jobs.copy(), now.size.copy(), loads.copy())
    return Routes(now, before, np.zeros(m, np.bool_), np.zeros(m, np.int64), np.zeros(1, np.int64))


def schedule_of(routes: Routes) -> Schedule:
    now = routes.now
    return [row[1 : 1 + count].tolist() for row, count in zip(now.jobs, now.size, strict=True)]


@inlined
def begin_edit(routes: Routes, machine: int) -> None:
    """Remember a machine's route, unless it has been edited already."""
    if not routes.is_edited[machine]:
        routes.is_edited[machine] = True
        routes.edited[routes.n_edited[0]] = machine
        routes.n_edited[0] += 1
        _copy(routes.now, routes.before, machine)


@inlined
def end_edits(routes: Routes, keep: bool) -> None:
    """Keep all edits since the last call, or take them back."""
    for machine in routes.edited[: routes.n_edited[0]]:
        routes.is_edited[machine] = False
        if not keep:
            _copy(routes.before, routes.now, machine)
    routes.n_edited[0] = 0


@inlined
def remove(routes: Routes, machine: int, after: int, into: Ints) -> None:
    """Fill `into` with the jobs that follow the slot `after`, and take them off the machine."""
    begin_edit(routes, machine)
    jobs, length = routes.now.jobs[machine], len(into)
    for k in range(length):
        into[k] = jobs[after + 1 + k]
    routes.now.size[machine] -= length
    for slot in range(after + 1, routes.now.size[machine] + 2):
        jobs[np.uint64(slot)] = jobs[np.uint64(slot + length)]


@inlined
def insert(routes: Routes, machine: int, after: int, added: Ints) -> None:
    """Put jobs on a machine, directly after the slot `after`."""
    begin_edit(routes, machine)
    jobs, length = routes.now.jobs[machine], len(added)
    for slot in range(routes.now.size[machine] + 1, after, -1):
        jobs[np.uint64(slot + length)] = jobs[np.uint64(slot)]
    for k in range(length):
        jobs[after + 1 + k] = added[k]
    routes.now.size[machine] += length


@inlined
def _copy(source: Orders, copy: Orders, machine: int) -> None:
    copy.size[machine], copy.load[machine] = source.size[machine], source.load[machine]
    for slot in range(source.size[machine] + 2):
        copy.jobs[machine, slot] = source.jobs[machine, slot]
