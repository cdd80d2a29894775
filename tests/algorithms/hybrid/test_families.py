"""The search, the bound and the tree for families of jobs."""

import itertools

import numpy as np
import pytest

from algorithms import solve
from algorithms.hybrid.families.annealing import anneal
from algorithms.hybrid.families.batches import has_families, in_batches, new_batches
from algorithms.hybrid.families.cooling import new_shop
from algorithms.hybrid.families.knapsacks import Knapsacks, by_knapsacks
from algorithms.hybrid.held_karp import solve_small
from algorithms.hybrid.parts import finish
from algorithms.hybrid.sequencing.bound import raise_by_pricing
from algorithms.hybrid.sequencing.tree import PricedTree, prove_by_pricing
from instances import Instance, evaluate, generate
from instances.setups import Setups

SHOP = {"setup_min": 30, "setup_max": 120}


def odd_shop(seed, n, m, release=False):
    """Any table between families: with setups within them, zeros, and no triangle inequality."""
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 6)
    table = rng.choice([0, 1, 3, 8, 20, 45], (m, count, count))
    table = np.where(np.eye(count) * (seed % 3 > 0), table.min(axis=1)[:, None] * (seed % 2), table)
    times = rng.integers(0, 15, (n, m)).astype(float)
    times[(rng.random((n, m)) < 0.2) & (np.arange(m) > 0)] = np.inf
    shapes = {"first_setups": (m, n), "ready": m} | ({"release": n} if release else {})
    tables = {name: rng.integers(25, size=shape) for name, shape in shapes.items()}
    tables = {name: table for name, table in tables.items() if rng.random() < 0.6}
    if seed % 7 == 0:
        return Instance(times, **tables | {"first_setups": rng.integers(25, size=(m, n))})
    return Instance(times, Setups(rng.integers(count, size=n), table.astype(float)), **tables)


def best_profits(instance, end_of, profits, horizon, is_allowed=lambda jobs: True):
    """Try every order of every set on machine 0."""
    best = np.full(horizon + 1, -np.inf)
    for size in range(instance.n_jobs + 1):
        for order in filter(is_allowed, itertools.permutations(range(instance.n_jobs), size)):
            end = int(end_of(instance, 0, order)) if order else 0
            best[end:] = np.maximum(best[end:], profits[list(order)].sum())
    return best


def knapsacks_of(instance, cell, horizon, forced=(), opened=()):
    """Machine 1 may run every job but the forced ones, and is never ready."""
    batches, n = new_batches(instance), instance.n_jobs
    batches.starts[1] = 1e6
    allowed, needed = np.ones((2, n), bool), np.zeros(batches.between.shape[:2], bool)
    allowed[1, list(forced)], needed[0, batches.family[list(opened)]] = False, True
    sacks = Knapsacks(
        batches._replace(times=np.nan_to_num(batches.times, posinf=9)), allowed, cell, horizon
    )
    sacks.restrict(allowed, needed)
    return sacks, batches.family


@pytest.mark.kernels
@pytest.mark.parametrize("families", [0, 3])
def test_the_knapsack_is_exact_for_setups_on_entering_and_for_first_setups(families, end_of):
    for seed in range(2):
        instance = generate("uniform", 5, 2, seed, high=20, first_setup_max=40)
        if families:
            instance = generate("setups", 5, 2, seed, families=families)
        profits = np.random.default_rng(seed).random(5)
        sacks, _ = knapsacks_of(instance, 1, 120)
        totals = finish(sacks.collect(profits, 120))
        assert totals == pytest.approx(best_profits(instance, end_of, profits, 120), abs=1e-6)
        assert sacks.visits[0] @ profits == pytest.approx(totals[-1], abs=1e-6)


