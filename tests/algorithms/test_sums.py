"""`hybrid` on sums over the jobs: each part against brute force, and then all together."""

import itertools

import numpy as np
import pytest

from algorithms import Search, solve
from algorithms.hybrid.parts import finish
from algorithms.randomness import new_stream
from algorithms.rules import greedy
from algorithms.sums import arcs, tree
from algorithms.sums.annealing import VALUE
from algorithms.sums.best import Best
from algorithms.sums.cooling import Cooling
from algorithms.sums.relaxation import Relaxation
from algorithms.sums.small import solve_small
from algorithms.sums.ties import break_ties
from instances import Instance, evaluate, generate
from instances.timing import job_ends, lateness_at, lateness_tolerance, makespan_of, timeline

ALL = ["setups", "first_setups", "ready", "release"]


def started(instance):
    """A search with a poor schedule, so that a false bound cannot hide behind a good one."""
    search = Search(instance)
    search.offer(np.isfinite(instance.times).argmax(axis=1))
    return search, Best(instance, search)


class NoAnnealing:
    def cool(self, *_):
        yield 1


def prove(instance, turns=3000):
    search, best = started(instance)
    for _ in itertools.islice(tree.Prover(best, NoAnnealing()).run(), turns):
        if search.optimal:
            break
    return search


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.usefixtures("with_and_without_shortcut")
def test_every_mix_is_proven_and_equals_brute_force(
    draw, with_sum, least_sum, features, objective, seed
):
    scale = ["small", "cents", "zeros"][seed]
    instance = with_sum(draw(seed, 6, 2, scale, 0.2, features), objective, seed, scale)
    result = solve(instance, generations=200)
    assert result.optimal
    assert result.value == pytest.approx(least_sum(instance), rel=1e-9)


@pytest.mark.kernels
def test_the_subsets_alone_find_the_optimum(draw, with_sum, least_sum, objective):
    for features in [], ALL:
        instance = with_sum(draw(1, 5, 3, "small", 0.2, features), objective)
        search, best = started(instance)
        finish(solve_small(best))
        assert search.value == search.lower_bound == least_sum(instance)


def test_no_bound_is_false_at_any_scale(draw, with_sum, least_sum, mixes, scale, objective):
    for seed, features in enumerate(mixes):
        weights = [None, "small", "zeros", "cents", "real"][seed % 5]
        instance = with_sum(
            draw(seed, 5, 2, scale, 0.2 * (seed % 2), features), objective, seed, weights
        )
        search, least = prove(instance, 60), least_sum(instance)
        assert (search.lower_bound or 0) <= least * (1 + 1e-9), features
        assert not search.optimal or search.value <= least * (1 + 1e-9), features


@pytest.mark.parametrize("features", [[], ["ready"], ["release"], ["ready", "release"]])
@pytest.mark.parametrize("scale", ["small", "zeros", "identical"])
def test_the_tree_alone_proves_the_optimum(draw, with_sum, objective, features, scale, monkeypatch):
    monkeypatch.setattr(tree, "_ROOT_ROUNDS", 1)  # With few steps, the branches must do the work.
    monkeypatch.setattr(tree, "_NODE_STEPS", 10)
    for seed in range(3):
        instance = with_sum(draw(seed, 7, 3, scale, 0.2 * (seed == 1), features), objective, seed)
        exact, best = started(instance)
        finish(solve_small(best))
        search = prove(instance, 10**6)
        assert (search.value, search.lower_bound) == (exact.value, exact.value)


def test_a_coarse_grid_gives_a_true_bound(draw, with_sum, least_sum, objective, monkeypatch):
    monkeypatch.setattr(arcs, "MOST_ARCS", 40)
    for seed in range(12):
        instance = with_sum(draw(seed, 6, 2, "small", 0.1, ALL[seed % 5 :]), objective, seed)
        assert (prove(instance).lower_bound or 0) <= least_sum(instance)


@pytest.mark.kernels
def test_the_best_paths_and_the_ruled_out_arcs_equal_those_of_plain_python(draw, cost_of):
    shop = draw(3, 4, 2, "small")
    instance = Instance(shop.times, objective="completion", weights=[3, 1, 4, 2])
    paid, network = np.array([60.0, 30, 90, 40]), arcs.Network(started(instance)[1])
    relaxation = Relaxation(finish(network.arcs(paid + 1e4, 1.0)), paid, np.ones(4), 0.0)
    finish(relaxation.ascend(1, np.inf, 0.0, 1.0))
    orders = [x for size in range(5) for x in itertools.permutations(range(4), size)]
    nets = [{x: cost_of(instance, i, x) - paid[list(x)].sum() for x in orders} for i in range(2)]
    bound = paid.sum() + sum(min(net.values()) for net in nets)
    assert relaxation.bound == pytest.approx(bound)
    relaxation.rule_out(bound + 0.5)
    used = {job for net in nets for x in net if net[x] == min(net.values()) for job in x}
    assert set(relaxation.arcs.job.tolist()) == used


