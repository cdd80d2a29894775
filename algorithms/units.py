"""An instance in whole units, so that bounds can be rounded up and proofs need no tolerance."""

import math
from typing import NamedTuple

import numpy as np

from algorithms.rules import greedy
from algorithms.search import Search
from instances.bounds import TOLERANCE, earliest_ends, job_bound
from instances.instance import Floats, Instance, is_whole, pieces
from instances.schedule import Placement
from instances.timing import evaluate

# Times that are not on a decimal grid are rounded down to multiples of 2⁻⁴⁸ of a known makespan.
_FINEST = 48
_MOST_DECIMALS = 6
_OUTDATED = 16
# How far a decimal such as 0.1, once scaled, may lie from its whole number, relatively.
_REPRESENTATION = 2.0**-50


class Units(NamedTuple):
    """An instance in whole numbers. No entry is above the true one divided by `unit`.

    A lower bound for this instance is therefore a lower bound for the true one. The two agree on
    all schedules that are no worse than `start`. A pair that would end later than `start` does
    is barred, and any other entry is cut to twice the makespan of `start`. Time counts from
    `origin`, before which nothing can happen.
    """

    instance: Instance
    unit: float
    origin: float  # in units
    exact: bool  # whether `unit` times a bound needs no margin for rounding
    on_grid: bool  # whether the entries were multiples of `unit`, and so not rounded down
    start: Placement
    first_bound: float  # see `simple_bound`
    ceiling: float  # the true makespan of `start`

    def are_outdated(self, search: Search) -> bool:
        """Whether the best schedule is so much shorter than `start` that finer units would help.

        That happens when `start` pays a huge setup that means "never".
        """
        return _OUTDATED * search.makespan < self.ceiling

    def claim(self, search: Search, bound: float) -> None:
        """Report a bound that is valid in units, rounded up, in the instance's own scale."""
        margin = 0.0 if self.exact else 1e-15 * (self.instance.n_jobs + 8)
        search.bound((math.ceil(bound) + self.origin) * self.unit * (1 - margin))

    def below(self, makespan: float) -> float:
        """The largest makespan that must be ruled out to call this one optimal."""
        return makespan - (1 if self.exact else 1 + math.floor(0.5 * TOLERANCE * makespan))


def open_in_units(instance: Instance, search: Search) -> Units:
    """Offer a first schedule, claim a first bound, and restate the instance in whole units."""
    start = greedy(instance)
    ceiling = search.offer(start)
    if search.makespan < ceiling and search.best is not None:  # The search was given a start.
        start, ceiling = search.best, search.makespan
    if _needs_no_change(instance, ceiling):  # That saves a copy of a large instance.
        scaled, unit, origin, whole, on_grid = instance, 1.0, 0.0, True, True
    else:
        scaled, unit, origin, whole, on_grid = _restated(instance, ceiling)
    # This is `simple_bound` in Python's integers, since the total work may pass 2⁵³ units.
    work = sum(sum(part.astype(np.int64).tolist()) for part in pieces(scaled.times.min(axis=1)))
    first_bound = max(job_bound(scaled), -(-work // instance.n_machines))
    units = Units(scaled, unit, origin, whole, on_grid, start, float(first_bound), ceiling)
    units.claim(search, units.first_bound)
    return units


def _needs_no_change(instance: Instance, ceiling: float) -> bool:
    if instance.features or not instance.whole or instance.times.max() > ceiling:
        return False
    return _common_divisor(instance.times, 0) == 1


def _restated(instance: Instance, ceiling: float) -> tuple[Instance, float, float, bool, bool]:
    """Return the first five parts of `Units`."""
    # `evaluate` adds in another order, and may put the same end slightly earlier.
    is_too_late = earliest_ends(instance) > ceiling * (1 + _REPRESENTATION)
    tables = {name: np.minimum(table, 2 * ceiling) for name, table in instance.tables.items()}
    tables["times"][is_too_late] = np.inf
    arrays = list(tables.values())
    # Huge entries that were cut do not keep the others from being added exactly.
    whole = instance.whole or (ceiling < 2.0**_FINEST and all(map(is_whole, arrays)))
    grid = _to_grid(arrays, ceiling, whole)
    unit = grid or _round_down(arrays, ceiling)
    origin = _move_origin(tables)
    return Instance.of(tables), unit, origin, whole, grid is not None


def offer_if_better(search: Search, schedule: object) -> None:
    """Offer only improvements. A solver may repeat a schedule at its end, after the time limit."""
    if evaluate(search.instance, schedule) < search.makespan:
        search.offer(schedule)


def _move_origin(tables: dict[str, Floats]) -> float:
    """Subtract, in place, the time before which no machine can work. Return that time."""
    origin = float(tables["ready"].min()) if "ready" in tables else 0.0
    if "release" in tables and not tables.keys() & {"setups", "first_setups"}:
        origin = max(origin, float(tables["release"].min()))
    for name in tables.keys() & {"ready", "release"}:
        np.maximum(tables[name] - origin, 0.0, out=tables[name])
    return origin


def _to_grid(tables: list[Floats], ceiling: float, whole: bool) -> float | None:
    """Divide the tables, in place, by their greatest common decimal divisor, if they have one."""
    for decimals in range(1 if whole else _MOST_DECIMALS + 1):
        scale = 10.0**decimals
        if whole or (ceiling * scale < 2.0**_FINEST and all(_on_grid(t, scale) for t in tables)):
            divisor = 0
            for table in tables:
                np.rint(np.multiply(table, scale, out=table), out=table)
                divisor = _common_divisor(table, divisor)
            for table in tables:
                table /= max(divisor, 1)
            return max(divisor, 1) / scale
    return None


def _on_grid(table: Floats, scale: float) -> bool:
    scaled = (part[part < np.inf] * scale for part in pieces(table))
    return all((abs(part - np.rint(part)) <= _REPRESENTATION * part).all() for part in scaled)


def _common_divisor(table: Floats, divisor: int) -> int:
    for part in pieces(table):
        if divisor == 1:
            break
        divisor = int(np.gcd.reduce(part[part < np.inf].astype(np.int64), initial=divisor))
    return divisor


def _round_down(tables: list[Floats], ceiling: float) -> float:
    exponent = max(math.frexp(ceiling)[1] - _FINEST, -1074)
    for table in tables:
        np.floor(np.ldexp(table, -exponent, out=table), out=table)
    return math.ldexp(1.0, exponent)
