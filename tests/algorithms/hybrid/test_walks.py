"""The bound for setups, and its tree."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from algorithms import solve
from algorithms.hybrid.parts import finish
from algorithms.hybrid.sequencing import flows, tree
from algorithms.hybrid.sequencing.bound import raise_by_pricing
from algorithms.hybrid.sequencing.tree import PricedTree, prove_by_pricing
from algorithms.hybrid.sequencing.walks import by_walks, new_walks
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
        method = by_walks(incumbent.instance, incumbent.target)
        multipliers = finish(raise_by_pricing(incumbent, lp, method))
        assert search.lower_bound <= best * (1 if instance.whole else 1 + 1e-14)
        finish(prove_by_pricing(incumbent, method, multipliers, PricedTree()))
        best = pytest.approx(best, rel=0 if instance.whole else 1e-9, abs=0)
        assert (search.makespan, search.optimal) == (best, True)


def test_a_leaf_that_is_too_long_to_order_leaves_the_tree_without_a_proof(relaxed, monkeypatch):
    monkeypatch.setattr(tree, "_LONGEST_SEQUENCE", 2)
    search, incumbent, lp = relaxed(generate("setups", 7, 2))
    method = by_walks(incumbent.instance, incumbent.target)
    finish(prove_by_pricing(incumbent, method, lp.costs, PricedTree()))
    assert not search.optimal


def test_it_proves_fifty_jobs_and_bounds_a_hundred_closely():
    assert solve(generate("setups", 50, 25, 3, setup_max=124), generations=3000).optimal
    result = solve(generate("setups", 100, 15, 3, setup_max=124), generations=600)
    assert result.lower_bound > 0.9 * result.makespan


def test_the_tree_can_start_after_another_thread_has_found_a_makespan_of_zero(begin):
    search, incumbent = begin(Instance(np.zeros((2, 2)), [[[0, 1], [1, 0]]] * 2))
    method = by_walks(incumbent.instance, incumbent.target)
    finish(prove_by_pricing(incumbent, method, np.ones(2), PricedTree()))
    assert (search.makespan, search.lower_bound) == (0, 0)


def test_the_flow_bound_is_valid(mixes, scale, draw, optimum, relaxed, monkeypatch):
    monkeypatch.setattr(flows, "_PACES", [1, 0.1])
    for seed, features in enumerate(mix for mix in mixes if "setups" in mix):
        instance = draw(seed, 5, 1 + seed % 3, scale, 0.3 * (seed % 2), features)
        search, incumbent, lp = relaxed(instance)
        finish(flows.raise_flow_bound(incumbent, lp._replace(bound=0.0)))
        assert search.lower_bound <= optimum(instance) * (1 if instance.whole else 1 + 1e-14)


def test_the_flow_bound_reaches_the_lp_of_the_arc_model(relaxed):
    instance = generate("setups", 30, 2, 1, setup_min=50, setup_max=500)
    lengths = np.pad(instance.setups + instance.times.T[:, None, :], ((0, 0), (0, 1), (0, 1)))
    lengths[:, -1, :-1] = instance.times.T  # Node 30 is the depot.
    machine, tail, head = np.nonzero(np.ones(lengths.shape) - np.diag(np.arange(31) < 30))
    nodes, on = np.arange(31)[:, None], np.arange(2)[:, None] == machine
    balance = on[:, None] * (1 * (tail == nodes) - (head == nodes))
    equal = np.vstack([head == nodes[:30], on & (head == 30), *balance])
    peer = linprog(
        np.append(0 * head, 1),
        np.column_stack([on * lengths[machine, tail, head], [-1, -1]]),
        [0, 0],
        np.pad(equal, ((0, 0), (0, 1))),
        np.arange(len(equal)) < 32,
    )
    search, incumbent, lp = relaxed(instance)
    finish(flows.raise_flow_bound(incumbent, lp))
    assert 0.999 * peer.fun <= search.lower_bound < peer.fun + 1
