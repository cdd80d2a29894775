"""Plans for a shop that need no search, and so nothing that must be compiled."""

from dataclasses import dataclass, field

import numpy as np

from algorithms.solving import Result
from instances.bounds import Tolerance, simple_bound
from instances.schedule import Placement, Schedule, with_jobs_added
from instances.shop_floor import ShopFloor


@dataclass(frozen=True)
class ShopResult(Result):
    """A result that is timed under a shop's rules. Its order decides who gets a tool first."""

    order: Placement = field(kw_only=True, repr=False)


def timed(floor: ShopFloor, order: Placement, run: Result | None = None) -> ShopResult:
    """Time a plan. Its bound is that of a run on the relaxation, or else one that needs no run."""
    table = floor.timetable(order)
    run = run or Result(0.0, [], simple_bound(floor.instance), False, "finished", 0.0, 0, None)
    bound = None if run.lower_bound is None else min(run.lower_bound, table.value)
    optimal = bound is not None and Tolerance.of(floor.instance).meets(bound, table.value)
    facts = run.stop, run.seconds, run.generations, None, table.value
    return ShopResult(table.makespan, table.schedule, bound, optimal, *facts, order=order)


def continued(floor: ShopFloor, earlier: Schedule) -> Schedule:
    """Keep each job of an earlier plan that can stay. Each other goes where the load is least."""
    times = floor.instance.times
    schedule = [[x for x in jobs if times[x, i] < np.inf] for i, jobs in enumerate(earlier)]
    others = np.setdiff1d(np.arange(len(times)), [x for jobs in schedule for x in jobs])
    return with_jobs_added(floor.instance, schedule, others.tolist())
