import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms import solve
from algorithms.hybrid.assignment import lagrangian, tabu_search
from algorithms.hybrid.assignment.branch_and_bound import Tree, prove_best, raise_bound
from algorithms.hybrid.assignment.candidates import choose
from algorithms.hybrid.assignment.knapsack import UNCOUNTED, Count, load, new_knapsack, pack
from algorithms.hybrid.assignment.local_search import restart_tabu_search
from algorithms.hybrid.assignment.neighbourhoods import neighbourhoods
from algorithms.hybrid.assignment.nodes import THOROUGH, cheap_pairs, solve_node
from algorithms.hybrid.assignment.surrogate import equal_groups, merge_machines
from algorithms.hybrid.pairs import INFEASIBLE, OPEN, SOLVED, pairs_within
from algorithms.hybrid.parts import finish
from algorithms.hybrid.relaxation import relax
from instances import Instance, generate
from instances.timing import machine_ends


def dual_within(instance, lp, target, multipliers):
    return lagrangian.new_dual(cheap_pairs(instance, lp, target), multipliers)


def filled_knapsack(items, price=0.0):
    sack, (weights, profits) = new_knapsack(len(items)), np.array(items).T
    load(sack, np.arange(len(items)), weights.copy(), profits.astype(float), price)
    return sack


@pytest.mark.kernels
@given(
    st.lists(st.tuples(st.integers(0, 40), st.integers(0, 50)), min_size=1, max_size=11),
    st.integers(0, 150),
    st.sampled_from([0.0, 0.0, 4.0]),
    st.none() | st.tuples(st.integers(0, 5), st.integers(0, 6), st.integers(-30, 30)),
)
def test_the_knapsack_matches_brute_force(items, capacity, tolerance, counted):
    fewest, more, price = counted or (0, len(items), 0)
    limits = Count(fewest, fewest + more, float(price), 1) if counted else UNCOUNTED
    sack = filled_knapsack(items, limits.price)
    subsets, profits = np.array(list(itertools.product([0, 1], repeat=len(items)))), sack.profits
    fits = (subsets @ sack.weights <= capacity) & (subsets.sum(1) >= fewest)
    fits &= subsets.sum(1) <= fewest + more
    best = (subsets @ (profits + price))[fits].max(initial=-np.inf)
    packing = pack(sack, len(items), capacity, limits, tolerance, np.inf)
    assert sack.packed @ sack.weights <= capacity
    assert best - tolerance <= sack.packed @ (profits + price)
    assert best - 1e-9 <= packing.upper_bound <= min(best + tolerance, packing.lp_bound) + 1e-9


def test_a_knapsack_that_gives_up_still_bounds_from_above():
    """Sums of large even weights never fill an odd capacity, so no state is ever dropped."""
    weights = 2 * np.random.default_rng(0).integers(10**11, 10**12, 40)
    sack, best = filled_knapsack([(weight, weight) for weight in weights]), weights[::2].sum()
    packing = pack(sack, 40, best + 1, UNCOUNTED, 0.0, np.inf)
    assert packing.upper_bound >= best > sack.packed @ sack.profits


