"""Limits on the machines' numbers of jobs: in the knapsacks, the branches and the LP's centre."""

import itertools
from inspect import unwrap

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

from algorithms import solve
from algorithms.hybrid.assignment import lagrangian, nodes
from algorithms.hybrid.assignment.centre import find_centre, first_prices, new_centre
from algorithms.hybrid.assignment.counts import (
    FEWER,
    FEWEST,
    error_of_prices,
    new_counts,
    propagate_with_counts,
)
from algorithms.hybrid.assignment.diving import dive_for_targets
from algorithms.hybrid.cholesky import solve_in_place
from algorithms.hybrid.pairs import INFEASIBLE, OPEN, STALLED, pairs_within
from algorithms.hybrid.parts import finish
from instances import Instance, generate


def counts_of(choices, n_machines):
    return (choices[:, :, None] == np.arange(n_machines)).sum(axis=1)


def inside(dual, choices):
    """Which of these schedules the dual's present node holds."""
    pairs, limits = dual.pairs, dual.counts.limits
    allowed = np.zeros((len(pairs.choices), len(pairs.end)), bool)
    allowed[pairs.job, pairs.machine] = pairs.allowed
    counts = counts_of(choices, len(pairs.end))
    has_pairs = allowed[np.arange(choices.shape[1]), choices].all(axis=1)
    return has_pairs & ((limits[0] <= counts) & (counts <= limits[1])).all(axis=1)


def test_a_node_never_loses_a_schedule_that_keeps_its_limits(draw, relaxed, all_assignments):
    closed = priced = 0
    for seed in range(120):
        rng, scale = np.random.default_rng(seed), ["nearly-equal", "small", "zeros"][seed % 3]
        _, incumbent, lp = relaxed(
            draw(seed, 8, 3, scale, 0.1 * (seed % 2), ["ready"] * (seed % 4 == 0))
        )
        choices, makespans = all_assignments(incumbent.instance)
        target = int(np.unique(makespans[makespans < np.inf])[: 1 + seed % 5][-1])
        dual = finish(nodes.open_root(incumbent.instance, lp, target))
        dual.counts.limits[:] = rng.integers(0, 4, 3), rng.integers(2, 6, 3)
        wanted = choices[makespans <= target]
        wanted = wanted[inside(dual, wanted)]
        state = lagrangian.begin(dual, target, nodes.THOROUGH)
        while state == OPEN:
            state, _ = lagrangian.improve(dual, target, nodes.THOROUGH, 1)
            assert inside(dual, wanted).all()
        assert state != INFEASIBLE or not len(wanted)
        closed, priced = closed + (state == INFEASIBLE), priced + dual.counts.price.any()
    assert min(closed, priced) > 20


def test_sides_and_dominated_jobs_keep_the_bounds_of_a_knapsack_true():
    """Each machine holds up to 4 of 24 jobs, so all its sets can be tried."""
    chosen = [jobs for k in range(5) for jobs in itertools.combinations(range(24), k)]
    sets = np.array([[job in jobs for job in range(24)] for jobs in chosen])
    by_sides = dominated = 0
    for seed in range(60):
        rng, target = np.random.default_rng(seed), 4100 + 3 * seed
        times = np.tile(rng.integers(1000, 1100, (24, 1)), 2) + rng.integers(0, 3, (24, 2))
        profits = times[:, 0] / 1000 + rng.normal(size=24) * 10.0 ** -(1 + seed % 4)
        dual = lagrangian.new_dual(pairs_within(Instance(times), target), profits)
        dual.counts.limits[FEWEST] = fewest = seed % 3
        assert lagrangian.begin(dual, target, nodes.THOROUGH) == OPEN
        dual.multipliers.trial[:], dual.multipliers.subgradient[:] = profits, 1.0
        lagrangian.pack_all(dual, 1.0, 1e-6, 2)
        for machine in range(2):
            fitting = sets[(sets @ times[:, machine] <= target) & (sets.sum(axis=1) >= fewest)]
            values, bound = (fitting @ profits)[:, None], dual.packings[machine, 0]
            own = dual.pairs.machine == machine
            jobs, packed = dual.pairs.job[own], dual.pairs.job[own & dual.is_packed]
            assert bound - 2e-6 <= profits[packed].sum() <= values.max() + 1e-9 <= bound + 2e-9
            assert times[packed, machine].sum() <= target
            for losses, holds in zip(dual.losses, (fitting, ~fitting), strict=False):
                best = np.where(holds, values, -np.inf).max(axis=0)
                assert (best[jobs] <= bound - losses[own] + 1e-9).all()
        by_sides += dual.counts.prices[FEWER].any()
        dominated += dual.counts.is_dominated.any()
    assert min(by_sides, dominated) > 10


