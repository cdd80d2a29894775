"""Schedules: the forms in which they may be given, and the checks on them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from instances.errors import ScheduleError
from instances.fields import Axis
from instances.instance import Instance, Ints

Schedule = list[list[int]]

_FORMS = "give each job's machine, or each machine's list of jobs"


class Placement(NamedTuple):
    """A checked schedule as two arrays: the jobs in running order, and the machine of each."""

    jobs: Ints
    machines: Ints


def place(instance: Instance, schedule: Any) -> Placement:
    """Check a schedule, given as each job's machine or as each machine's jobs in order.

    Given only each job's machine, a machine runs its jobs in order of release, then of number.
    """
    try:
        placement = _parsed(instance, schedule)
    except ScheduleError:
        raise
    except (TypeError, ValueError):
        raise ScheduleError(f"this {type(schedule).__name__} is not a schedule; {_FORMS}") from None
    barred = instance.times[placement] == np.inf
    if barred.any():
        job, machine = (column[barred.argmax()] for column in placement)
        raise ScheduleError(
            f"the schedule puts job {job} on machine {machine}, which cannot run it"
        )
    return placement


def by_machine(placement: Placement) -> Placement:
    """The same schedule, with all jobs of machine 0 first, then those of machine 1, and so on."""
    order = np.argsort(placement.machines, kind="stable")
    return Placement(placement.jobs[order], placement.machines[order])


def as_lists(placement: Placement, n_machines: int) -> Schedule:
    """List each machine's jobs, in order."""
    jobs = by_machine(placement).jobs.tolist()
    ends = np.bincount(placement.machines, minlength=n_machines).cumsum().tolist()
    return [jobs[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def with_jobs_added(instance: Instance, schedule: Schedule, jobs: Iterable[int]) -> Schedule:
    """Copy a partial schedule, and add each job to the machine whose load is then the least."""
    times, machines = instance.times, [list(own) for own in schedule]
    loads = np.array([times[own, machine].sum() for machine, own in enumerate(machines)])
    for job in jobs:
        machine = int((loads + times[job]).argmin())
        machines[machine].append(job)
        loads[machine] += times[job, machine]
    return machines


def _parsed(instance: Instance, schedule: Any) -> Placement:
    if isinstance(schedule, Placement):
        machines = _one_machine_each(instance, schedule.machines)
        return Placement(_each_job_once(instance, schedule.jobs), machines)
    if isinstance(schedule, str | bytes | dict | set):
        raise TypeError
    items = schedule if isinstance(schedule, np.ndarray) else list(schedule)
    nested = len(items) > 0 and isinstance(items[0], Iterable)
    return _from_lists(instance, items) if nested else _from_machines(instance, items)


def _from_machines(instance: Instance, given: Any) -> Placement:
    machines = _one_machine_each(instance, given)
    if instance.release is None:
        return Placement(np.arange(instance.n_jobs), machines)
    order = np.argsort(instance.release, kind="stable")
    return Placement(order, machines[order])


def _from_lists(instance: Instance, lists: Any) -> Placement:
    if len(lists) != instance.n_machines:
        raise ScheduleError(
            f"the schedule has {len(lists)} lists for {instance.n_machines} machines; {_FORMS}"
        )
    rows = [np.asarray(row if isinstance(row, np.ndarray) else list(row)) for row in lists]
    used = [row for row in rows if len(row)]
    jobs = _each_job_once(instance, np.concatenate(used) if used else [])
    return Placement(jobs, np.repeat(np.arange(len(rows)), [len(row) for row in rows]))


def _one_machine_each(instance: Instance, machines: Any) -> Ints:
    if len(machines) != instance.n_jobs:
        raise ScheduleError(
            f"the schedule has {len(machines)} entries for {instance.n_jobs} jobs; {_FORMS}"
        )
    return _indices(machines, instance.n_machines, "machine")


def _each_job_once(instance: Instance, order: Any) -> Ints:
    jobs = _indices(order, instance.n_jobs, "job")
    counts = np.bincount(jobs, minlength=instance.n_jobs)
    if (counts != 1).any():
        job = (counts != 1).argmax()
        raise ScheduleError(f"the schedule has job {job} {counts[job]} times; each job runs once")
    return jobs


def _indices(values: Any, count: int, axis: Axis) -> Ints:
    array = np.asarray(values)
    if array.ndim != 1 or array.dtype.kind not in "iuf":
        raise TypeError
    valid = (array >= 0) & (array < count)
    if array.dtype.kind == "f":
        valid &= array == np.floor(array)
    if not valid.all():
        raise ScheduleError(
            f"the schedule names {axis} {array[valid.argmin()]}; "
            f"{axis}s are whole numbers from 0 to {count - 1}"
        )
    return array.astype(np.int64)