@pytest.mark.parametrize("features", [[], ["ready"]])
def test_no_pair_of_a_schedule_within_the_target_is_ever_forbidden(
    features, draw, relaxed, all_assignments
):
    """Each step of the volume algorithm is compared with all the schedules."""
    by_reduced_cost = by_surplus = 0
    for seed in range(60):
        scale = ["small", "cents", "wide", "identical"][seed % 4]
        _, incumbent, lp = relaxed(draw(seed, 8, 3, scale, 0.2 * (seed % 3), features))
        choices, makespans = all_assignments(incumbent.instance)
        target = int(np.unique(makespans[makespans < np.inf])[: 1 + seed % 5 // 2][-1])
        needed = {pair for row in choices[makespans <= target] for pair in enumerate(row)}
        dual = dual_within(incumbent.instance, lp, target, lp.costs)
        pairs = np.column_stack([dual.pairs.job, dual.pairs.machine])
        by_reduced_cost += len(pairs_within(incumbent.instance, target).job) - len(pairs)
        state = lagrangian.begin(dual, target, THOROUGH)
        before = dual.pairs.allowed.sum()
        while state == OPEN:
            state, _ = lagrangian.improve(dual, target, THOROUGH, 1)
            assert needed <= set(map(tuple, pairs[dual.pairs.allowed]))
        assert state != INFEASIBLE
        assert (
            state != SOLVED or machine_ends(incumbent.instance, dual.pairs.solution).max() <= target
        )
        by_surplus += before - dual.pairs.allowed.sum()
    assert min(by_reduced_cost, by_surplus) > 20


@pytest.mark.parametrize("features", [[], ["ready"]])
def test_the_tree_alone_finds_and_proves_the_optimum(features, draw, optimum, scale, relaxed):
    for seed in range(8):
        instance = draw(seed, 7 + seed % 2 * 3, 3 - seed % 2, scale, 0.2 * (seed % 3), features)
        search, incumbent, lp = relaxed(instance)
        finish(prove_best(incumbent, lp, Tree()))
        best, slack = optimum(instance), 0 if instance.whole else 1e-9
        assert search.optimal
        assert search.lower_bound <= best * (1 + 1e-5 * slack)
        assert search.makespan <= best * (1 + slack)


@pytest.mark.parametrize("features", [[], ["ready"]])
def test_merged_machines_rule_out_only_targets_that_no_schedule_meets(
    features, draw, relaxed, all_assignments
):
    ruled_out = 0
    for seed in range(80):
        scale = ["small", "cents", "wide", "identical"][seed % 4]
        _, incumbent, lp = relaxed(draw(seed, 7, 4, scale, 0.2 * (seed % 3), features))
        optimum = all_assignments(incumbent.instance)[1].min()
        groups = np.unique(np.random.default_rng(seed).integers(3, size=4), return_inverse=True)[1]
        for target in (optimum, optimum * 0.9 // 1):
            dual = dual_within(
                incumbent.instance, lp._replace(total_cost=-np.inf), target, lp.costs
            )
            if lagrangian.begin(dual, int(target), THOROUGH) == OPEN:
                merged = merge_machines(dual.pairs, groups, int(target))
                state = finish(solve_node(lagrangian.new_dual(merged, lp.costs), target, THOROUGH))
                assert state != INFEASIBLE or target < optimum
                ruled_out += state == INFEASIBLE
    assert ruled_out > 5


def test_merged_machines_prove_what_branching_does_not():
    assert equal_groups(np.array([0.3, 0.1, 0.3 + 1e-7, 0.2])).tolist() == [2, 0, 2, 1]
    result = solve(generate("paper", 100, 5, index=4, ready_max=880), generations=100)
    assert result.makespan == 1201  # CP-SAT proves the same.
    assert result.optimal


def test_the_tree_branches_and_agrees_with_highs(relaxed):
    branched = 0
    for seed in range(12):
        instance = generate("correlated-jobs", 16, 4, seed, ready_max=300 * (seed % 2))
        (search, incumbent, lp), tree = relaxed(instance), Tree()
        for _ in prove_best(incumbent, lp, tree):
            branched += bool(tree.root) and 0 < tree.root.frontier.closed < 1
        assert search.lower_bound == search.makespan == solve(instance, "mip").makespan
    assert branched


def test_the_root_raises_the_bound_but_never_past_the_optimum(draw, optimum, relaxed):
    raised = 0
    for seed in range(20):
        instance = draw(seed, 7, 3, "cents", features=["ready"] * (seed % 2))
        search, incumbent, lp = relaxed(instance)
        incumbent.prove(lp.bound)
        before = search.lower_bound
        finish(raise_bound(incumbent, lp))
        assert search.lower_bound <= optimum(instance)
        raised += search.lower_bound > before
    assert raised > 10


@pytest.mark.kernels
def test_a_small_tree_is_searched_in_every_mode(draw, optimum, relaxed):
    instance = draw(1, 7, 3, features=["ready"])
    search, incumbent, lp = relaxed(instance)
    finish(prove_best(incumbent, lp, Tree()))
    assert search.makespan == search.lower_bound == optimum(instance)


def test_neighbourhoods_improve_a_schedule_and_claim_nothing(relaxed):
    (search, incumbent, lp), tree = relaxed(generate("uniform", 60, 6, high=1000)), Tree()
    proof = prove_best(incumbent, lp, tree)
    while tree.root is None:
        next(proof)
    makespan, bound = search.makespan, search.lower_bound
    list(itertools.islice(neighbourhoods(incumbent, tree, np.random.default_rng(0)), 300))
    assert (search.makespan < makespan, search.lower_bound) == (True, bound)


@pytest.mark.kernels
def test_the_tabu_search_keeps_its_loads_and_sorted_moves_in_step(draw, stream):
    instance = draw(0, 40, 5, barred=0.3)
    lp = finish(relax(instance.times, np.zeros(5)))
    target = np.floor(lp.bound) - 1  # This is out of reach, so that the search never rests.
    candidates = choose(instance.times, lp, stream, target, 3.0, 3)
    capacity = np.full(5, target)
    state = tabu_search.new_tabu_state(instance.times, lp.multipliers, stream, candidates, capacity)
    tabu_search.place_jobs(state, np.arange(40))
    start = state.machine.copy()
    tabu_search.advance(state, 1.0, 200_000)
    assert (state.machine != start).any()
    assert np.array_equal(state.excess + target, machine_ends(instance, state.machine))
    for machine in range(5):
        moves = state.moves[state.first[machine] : state.end[machine]]
        assert list(moves["cost"]) == sorted(moves["cost"])
        assert sorted(zip(moves["job"], moves["to"], strict=True)) == sorted(
            (job, other)
            for job in np.flatnonzero(state.machine == machine)
            for other in candidates.machine[job, : candidates.size[job]]
            if other != machine
        )


def test_local_search_empties_a_machine_that_is_ready_too_late(relaxed, stream):
    """The first schedule uses the last machine, where jobs take no time. The optimum does not."""
    times = np.column_stack([[3, 3, 2, 2, 2], [3, 3, 2, 2, 2], np.zeros(5)])
    search, incumbent, lp = relaxed(Instance(10 * times, ready=[0, 0, 65]))
    assert search.makespan == 65
    list(itertools.islice(restart_tabu_search(incumbent, lp, stream), 200))
    assert search.makespan == 60
