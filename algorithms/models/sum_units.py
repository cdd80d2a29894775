"""An instance for a sum over the jobs, restated in whole numbers.

Times and weights are only ever lowered, and due dates raised. No job's cost falls with its end, so
no schedule costs more here than it truly does, and a bound found here is a true bound.

Decimals add exactly here, but not in `evaluate`. An end that it computes may lie below the exact
one by the share `error`, and its tolerance lets a job end slightly after its due date. So a job is
late here only after its *limit*, and `SumUnits.true_bound` takes the rounding error off.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from algorithms.rules import dispatch
from algorithms.search import Search
from algorithms.sums.steps import Steps, in_steps
from algorithms.units import OUTDATED
from instances.bounds import Tolerance, earliest_ends
from instances.grid import common_divisor, find_grid
from instances.instance import Floats, Instance
from instances.schedule import Placement
from instances.timing import costs_at, evaluate, job_ends, lateness_tolerance

# The relative error of one operation on floats.
_ROUNDING = 2.0**-53
# Weights that are not on a decimal grid lose at most 2⁻⁴⁰ of the first schedule's value.
_WEIGHT_BITS = 40
# Below this size, floats lose their relative precision.
_SMALLEST = 1e-300


class Opening(NamedTuple):
    """The first schedule of a search. The solver works on the instance of `steps`."""

    start: Placement
    ceiling: float  # the true value of `start`
    steps: Steps

    def are_outdated(self, search: Search) -> bool:
        return OUTDATED * (search.value - self.steps.offset) < self.ceiling - self.steps.offset

    def claim(self, search: Search, bound: float) -> None:
        self.steps.claim(search, bound, evaluate(self.steps.instance, search.best))


class Cost(NamedTuple):
    """A job that ends after its limit pays its weight, once or for each unit after its due date."""

    job: int
    weight: int
    due: int
    limit: int
    most: int  # An optimal schedule pays the weight no more often than this.


class SumUnits(NamedTuple):
    shop: Instance  # the times alone, in units
    horizon: int  # No job of any schedule ends after it.
    costs: list[Cost]  # of the jobs that can cost anything
    per_time: bool  # whether a weight is paid for each unit of time
    unit: float  # of the value
    error: float  # 0 if all arithmetic is exact
    slack: float  # what the rounding of differences can take off a value
    offset: float  # what negative due dates add to every value

    def true_bound(self, bound: int) -> float:
        """Turn a bound in units into one that no result of `evaluate` is below."""
        kept = 1 - 2 * self.error
        lateness = bound * self.unit * kept - self.slack if self.unit > _SMALLEST else 0.0
        return (max(lateness, 0.0) + self.offset) * kept


def open_with_rules(instance: Instance, search: Search) -> Opening:
    """Claim what the jobs cost at their earliest ends, and offer the schedules of three rules."""
    began = search.seconds
    search.offer(dispatch(instance, "edd"))
    # The other rules leave half of the time, up to a minute, and enough to place the last jobs.
    reserve = max(min(search.time_left / 2, 60.0), 2 * (search.seconds - began))
    ends = earliest_ends(instance).min(axis=1)
    if instance.release is not None and not instance.whole:
        ends = ends * (1 - 8 * _ROUNDING)  # `evaluate` adds a setup and a time in another order.
    search.bound(math.fsum(costs_at(instance, ends).tolist()))
    for name in "atc", "wspt":
        if search.time_left > reserve:
            search.offer(dispatch(instance, name, lambda: search.time_left > reserve))
    assert search.best is not None
    return Opening(search.best, search.value, in_steps(instance))


def restate(instance: Instance, start: Placement) -> SumUnits:
    """Restate an instance. A schedule that is worse than `start` may become much cheaper."""
    per_time, weights = instance.goal.is_time, instance.table_or_default("weights")
    given = instance.table_or_default("due") if instance.goal.needs_due else np.zeros_like(weights)
    jobs = np.flatnonzero((weights > 0) & (given <= _horizon(instance.tables) * (1 + 1e-9)))
    weights, given, due = weights[jobs], given[jobs], np.maximum(given[jobs], 0.0)
    offset = math.fsum((weights * (due - given)).tolist()) if per_time else 0.0

    # After this time, any job costs more than `start` does, or as much as it ever can.
    ceiling, forgiven = evaluate(instance, start), lateness_tolerance(instance)
    with np.errstate(over="ignore"):
        reach = float((due + per_time * ceiling / weights).max())
    tables = _cut_times(instance, reach)
    unit, on_grid = _to_whole_times(tables, due)
    is_exact = not (Tolerance.of(instance).error(ceiling) or forgiven * instance.goal.needs_due)
    error = 0.0 if on_grid and is_exact else (instance.n_jobs + 20) * _ROUNDING
    if not on_grid:
        due = np.ceil(due * (1 + 4 * error))
    shop, horizon = Instance.of(tables), int(_horizon(tables))
    limits = np.floor(due * (1 + forgiven + 4 * error)) if error else due.copy()
    limits[(given < 0) & (not per_time)] = -1

    def payments(ends: Floats | int) -> Floats:
        return np.where(ends > limits, ends - due if per_time else 1.0, 0.0)

    value = float(weights @ payments(job_ends(shop, start)[jobs]))
    with np.errstate(over="ignore"):
        most = np.minimum(payments(horizon), value / weights * (1 + 1e-9))
    # Lateness is a difference, so its error grows with the due date. Off the grid, the due dates
    # were raised for that. A weight above twice the value is never paid, whatever its size.
    slack = 2 * error * unit * float(np.minimum(weights, 2 * value) @ due) * (per_time and on_grid)
    whole_weights, weight_unit = _whole_weights(weights, value / max(float(most.sum()), 1.0))
    rows: Iterable[Any] = zip(jobs, whole_weights, due, limits, most, strict=True)
    costs = [cost for row in rows if (cost := Cost._make(map(int, row))).limit < horizon]
    unit = weight_unit * unit if per_time else weight_unit
    return SumUnits(shop, horizon, costs, per_time, unit, error, slack, offset)


def _horizon(tables: dict[str, Floats]) -> float:
    """Add each job's longest time and longest setups to the last ready time or release date."""
    times = tables["times"]
    total = times.max(axis=1, where=times < np.inf, initial=0).sum()
    if "setups" in tables:
        total += tables["setups"].max(axis=(0, 1)).sum()
    dates = [tables[name].max() for name in ("first_setups", "ready", "release") if name in tables]
    return float(total + sum(dates))


