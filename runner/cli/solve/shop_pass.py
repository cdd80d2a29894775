"""Gives most of `--time` to the search under a shop's rules. The first run ignores the rules.

That run gives a lower bound and one of the first plans. A rule's plan is only timed.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from algorithms.floor.first_plans import ShopResult, continued, timed
from algorithms.pauses import paused, perf_counter
from algorithms.search import Search, Stop
from algorithms.solving import Result, Settings
from instances.schedule import Placement
from instances.shop_floor import ShopFloor
from runner.planning.verdict import short_number

if TYPE_CHECKING:
    from algorithms.floor.best import Best

# The first run's share of the time. It is large if that run's plan may well keep all the rules.
_SHARE_FOR_BOUND, _SHARE_FOR_PLAN = 0.15, 0.5
_GENERATIONS_TO_REHEARSE = 5


class ShopPass:
    def __init__(
        self, floor: ShopFloor, settings: Settings, earlier: Placement | None, is_rule: bool
    ) -> None:
        self.settings = settings  # Their time is for the first run and this pass together.
        self._floor, self._earlier, self._is_rule = floor, earlier, is_rule
        self._best: Best | None = None

    @property
    def search_settings(self) -> Settings:
        is_bound = self._floor.has_delays or self._floor.limits_moves
        share = 1 if self._is_rule else _SHARE_FOR_BOUND if is_bound else _SHARE_FOR_PLAN
        return self.settings._replace(time=share * self.settings.time)

    def rehearse(self) -> None:
        from algorithms.floor.search import FloorSearch

        floor = self._floor
        order = self._earlier or floor.order_of(continued(floor, [[] for _ in floor.running]))
        FloorSearch(floor, [order], 0.0, 0).run(lambda: 0.0, _GENERATIONS_TO_REHEARSE, 1)

    def so_far(self, result: Result) -> ShopResult:
        """The best plan that keeps the rules, given the first run's result."""
        if self._best and self._best.value < np.inf:
            return timed(self._floor, self._best.order, result)
        return min(
            (timed(self._floor, x, result) for x in self._plans(result)), key=lambda x: x.value
        )

    def improve(self, result: Result, is_interrupted: Callable[[], bool]) -> Result:
        if self._is_rule or is_interrupted():
            return self.so_far(result)
        with paused():
            from algorithms.floor.search import FloorSearch

        floor, (time, generations, seed, threads, _) = self._floor, self.settings
        began, left = perf_counter(), 0.98 * time - result.seconds - 2e-5 * floor.instance.n_jobs
        search = FloorSearch(floor, self._plans(result), result.lower_bound or 0.0, seed)
        self._best = search.best

        def time_spent() -> float:
            return 1.0 if is_interrupted() or left <= 0 else (perf_counter() - began) / left

        search.run(time_spent, generations, threads)
        found = self.so_far(result)
        seconds = result.seconds + perf_counter() - began
        if search.is_proven:
            found = replace(found, lower_bound=found.value, optimal=True)
        stop: Stop = (
            "finished"
            if found.optimal
            else "generations"
            if generations and time_spent() < 1
            else "time"
        )
        return replace(found, stop=stop, seconds=seconds)

    def status(self, first_run: Search) -> str:
        """The first run's schedule may break the rules, so only its bound is shown."""
        words = f"bound {short_number(first_run.lower_bound or 0.0)}"
        if self._best and (value := self._best.value) < np.inf:
            words = f"{self._floor.instance.goal.label} {short_number(value)}  {words}"
        return words

    def _plans(self, result: Result) -> list[Placement]:
        floor = self._floor
        plans = filter(None, [self._earlier, floor.order_of(result.schedule)])
        return [order for order in plans if len(floor.moved(order)) <= floor.most_moves]
