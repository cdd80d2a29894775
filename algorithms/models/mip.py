"""Solve the model of `mip_model` with HiGHS."""

import math
from typing import Any

import highspy
import numpy as np

from algorithms.models.linear import TOLERANCE
from algorithms.models.mip_model import build, read_schedule
from algorithms.models.problem import Problem, problem_of, rescaled
from algorithms.models.process import Send, solve_in_child
from algorithms.search import Search
from instances.instance import Instance

# A heuristic of HiGHS reports its schedule only when it ends. So HiGHS is asked to stop a little
# before it would be killed: by this share of the time, and by at most so many seconds.
_SHARE_TO_STOP = 0.04
_MOST_SECONDS_TO_STOP = 1.0
# This is about 10⁻⁷ of a makespan that has been scaled to 2¹².
_GRID = 2.0**-12


def mip(instance: Instance, search: Search) -> None:
    """Solve the instance as a mixed-integer linear program."""
    solve_in_child(instance, search, lambda units, send: _solve(problem_of(units), search, send))


def _solve(problem: Problem, search: Search, send: Send) -> None:
    """Run HiGHS, and send each better schedule and bound. This runs in the child process."""
    upper_bound, best_bound, scale = problem.upper_bound, -math.inf, 1.0
    if upper_bound * TOLERANCE >= 1:
        # No proof is possible here, and large coefficients cause numerical errors in HiGHS.
        scale = 2.0 ** (math.frexp(upper_bound)[1] - 12)
        problem = rescaled(problem, lambda table: table / scale)
        if problem.instance.release is not None:
            # HiGHS can loop on times that differ by about its tolerance. Rounding down is valid.
            problem = rescaled(problem, lambda table: np.floor(table / _GRID) * _GRID)
    model, variables = build(problem, whole=scale == 1)

    def send_schedule(values: Any) -> None:
        send("schedule", read_schedule(problem.instance, variables, np.asarray(values)))

    def send_bound(bound: float) -> None:
        nonlocal best_bound
        if best_bound < bound < math.inf:
            best_bound = bound
            send("bound", min(bound * scale, upper_bound) - TOLERANCE * upper_bound)

    highs = model.highs
    for name, value in {"threads": search.threads, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}.items():
        highs.setOptionValue(name, value)
    highs.cbMipImprovingSolution.subscribe(lambda event: send_schedule(event.data_out.mip_solution))
    highs.cbMipInterrupt.subscribe(lambda event: send_bound(event.data_out.mip_dual_bound))
    highs.setSolution(len(model.initial), np.arange(len(model.initial)), model.initial)
    if not search.cpu_clock:  # The limit of HiGHS follows the wall clock.
        left = search.time_left
        highs.setOptionValue("time_limit", left - min(_SHARE_TO_STOP * left, _MOST_SECONDS_TO_STOP))
    if highs.run() == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS failed: {highs.modelStatusToString(highs.getModelStatus())}")
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kOptimal:
        send_schedule(highs.getSolution().col_value)
    send_bound(highs.getInfo().mip_dual_bound)
    if status == highspy.HighsModelStatus.kTimeLimit:
        send("timeout", None)
