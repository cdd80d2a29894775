"""Schedules: checking them, their one evaluation, and comparing a makespan with a bound."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from instances.errors import ScheduleError
from instances.instance import Floats, Instance, Ints

Schedule = list[list[int]]

# How near, relative to the makespan, a bound on decimal times must come to prove it.
TOLERANCE = 1e-9
_FORMS = "give each job's machine, or each machine's list of jobs"


class Placement(NamedTuple):
    """A checked schedule as two arrays: the jobs in running order, and the machine of each."""

    jobs: Ints
    machines: Ints


class Slot(NamedTuple):
    """One job on its machine. Its setup ends where the job starts."""

    job: int
    machine: int
    setup: float
    start: float
    end: float


def place(instance: Instance, schedule: Any) -> Placement:
    """Check a schedule, given as each job's machine or as each machine's jobs in order.

    Given each job's machine, a machine runs its jobs in the order of their numbers.
    """
    try:
        placement = _parsed(instance, schedule)
    except ScheduleError:
        raise
    except (TypeError, ValueError):
        raise ScheduleError(f"this {type(schedule).__name__} is no schedule; {_FORMS}") from None
    barred = instance.times[placement] == np.inf
    if barred.any():
        job, machine = (side[barred.argmax()] for side in placement)
        raise ScheduleError(
            f"the schedule puts job {job} on machine {machine}, which cannot run it"
        )
    return placement


def _parsed(instance: Instance, schedule: Any) -> Placement:
    if isinstance(schedule, Placement):
        machines = _from_machines(instance, schedule.machines).machines
        return Placement(_each_job_once(instance, schedule.jobs), machines)
    if isinstance(schedule, str | bytes | dict | set):
        raise TypeError
    items = schedule if isinstance(schedule, np.ndarray) else list(schedule)
    nested = len(items) > 0 and isinstance(items[0], Iterable)
    return _from_lists(instance, items) if nested else _from_machines(instance, items)


def _from_machines(instance: Instance, machines: Any) -> Placement:
    if len(machines) != instance.n_jobs:
        raise ScheduleError(
            f"the schedule has {len(machines)} entries for {instance.n_jobs} jobs; {_FORMS}"
        )
    return Placement(np.arange(instance.n_jobs), _indices(machines, instance.n_machines, "machine"))


def _from_lists(instance: Instance, lists: Any) -> Placement:
    if len(lists) != instance.n_machines:
        raise ScheduleError(
            f"the schedule has {len(lists)} lists for {instance.n_machines} machines; {_FORMS}"
        )
    rows = [np.asarray(row if isinstance(row, np.ndarray) else list(row)) for row in lists]
    used = [row for row in rows if len(row)]
    jobs = _each_job_once(instance, np.concatenate(used) if used else [])
    return Placement(jobs, np.repeat(np.arange(len(rows)), [len(row) for row in rows]))


def _each_job_once(instance: Instance, order: Any) -> Ints:
    jobs = _indices(order, instance.n_jobs, "job")
    counts = np.bincount(jobs, minlength=instance.n_jobs)
    if (counts != 1).any():
        job = (counts != 1).argmax()
        raise ScheduleError(f"the schedule has job {job} {counts[job]} times; each job runs once")
    return jobs


def _indices(values: Any, count: int, side: str) -> Ints:
    array = np.asarray(values)
    if array.ndim != 1 or array.dtype.kind not in "iuf":
        raise TypeError
    valid = (array >= 0) & (array < count)
    if array.dtype.kind == "f":
        valid &= array == np.floor(array)
    if not valid.all():
        raise ScheduleError(
            f"the schedule names {side} {array[valid.argmin()]}; "
            f"{side}s are whole numbers from 0 to {count - 1}"
        )
    return array.astype(np.int64)


def _placed(instance: Instance, schedule: Any) -> Placement:
    return schedule if isinstance(schedule, Placement) else place(instance, schedule)


def _by_machine(placement: Placement) -> Placement:
    order = np.argsort(placement.machines, kind="stable")
    return Placement(placement.jobs[order], placement.machines[order])


def _setups_before(instance: Instance, grouped: Placement) -> Floats:
    """The setup ahead of each job of a placement that is grouped by machine."""
    jobs, machines = grouped
    setups = np.zeros(len(jobs))
    if instance.setups is not None:
        follows = machines[1:] == machines[:-1]
        setups[1:] = follows * instance.setups[machines[1:], jobs[:-1], jobs[1:]]
    return setups


def loads(instance: Instance, schedule: Any) -> Floats:
    """When each machine finishes."""
    placement = _placed(instance, schedule)
    if instance.setups is None:
        busy = instance.times[placement]
    else:
        placement = _by_machine(placement)
        busy = instance.times[placement] + _setups_before(instance, placement)
    totals = np.bincount(placement.machines, busy, minlength=instance.n_machines)
    return totals.astype(np.float64, copy=False)


def evaluate(instance: Instance, schedule: Any) -> float:
    """The makespan of a schedule. Every stored or printed makespan comes from here."""
    return float(loads(instance, schedule).max())


def as_lists(placement: Placement, n_machines: int) -> Schedule:
    """Each machine's jobs, in order."""
    jobs = _by_machine(placement).jobs.tolist()
    ends = np.bincount(placement.machines, minlength=n_machines).cumsum().tolist()
    return [jobs[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def timeline(instance: Instance, schedule: Any) -> list[Slot]:
    """When each job runs, machine by machine."""
    grouped = _by_machine(_placed(instance, schedule))
    columns = (*grouped, _setups_before(instance, grouped), instance.times[grouped])
    free_at = [0.0] * instance.n_machines
    slots = []
    for job, machine, setup, time in zip(*(column.tolist() for column in columns), strict=True):
        start = free_at[machine] + setup
        free_at[machine] += time + setup
        slots.append(Slot(job, machine, setup, start, free_at[machine]))
    return slots


def meets(bound: float, makespan: float, whole: bool) -> bool:
    """Whether a lower bound proves a makespan optimal."""
    return bound >= (makespan if whole else makespan * (1 - TOLERANCE))


def disproves(makespan: float, bound: float, whole: bool = False) -> bool:
    """Whether a schedule's makespan shows that a bound is false, beyond rounding error."""
    return bound > makespan * (1 + TOLERANCE) or (whole and bound >= makespan + 0.5)
