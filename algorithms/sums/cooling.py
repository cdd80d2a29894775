"""Runs the annealing: its energy for each objective, its temperatures, and its cycles."""

from collections.abc import Sequence
from itertools import count

import numpy as np

from algorithms.hybrid.parts import WORK_PER_TURN, Part
from algorithms.randomness import Stream
from algorithms.sums.annealing import VALUE, Energy, Judge, anneal, new_state, refresh
from algorithms.sums.best import Best
from algorithms.sums.shop import Shop
from instances.instance import Floats, Ints
from instances.schedule import Schedule

# These were tuned on generated instances. Temperatures are shares of what a typical job costs if it
# is delayed by its own length. A cycle ends with a short, deep fall from the cold one.
_HOT, _WARM, _COLD, _LAST_FALL = 1.5, 0.2, 0.01, 5
_HOT_WITH_SETUPS, _COLD_WITH_SETUPS = 5.0, 0.15
_FIRST_WORK_PER_JOB, _SHORT_WORK_PER_PAIR_OF_JOBS, _LONGEST = 20_000, 2500, 400
# Short cycles take this many times the work of the long one before them, if there are no setups.
_WANDER, _MOST_KICKS, _SLACK = 8, 6, 0.02
# If late jobs are only counted, lateness by a job's length costs this many weights on a machine.
# A small price for the machines' time then makes room for jobs from the pool.
_LATENESS_PRICE, _TIME_PRICE, _COUNTING_SCALE = 15.0, 0.1, 0.15


class Annealer:
    """One search, which keeps the best schedule that it has met."""

    def __init__(self, shop: Shop, judge: Judge, stream: Stream) -> None:
        self.state = new_state(*shop.times.shape)
        self._shop, self._judge, self._stream = shop, judge, stream

    def start_from(self, schedule: Sequence[Sequence[int]], energy: Energy) -> None:
        """Begin with each machine's jobs, and perhaps those of the pool."""
        self.state.size[:] = 0
        for machine, jobs in enumerate(schedule):
            self.state.jobs[machine, : len(jobs)], self.state.size[machine] = jobs, len(jobs)
        self._energy = energy
        refresh(self._shop, energy, self._judge, self.state)

    def run(self, heat: float, work: int) -> None:
        anneal(self._shop, self._energy, self._judge, self.state, self._stream, heat, work)

    def present(self) -> tuple[Schedule, float]:
        """The present schedule, whose last list is the pool, and its value."""
        rows = zip(self.state.jobs, self.state.size, strict=True)
        return [row[:size].tolist() for row, size in rows], self.state.measures[:, VALUE].sum()

    def best(self) -> Schedule:
        """The best schedule. Its last list is the pool."""
        rows = zip(self.state.best_jobs, self.state.best_size, strict=True)
        return [row[:size].tolist() for row, size in rows]


def typical_length(shop: Shop) -> float:
    """About how long a job keeps its machine in a good schedule."""
    lengths = shop.times.min(axis=1)
    if len(shop.setups.family):
        jobs = np.arange(len(lengths))
        setups = shop.setups.at(0, jobs[:100, None], jobs)
        lengths = lengths + np.quantile(setups, 0.25, axis=0, method="lower")
    return float(lengths.mean()) or 1.0


def typical_weight(shop: Shop) -> float:
    """The mean weight, unless that comes from some huge ones, which mean "must not be late"."""
    weights = shop.weights[shop.weights > 0]
    return float(min(weights.mean(), 2 * np.quantile(weights, 0.25))) if len(weights) else 1.0


