"""`hybrid` as a whole."""

import numpy as np
import pytest

from algorithms import solve
from instances import Instance, evaluate, generate, read
from instances.formats.best_known import read_best_known


@pytest.mark.usefixtures("with_and_without_shortcut")
def test_every_mix_agrees_with_brute_force(features, scales, draw, optimum):
    for seed, scale in enumerate(scales):
        instance = draw(seed, 5, 2 + seed % 2, scale, 0.3 * (seed % 3 == 0), features)
        best, slack = optimum(instance), 0 if instance.whole else 1e-9
        result = solve(instance, time=60)
        assert result.optimal
        assert result.lower_bound <= best * (1 + slack * 1e-5)
        assert result.makespan <= best * (1 + slack)


@pytest.mark.parametrize(
    ("family", "params"),
    [
        ("uniform", {"high": 10**6}),
        ("uniform", {"high": 10**4, "release_max": 10**4}),
        ("setups", {}),
        ("setups", {"release_max": 100, "ready_max": 50, "first_setup_max": 9}),
    ],
)
def test_a_generation_budget_repeats_exactly_whatever_the_time_limit(family, params):
    instance = generate(family, 80, 8, **params)
    first, second = (solve(instance, generations=40, time=limit, seed=1) for limit in (50, 5000))
    assert (first.schedule, first.lower_bound) == (second.schedule, second.lower_bound)
    assert (
        first.makespan == evaluate(instance, first.schedule) < solve(instance, "min-min").makespan
    )


@pytest.mark.parametrize("speeds", ["varied", "fixed"])
@pytest.mark.parametrize("ready_max", [0, 500, 10_000])
def test_it_proves_what_the_paper_could_not(speeds, ready_max):
    instance = generate("paper", 500, 10, seed=9, speeds=speeds, ready_max=ready_max)
    result = solve(instance, generations=2000)
    assert (result.optimal, result.stop) == (True, "finished")


@pytest.mark.parametrize("objective", ["makespan", "completion", "tardiness", "tardy-jobs"])
def test_ten_jobs_need_only_dynamic_programming(objective, monkeypatch):
    """Every other part would have to be compiled on first use."""
    monkeypatch.delattr("algorithms.hybrid.solver.plan_for")
    monkeypatch.delattr("algorithms.sums.plan.take_turns")
    monkeypatch.delattr("algorithms.sums.plan.Cooling")
    for family, machines in ("uniform", 50), ("setups", 3):
        instance = generate(family, 10, machines, objective=objective, release_max=50)
        assert solve(instance, generations=1).optimal


def test_it_proves_published_optima(shared):
    for folder, name in [("fanjul-ruiz", "511.txt"), ("vallada-ruiz", "I_12_3_S_1-124_1.txt")]:
        known, _ = read_best_known(shared / "data" / f"{folder}.csv")[name]
        result = solve(read(shared / "data" / folder / name), generations=5000)
        assert result.makespan == result.lower_bound == known


@pytest.mark.parametrize("family", ["setups", "uniform"])
def test_a_later_start_of_all_machines_only_shifts_the_problem(family, begin):
    base = generate(family, 40, 6, ready_max=30, release_max=200 * (family == "uniform"))
    late = {name: base.tables[name] + 1.7e9 for name in base.features - {"setups"}}
    (first, early), (second, moved) = begin(base), begin(Instance.of(base.tables | late))
    assert moved.instance.digest == early.instance.digest
    assert second.lower_bound == first.lower_bound + 1.7e9


def test_annealing_gains_nothing_by_emptying_a_busy_machine():
    base = generate("setups", 60, 6)
    times = np.c_[base.times, np.full(60, 1e6)]  # The new machine is free at once, but useless.
    times[0, -1] = 1
    setups = np.r_[base.setups, base.setups[:1]]
    result = solve(Instance(times, setups, ready=[5000] * 6 + [0]), generations=100)
    assert result.makespan - 5000 <= 1.03 * solve(base, generations=100).makespan


def test_setups_that_ignore_the_order_are_proven_like_times():
    base, own = generate("uniform", 60, 4), generate("uniform", 60, 4, seed=1).times.T
    setups = np.repeat(own[:, None], 60, axis=1)
    result = solve(Instance(base.times, setups, first_setups=own), generations=200)
    assert result.optimal
    assert result.makespan == solve(Instance(base.times + own.T)).makespan
    assert solve(Instance(base.times, first_setups=0 * own), generations=200).optimal


def test_setups_stay_apart_from_the_times_if_they_can_run_before_a_release():
    early = Instance([[1], [1]], [[[0, 5], [5, 0]]], first_setups=[[5, 5]], release=[5, 11])
    assert solve(early).makespan == 12
