import itertools

import numpy as np
import pytest

from algorithms import lateness, solve
from instances import evaluate
from instances.timing import lateness_of


def all_schedules(instance):
    n, m = instance.times.shape
    for order in itertools.permutations(range(n)):
        for cuts in itertools.combinations_with_replacement(range(n + 1), m - 1):
            schedule = [list(order[a:b]) for a, b in itertools.pairwise([0, *cuts, n])]
            if all(instance.times[jobs, i].sum() < np.inf for i, jobs in enumerate(schedule)):
                yield schedule


@pytest.mark.parametrize("features", [[], ["setups", "first_setups", "ready", "release"]])
@pytest.mark.parametrize("seed", range(6))
def test_the_least_lateness_within_the_makespan_is_found(draw, features, seed):
    instance = draw(seed, 5, 2, ["small", "cents"][seed % 2], 0.2, features)
    result = solve(instance)
    due = np.random.default_rng(seed).uniform(0, result.makespan, 5)
    due[0] = np.inf
    within = [x for x in all_schedules(instance) if evaluate(instance, x) <= result.makespan]
    found = lateness.lower_lateness(instance, result.schedule, due)
    assert evaluate(instance, found) <= result.makespan
    least = min(lateness_of(instance, x, due).sum() for x in within)
    assert lateness_of(instance, found, due).sum() == pytest.approx(least)


@pytest.mark.kernels
def test_the_kernel_times_jobs_as_the_timeline_does(draw):
    instance = draw(0, 14, 3, "cents", 0.2, ["setups", "first_setups", "ready", "release"])
    schedule, due = solve(instance, "min-min").schedule, np.zeros(14)
    state = lateness._new_state(schedule, lateness_of(instance, schedule, due).sum())
    shop = lateness._new_shop(instance, due, evaluate(instance, schedule))
    lateness._anneal(shop, state, np.ones(1, np.uint64), 1e4, 1.0, 20_000)
    now = [row[:size].tolist() for row, size in zip(state.jobs[:3], state.size[:3], strict=True)]
    assert now != schedule
    assert state.lateness[:3].sum() == pytest.approx(lateness_of(instance, now, due).sum())
