"""The model for CP-SAT. `problem` explains its constraints 1 and 2.

With setups, each machine's order is a circuit through a depot and the machine's jobs.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from algorithms.models.problem import (
    Problem,
    best_order,
    first_starts,
    idle_start,
    initial_ends,
    release_groups,
)
from instances.bounds import earliest_ends
from instances.instance import Instance
from instances.schedule import Placement, Schedule, as_lists

# The key (j, j) says that a machine runs job j, and (a, b) that job b follows job a there.
# The depot comes before the first job and after the last, so its loop says that there is no job.
Key = tuple[int, int]
DEPOT = -1
_UNUSED = (DEPOT, DEPOT)


class Machine(NamedTuple):
    """The Boolean variables of one machine."""

    number: int
    jobs: list[int]  # those that it can run
    literals: dict[Key, Any]
    durations: dict[Key, int]  # what each literal adds to the time after the machine is ready
    initial: set[Key]  # the literals that are true in the first schedule


def build(problem: Problem) -> tuple[Any, list[Machine], int]:
    """Return the model, its machines, and the largest sum of coefficients in a constraint."""
    instance, upper_bound = problem.instance, int(problem.upper_bound)
    model = cp_model.CpModel()
    makespan = _add_time(model, problem, 0, upper_bound)
    model.minimize(makespan)
    machines, largest_sum = [], 0
    for number, initial_jobs in enumerate(as_lists(problem.initial, instance.n_machines)):
        machine = add_machine(model, problem, number, initial_jobs)
        ready = int(instance.table_or_default("ready")[number])
        model.add(_total_duration(machine, list(machine.literals)) + ready <= makespan)
        if instance.release is not None:
            _add_release_dates(model, problem, machine, makespan)
        machines.append(machine)
        largest_sum = max(largest_sum, ready + sum(map(abs, machine.durations.values())))
    for job in range(instance.n_jobs):
        model.add_exactly_one(it.literals[job, job] for it in machines if (job, job) in it.literals)
    if instance.setups is not None and instance.release is not None:
        _add_ends(model, problem, machines, makespan)
    return model, machines, largest_sum + upper_bound


def read_schedule(
    instance: Instance, machines: list[Machine], is_true: Callable[[Any], bool]
) -> Placement | Schedule:
    """Turn the values of the variables into a schedule."""
    schedule = [[job for job in it.jobs if is_true(it.literals[job, job])] for it in machines]
    if instance.setups is not None:
        return [follow_circuit(*own, is_true) for own in zip(machines, schedule, strict=True)]
    assignment = np.empty(instance.n_jobs, np.int64)
    for number, jobs in enumerate(schedule):
        assignment[jobs] = number
    return best_order(instance, assignment)


def follow_circuit(machine: Machine, jobs: list[int], is_true: Callable[[Any], int]) -> list[int]:
    order = [DEPOT]
    for _ in jobs:
        last = order[-1]
        order.append(next(b for b in jobs if b != last and is_true(machine.literals[last, b])))
    return order[1:]


def add_machine(model: Any, problem: Problem, number: int, initial_jobs: list[int]) -> Machine:
    """Add a machine's Boolean variables, and the constraints that tie them to each other."""
    instance = problem.instance
    jobs = np.flatnonzero(instance.times[:, number] < np.inf).tolist()
    durations = _durations(problem, number, jobs)
    initial = {(job, job) for job in initial_jobs} | set(pairwise([DEPOT, *initial_jobs, DEPOT]))
    literals = {key: model.new_bool_var("") for key in durations}
    for key, literal in literals.items():
        model.add_hint(literal, key in initial)
    if instance.setups is not None:
        # A loop skips its node, so a job's loop is true if the job is not on the machine.
        model.add_circuit(
            [(a + 1, b + 1, ~it if a == b != DEPOT else it) for (a, b), it in literals.items()]
        )
    elif instance.first_setups is not None:
        model.add_exactly_one(literals[DEPOT, job] for job in [DEPOT, *jobs])
        for job in jobs:
            model.add_implication(literals[DEPOT, job], literals[job, job])
    if _UNUSED in literals:
        for job in jobs:
            model.add_implication(literals[job, job], ~literals[_UNUSED])
    return Machine(number, jobs, literals, durations, initial)


def _durations(problem: Problem, number: int, jobs: list[int]) -> dict[Key, int]:
    """List the literals that a machine needs, each with what it adds in constraint 1."""
    instance = problem.instance
    ready, idle = instance.table_or_default("ready")[number], idle_start(problem)
    durations = {(job, job): int(instance.times[job, number]) for job in jobs}
    has_first_job = instance.setups is not None or instance.first_setups is not None
    if has_first_job or ready > idle:
        durations[_UNUSED] = int(idle - ready)
    if has_first_job:
        delays = first_starts(instance)[number] - ready
        durations |= {(DEPOT, job): int(delays[job]) for job in jobs}
    if instance.setups is not None:
        setups = instance.setups[number].tolist()
        durations |= {(job, DEPOT): 0 for job in jobs}
        durations |= {(a, b): int(setups[a][b]) for a in jobs for b in jobs if a != b}
    return durations


def _add_release_dates(model: Any, problem: Problem, machine: Machine, makespan: Any) -> None:
    """Add constraint 2 as a chain, with a variable for when the work of each date starts."""
    dates, groups = release_groups(problem.instance, machine.number)
    work: list[list[Key]] = [[] for _ in dates]
    for a, b in machine.literals:
        if a != DEPOT and groups[a] >= 0:
            work[groups[a]].append((a, b))
    following, initial = makespan, int(problem.upper_bound)
    for date, keys in zip(dates[::-1], work[::-1], strict=True):
        initial -= sum(machine.durations[key] for key in keys if key in machine.initial)
        start = _add_time(model, problem, date, initial)
        model.add(start + _total_duration(machine, keys) <= following)
        following = start


def _add_ends(model: Any, problem: Problem, machines: list[Machine], makespan: Any) -> None:
    """Give each job an end time, which follows the arcs and is at most the makespan."""
    instance = problem.instance
    limits = zip(earliest_ends(instance).min(axis=1), initial_ends(problem), strict=True)
    ends = [_add_time(model, problem, lowest, initial) for lowest, initial in limits]
    for end in ends:
        model.add(end <= makespan)
    follow_arcs(model, instance, machines, ends)


def follow_arcs(model: Any, instance: Instance, machines: list[Machine], ends: list[Any]) -> None:
    """Let each job end no earlier than its machine and the job before it allow."""
    earliest = earliest_ends(instance)
    for number, _, literals, durations, _ in machines:
        ready = int(instance.table_or_default("ready")[number])
        for (a, b), literal in literals.items():
            if a == b != DEPOT:
                model.add(ends[b] >= int(earliest[b, number])).only_enforce_if(literal)
            elif b != DEPOT:
                free = ready if a == DEPOT else ends[a]
                length = durations[a, b] + durations[b, b]
                model.add(ends[b] >= free + length).only_enforce_if(literal)


def _add_time(model: Any, problem: Problem, lowest: float, initial: float) -> Any:
    """Add a variable for a point in time, with its value in the first schedule as a hint."""
    variable = model.new_int_var(int(lowest), int(problem.upper_bound), "")
    model.add_hint(variable, int(initial))
    return variable


def _total_duration(machine: Machine, keys: list[Key]) -> Any:
    return cp_model.LinearExpr.weighted_sum(
        [machine.literals[key] for key in keys], [machine.durations[key] for key in keys]
    )
