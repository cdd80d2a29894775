"""Edits of routes where no job waits, so that each is priced from the few setups that it changes.

The setup from the depot to a job is the machine's ready time plus the job's first setup. The setup
back to the depot is zero. A route's load is therefore exactly when its machine ends. An empty
route keeps its ready time, up to a lower bound on the makespan, so that emptying it gains nothing.
"""

from typing import NamedTuple

import numpy as np

from algorithms.compiled import inlined, kernel
from algorithms.hybrid.sequencing.routes import Jobs, Routes, begin_edit, new_routes, remove
from instances.instance import Floats, Instance, Ints
from instances.schedule import Schedule
from instances.timing import machine_ends


class SetupRoutes(NamedTuple):
    routes: Routes
    times: Floats
    setups: Floats  # with a row and a column for the depot
    ring: Jobs  # scratch space for two copies of a route


def with_depot(instance: Instance, bound: float) -> Floats:
    """The setups with a row and a column for the depot."""
    n = instance.n_jobs
    setups = np.pad(instance.table_or_default("setups"), ((0, 0), (0, 1), (0, 1)))
    ready = instance.table_or_default("ready")
    setups[:, n, :n] = ready[:, None] + instance.table_or_default("first_setups")
    setups[:, n, n] = np.minimum(ready, bound)
    return setups


def new_setup_routes(instance: Instance, start: Schedule, bound: float = 0.0) -> SetupRoutes:
    n, setups = instance.n_jobs, with_depot(instance, bound)
    routes = new_routes(start, np.maximum(machine_ends(instance, start), setups[:, n, n]), n)
    return SetupRoutes(routes, instance.times, setups, np.zeros(2 * n + 2, np.uint32))


@inlined
def cut(shop: SetupRoutes, machine: int, after: int, into: Ints) -> None:
    """As `remove`, and bring the machine's load up to date."""
    jobs, setups = shop.routes.now.jobs[machine], shop.setups[machine]
    change = setups[jobs[after], jobs[after + len(into) + 1]] - setups[jobs[after], jobs[after + 1]]
    for slot in range(after + 1, after + 1 + len(into)):
        change -= shop.times[jobs[slot], machine] + setups[jobs[slot], jobs[slot + 1]]
    remove(shop.routes, machine, after, into)
    shop.routes.now.load[machine] += change


@inlined
def best_slot(shop: SetupRoutes, machine: int, job: int) -> tuple[int, float]:
    """Find the slot after which a job adds the least setup time, and that time."""
    jobs, setups, new = shop.routes.now.jobs[machine], shop.setups[machine], np.uint64(job)
    best, least, before = 0, np.inf, jobs[0]
    for slot in range(shop.routes.now.size[machine] + 1):
        after = jobs[np.uint64(slot + 1)]
        added = setups[before, new] + setups[new, after] - setups[before, after]
        best, least, before = slot if added < least else best, min(least, added), after
    return best, least


@kernel
def reorder(shop: SetupRoutes, machine: int, after: int, most: float) -> int:
    """Make the best exchange of two neighbouring blocks that removes the setup after a slot.

    This is 3-opt without reversal. It must add less than `most` to the load. Return the work.
    """
    jobs, setups, ring = shop.routes.now.jobs[machine], shop.setups[machine], shop.ring
    size = shop.routes.now.size[machine] + 1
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
        begin_edit(shop.routes, machine)
        exchanged, depot = ring[size:], 0
        _rotate(ring, 0, first + 1, exchanged)
        _rotate(ring[first + 1 :], second - first, size - first - 1, exchanged[first + 1 :])
        while exchanged[depot] != len(shop.times):
            depot += 1
        _rotate(exchanged, depot, size, jobs)
        shop.routes.now.load[machine] += best
    return int(work)


@inlined
def _rotate(source: Jobs, start: int, size: int, into: Jobs) -> None:
    """Copy the first `size` entries as a ring, beginning at `start`."""
    for k in range(size - start):
        into[np.uint64(k)] = source[np.uint64(start + k)]
    for k in range(start):
        into[np.uint64(size - start + k)] = source[np.uint64(k)]
