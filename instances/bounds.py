"""Lower bounds: the simplest one, and the one rule by which a bound proves a value optimal."""

import math
from typing import NamedTuple

import numpy as np

from instances.grid import Grid, find_grid
from instances.instance import Floats, Instance
from instances.timing import costs_at, rounding_share

# Off any grid, a bound may fall short of a value by this share of what a schedule can change.
TOLERANCE = 1e-9


def earliest_ends(instance: Instance) -> Floats:
    """For each job and machine, a time before which the job cannot end on that machine."""
    if instance.release is None and instance.ready is None:
        return instance.times
    release, ready = instance.table_or_default("release"), instance.table_or_default("ready")
    return np.maximum.outer(release, ready) + instance.times


def earliest_starts(instance: Instance) -> Floats:
    """For each job, a time before which it cannot start on any machine."""
    first_ready = instance.table_or_default("ready").min()
    starts: Floats = np.maximum(instance.table_or_default("release"), first_ready)
    return starts


def job_bound(instance: Instance) -> float:
    """The latest of the jobs' earliest ends."""
    return float(earliest_ends(instance).min(axis=1).max())


def least_costs(instance: Instance) -> Floats:
    """What each job costs at its earliest end, which is lowered by its rounding error."""
    ends = earliest_ends(instance).min(axis=1)
    return costs_at(instance, ends * (1 if instance.whole else 1 - 1e-15))


def simple_bound(instance: Instance) -> float:
    """The `job_bound`, or an even share of the work after the first start if that is larger.

    On whole times it is rounded up. On others it has the rounding error of one long sum.
    For a sum over the jobs, the bound is what they cost at their earliest ends.
    """
    if instance.goal.is_sum:
        return float(least_costs(instance).sum())
    work = instance.shortest_work
    share = -(-int(work) // instance.n_machines) if instance.whole else work / instance.n_machines
    return float(max(job_bound(instance), earliest_starts(instance).min() + share))


class Tolerance(NamedTuple):
    """How the bounds and values of one instance compare. `docs/precision.md` has the rule."""

    whole: bool
    grid: Grid = Grid(0.0)  # of the values of all schedules
    fixed: float = 0.0  # the part of a value that no schedule can change
    rounding: float = 0.0  # `evaluate` errs by at most this share of the value and the dates
    dates: float = 0.0  # the weighted due dates, which are subtracted from the ends

    @staticmethod
    def of(instance: Instance) -> "Tolerance":
        if instance.whole:
            return Tolerance(True, Grid(1.0, is_exact=True))
        goal, grid, dates = instance.goal, instance.grid, 0.0
        # An early machine that cannot run a job, or that takes for ever, does not widen the span.
        starts = earliest_ends(instance).min(axis=1) - instance.times.min(axis=1)
        if goal.is_sum:
            weights = instance.table_or_default("weights")
            fixed, own = float(costs_at(instance, starts).sum()), find_grid([weights])
            product = Grid(grid.scale * own.scale, grid.is_exact and own.is_exact)
            grid = product if goal.is_time else own
            if goal.is_time and goal.needs_due:
                due = np.nan_to_num(abs(instance.table_or_default("due")), posinf=0)
                dates = float(weights @ due)
        else:  # Nor does a job that is released long before the others.
            fixed = float(max(starts.min(), starts.max() - instance.shortest_work))
        return Tolerance(False, grid, fixed, rounding_share(instance), dates)

    def error(self, value: float) -> float:
        """How far a value from `evaluate` can lie from the one that exact arithmetic gives."""
        is_exact = self.whole or (self.grid.is_exact and value * self.grid.scale < 2.0**53)
        return 0.0 if is_exact else self.rounding * (value + self.dates)

    def slack(self, value: float) -> float:
        """A bound proves a value if it is at most this far below it.

        On a grid that is half a step at most, so it hides no better schedule.
        """
        if self.whole:
            return 0.0
        slack = 16 * self.rounding * (value + self.dates) + TOLERANCE * max(value - self.fixed, 0)
        if self.grid.scale and 4 * self.error(value) * self.grid.scale < 1:
            return min(slack, 0.5 / self.grid.scale)
        return min(slack, TOLERANCE * value)

    def excess(self, value: float) -> float:
        """A bound that is at most this far above a value is so by rounding error alone."""
        if self.whole:
            return min(TOLERANCE * value, math.nextafter(0.5, 0))
        return max(self.slack(value), 2 * self.error(value))

    def meets(self, bound: float, value: float) -> bool:
        """Whether a lower bound proves a value optimal."""
        return value < math.inf and bound >= value - self.slack(value)

    def disproves(self, value: float, bound: float) -> bool:
        """Whether a schedule's value shows that a bound is false."""
        return bound > value and bound - value > self.excess(value)
