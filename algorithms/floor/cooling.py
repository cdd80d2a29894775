"""Runs a shop's annealing: its prices for each stage, its temperatures, and its cycles."""

from collections.abc import Callable
from itertools import count

import numpy as np

from algorithms.floor.annealing import Chain, Kin, Prices, anneal, new_course, refresh
from algorithms.floor.best import Best
from algorithms.floor.front import new_front
from algorithms.hybrid.parts import WORK_PER_TURN, Part
from algorithms.randomness import new_stream
from algorithms.sums.annealing import LATENESS, MAKESPAN, MOVED, SETUPS, VALUE
from algorithms.sums.cooling import rank_machines, typical_length, typical_weight
from instances.instance import Ints
from instances.schedule import Placement
from instances.shop_floor import NONE

# These were tuned on generated shops. Temperatures are shares of a typical job's length, and a
# cycle ends at the share `_FALL` of its first one.
_HOT, _HOT_IF_HARDLY_LATE, _FALL = 0.4, 0.25, 0.07
_FIRST_WORK_PER_JOB, _LONGEST_WORK_PER_CUBE_OF_JOBS = 200_000, 1000
# While it is hot, the machines' time has a price, since saving some makes room for other steps.
_SETUP_PRICE, _BUSY_PRICE = 0.7, 0.5
_KEEPING_PRICES = (30.0, 3.0, 1000.0, 8.0)  # of the measures that must not get worse, by cycle
# If only a few jobs are late, most cycles raise their weights in each turn, until others give way.
_MOST_URGED, _SHARE_OF_URGING, _URGING, _FORGETTING = 10, 0.8, 0.15, 0.002


class Cooling:
    def __init__(self, best: Best, rng: np.random.Generator) -> None:
        floor, self._best, self._rng = best.floor, best, rng
        shop, tools = floor.shop, floor.tools
        self._length, self._weight = typical_length(shop), typical_weight(shop)
        families = shop.setups.family if len(shop.setups.family) else np.arange(len(tools))
        group = np.unique(np.where(tools == NONE, -1 - families, tools), return_inverse=True)[1]
        members, bounds = group.argsort(kind="stable"), np.r_[0, np.bincount(group).cumsum()]
        self.kin = Kin(group, members, bounds, *rank_machines(shop, self._length)[:2])
        present, trial, kept = (new_course(len(tools)) for _ in range(3))
        kept.measures[:] = np.inf
        self._chain = Chain(
            present, trial, kept, np.zeros_like(tools), best.ranking, best.tolerance
        )
        self._front, self._urgency = new_front(floor), np.ones(len(tools))
        self._no_prices = Prices._make([self._urgency, *[0.0] * (len(Prices._fields) - 1)])

    def start_from(self, order: Placement) -> None:
        """Make a plan the present one, and offer it."""
        floor, course = self._best.floor, self._chain.present
        course.jobs[:], course.machines[:], course.ends[:] = *order, 0.0
        refresh(floor, self._front, self._no_prices, self._chain)
        self._best.offer(order, course.measures)
        by_end = course.ends[floor.n_running :].argsort(kind="stable")
        for column in course.jobs, course.machines, course.ends:  # `refresh` sorts only a little.
            column[floor.n_running :] = column[floor.n_running :][by_end]

    def in_cycles(
        self, stage: int, progress: Callable[[], float], earlier: Placement | None
    ) -> Part:
        """Anneal from the best plan, each time for longer. The last cycle ends with the stage.

        To move few jobs, every other cycle begins with the earlier plan instead.
        """
        best, chain, stream, total = self._best, self._chain, new_stream(self._rng), 0
        floor, n_jobs = best.floor, len(chain.marks)
        longest = _LONGEST_WORK_PER_CUBE_OF_JOBS * max(n_jobs, 20) ** 3
        longest //= 1 if stage == 0 else 8
        for cycle in count():
            began, before, share = min(progress(), 0.999), total, 0.0
            work = _FIRST_WORK_PER_JOB * n_jobs * 3.0 ** min(cycle, 20)
            work = min(total * (1 - began) / began if began > 0.1 and total else work, longest)
            # A short cycle cannot mend what a high temperature breaks.
            hot = self._hot(stage) * (work / longest) ** 0.3 * self._rng.uniform(0.5, 1.5)
            is_fresh = best.ranking[stage] == MOVED and (cycle + cycle // 4) % 2
            self.start_from(earlier if earlier and is_fresh else best.order)
            is_nearly_on_time = len(self._late_jobs()) <= min(_MOST_URGED, n_jobs / 10)
            urges = stage == 0 and is_nearly_on_time and best.rules.instance.goal.needs_due
            self._urgency[:], urges = 1.0, urges and self._rng.random() < _SHARE_OF_URGING
            while share < 1:
                if urges:
                    self._urgency += _FORGETTING * (1 - self._urgency)
                    self._urgency[self._late_jobs()] += _URGING
                prices = self._prices(stage, cycle, heat := hot * _FALL**share)
                refresh(floor, self._front, prices, chain)
                heat *= self._length
                anneal(floor, self._front, prices, self.kin, chain, stream, heat, WORK_PER_TURN)
                best.offer(Placement(chain.best.jobs, chain.best.machines), chain.best.measures)
                total += WORK_PER_TURN
                yield WORK_PER_TURN
                share = max((total - before) / work, (progress() - began) / (1 - began))

    def _late_jobs(self) -> Ints:
        course = self._chain.present
        late: Ints = course.jobs[course.ends > self._best.floor.shop.due[course.jobs]]
        return late

    def _hot(self, stage: int) -> float:
        """The later the jobs are, the more of them a step delays, and the hotter it must be."""
        shop, measure = self._best.floor.shop, self._best.ranking[stage]
        if measure not in (VALUE, LATENESS):
            return _HOT
        if measure == VALUE and shop.counts_jobs:
            return _HOT_IF_HARDLY_LATE * 0.6
        typical = self._length * len(shop.ready) * (self._weight if measure == VALUE else 1)
        return max(_HOT_IF_HARDLY_LATE, float(np.sqrt(self._best.measures[measure] / typical)))

    def _prices(self, stage: int, cycle: int, heat: float) -> Prices:
        """Price the stage's measure at 1, and those before it higher."""
        best, length = self._best, self._length
        *kept, own = best.ranking[: stage + 1].tolist()
        rates = np.zeros(5)
        rates[kept], rates[own] = _KEEPING_PRICES[cycle % len(_KEEPING_PRICES)], 1.0
        value, guidance = rates[VALUE] / self._weight, min(heat, 1.0) * (own not in (SETUPS, MOVED))
        # If late jobs are only counted, and many must be late, their lateness soon stops to matter.
        late_share = best.measures[VALUE] / self._weight / len(best.floor.due)
        counts = best.floor.shop.counts_jobs
        return Prices(
            weights=best.floor.shop.weights * self._urgency,
            value=value,
            jump=0.1 * value * length * counts,
            softness=min(0.1 + 4 * late_share, 1.0) / length * counts,
            lateness=rates[LATENESS],
            moved=rates[MOVED] * length,
            makespan=rates[MAKESPAN],
            aim=best.measures[MAKESPAN] - 2 * heat * length * (own == MAKESPAN),
            setups=rates[SETUPS] + _SETUP_PRICE * guidance,
            busy=_BUSY_PRICE * guidance,
        )
