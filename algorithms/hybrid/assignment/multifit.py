"""MULTIFIT (Coffman, Garey and Johnson 1978): bisect on the target that first fit decreasing meets.

It is hard to beat on many equal machines with a few jobs each. On unrelated machines its first
try fails, which ends it.
"""

import numpy as np

from algorithms.compiled import kernel
from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.parts import WORK_PER_TURN, Part
from instances.instance import Floats, Ints


def multifit(incumbent: Incumbent) -> Part:
    """Offer each schedule that is found. A failure proves nothing."""
    instance = incumbent.instance
    order = np.argsort(-instance.times.min(axis=1), kind="stable")
    machines, failed, target = np.zeros_like(order), incumbent.bound - 1, incumbent.target
    yield instance.times.size
    while failed < target:
        room, placed = target - instance.table_or_default("ready"), 0
        while 0 <= placed < len(order):
            placed, work = _fit_first(instance.times, order, placed, room, machines)
            yield work
        if placed < 0:
            failed = target
        else:
            incumbent.offer(machines)
            yield 100_000 + 50 * len(order)
        target = min((failed + incumbent.makespan) // 2, incumbent.target)


@kernel
def _fit_first(
    times: Floats, order: Ints, placed: int, room: Floats, machines: Ints
) -> tuple[int, int]:
    """Give the next jobs to the first machine that has room.

    Return how many jobs are placed, or -1 if one fits nowhere, and the work.
    """
    work = 0
    while placed < len(order) and work < WORK_PER_TURN:
        job, machine = order[placed], 0
        while machine < len(room) and times[job, machine] > room[machine]:
            machine += 1
        if machine == len(room):
            return -1, work
        room[machine] -= times[job, machine]
        machines[job], placed, work = machine, placed + 1, work + 20 + machine
    return placed, work
