"""The bound for setups, and its tree."""

import itertools

import numpy as np
import pytest

from algorithms import solve
from algorithms.hybrid.parts import finish
from algorithms.hybrid.sequencing import walk_tree
from algorithms.hybrid.sequencing.walk_bound import new_walks, raise_walk_bound
from algorithms.hybrid.sequencing.walk_tree import WalkTree, prove_by_walks
from instances import Instance, generate

EVERY = ["setups", "first_setups", "ready", "release"]


def best_walk(instance, end_of, profits, target, walk=()):
    """Try every walk on machine 0 that ends within the target."""
    longer = [(*walk, job) for job in range(instance.n_jobs) if job not in walk[-2:]]
    fitting = (other for other in longer if end_of(instance, 0, other) <= target)
    rest = (best_walk(instance, end_of, profits, target, other) for other in fitting)
    return max([sum(profits[job] for job in walk), *rest])


@pytest.mark.kernels
@pytest.mark.parametrize("features", [EVERY[:1], EVERY[1:2], EVERY])
def test_the_best_walk_matches_brute_force(features, draw, end_of):
    for seed in range(3):
        instance, profits = (
            draw(seed, 5, 1, features=features),
            np.random.default_rng(seed).random(5),
        )
        walks = finish(new_walks(instance, np.ones((1, 5), bool), 90, 1))
        totals = finish(walks.collect(profits, 90))
        for target in 20, 55, 90:
            assert totals[target] == pytest.approx(best_walk(instance, end_of, profits, target))
        assert walks.visits[0] @ profits == pytest.approx(totals[-1])


@pytest.mark.parametrize("cell", [1, 3, 20])
@pytest.mark.parametrize("scale", ["small", "zeros"])
def test_every_real_sequence_is_a_walk_after_rounding(cell, scale, mixes, draw, end_of):
    for seed, features in enumerate(mixes):
        instance = draw(seed, 4, 1, scale, features=features)
        profits = np.random.default_rng(seed).random(4)
        for order in itertools.islice(itertools.permutations(range(4), 3 + seed % 2), 0, 24, 5):
            end = end_of(instance, 0, order)
            walks = finish(new_walks(instance, np.ones((1, 4), bool), end, cell))
            most = finish(walks.collect(profits, int(end) // cell))[-1]
            assert most >= profits[list(order)].sum() - 1e-12


def test_the_bound_and_the_tree_alone_prove_the_optimum(mixes, scale, draw, optimum, relaxed):
    for seed, features in enumerate(mix for mix in mixes if {*mix} & {*EVERY[:2]}):
        instance = draw(seed, 5, 2 + seed % 2, scale, 0.3 * (seed % 3 == 0), features)
        (search, incumbent, lp), best = relaxed(instance), optimum(instance)
        multipliers = finish(raise_walk_bound(incumbent, lp))
        assert search.lower_bound <= best * (1 if instance.whole else 1 + 1e-14)
        finish(prove_by_walks(incumbent, multipliers, WalkTree()))
        best = pytest.approx(best, rel=0 if instance.whole else 1e-9, abs=0)
        assert (search.makespan, search.optimal) == (best, True)


def test_a_leaf_that_is_too_long_to_order_leaves_the_tree_without_a_proof(relaxed, monkeypatch):
    monkeypatch.setattr(walk_tree, "_LONGEST_SEQUENCE", 2)
    search, incumbent, lp = relaxed(generate("setups", 7, 2))
    finish(prove_by_walks(incumbent, lp.costs, WalkTree()))
    assert not search.optimal


def test_it_proves_fifty_jobs_and_bounds_a_hundred_closely():
    assert solve(generate("setups", 50, 25, 3, setup_max=124), generations=3000).optimal
    result = solve(generate("setups", 100, 15, 3, setup_max=124), generations=600)
    assert result.lower_bound > 0.9 * result.makespan


def test_the_tree_can_start_after_another_thread_has_found_a_makespan_of_zero(begin):
    search, incumbent = begin(Instance(np.zeros((2, 2)), [[[0, 1], [1, 0]]] * 2))
    finish(prove_by_walks(incumbent, np.ones(2), WalkTree()))
    assert (search.makespan, search.lower_bound) == (0, 0)
