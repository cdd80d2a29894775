"""An instance in whole units, so that bounds can be rounded up and proofs need no tolerance."""

import math
from typing import NamedTuple

import numpy as np

from algorithms.rules import greedy
from algorithms.search import Search
from instances.bounds import Tolerance, earliest_ends, earliest_starts, job_bound
from instances.grid import MOST_STEPS, common_divisor, pieces
from instances.instance import Floats, Instance
from instances.schedule import Placement
from instances.timing import evaluate

OUTDATED = 16


class Units(NamedTuple):
    """An instance in whole numbers. A time t here stands for `origin` + t × `unit`.

    No schedule is longer here than it truly is, so a lower bound holds for the true instance. The
    two agree on all schedules that are no worse than `start`. A pair that would end later than
    `start` does is barred, and any other entry is cut to twice the makespan of `start`.
    """

    instance: Instance
    unit: float
    origin: float
    on_grid: bool  # whether the entries were multiples of `unit`, and so not rounded down
    start: Placement
    ceiling: float  # the true makespan of `start`
    first_bound: float  # see `simple_bound`
    tolerance: Tolerance  # of the true instance

    def are_outdated(self, search: Search) -> bool:
        """Whether the best schedule is so much shorter than `start` that finer units would help.

        That happens when `start` pays a huge setup that means "never".
        """
        return OUTDATED * (search.makespan - self.origin) < self.ceiling - self.origin

    def claim(self, search: Search, bound: float) -> None:
        """Report a bound that is valid in units, rounded up, in the instance's own scale."""
        true = self.origin + math.ceil(bound) * self.unit
        search.bound(true - self.tolerance.error(true))

    def below(self, makespan: float) -> float:
        """The largest makespan that must be ruled out to call this one optimal."""
        slack = 0.0 if self.on_grid else self.tolerance.slack(self.origin + makespan * self.unit)
        return makespan - 1 - math.floor(0.5 * slack / self.unit)


def open_in_units(instance: Instance, search: Search, for_checker: bool = False) -> Units:
    """Offer a first schedule, claim a first bound, and restate the instance in whole units.

    The checker only divides times by the unit. So for it, the origin is a multiple of the unit,
    and no job can start before it.
    """
    start = greedy(instance)
    ceiling = search.offer(start)
    if search.makespan < ceiling and search.best is not None:  # The search was given a start.
        start, ceiling = search.best, search.makespan
    if _needs_no_change(instance, ceiling):  # That saves a copy of a large instance.
        restated = instance, 1.0, 0.0, True
    else:
        restated = _restated(instance, ceiling, search.tolerance.error(ceiling), for_checker)
    scaled = restated[0]
    # This is `simple_bound` in Python's integers, since the total work may pass 2⁵³ units.
    work = sum(sum(part.astype(np.int64).tolist()) for part in pieces(scaled.times.min(axis=1)))
    first_bound = float(max(job_bound(scaled), -(-work // instance.n_machines)))
    units = Units(*restated, start, ceiling, first_bound, search.tolerance)
    units.claim(search, first_bound)
    return units


def _needs_no_change(instance: Instance, ceiling: float) -> bool:
    if instance.features - {"setups"} or not instance.whole:
        return False
    longest = max(table.max() for table in instance.stored_tables.values())
    return longest <= ceiling and common_divisor([instance.times]) == 1


def _restated(
    instance: Instance, ceiling: float, error: float, for_checker: bool
) -> tuple[Instance, float, float, bool]:
    """Return the first four parts of `Units`. `error` is the rounding error of `ceiling`."""
    grid, ceiling = instance.grid, ceiling + error
    on_grid = bool(grid.scale) and (not error or ceiling * grid.scale < MOST_STEPS)
    scale = grid.scale if on_grid else 1.0
    tables = {k: grid.steps(x) if on_grid else x.copy() for k, x in instance.stored_tables.items()}
    tables["times"][earliest_ends(instance) > ceiling + error] = np.inf
    dates = np.array([earliest_starts(instance).min(), job_bound(instance)])
    origin, some_end = (grid.steps(dates) if on_grid else dates).tolist()
    if not for_checker:  # Machines that stay idle until then can still do any work by that end.
        origin = max(origin, some_end - _most_work(tables))
    span = max((math.floor(ceiling * scale) if on_grid else ceiling) - origin, 0.0)
    move_origin(tables, origin)
    for name, table in tables.items():
        np.minimum(table, 2 * span, out=table, where=(table < np.inf) | (name != "times"))
    if on_grid:
        unit: float = common_divisor([*tables.values(), np.array([origin * for_checker])])
    else:
        unit = math.ldexp(1.0, max(math.frexp(span / MOST_STEPS)[1], -1074) if span else -1074)
    for table in tables.values():
        np.floor(np.divide(table, unit, out=table), out=table)
    return instance.with_tables(tables), unit / scale, origin / scale, on_grid


def _most_work(tables: dict[str, Floats]) -> float:
    """No machine spends more time than this on its jobs and setups."""
    times = tables["times"]
    setups = sum(tables[name].max() for name in ("setups", "first_setups") if name in tables)
    return float(times.max(axis=1, where=times < np.inf, initial=0).sum() + len(times) * setups)


def move_origin(tables: dict[str, Floats], origin: float) -> None:
    """Count time from `origin`, in place. A first setup may begin before then."""
    if "first_setups" in tables:
        early = np.maximum(origin - tables.get("ready", np.zeros(1)), 0.0)
        np.maximum(tables["first_setups"] - early[:, None], 0.0, out=tables["first_setups"])
    for name in tables.keys() & {"ready", "release"}:
        np.maximum(tables[name] - origin, 0.0, out=tables[name])


def offer_if_better(search: Search, schedule: object) -> None:
    """Offer only improvements. A solver may repeat a schedule at its end, after the time limit."""
    if evaluate(search.instance, schedule) < search.value:
        search.offer(schedule)
