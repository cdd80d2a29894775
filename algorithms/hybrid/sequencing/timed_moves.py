"""Routes in which jobs may wait for their release, and the price of inserting jobs into them.

Each slot keeps a summary of the route before it and after it, so an insertion is priced in
constant time (Savelsbergh 1992). After an edit, `retime` works the summaries out again.
"""

from typing import NamedTuple

import numpy as np

from algorithms.compiled import inlined, kernel
from algorithms.hybrid.sequencing.routes import Routes, new_routes
from algorithms.timing import job_end, setup_between
from instances.instance import Floats, Instance, Ints
from instances.schedule import Schedule
from instances.setups import NO_SETUPS, Setups


class TimedRoutes(NamedTuple):
    routes: Routes
    times: Floats  # [machine, job]
    setups: Setups  # empty if the instance has none
    first_setups: Floats
    release: Floats
    end: Floats  # of each machine, or 0 if it has no job
    # These have an entry for each machine and slot.
    slot_end: Floats  # when the slot's job ends; the depot ends at the ready time
    tail: Floats  # the time from the job's start to the route's end, without any wait
    tail_end: Floats  # the earliest end that the releases from this slot on allow


class Block(NamedTuple):
    """A summary of some jobs that run in a row."""

    first: int
    last: int
    length: float  # their times, and the setups between them
    earliest_end: float  # what their releases allow


def new_timed_routes(instance: Instance, start: Schedule) -> TimedRoutes:
    n, m = instance.times.shape
    slot_end, tail, tail_end = np.zeros((3, m, n + 2))
    slot_end[:, 0] = instance.table_or_default("ready")
    shop = TimedRoutes(
        new_routes(start, np.zeros(m), n),
        instance.times.T.copy(),
        instance.family_setups or NO_SETUPS,
        instance.table_or_default("first_setups").copy(),
        instance.table_or_default("release").copy(),
        np.zeros(m),
        slot_end,
        tail,
        tail_end,
    )
    for machine in range(m):
        retime(shop, machine)
    return shop


@inlined
def _setup(shop: TimedRoutes, machine: int, before: int, job: int) -> float:
    """The setup of a job after another job, or after the depot."""
    setup = 0.0
    if before == len(shop.release):
        setup = shop.first_setups[machine, np.uint64(job)]
    elif len(shop.setups.family) > 0:
        setup = setup_between(shop.setups, machine, before, job)
    return setup


@kernel
def retime(shop: TimedRoutes, machine: int) -> None:
    """Work out a machine's summaries, its load and its end."""
    jobs, size = shop.routes.now.jobs[machine], shop.routes.now.size[machine]
    times, slot_end, tail = shop.times[machine], shop.slot_end[machine], shop.tail[machine]
    end = load = slot_end[0]
    for slot in range(1, size + 1):
        at, job = np.uint64(slot), jobs[np.uint64(slot)]
        setup = _setup(shop, machine, jobs[np.uint64(slot - 1)], job)
        end = job_end(end, setup, times[job], shop.release[job])
        slot_end[at], tail[at] = end, load + setup
        load += setup + times[job]
    tail_end = 0.0
    for slot in range(size, 0, -1):
        at = np.uint64(slot)
        tail[at] = load - tail[at]
        tail_end = max(tail_end, shop.release[jobs[at]] + tail[at])
        shop.tail_end[machine, at] = tail_end
    # The ready time is left out of the load, since it is not work that another machine could do.
    shop.routes.now.load[machine], shop.end[machine] = load - slot_end[0], end if size else 0.0


@inlined
def summarise(shop: TimedRoutes, machine: int, jobs: Ints) -> Block:
    length = shop.times[machine, jobs[0]]
    earliest_end = shop.release[jobs[0]] + length
    for k in range(1, len(jobs)):
        time, setup = shop.times[machine, jobs[k]], _setup(shop, machine, jobs[k - 1], jobs[k])
        length += setup + time
        earliest_end = job_end(earliest_end, setup, time, shop.release[jobs[k]])
    return Block(jobs[0], jobs[-1], length, earliest_end)


@inlined
def try_insertion(shop: TimedRoutes, machine: int, after: int, block: Block) -> tuple[float, float]:
    """What a block adds to a machine's load after this slot, and when the machine then ends."""
    at, following = np.uint64(after), np.uint64(after + 1)
    before, behind = shop.routes.now.jobs[machine, at], shop.routes.now.jobs[machine, following]
    added = _setup(shop, machine, before, block.first) + block.length
    end = max(shop.slot_end[machine, at] + added, block.earliest_end)
    if after < shop.routes.now.size[machine]:
        setup = _setup(shop, machine, block.last, behind)
        added += setup - _setup(shop, machine, before, behind)
        end = max(end + setup + shop.tail[machine, following], shop.tail_end[machine, following])
    return added, end


@inlined
def slot_by_release(shop: TimedRoutes, machine: int, release: float) -> int:
    """By bisection, the last slot of a job released by then, if the route is in that order."""
    jobs, low, high = shop.routes.now.jobs[machine], 0, shop.routes.now.size[machine]
    while low < high:
        middle = (low + high + 1) >> 1
        earlier = shop.release[jobs[np.uint64(middle)]] <= release
        low, high = (middle, high) if earlier else (low, middle - 1)
    return low


@inlined
def last_wait(shop: TimedRoutes, machine: int) -> int:
    """The slot before the last job that waits, or 0. Only later jobs decide the machine's end."""
    slot = shop.routes.now.size[machine]
    while slot > 1 and shop.tail_end[machine, np.uint64(slot)] < shop.end[machine]:
        slot -= 1
    return max(int(slot) - 1, 0)
