"""The mixed-integer linear model. `problem` explains its constraints 1 and 2.

With processing times alone, it is the model of Lee and Yoo (2023). `mip_setups` adds the variables
that order the jobs when there are setups.
"""

from typing import NamedTuple

import numpy as np

from algorithms.models.linear import MAKESPAN, Choices, LinearModel, Term
from algorithms.models.mip_setups import add_arcs, add_order
from algorithms.models.problem import Problem, best_order, first_starts, idle_start, release_groups
from instances.instance import Floats, Instance, Ints
from instances.schedule import Placement, as_lists


class Variables(NamedTuple):
    """The variables from which a schedule is read."""

    assigned: Choices
    order: Ints | None  # With setups, each machine runs its jobs in the order of these variables.


def build(problem: Problem, whole: bool) -> tuple[LinearModel, Variables]:
    """Build the model. `whole` says that all times, and so the makespan, are whole numbers."""
    instance, model = problem.instance, LinearModel(problem.upper_bound, whole)
    assigned = _add_assignment(model, problem)
    # Each piece of work is a variable with a duration, and belongs to a job whose release it must
    # wait for. A setup belongs to the job before it.
    work = [(assigned, instance.times[assigned.jobs, assigned.machines])]
    first = order = None
    if instance.setups is not None:
        first, arcs = add_arcs(model, problem, instance.setups, assigned)
        order = add_order(model, problem, assigned, first, arcs)
        work.append((Choices(arcs.machines, arcs.before, arcs.columns), arcs.setups))
    elif instance.first_setups is not None:
        first = _add_first_jobs(model, problem, assigned)
    constants, starts = _start_of_first_job(model, problem, assigned, first)
    loads = [(choices.machines, choices.columns, durations) for choices, durations in work]
    makespan = (np.arange(instance.n_machines), MAKESPAN, -1)
    model.add_rows(instance.n_machines, -np.inf, -constants, *loads, makespan, *starts)
    if instance.release is not None:
        _add_release_dates(model, problem, work)
    return model, Variables(assigned, order)


def read_schedule(instance: Instance, variables: Variables, values: Floats) -> Placement:
    """Turn the values of all variables into a schedule."""
    assigned, shares = variables.assigned, np.full(instance.times.shape, -1.0)
    shares[assigned.jobs, assigned.machines] = values[assigned.columns]
    machines = shares.argmax(axis=1)
    if variables.order is None:
        return best_order(instance, machines)
    order = np.argsort(values[variables.order])
    return Placement(order, machines[order])


def _add_assignment(model: LinearModel, problem: Problem) -> Choices:
    """Put each job on one of the machines that can run it."""
    instance = problem.instance
    jobs, machines = np.nonzero(instance.times < np.inf)
    initial = np.zeros(instance.times.shape)
    initial[problem.initial] = 1
    columns = model.add_variables(initial[jobs, machines])
    model.add_rows(instance.n_jobs, 1, 1, (jobs, columns, 1))
    return Choices(machines, jobs, columns)


def _add_first_jobs(model: LinearModel, problem: Problem, assigned: Choices) -> Choices:
    """Choose at most one of each machine's jobs as its first. This is for models with no arcs."""
    n_machines = problem.instance.n_machines
    initial = np.array([[*jobs, -1][0] for jobs in as_lists(problem.initial, n_machines)])
    columns = model.add_variables(initial[assigned.machines] == assigned.jobs)
    rows = np.arange(len(columns))
    model.add_rows(len(rows), -np.inf, 0, (rows, columns, 1), (rows, assigned.columns, -1))
    model.add_rows(n_machines, 0, 1, (assigned.machines, columns, 1))
    return assigned._replace(columns=columns)


def _start_of_first_job(
    model: LinearModel, problem: Problem, assigned: Choices, first: Choices | None
) -> tuple[Floats, list[Term]]:
    """Express the start in constraint 1 as a constant for each machine, plus some terms.

    A machine may count from `idle_start` even though it has jobs, unless one of them would start
    later than that. Only a machine with such a job needs a variable that says that it is used.
    """
    instance, idle = problem.instance, idle_start(problem)
    starts = first_starts(instance)
    late = starts[assigned.machines, assigned.jobs] > idle
    machines, owners = np.unique(assigned.machines[late], return_inverse=True)
    used = model.add_variables(np.isin(machines, problem.initial.machines))
    rows, late_pairs = np.arange(len(owners)), assigned.columns[late]
    model.add_rows(len(rows), -np.inf, 0, (rows, late_pairs, 1), (rows, used[owners], -1))
    if first is None:
        ready = instance.table_or_default("ready")
        return np.minimum(ready, idle), [(machines, used, ready[machines] - idle)]
    # Such a machine is used exactly if it has a first job.
    own = np.isin(first.machines, machines)
    firsts = (np.searchsorted(machines, first.machines[own]), first.columns[own], 1)
    model.add_rows(len(machines), 0, 0, firsts, (np.arange(len(machines)), used, -1))
    delays = starts[first.machines, first.jobs] - idle
    return np.full(instance.n_machines, idle), [(first.machines, first.columns, delays)]


def _add_release_dates(
    model: LinearModel, problem: Problem, work: list[tuple[Choices, Floats]]
) -> None:
    """Add constraint 2 as a chain for each machine, with one variable and one row for each date.

    The variable is when the work released at that date starts. That is not before the date, and
    the work must end before the next variable. The last link of each chain is the makespan.
    """
    instance = problem.instance
    for machine in range(instance.n_machines):
        dates, groups = release_groups(instance, machine)
        rows, terms, initial_work = np.arange(len(dates)), [], np.zeros(len(dates))
        for choices, durations in work:
            own = np.flatnonzero(choices.machines == machine)
            own = own[groups[choices.jobs[own]] >= 0]
            group, columns = groups[choices.jobs[own]], choices.columns[own]
            terms.append((group, columns, durations[own]))
            initial_work += np.bincount(group, durations[own] * model.initial[columns], len(dates))
        latest = problem.upper_bound - initial_work[::-1].cumsum()[::-1]
        starts = model.add_variables(latest, dates, problem.upper_bound, integer=False)
        following = np.append(starts, MAKESPAN)[1:]
        model.add_rows(len(rows), -np.inf, 0, (rows, starts, 1), *terms, (rows, following, -1))