def rank_machines(shop: Shop, length: float) -> tuple[Ints, Ints, Floats]:
    """Return each job's `ranking`, `choices` and `focus`, as `Energy` describes them."""
    ranking = shop.times.argsort(axis=1, kind="stable")
    choices = np.isfinite(shop.times).sum(axis=1)
    jobs = np.arange(len(choices))
    spread = shop.times[jobs, ranking[jobs, choices // 2]] - shop.times.min(axis=1)
    return ranking, choices, (spread / length).clip(max=1)


def with_pool(prices: Floats, pool: Floats | float) -> Floats:
    return np.column_stack([prices, np.broadcast_to(pool, len(prices))])


class Cooling:
    """Anneals for the objective, and offers what it finds."""

    def __init__(self, best: Best, stream: Stream) -> None:
        shop, self._best = best.shop, best
        judge = Judge(np.array([VALUE]), np.zeros(0), np.zeros(0, np.int64), 0.0)
        self._annealer, self._rng = Annealer(shop, judge, stream), np.random.default_rng(stream)
        length, weight = typical_length(shop), typical_weight(shop)
        if shop.counts_jobs:
            rates, pool = _LATENESS_PRICE * np.maximum(shop.weights, weight) / length, shop.weights
            busy, self._scale = _TIME_PRICE * weight / length, weight * _COUNTING_SCALE
        else:
            rates, pool = shop.weights, np.full(len(shop.due), np.inf)
            busy, self._scale = 0.0, weight * length
        prices = np.where(shop.times < np.inf, busy * np.nan_to_num(shop.times, posinf=0), np.inf)
        rates, dates = np.column_stack([rates]), np.column_stack([shop.due])
        ranks = rank_machines(shop, length)
        self._energy = Energy(rates, dates, with_pool(prices, pool), busy, 2 * length, *ranks)

    def cool(self, schedule: Schedule, hot: float, work: float) -> Part:
        """Anneal from a schedule, beginning at the temperature `hot`."""
        annealer, best = self._annealer, self._best
        annealer.state.best[:] = np.inf
        annealer.start_from(best.with_pool(schedule), self._energy)
        cold = min(hot, _COLD_WITH_SETUPS) if len(best.shop.setups.family) else _COLD
        turns = max(8, round(work / WORK_PER_TURN))
        corners = np.log([hot, cold, _COLD / _LAST_FALL])
        shares = np.interp(np.linspace(0, 1, turns), (0, 0.85, 1), corners)
        for turn, heat in enumerate(self._scale * np.exp(shares), 1):
            annealer.run(heat, int(work / turns))
            # An offer takes as long as thousands of steps, so not every improvement is offered.
            is_due = turn == turns or turn % (1 + len(best.shop.due) // 200) == 0
            if is_due and annealer.state.best[VALUE] < best.value:
                best.offer(annealer.best())
            yield int(work / turns)

    def in_cycles(self) -> Part:
        """Anneal from the best schedule, each time for longer. Short, mild cycles follow each."""
        n_jobs, has_setups = len(self._best.shop.due), len(self._best.shop.setups.family) > 0
        short = _SHORT_WORK_PER_PAIR_OF_JOBS * n_jobs**2
        for cycle in count():
            work = min(_FIRST_WORK_PER_JOB * n_jobs * 2 ** min(cycle, 40), _LONGEST * short)
            # A short cycle cannot mend what a high temperature breaks.
            hot = min(_HOT_WITH_SETUPS if has_setups else _HOT, _COLD * 3 ** min(cycle + 2, 9))
            yield from self.cool(self._best.schedule, hot, work)
            if not has_setups:
                yield from self._wander(_WANDER * work // short, short)

    def _kicked(self, schedule: Schedule) -> Schedule:
        """Swap a few random pairs of jobs within their machines, however much that costs."""
        kicked = [list(jobs) for jobs in schedule]
        for _ in range(self._rng.integers(_MOST_KICKS + 1)):
            if jobs := kicked[self._rng.integers(len(kicked) - 1)]:
                a, b = self._rng.integers(len(jobs), size=2)
                jobs[a], jobs[b] = jobs[b], jobs[a]
        return kicked

    def _wander(self, cycles: int, work: float) -> Part:
        """Go on from the end of each cycle, unless that is clearly worse than its beginning."""
        schedule, value = self._annealer.present()
        for _ in range(cycles):
            hot = _COLD * (_WARM / _COLD) ** self._rng.uniform(0.3, 1)
            yield from self.cool(self._kicked(schedule), hot, work)
            other, other_value = self._annealer.present()
            if other_value <= value + self._rng.exponential(_SLACK * self._scale):
                schedule, value = other, other_value