@pytest.mark.parametrize("cell", [1, 4])
def test_no_sequence_collects_more_than_the_knapsack(cell, end_of):
    for seed in range(60):
        instance, rng = odd_shop(seed, 5, 2, release=seed % 4 == 0), np.random.default_rng(seed)
        profits, forced = rng.random(5), rng.permutation(5)[: seed % 3]
        opened = rng.permutation(5)[: seed % 6]
        sacks, family = knapsacks_of(instance, cell, 99 // cell, forced, opened)

        def is_allowed(jobs, forced=forced, family=family, opened=opened):
            return {*forced} <= {*jobs} and {*family[opened]} <= {*family[list(jobs)]}

        totals = finish(sacks.collect(profits, 99 // cell))
        best = best_profits(instance, end_of, profits, 99, is_allowed)
        assert (totals[np.arange(100) // cell] >= best - 1e-12).all(), seed
        if totals[-1] > -np.inf:
            assert sacks.visits[0] @ profits == pytest.approx(totals[-1], abs=1e-6)


@pytest.mark.parametrize("factor", [1, 0.1, 1000.001])
def test_the_bound_and_the_tree_alone_prove_the_optimum(factor, begin, relaxed):
    for seed in range(70 if factor == 1 else 10):
        instance = odd_shop(seed, 9 if factor == 1 else 6, 1 + seed % 3)
        instance = Instance.of({name: factor * table for name, table in instance.tables.items()})
        exact, alone = begin(instance)
        finish(solve_small(alone))
        search, incumbent, lp = relaxed(instance)
        method = by_knapsacks(new_batches(incumbent.instance), incumbent.target)
        multipliers = finish(raise_by_pricing(incumbent, lp, method))
        finish(prove_by_pricing(incumbent, method, multipliers, PricedTree()))
        assert (search.makespan, search.optimal) == (pytest.approx(exact.makespan), True), seed


@pytest.mark.kernels
def test_the_annealing_knows_its_makespan(stream):
    for seed in range(2):
        shop = generate("setups", 20, 3, seed, families=5, between="table", ready_max=50)
        times = np.where(np.arange(60).reshape(20, 3) % 7, shop.times, np.inf)
        family, table = shop.family_setups
        tables = {"times": times, "setups": table + 2 * np.eye(len(table[0]))}
        tables["setups"] += 2 * (1 - np.eye(len(table[0])))
        instance = shop.with_tables(shop.stored_tables | tables)
        batches = new_batches(instance)
        state = new_shop(batches, times.argmin(axis=1), 0.0, stream)
        first = state.best.makespan[0]
        state.levels[:] = 0.5 * first
        anneal(state, 1000.0, 100.0, 0.6, 100_000)
        depot = family.max() + 1
        orders = [row[1 : 1 + row[1:].index(depot)] for row in state.best.routes.tolist()]
        schedule = in_batches(instance, batches, state.best.machine, orders)
        assert evaluate(instance, schedule) == state.best.makespan[0] < first


def test_it_proves_eighty_jobs_and_first_setups_and_bounds_two_hundred_closely():
    assert solve(generate("setups", 80, 4, 7, families=5, **SHOP), generations=3000).optimal
    assert solve(generate("uniform", 60, 6, 7, first_setup_max=49), generations=1000).optimal
    result = solve(generate("setups", 200, 6, 7, families=10, **SHOP), generations=200)
    assert result.makespan < 1.025 * result.lower_bound


def test_batches_are_used_only_if_staying_in_a_family_is_quick():
    def shop(table):
        return Instance(np.ones((12, 1)), Setups(np.arange(12) % 4, np.array([table], float)))

    same, to_lighter = np.eye(4), np.tri(4, k=-1)
    assert has_families(shop(30 - 25 * same))
    assert has_families(shop(2 * same + 60 * to_lighter))
    assert not has_families(shop(5 + 25 * same))


def test_the_bound_is_close_if_a_family_needs_cleaning_between_its_jobs():
    rng = np.random.default_rng(0)
    setups = Setups(rng.integers(4, size=32), rng.integers(1, 50, (5, 4, 4)) + 60 * np.eye(4))
    result = solve(Instance(rng.integers(1, 100, (32, 5)), setups), generations=100)
    assert result.makespan < 1.1 * result.lower_bound


def test_many_jobs_with_release_dates_beat_min_min_without_the_whole_table():
    instance = generate("setups", 1200, 6, families=12, release_max=4000, **SHOP)
    assert solve(instance, generations=100).makespan < solve(instance, "min-min").makespan
    assert "setups" not in vars(instance)
