"""When the jobs of a schedule start and end. `time_jobs` is the one definition of that."""

import math
from typing import Any, NamedTuple

import numpy as np

from instances.instance import Floats, Instance
from instances.schedule import Placement, by_machine, place

# Unless floats are exact, a job is late only if it ends up to this share after its due date.
LATENESS_TOLERANCE = 1e-12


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
    setups = setups_before(instance, placement).tolist()
    releases = instance.table_or_default("release")[placement.jobs].tolist()
    free = instance.table_or_default("ready").tolist()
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
    if instance.features & {"setups", "first_setups", "release"}:
        return np.array(time_jobs(instance, placement).machine_ends)
    # Where the order does not matter, NumPy makes the additions of `time_jobs` many times faster.
    machines, times = placement.machines, instance.times[placement]
    if instance.ready is not None:
        used = np.flatnonzero(np.bincount(machines))
        machines, times = np.append(used, machines), np.append(instance.ready[used], times)
    return np.bincount(machines, times, instance.n_machines).astype(np.float64, copy=False)


def makespan_of(instance: Instance, schedule: Any) -> float:
    """When the last job of a schedule ends, whatever the instance's objective is."""
    return float(machine_ends(instance, schedule).max())


def evaluate(instance: Instance, schedule: Any) -> float:
    """The value of a schedule, by the instance's objective. Every stored value comes from here."""
    if not instance.goal.is_sum:
        return makespan_of(instance, schedule)
    return math.fsum(costs_at(instance, job_ends(instance, schedule)).tolist())


def job_ends(instance: Instance, schedule: Any) -> Floats:
    placement, _, spans, _ = time_jobs(instance, _placed(instance, schedule))
    ends = np.empty(instance.n_jobs)
    ends[placement.jobs] = [end for _, end in spans]
    return ends


def costs_at(instance: Instance, ends: Floats, tolerance: float | None = None) -> Floats:
    """What each job costs if it ends at these times. The objective must be a sum."""
    assert instance.goal.penalty is not None
    tolerance = lateness_tolerance(instance) if tolerance is None else tolerance
    late = lateness_at(ends, instance.table_or_default("due"), tolerance)
    return instance.table_or_default("weights") * instance.goal.penalty(ends, late)


def timeline(instance: Instance, schedule: Any) -> list[Slot]:
    """When each job runs, machine by machine."""
    (jobs, machines), setups, spans, _ = time_jobs(instance, _placed(instance, schedule))
    rows = zip(jobs.tolist(), machines.tolist(), setups, spans, strict=True)
    return [Slot(job, machine, setup, *span) for job, machine, setup, span in rows]


def lateness_at(ends: Floats, due: Floats, tolerance: float) -> Floats:
    """How long after its due date each job ends, or 0. Rounding error does not make a job late."""
    return np.where(ends - tolerance * ends > due, ends - due, 0.0)


def rounding_share(instance: Instance) -> float:
    """The most by which an end can be wrong, as a share of it.

    Each job adds one rounding, and the entries themselves stand for their numbers within 2⁻⁵⁰.
    """
    return (instance.n_jobs + 16) * 2.0**-53


def lateness_tolerance(instance: Instance) -> float:
    """A job that ends within this share of its end after its due date is not late.

    It is a share of the work, and not of the dates, beyond the rounding error that these cause.
    """
    if instance.whole:
        return 0.0
    grid, due = instance.grid, instance.table_or_default("due")
    latest = float(due.max(where=due < np.inf, initial=0))
    if instance.goal.needs_due and grid.is_exact and latest * grid.scale < 2.0**53:
        return 0.0
    work = instance.shortest_work
    date = max(instance.table_or_default("ready").min(), instance.table_or_default("release").max())
    share = LATENESS_TOLERANCE * work / (work + date) if date else LATENESS_TOLERANCE
    return float(min(2 * rounding_share(instance) + share, LATENESS_TOLERANCE))


def _placed(instance: Instance, schedule: Any) -> Placement:
    return schedule if isinstance(schedule, Placement) else place(instance, schedule)


def setups_before(instance: Instance, grouped: Placement) -> Floats:
    """The setup before each job of a placement that is grouped by machine."""
    jobs, machines = grouped
    setups = np.zeros(len(jobs))
    if instance.family_setups:  # No job follows itself, so the diagonal needs no care.
        family, table = instance.family_setups
        setups[1:] = table[machines[1:], family[jobs[:-1]], family[jobs[1:]]]
    first = np.concatenate(([True], machines[1:] != machines[:-1]))
    given = instance.first_setups
    setups[first] = 0.0 if given is None else given[machines[first], jobs[first]]
    return setups
