"""The second pass of `makespan solve`, which chooses among schedules of equal value.

It anneals for one measure after the other. The measures before it get a high price, and a schedule
is kept only if none of them has become worse.
"""

from collections.abc import Callable

import numpy as np

from algorithms.hybrid.parts import WORK_PER_TURN
from algorithms.randomness import new_stream
from algorithms.sums.annealing import (
    LATENESS,
    MAKESPAN,
    MOST_TERMS,
    MOVED,
    SETUPS,
    VALUE,
    Energy,
    Judge,
    ranked_measures,
)
from algorithms.sums.cooling import Annealer, rank_machines, typical_length, with_pool
from algorithms.sums.shop import Shop, new_shop
from algorithms.sums.small_ties import break_ties_exactly
from instances.bounds import Tolerance
from instances.instance import Floats, Instance
from instances.schedule import Schedule
from instances.timing import costs_at, evaluate, job_ends

# All the work takes about a second at most. Each measure gets half of what the one before it has.
_WORK_PER_PAIR_OF_JOBS, _MOST_WORK = 400_000, 1e9
# In each cycle, the measures that must not become worse count this many times as much.
_PRICES = (2.0, 6.0, 30.0, 1000.0)
_HOT, _COLD = 0.5, 0.01  # These temperatures are shares of a typical job's length.


def break_ties(
    instance: Instance,
    schedule: Schedule,
    due: Floats | None = None,
    plan: Schedule | None = None,
    seed: int = 0,
    is_stopped: Callable[[], bool] = lambda: False,
) -> Schedule:
    """Return a schedule whose value is no higher.

    Of those, it prefers less lateness, then fewer jobs on another machine than in `plan`, then a
    shorter makespan, and then less setup time.
    """
    shop = new_shop(instance)
    planned = np.zeros(instance.n_jobs, dtype=np.int64)
    for machine, jobs in enumerate(plan or ()):
        planned[jobs] = machine
    measures = ranked_measures(instance, due is not None, plan is not None)
    if len(measures) == 1:
        return schedule
    dates = np.full(instance.n_jobs, np.inf) if due is None else np.array(due, dtype=np.float64)
    value = evaluate(instance, schedule)
    rounding = min(1e-13, Tolerance.of(instance).slack(value) / (4 * value)) if value else 1e-13
    judge = Judge(np.array(measures), dates, planned, rounding * (not instance.whole))
    if exact := break_ties_exactly(instance, schedule, judge, is_stopped):
        return exact
    stream = new_stream(np.random.default_rng(seed))
    annealer, length = Annealer(shop, judge, stream), typical_length(shop)
    ranks = rank_machines(shop, length)
    work = min(_WORK_PER_PAIR_OF_JOBS * len(dates) ** 2, _MOST_WORK)
    shares = 0.5 ** np.arange(len(measures) - 1)
    for stage, share in enumerate(shares / shares.sum(), 1):
        turns = max(8, round(share * work / len(_PRICES) / WORK_PER_TURN))
        for price in _PRICES:
            weights = dict.fromkeys(measures[:stage], price) | {measures[stage]: 1.0}
            energy = _energy(instance, shop, judge, schedule, weights, length)
            annealer.start_from(schedule, Energy(*energy, 2 * length, *ranks))
            for heat in length * np.geomspace(_HOT, _COLD, turns):
                if is_stopped() or annealer.state.best[measures[stage]] == 0:
                    break
                annealer.run(heat, int(share * work / len(_PRICES) / turns))
            schedule = annealer.best()[:-1]
    return schedule


def _energy(
    instance: Instance,
    shop: Shop,
    judge: Judge,
    schedule: Schedule,
    weights: dict[int, float],
    length: float,
) -> tuple[Floats, Floats, Floats, float]:
    """Give each measure its weight. Return the rates, the dates, the prices and that of setups."""
    ends, ones, terms = job_ends(instance, schedule), np.ones(instance.n_jobs), []
    if LATENESS in weights:
        terms.append((weights[LATENESS] * ones, judge.due))
    if VALUE in weights:
        rates = shop.weights / (shop.weights.mean() or 1)
        if shop.counts_jobs:  # The jobs that are on time stay so.
            rates = (shop.weights > 0) * (costs_at(instance, ends) == 0) * 1.0
        terms.append((weights[VALUE] * rates, shop.due))
    if MAKESPAN in weights:
        aim = ends.max() - length * (weights[MAKESPAN] == 1)
        terms.append((weights[MAKESPAN] * ones, aim * ones))
    is_moved = judge.planned[:, None] != np.arange(instance.n_machines)
    prices = np.where(shop.times < np.inf, weights.get(MOVED, 0.0) * length * is_moved, np.inf)
    terms += [(0 * ones, ones)] * (MOST_TERMS - len(terms)) * (len(terms) > 1)
    rates, dates = map(np.column_stack, zip(*terms, strict=True))
    return rates, dates, with_pool(prices, np.inf), weights.get(SETUPS, 0.0)