def _cut_times(instance: Instance, reach: float) -> dict[str, Floats]:
    """Copy the tables of times, with huge entries cut to a power of two that is beyond `reach`."""
    cut = math.ldexp(2.0, math.frexp(reach)[1]) if reach < 1e200 else math.inf
    names = instance.tables.keys() - {"due", "weights"}
    tables = {name: np.minimum(instance.tables[name], cut) for name in sorted(names)}
    tables["times"][instance.times == np.inf] = np.inf
    return tables


def _to_whole_times(tables: dict[str, Floats], due: Floats) -> tuple[float, bool]:
    """Divide times and due dates in place. Return the unit, and whether no time was rounded down.

    CP-SAT wants the ranges of all variables to add up to less than 2⁶³.
    """
    arrays, horizon = [*tables.values(), due], _horizon(tables)
    n_jobs, n_machines = tables["times"].shape
    bits = min(53, 61 - (16 * n_jobs + n_machines).bit_length())
    grid = _to_grid(arrays, horizon)
    exponent = max(math.frexp(_horizon(tables))[1] - bits, -1074)
    if grid and exponent <= 0:
        return grid, True
    exponent += 3  # A float then still has a fraction, which the margins of rounding need.
    for table in tables.values():
        np.floor(np.ldexp(table, -exponent, out=table), out=table)
    np.ldexp(due, -exponent, out=due)
    return math.ldexp(grid or 1.0, exponent), False


def _to_grid(tables: list[Floats], largest: float) -> float | None:
    """Divide the tables, in place, by their greatest common divisor, if they have one."""
    grid = find_grid(tables)
    if not grid.scale or largest * grid.scale >= grid.most_steps:
        return None
    for table in tables:
        table[...] = grid.steps(table)
    divisor = common_divisor(tables)
    for table in tables:
        table /= divisor
    return divisor / grid.scale


def _whole_weights(weights: Floats, typical: float) -> tuple[list[int], float]:
    """Return the weights as whole numbers of any size, and their unit."""
    scaled, largest = weights.copy(), float(weights.max())
    if unit := _to_grid([scaled], largest):
        return list(map(int, scaled)), unit
    step = Fraction(2) ** (math.frexp(typical)[1] - 1 - _WEIGHT_BITS)
    return [Fraction(weight) // step for weight in weights.tolist()], float(step)
