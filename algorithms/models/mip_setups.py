"""The part of the mixed-integer model that orders each machine's jobs when there are setups.

Arcs choose the order as in Fanjul-Peyro, Ruiz and Perea (2019), and the positions of Miller, Tucker
and Zemlin (1960) rule out cycles.
"""

from typing import NamedTuple

import numpy as np

from algorithms.models.linear import MAKESPAN, TOLERANCE, Choices, LinearModel
from algorithms.models.problem import Problem, first_starts, initial_ends
from instances.bounds import earliest_ends
from instances.instance import Floats, Ints
from instances.schedule import as_lists


class Arcs(NamedTuple):
    """Binary variables that each say that on a machine, job `after` follows job `before`."""

    machines: Ints
    before: Ints
    after: Ints
    columns: Ints
    setups: Floats


def add_arcs(
    model: LinearModel, problem: Problem, setups: Floats, assigned: Choices
) -> tuple[Choices, Arcs]:
    """Add the variables that choose each machine's first job, and each other job's predecessor."""
    instance = problem.instance
    n, m = instance.times.shape
    can_run = (instance.times < np.inf).T
    # The entry [i, a, b] is the arc from a to b on machine i. The diagonal is for first jobs.
    possible = can_run[:, :, None] & can_run[:, None, :] & (setups <= problem.upper_bound)
    if instance.release is not None:
        ends = earliest_ends(instance).T[:, :, None] + setups + instance.times.T[:, None, :]
        possible &= (ends <= problem.upper_bound) | np.eye(n, dtype=bool)
    initial = np.zeros(possible.shape, bool)
    for machine, jobs in enumerate(as_lists(problem.initial, m)):
        initial[machine, jobs[:1] + jobs[:-1], jobs] = True
    machines, before, after = np.nonzero(possible)
    columns = model.add_variables(initial[possible])
    is_first = before == after
    first = Choices(machines[is_first], after[is_first], columns[is_first])
    parts = machines, before, after, columns, setups[possible]
    arcs = Arcs(*(part[~is_first] for part in parts))
    # An assigned job is first or has one predecessor, and it has at most one successor.
    minus_assigned = (assigned.machines * n + assigned.jobs, assigned.columns, -1)
    model.add_rows(m * n, 0, 0, (machines * n + after, columns, 1), minus_assigned)
    successors = (arcs.machines * n + arcs.before, arcs.columns, 1)
    model.add_rows(m * n, -np.inf, 0, successors, minus_assigned)
    model.add_rows(m, 0, 1, (first.machines, first.columns, 1))
    return first, arcs


def add_order(
    model: LinearModel, problem: Problem, assigned: Choices, first: Choices, arcs: Arcs
) -> Ints:
    """Rule out cycles of arcs. Return a variable for each job that increases along each arc."""
    instance = problem.instance
    if instance.release is None:
        return _add_positions(model, problem, arcs)
    lengths = arcs.setups + instance.times[arcs.after, arcs.machines]
    ends = _add_ends(model, problem, assigned, first, arcs, lengths)
    # The ends rule out every cycle, unless its arcs are so short that the tolerance hides them.
    if (lengths > instance.n_jobs * TOLERANCE * problem.upper_bound).all():
        return ends
    return _add_positions(model, problem, arcs)


def _add_positions(model: LinearModel, problem: Problem, arcs: Arcs) -> Ints:
    """Give each job a position, which is greater than that of its predecessor."""
    n, m = problem.instance.times.shape
    initial = np.zeros(n)
    for jobs in as_lists(problem.initial, m):
        initial[jobs] = np.arange(len(jobs))
    positions = model.add_variables(initial, upper=n - 1, integer=False)
    _increase_along_arcs(model, arcs, positions, 1, np.full(n, n - 1))
    return positions


def _add_ends(
    model: LinearModel,
    problem: Problem,
    assigned: Choices,
    first: Choices,
    arcs: Arcs,
    lengths: Floats,
) -> Ints:
    """Give each job an end time, which is at most the makespan."""
    instance, jobs = problem.instance, np.arange(problem.instance.n_jobs)
    earliest = earliest_ends(instance)
    lowest = earliest.min(axis=1)
    ends = model.add_variables(initial_ends(problem), lowest, problem.upper_bound, integer=False)
    model.add_rows(len(jobs), -np.inf, 0, (jobs, ends, 1), (jobs, MAKESPAN, -1))
    # A job ends no earlier than its machine allows, and a first setup may delay it further.
    on_machine = (assigned.jobs, assigned.columns, earliest[assigned.jobs, assigned.machines])
    pairs = first.jobs, first.machines
    delays = first_starts(instance).T[pairs] + instance.times[pairs] - earliest[pairs]
    as_first = (first.jobs, first.columns, delays)
    model.add_rows(len(jobs), -np.inf, 0, on_machine, as_first, (jobs, ends, -1))
    _increase_along_arcs(model, arcs, ends, lengths, problem.upper_bound - lowest)
    return ends


def _increase_along_arcs(
    model: LinearModel, arcs: Arcs, variables: Ints, steps: Floats | float, big_m: Floats
) -> None:
    """Make the jobs' variables increase by at least `steps` along each chosen arc.

    `big_m[b]` is the most by which the variable of any job can exceed that of job b.
    """
    n = len(variables)
    a, b = np.nonzero(~np.eye(n, dtype=bool))
    chosen = (arcs.before * n + arcs.after, arcs.columns, steps + big_m[arcs.after])
    difference = (a * n + b, variables[a], 1), (a * n + b, variables[b], -1)
    model.add_rows(n * n, -np.inf, np.tile(big_m, n), chosen, *difference)
