"""What the models of `mip` and `cp-sat` share.

Both minimise the makespan C, with each job on one machine. A machine's *load* is the time of its
jobs and of the setups between them. Each machine has two kinds of constraints:

1. The start of its first job, plus its load, is at most C. If it has no job, a known lower bound
   on C takes the place of that start. So the ready time of an unused machine does not count.
2. Each release date, plus the work that cannot start before that date, is at most C. That work is
   the jobs released at or after the date, and the setups that follow those jobs. No release date
   is above C, so this also holds if the machine has no such work.

Without setups, these are enough, and no variables are needed for the order: see `best_order`.
With setups, arcs choose the order. With release dates too, each job has a variable for its end.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from algorithms.units import Units
from instances.instance import Floats, Instance, Ints
from instances.schedule import Placement
from instances.timing import evaluate, time_jobs


class Problem(NamedTuple):
    """An instance with a first schedule, and bounds on its optimum."""

    instance: Instance
    initial: Placement
    lower_bound: float  # No release date is above it.
    upper_bound: float  # the makespan of `initial`


def problem_of(units: Units) -> Problem:
    """Collect what the models need from an instance in whole units."""
    return Problem(
        units.instance, units.start, units.first_bound, evaluate(units.instance, units.start)
    )


def rescaled(problem: Problem, scale: Callable[[Floats], Floats]) -> Problem:
    """Apply `scale` to every time in the problem."""
    tables = problem.instance.stored_tables
    instance = problem.instance.with_tables({name: scale(table) for name, table in tables.items()})
    upper_bound = evaluate(instance, problem.initial)
    lower_bound = min(float(scale(np.array(problem.lower_bound))), upper_bound)
    return Problem(instance, problem.initial, lower_bound, upper_bound)


def first_starts(instance: Instance) -> Floats:
    """For each machine and job, return when the job starts if it is the machine's first."""
    set_up = instance.table_or_default("ready")[:, None] + instance.table_or_default("first_setups")
    return np.maximum(set_up, instance.table_or_default("release"))


def has_delays(instance: Instance) -> bool:
    """Tell whether a machine's first job may have to start after time 0."""
    return bool(instance.features & {"first_setups", "ready", "release"})


def idle_start(problem: Problem) -> float:
    """Return what takes the place of the first job's start on a machine with no job.

    Any value up to the lower bound is valid. The largest gives the strongest relaxation, but it
    is of no use when every first job can start at time 0.
    """
    return problem.lower_bound if has_delays(problem.instance) else 0.0


def release_groups(instance: Instance, machine: int) -> tuple[Floats, Ints]:
    """Return the release dates that can delay a machine, in order, and each job's index in them.

    The index is -1 for a job that the machine cannot run, or that is released when it is ready.
    """
    release = instance.table_or_default("release")
    ready = instance.table_or_default("ready")[machine]
    delays = (instance.times[:, machine] < np.inf) & (release > ready)
    groups = np.full(instance.n_jobs, -1)
    dates, groups[delays] = np.unique(release[delays], return_inverse=True)
    return dates, groups


def initial_ends(problem: Problem) -> Floats:
    """Return when each job ends in the first schedule."""
    timing = time_jobs(problem.instance, problem.initial)
    ends = np.empty(problem.instance.n_jobs)
    ends[timing.placement.jobs] = [end for _, end in timing.spans]
    return ends


def best_order(instance: Instance, machines: Ints) -> Placement:
    """Order the jobs of each machine optimally, given each job's machine and no setups.

    The job that can start earliest goes first, and the others follow in order of release. The
    machine then ends at the largest left side of its constraints 1 and 2.
    """
    starts = first_starts(instance)[machines, np.arange(instance.n_jobs)]
    by_start = np.argsort(starts, kind="stable")
    _, firsts = np.unique(machines[by_start], return_index=True)
    keys = instance.table_or_default("release").copy()
    keys[by_start[firsts]] = -1
    order = np.argsort(keys, kind="stable")
    return Placement(order, machines[order])
