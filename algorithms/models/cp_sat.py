"""Solve the model of `cp_sat_model` with CP-SAT, which computes exactly in whole numbers."""

import numpy as np

from algorithms.models.problem import Problem, has_delays, problem_of, rescaled
from algorithms.models.process import Send, solve_in_child
from algorithms.search import Search
from instances.instance import Instance


def cp_sat(instance: Instance, search: Search) -> None:
    """Solve the instance with OR-Tools' constraint programming solver."""
    # OR-Tools is optional, so it is imported late. The child process then has it too.
    import algorithms.models.cp_sat_model  # noqa: F401

    solve_in_child(instance, search, lambda units, send: _solve(problem_of(units), search, send))


def _solve(problem: Problem, search: Search, send: Send) -> None:
    """Run CP-SAT, and send each better schedule and bound. This runs in the child process."""
    from ortools.sat.python import cp_model

    from algorithms.models.cp_sat_model import build, read_schedule

    scale = _scale(problem)
    if scale > 1:
        problem = rescaled(problem, lambda table: np.floor(table / scale))
    model, machines, largest_sum = build(problem)

    class Sender(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
        def on_solution_callback(self) -> None:
            send("schedule", read_schedule(problem.instance, machines, self.boolean_value))

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = search.threads
    solver.parameters.catch_sigint_signal = False
    # Presolve adds coefficients in 32 bits, and then "proves" schedules that are not optimal
    # (github.com/google/or-tools/issues/5293).
    solver.parameters.cp_model_presolve = largest_sum < 2**31
    solver.parameters.absolute_gap_limit = 0
    # This bound is a whole number with the rounding error of a float, such as 23964194.000000004.
    # It is lowered first, because it is rounded up later.
    margin = 0.5 + 1e-13 * problem.upper_bound
    solver.best_bound_callback = lambda bound: send("bound", (bound - margin) * scale)
    if solver.solve(model, Sender()) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        send("bound", solver.response_proto.inner_objective_lower_bound * scale)


def _scale(problem: Problem) -> int:
    """Return the power of two by which times must be divided, so that CP-SAT accepts the model.

    The ranges of all variables must add up to less than 2⁶³, and so must the terms of each
    constraint. Times are rounded down after the division, so bounds stay valid.
    """
    instance = problem.instance
    if not has_delays(instance):
        return 1
    count = instance.times.size + 8 * instance.n_jobs
    return 1 << max((count * int(problem.upper_bound)).bit_length() - 61, 0)
