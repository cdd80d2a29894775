"""An instance seen by families. A *batch* is all the jobs of one family on one machine.

A machine that runs each of its batches in one piece ends after the jobs' times and the setups
between the batches. Setups within a family are added to the times, and taken off those between.
"""

from collections import deque
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from instances.instance import Floats, Instance, Ints
from instances.schedule import Schedule
from instances.setups import Setups


class Batches(NamedTuple):
    family: Ints  # of each job
    times: Floats  # jobs × machines
    between: Floats  # machines × families × families, with a diagonal of 0
    starts: Floats  # machines × jobs: when the job can start as the machine's first


def has_families(instance: Instance) -> bool:
    """Whether families have two jobs or more on average, and it pays to keep them together.

    Batches count a setup within a family as the shortest one into it, so the two must be close,
    compared with a long change. First setups alone make one family.
    """
    if not instance.family_setups:
        return True
    family, table = instance.family_setups
    if 2 * table.shape[1] > instance.n_jobs:
        return False
    extra = table - table.min(axis=1, keepdims=True)
    within = np.median(extra.diagonal(axis1=1, axis2=2)[:, family])
    return bool(within == 0 or 4 * within <= np.quantile(extra, 0.75))


def new_batches(instance: Instance) -> Batches:
    n, m = instance.times.shape
    family, table = instance.family_setups or Setups(np.zeros(n, np.int64), np.zeros((m, 1, 1)))
    within = table.min(axis=1)  # This is less than the diagonal if a change of family is quicker.
    between = np.where(np.eye(table.shape[1], dtype=bool), 0.0, table - within[:, None, :])
    starts = instance.table_or_default("ready")[:, None] + instance.table_or_default("first_setups")
    starts = np.maximum(starts, instance.table_or_default("release")) - within[:, family]
    return Batches(family.copy(), instance.times + within.T[family], between, starts)


def in_batches(instance: Instance, batches: Batches, machines: Ints, orders: Schedule) -> Schedule:
    """Make a schedule from each job's machine, and each machine's order of families.

    A machine stays with a family for as long as that has a released job. It then goes to the next
    family in its order that has one, or else to the one whose job is released first.
    """
    release, schedule = instance.table_or_default("release"), []
    for machine, order in enumerate(orders):
        jobs = np.flatnonzero(machines == machine)
        jobs = jobs[np.lexsort((batches.starts[machine, jobs], release[jobs]))]
        groups = [jobs[batches.family[jobs] == family].tolist() for family in order]
        if instance.release is None or not groups:
            schedule.append(list(chain.from_iterable(groups)))
        else:
            schedule.append(list(_as_released(batches, machine, groups, release.tolist())))
    return schedule


def _as_released(
    batches: Batches, machine: int, groups: Schedule, release: list[float]
) -> Iterator[int]:
    queues, free, before = deque(map(deque, groups)), float(batches.starts[machine].min()), None
    while queues:
        if release[queues[0][0]] > free:
            start = max(free, min(release[queue[0]] for queue in queues))
            while release[queues[0][0]] > start:
                queues.rotate(-1)
        yield (job := queues[0].popleft())
        family = batches.family[job]
        setup = 0.0 if before is None else batches.between[machine, before, family]
        free, before = max(free + setup, release[job]) + batches.times[job, machine], family
        if not queues[0]:
            queues.popleft()
