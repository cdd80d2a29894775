"""Solve a model with CP-SAT, which computes exactly in whole numbers.

`cp_sat_model` has the model of the makespan, and `cp_sat_sums` that of the other objectives.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from algorithms.models.problem import Problem, has_delays, problem_of, rescaled
from algorithms.models.process import Send, solve_in_child
from algorithms.models.sum_units import Opening, restate
from algorithms.search import Search
from algorithms.units import Units
from instances.instance import Instance


def cp_sat(instance: Instance, search: Search) -> None:
    """Solve the instance with OR-Tools' constraint programming solver."""
    # OR-Tools is optional, so it is imported late. The child process then has it too.
    import algorithms.models.cp_sat_sums  # noqa: F401

    solver: Any = _solve_sum if instance.goal.is_sum else _solve_makespan
    solve_in_child(instance, search, lambda opening, send: solver(opening, search, send))


def _solve_makespan(units: Units, search: Search, send: Send) -> None:
    from algorithms.models.cp_sat_model import build, read_schedule

    problem = problem_of(units)
    scale = _scale(problem)
    if scale > 1:
        problem = rescaled(problem, lambda table: np.floor(table / scale))
    model, machines, largest_sum = build(problem)
    _run(
        model,
        largest_sum,
        search.threads,
        lambda it: send("schedule", read_schedule(problem.instance, machines, it.boolean_value)),
        lambda bound: send("bound", bound * scale),
        problem.upper_bound,
    )


def _solve_sum(opening: Opening, search: Search, send: Send) -> None:
    from algorithms.models.cp_sat_sums import build

    units = restate(opening.steps.instance, opening.start)
    built = build(units, opening.start)
    _run(
        built.model,
        max(built.largest_value, units.shop.n_jobs * units.horizon),
        search.threads,
        lambda it: send("schedule", built.read_schedule(it.value)),
        lambda bound: send("bound", units.true_bound(math.ceil(bound) << built.shift)),
        built.largest_value,
        # With these, CP-SAT branches on which of two jobs goes first. Without them it branches on
        # the ends, and on fine units it then improves a schedule by one unit at a time.
        use_strong_propagation_in_disjunctive=True,
        linearization_level=0,
    )


def _run(
    model: Any,
    largest_sum: int,
    threads: int,
    on_solution: Callable[[Any], None],
    on_bound: Callable[[float], None],
    largest_value: float,
    **parameters: object,
) -> None:
    """Run CP-SAT in the child process. It is an error if CP-SAT refuses the model."""
    from ortools.sat.python import cp_model

    class Sender(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
        def on_solution_callback(self) -> None:
            on_solution(self)

    solver = cp_model.CpSolver()
    for name, value in parameters.items():
        setattr(solver.parameters, name, value)
    solver.parameters.num_workers = threads
    solver.parameters.catch_sigint_signal = False
    # Presolve adds coefficients in 32 bits, and then "proves" schedules that are not optimal
    # (github.com/google/or-tools/issues/5293).
    solver.parameters.cp_model_presolve = largest_sum < 2**31
    solver.parameters.absolute_gap_limit = 0
    # This bound is a whole number with the rounding error of a float, such as 23964194.000000004.
    # It is lowered first, because it is rounded up later.
    margin = 0.5 + 1e-13 * largest_value
    solver.best_bound_callback = lambda bound: on_bound(bound - margin)
    if solver.solve(model, Sender()) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        reason = (model.validate() or solver.solution_info() or "it found no schedule").splitlines()
        raise RuntimeError(f"CP-SAT refused the model: {reason[0][:200]}")
    on_bound(solver.response_proto.inner_objective_lower_bound)


def _scale(problem: Problem) -> int:
    """Return the power of two by which times must be divided, so that CP-SAT accepts the model.

    The ranges of all variables must add up to less than 2⁶³, and so must the terms of each
    constraint. Times are rounded down after the division, so bounds stay valid.
    """
    instance = problem.instance
    # No entry is above twice the upper bound. With setups, a machine has a term for each arc.
    arcs = instance.n_jobs**2 if instance.family_setups else 0
    count = 2 * arcs + instance.times.size * has_delays(instance) + 8 * instance.n_jobs
    return 1 << max((count * int(problem.upper_bound)).bit_length() - 61, 0)
