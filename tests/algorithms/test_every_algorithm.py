"""One suite for the whole catalogue."""

import importlib.util

import highspy
import numpy as np
import pytest

from algorithms import solve
from algorithms.catalogue import CATALOGUE
from instances import InputError, Instance, evaluate, generate
from instances.fields import describe_features

EXACT = ["mip", "cp-sat", "hybrid"]
FOR_SUMS = [name for name in CATALOGUE if name not in ("ga", "ma", "mip")]
# HiGHS's tolerances cannot tell these scales' makespans apart, so `mip` may claim no proof there.
BEYOND_HIGHS = {"real", "tiny", "huge", "billion", "quadrillion", "near-ties", "wide"}


@pytest.fixture(params=CATALOGUE)
def name(request):
    return request.param


@pytest.fixture(autouse=True)
def _skip_missing_extra(name):
    if CATALOGUE[name].needs:
        pytest.importorskip(CATALOGUE[name].needs)


@pytest.mark.parametrize("size", [(1, 1), (1, 4), (5, 1), (2, 6), (9, 3), (64, 2), (65, 2)])
@pytest.mark.parametrize("barred", [0.0, 0.6])
def test_the_schedule_is_valid_and_has_the_makespan_reported(name, draw, size, barred):
    instance = draw(0, *size, barred=barred)
    result = solve(instance, name, generations=3, time=2)
    assert sorted(job for jobs in result.schedule for job in jobs) == list(range(size[0]))
    loads = [instance.times[jobs, machine].sum() for machine, jobs in enumerate(result.schedule)]
    assert result.makespan == max(loads) < np.inf


def test_times_of_zero_give_a_makespan_of_zero(name):
    assert solve(Instance(np.zeros((4, 3))), name, generations=2).makespan == 0


def test_a_seed_gives_one_schedule_whatever_the_names(name, draw):
    instance = draw(1, 12, 3)
    renamed = Instance(instance.times, name="other", machines="abc")
    first, second = (solve(it, name, generations=5, seed=3) for it in (instance, renamed))
    assert first.schedule == second.schedule


def test_a_limit_that_allows_nothing_still_gives_a_schedule(name):
    instance = generate("uniform", 2000, 20)
    result = solve(instance, name, time=1e-6)
    assert (result.makespan, result.stop) == (evaluate(instance, result.schedule), "time")


def test_each_feature_is_respected_or_refused_by_name(name, features, draw, end_of):
    instance = draw(2, 6, 2, barred=0.3, features=features)
    if missing := instance.features - CATALOGUE[name].supports:
        words = f"{name} does not support {describe_features(missing)}; .*: min-min, max-min"
        with pytest.raises(InputError, match=words):
            solve(instance, name, generations=2)
    else:
        result = solve(instance, name, generations=2)
        assert result.makespan == max(end_of(instance, *own) for own in enumerate(result.schedule))


def test_each_objective_is_scored_or_refused_by_name(name, objective, draw, with_sum, cost_of):
    instance = with_sum(draw(2, 5, 2, barred=0.3), objective, weights="zeros")
    if objective in CATALOGUE[name].supports:
        result = solve(instance, name, generations=2)
        assert result.value == sum(cost_of(instance, *own) for own in enumerate(result.schedule))
    else:
        words = f"{name} does not support the objective {objective}; .* atc, cp-sat, hybrid$"
        with pytest.raises(InputError, match=words):
            solve(instance, name)


@pytest.mark.parametrize("name", FOR_SUMS)
def test_a_sum_has_a_schedule_with_no_time_to_search_or_nothing_to_pay(name, objective):
    instance = generate("uniform", 300, 5, objective=objective)
    result = solve(instance, name, time=1e-6)
    assert (result.value, result.stop) == (evaluate(instance, result.schedule), "time")
    for times, weight in (np.zeros((3, 2)), 1), (np.ones((3, 2)), 0):
        free = Instance(times, objective=objective, due=[0, 0, np.inf], weights=[weight] * 3)
        assert solve(free, name, generations=2).value == 0


@pytest.mark.parametrize("name", EXACT)
@pytest.mark.parametrize("setups", [False, True])
@pytest.mark.usefixtures("without_shortcut")
def test_bounds_and_proofs_agree_with_brute_force(name, scale, setups, draw, optimum):
    for seed in range(12 if name == "hybrid" else 4):
        size = (4 + seed % 2 if setups else 5 + seed % 3, 2 + seed % 4 // 2)
        instance = draw(seed, *size, scale, barred=0.3 * (seed % 2), features=["setups"] * setups)
        best, slack = optimum(instance), 0 if instance.whole else 1e-9
        result = solve(instance, name, time=60)
        assert result.lower_bound <= best * (1 + slack * 1e-5)
        assert result.optimal or (name == "mip" and scale in BEYOND_HIGHS)
        assert result.makespan <= best * (1 + (slack if result.optimal else 1e-4))


@pytest.mark.parametrize("name", EXACT)
def test_a_huge_time_that_means_never_does_not_spoil_the_proof(name, draw, optimum):
    times = np.minimum(draw(3, 7, 3, "cents", barred=0.4).times, 1e30)
    result = solve(Instance(times), name)
    assert result.optimal
    assert result.makespan == pytest.approx(optimum(Instance(times)), rel=1e-12)


@pytest.mark.parametrize("name", ["cp-sat"])
def test_a_missing_extra_says_what_to_install(name, draw, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda module: None)
    with pytest.raises(InputError, match="pip install ortools"):
        solve(draw(0, 3, 2), name)


@pytest.mark.parametrize("name", ["mip"])
def test_the_callers_own_use_of_highs_does_not_stop_it(name, draw):
    theirs = highspy.Highs()
    theirs.setOptionValue("output_flag", False)
    theirs.setOptionValue("threads", 3)
    theirs.addIntegral(0, 1)
    theirs.run()
    assert solve(draw(0, 12, 3), name).optimal
    assert theirs.run() == highspy.HighsStatus.kOk