@pytest.mark.kernels
def test_the_annealing_times_jobs_as_the_evaluator_does(draw, with_sum, cost_of, objective):
    instance = with_sum(draw(0, 14, 3, "cents", 0.2, ALL), objective)
    search, best = started(instance)
    cooling = Cooling(best, new_stream(search.rng))
    first = search.value
    finish(cooling.cool(best.schedule, 1.0, 400_000))
    *machines, pool = cooling._annealer.best()
    value = sum(cost_of(instance, i, jobs) for i, jobs in enumerate(machines))
    assert cooling._annealer.state.best[VALUE] == pytest.approx(
        value + instance.weights[pool].sum()
    )
    assert search.value < first


@pytest.mark.parametrize(("jobs", "machines"), [(1, 1), (1, 3), (2, 1), (3, 5)])
@pytest.mark.usefixtures("with_and_without_shortcut")
def test_tiny_sizes(draw, with_sum, least_sum, objective, jobs, machines):
    instance = with_sum(draw(0, jobs, machines, "small", 0, ALL), objective)
    assert solve(instance, generations=20).value == least_sum(instance)


def test_huge_weights_on_jobs_of_no_time_give_no_false_bound():
    rng = np.random.default_rng(0)
    times = np.vstack([rng.integers(1, 100, (20, 2)), np.zeros((15, 2))])
    due, weights = np.r_[rng.integers(1, 200, 20), -np.ones(15)], rng.integers(1, 10, 35)
    small, huge = (
        prove(Instance(times, objective="tardy-jobs", due=due, weights=weights * factor))
        for factor in (1, 1e9)
    )
    assert small.optimal
    assert huge.value == huge.lower_bound == 1e9 * small.value


def test_multipliers_that_overflow_prove_nothing(draw, with_sum, least_sum, monkeypatch):
    monkeypatch.setattr(tree.Prover, "_first_multipliers", lambda _: np.full(6, np.nan))
    instance = with_sum(draw(0, 6, 2), "tardy-jobs")
    assert (prove(instance).lower_bound or 0) <= least_sum(instance)


def test_a_few_huge_weights_do_not_spoil_the_search_for_the_other_jobs():
    rng = np.random.default_rng(2)
    times, due = rng.integers(1, 100, (40, 3)), np.r_[[400] * 5, rng.integers(0, 300, 35)]
    others = rng.integers(1, 9, 35)
    mild, huge = (
        solve(
            Instance(times, objective="tardiness", due=due, weights=np.r_[[x] * 5, others]),
            generations=100,
        )
        for x in (100, 1e9)
    )
    assert huge.value <= 1.02 * mild.value


def test_seconds_that_are_written_as_minutes_are_proven():
    times = np.random.default_rng(0).integers(60, 600, (18, 2)) / 60
    assert solve(Instance(times, objective="completion"), generations=500).optimal


@pytest.mark.parametrize("threads", [1, 2])
def test_weighted_completion_time_is_proven_on_many_jobs(threads):
    instance = generate("uniform", 60, 6, objective="completion", weight_max=50, high=30)
    assert solve(instance, generations=500, threads=threads).optimal


def test_it_beats_every_rule_and_repeats_exactly(objective):
    instance = generate("setups", 40, 3, objective=objective, weight_max=9, release_max=200)
    first, again = (solve(instance, generations=15) for _ in range(2))
    assert first.schedule == again.schedule
    assert all(first.value < solve(instance, rule).value for rule in ("edd", "wspt", "atc"))


def all_schedules(instance):
    n, m = instance.times.shape
    for order in itertools.permutations(range(n)):
        for cuts in itertools.combinations_with_replacement(range(n + 1), m - 1):
            schedule = [list(order[a:b]) for a, b in itertools.pairwise([0, *cuts, n])]
            if all(instance.times[jobs, i].sum() < np.inf for i, jobs in enumerate(schedule)):
                yield schedule


@pytest.mark.parametrize("objective", ["makespan", "completion", "tardiness", "tardy-jobs"])
@pytest.mark.parametrize("features", [[], ALL])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.usefixtures("with_and_without_shortcut")
def test_ties_are_broken_as_brute_force_does(draw, with_sum, objective, features, seed):
    shop = draw(seed, 5, 2, ["small", "zeros"][seed % 2], 0.2, features)
    instance, due = with_sum(shop, objective, seed), with_sum(shop, "tardiness", seed).due
    jobs, machines = greedy(shop)
    plan = [jobs[machines == machine].tolist() for machine in range(2)]

    def measures(schedule):
        return (
            evaluate(instance, schedule),
            lateness_at(job_ends(instance, schedule), due, lateness_tolerance(instance)).sum(),
            len(set(schedule[0]) ^ set(plan[0])),
            makespan_of(instance, schedule),
            sum(slot.setup for slot in timeline(instance, schedule)),
        )

    found = break_ties(instance, solve(instance).schedule, due, plan)
    assert measures(found) == min(map(measures, all_schedules(instance)))
