"""When the jobs of a schedule start and end. `time_jobs` is the one definition of that."""

from typing import Any, NamedTuple

import numpy as np

from instances.instance import Floats, Instance
from instances.schedule import Placement, by_machine, place


class Slot(NamedTuple):
    """One job on its machine. Its setup ends where the job starts."""

    job: int
    machine: int
    setup: float
    start: float
    end: float


class Timing(NamedTuple):
    """A timed schedule. The first three parts have an entry for each job, grouped by machine."""

    placement: Placement
    setups: list[float]
    spans: list[tuple[float, float]]  # the start and the end
    machine_ends: list[float]  # 0 for a machine with no job


def time_jobs(instance: Instance, placement: Placement) -> Timing:
    """Start each job when its machine is free and set up, but not before its release date."""
    placement = by_machine(placement)
    setups = _setups_before(instance, placement).tolist()
    releases = instance.table_or_zeros("release")[placement.jobs].tolist()
    free = instance.table_or_zeros("ready").tolist()
    machine_ends, spans = [0.0] * instance.n_machines, []
    columns = placement.machines.tolist(), setups, releases, instance.times[placement].tolist()
    for machine, setup, release, time in zip(*columns, strict=True):
        start, end = free[machine] + setup, free[machine] + (setup + time)
        if start < release:
            start, end = release, release + time
        free[machine] = machine_ends[machine] = end
        spans.append((start, end))
    return Timing(placement, setups, spans, machine_ends)


def machine_ends(instance: Instance, schedule: Any) -> Floats:
    """When each machine ends its last job, or 0 for a machine with no job."""
    placement = _placed(instance, schedule)
    if instance.features - {"ready"}:
        return np.array(time_jobs(instance, placement).machine_ends)
    # Where the order does not matter, NumPy makes the additions of `time_jobs` many times faster.
    machines, times = placement.machines, instance.times[placement]
    if instance.ready is not None:
        used = np.flatnonzero(np.bincount(machines))
        machines, times = np.append(used, machines), np.append(instance.ready[used], times)
    return np.bincount(machines, times, instance.n_machines).astype(np.float64, copy=False)


def evaluate(instance: Instance, schedule: Any) -> float:
    """The makespan of a schedule. Every stored or printed makespan comes from here."""
    return float(machine_ends(instance, schedule).max())


def timeline(instance: Instance, schedule: Any) -> list[Slot]:
    """When each job runs, machine by machine."""
    (jobs, machines), setups, spans, _ = time_jobs(instance, _placed(instance, schedule))
    rows = zip(jobs.tolist(), machines.tolist(), setups, spans, strict=True)
    return [Slot(job, machine, setup, *span) for job, machine, setup, span in rows]


def lateness_of(instance: Instance, schedule: Any, due: Floats) -> Floats:
    """How long after its due date each job ends, or 0. Rounding error does not make a job late."""
    ends = np.zeros(instance.n_jobs)
    for slot in timeline(instance, schedule):
        ends[slot.job] = slot.end
    return np.where(ends > due + 1e-12 * ends, ends - due, 0.0)


def _placed(instance: Instance, schedule: Any) -> Placement:
    return schedule if isinstance(schedule, Placement) else place(instance, schedule)


def _setups_before(instance: Instance, grouped: Placement) -> Floats:
    """The setup before each job of a placement that is grouped by machine."""
    jobs, machines = grouped
    setups = np.zeros(len(jobs))
    if instance.setups is not None:
        setups[1:] = instance.setups[machines[1:], jobs[:-1], jobs[1:]]
    first = np.concatenate(([True], machines[1:] != machines[:-1]))
    given = instance.first_setups
    setups[first] = 0.0 if given is None else given[machines[first], jobs[first]]
    return setups