@pytest.mark.parametrize("price", [-1e5, -1e9, -1e13, -1e18, 1e18])
def test_rounding_at_a_huge_price_does_not_lose_a_schedule(price, relaxed, all_assignments):
    """The node has the counts of an optimal schedule, so its true surplus is close to zero."""
    for seed in range(40):
        rng = np.random.default_rng(seed)
        times = 10**12 + rng.integers(0, 10, (8, 3)) + rng.integers(0, 100, (8, 1))
        _, incumbent, lp = relaxed(Instance(times))
        choices, makespans = all_assignments(incumbent.instance)
        best, target = choices[[makespans.argmin()]], int(makespans.min())
        dual = finish(nodes.open_root(incumbent.instance, lp, target))
        dual.counts.limits[:], dual.counts.price[:] = counts_of(best, 3), price
        state = lagrangian.begin(dual, target, nodes.THOROUGH)
        if state == OPEN:  # With no steps, the price stays beyond its usual limit.
            undecided = dual.pairs.choices > 1
            dual.multipliers.subgradient[:], dual.multipliers.trial[:] = undecided, rng.random(8)
            surplus, _ = lagrangian.pack_all(dual, 0.0, 0.0, 0)
            assert surplus + unwrap(error_of_prices)(dual.pairs, dual.counts) > -1e-14
        while state == OPEN:
            state, _ = lagrangian.improve(dual, target, nodes.THOROUGH, 1)
        assert (state != INFEASIBLE, inside(dual, best).all()) == (True, True)


def test_nearly_equal_large_times_have_one_optimum_for_all_seeds():
    rng = np.random.default_rng(2359)
    rng.integers(2, 7), rng.integers(16, 60), rng.choice(4), rng.choice(4)
    instance = Instance(10**9 + rng.integers(0, 10, (17, 6)) + rng.integers(0, 101, (17, 1)))
    results = [solve(instance, seed=seed, generations=10_000) for seed in range(14, 20)]
    assert {(it.makespan, it.lower_bound) for it in results} == {(3_000_000_176, 3_000_000_176)}


def test_each_schedule_of_a_node_is_in_exactly_one_child(draw, relaxed, all_assignments):
    by_count = by_pair = 0
    for seed in range(80):
        _, incumbent, lp = relaxed(draw(seed, 8, 3, ["nearly-equal", "identical"][seed % 2]))
        choices, makespans = all_assignments(incumbent.instance)
        dual = finish(nodes.open_root(incumbent.instance, lp, makespans.min()))
        if finish(nodes.solve_node(dual, makespans.min(), nodes.rough_below(1.0))) == STALLED:
            left, (first, second) = inside(dual, choices).astype(int), nodes.children(dual)
            for child in first, second:
                nodes.enter(dual, child)
                left -= inside(dual, choices)
            assert not left.any()
            by_count += (first.limits != second.limits).any()
            by_pair += (first.allowed != second.allowed).any()
    assert min(by_count, by_pair) > 2


@pytest.mark.kernels
def test_the_centre_matches_its_formula_and_bounds_the_number_of_schedules(
    draw, relaxed, all_assignments
):
    for seed in range(6):
        _, incumbent, lp = relaxed(draw(seed, 7, 3, ["small", "nearly-equal"][seed % 2]))
        makespans = all_assignments(incumbent.instance)[1]
        target = int(makespans.min()) + 12
        pairs = pairs_within(incumbent.instance, target)
        counts, centre = new_counts(pairs), new_centre(pairs, first_prices(lp, target))
        assert propagate_with_counts(pairs, counts, target) == OPEN
        value = finish(find_centre(centre, pairs, counts))
        rows = zip(centre.prices[: 2 * centre.size[1]], centre.lowest, centre.highest, strict=False)
        plain = sum(logsumexp(price * np.arange(low, high + 1)) for price, low, high in rows)
        for first, end in itertools.pairwise(centre.first[: centre.size[0] + 1]):
            row = 2 * centre.machine[first:end]
            costs = centre.prices[row] * centre.time[first:end] + centre.prices[row + 1]
            assert centre.share[first:end] == pytest.approx(softmax(-costs), abs=1e-4)
            plain += logsumexp(-costs)
        assert value == pytest.approx(plain, abs=1e-3)
        assert value >= np.log((makespans <= target).sum())


@pytest.mark.kernels
@pytest.mark.parametrize("size", [1, 6, 7])
def test_choleskys_method_agrees_with_numpy(size):
    factor = np.random.default_rng(size).normal(size=(size + 1, size))
    matrix, side = factor.T @ factor, factor[0].copy()
    solve_in_place(np.tril(matrix), side)
    assert side == pytest.approx(np.linalg.solve(matrix, factor[0]))


@pytest.mark.kernels
def test_the_dives_alone_find_the_optimum_and_claim_nothing(draw, relaxed, all_assignments):
    for seed, scale in enumerate(["small", "nearly-equal", "identical"]):
        instance = draw(seed, 8, 3, scale, 0.1, ["ready"] * (seed % 2))
        (search, incumbent, lp), best = relaxed(instance), all_assignments(instance)[1].min()
        bound, dives = search.lower_bound, dive_for_targets(incumbent, lp, search.rng)
        assert any(search.makespan == best for _ in itertools.islice(dives, 500))
        assert search.lower_bound == bound


@pytest.mark.parametrize(
    ("family", "size", "params", "optimum"),
    [
        ("correlated-jobs", (1000, 50), {}, 1044),
        ("correlated-machines", (1000, 10), {}, 3901),
        ("uniform", (500, 20), {"low": 1000, "high": 1100}, 25116),
    ],
)
def test_it_proves_instances_where_counts_or_exact_loads_decide(family, size, params, optimum):
    result = solve(generate(family, *size, 1, **params), generations=1000)
    assert (result.makespan, result.optimal) == (optimum, True)
