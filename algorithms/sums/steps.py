"""An instance for a sum in whole steps of its grid, with time counted from the first start.

Shifting all dates or scaling all times gives the same instance here, and so the same proofs.
"""

import math
from typing import NamedTuple

import numpy as np

from algorithms.search import Search
from algorithms.units import move_origin
from instances.bounds import earliest_starts
from instances.grid import MOST_STEPS, find_grid
from instances.instance import Instance
from instances.timing import lateness_tolerance, rounding_share


class Steps(NamedTuple):
    """A schedule of value v in `instance` truly has the value `offset` + v × `unit`."""

    instance: Instance
    unit: float = 1.0
    offset: float = 0.0

    def claim(self, search: Search, bound: float, value: float) -> None:
        """Report a bound to the true search. It and the best value are those in `instance`."""
        if self.instance is search.instance:
            search.bound(math.ceil(bound) if self.instance.whole else bound)
        elif math.ceil(bound) >= value:
            search.bound(search.value)
        else:
            true = self.offset + math.ceil(bound) * self.unit
            search.bound(true - search.tolerance.error(true))

    def search_for(self, search: Search) -> Search:
        """Make a search on `instance` that passes its schedules and bounds on to `search`."""
        if self.instance is search.instance:
            return search
        offered = math.inf

        def pass_on(own: Search) -> None:
            nonlocal offered
            if own.value < offered:
                offered = own.value
                search.offer(own.best)
            if own.lower_bound is not None:
                self.claim(search, own.value if own.optimal else own.lower_bound, own.value)

        own = Search(self.instance, threads=search.threads, watcher=pass_on)
        own.rng = search.rng
        if search.best is not None:
            own.offer(search.best)
        return own


def in_steps(instance: Instance) -> Steps:
    """Restate an instance. It stays as it is if it has no grid, or if that would gain nothing."""
    grid, goal, tables = instance.grid, instance.goal, instance.stored_tables
    weights, first = instance.table_or_default("weights"), float(earliest_starts(instance).min())
    weight_grid = find_grid([weights])
    if (instance.whole and not first) or not (weight_grid.scale and _is_clear(instance)):
        return Steps(instance)
    tables = {
        name: (weight_grid if name == "weights" else grid).steps(table)
        for name, table in tables.items()
    }
    move_origin(tables, origin := float(round(first * grid.scale)))
    if "due" in tables:
        tables["due"] -= origin
    unit = 1 / (weight_grid.scale * (grid.scale if goal.is_time else 1))
    offset = 0.0 if goal.needs_due else math.fsum(weights.tolist()) * origin / grid.scale
    return Steps(instance.with_tables(tables, objective=instance.objective), unit, offset)


def _is_clear(instance: Instance) -> bool:
    """Whether the dates are on a grid, and `evaluate` calls a job late just if it is so there."""
    tables = instance.stored_tables
    largest = {name: abs(x).max(where=x < np.inf, initial=0) for name, x in tables.items()}
    scale, margin = instance.grid.scale, lateness_tolerance(instance)
    latest = max(largest.get(name, 0.0) for name in ("ready", "release", "due")) * scale
    if not scale or max(largest.values()) > 1e80 / max(scale, 1) or latest >= MOST_STEPS:
        return False
    is_safe = margin == 0 or rounding_share(instance) <= margin < 0.25 / max(latest, 1)
    return is_safe or not instance.goal.needs_due
