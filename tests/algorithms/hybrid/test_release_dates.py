import itertools

import numpy as np
import pytest

from algorithms import solve
from algorithms.hybrid.pairs import (
    INFEASIBLE,
    OPEN,
    SOLVED,
    latest_first,
    pairs_within,
    propagate,
)
from algorithms.hybrid.parts import finish
from algorithms.hybrid.release_dates.beam_search import search_beam
from algorithms.hybrid.release_dates.bound import first_guide, rule_out_targets
from algorithms.hybrid.release_dates.diving import dives
from algorithms.hybrid.release_dates.knapsacks import (
    as_profits,
    choose_cell,
    new_knapsacks,
    pack_all,
    set_target,
    value_tables,
)
from instances import Instance, evaluate, generate

MIXES = [["release"], ["release", "ready"]]


@pytest.fixture
def cases(draw, all_assignments):
    def cases(count):
        """Give small instances, each with a target near its optimum and the schedules within."""
        for seed in range(count):
            scale = ["small", "zeros", "multiples", "identical"][seed % 4]
            instance = draw(seed, 7, 3, scale, 0.2 * (seed % 3), MIXES[seed % 5 % 2])
            # Early releases leave the machines' loads to decide, and not one late job.
            instance = Instance.of(instance.tables | {"release": instance.release // 4})
            choices, makespans = all_assignments(instance)
            target = int(makespans.min()) + seed % 5 - 1
            if len(set(pairs_within(instance, target).job)) == 7:
                yield instance, target, choices[makespans <= target]

    return cases


def test_propagation_keeps_every_pair_of_a_schedule_within_the_target(cases):
    forbidden = 0
    for instance, target, schedules in cases(200):
        pairs = pairs_within(instance, target)
        state = propagate(pairs, target)
        allowed = set(zip(pairs.job[pairs.allowed], pairs.machine[pairs.allowed], strict=True))
        assert {pair for row in schedules for pair in enumerate(row)} <= allowed
        assert state != INFEASIBLE or len(schedules) == 0
        assert state != SOLVED or evaluate(instance, pairs.solution) <= target
        forbidden += (~pairs.allowed).sum()
    assert forbidden > 100


def best_profit(instance, pairs, profits, machine, target, end_of):
    """The most profit of the undecided jobs that a machine can run beside its decided ones."""
    own = pairs.job[pairs.allowed & (pairs.machine == machine)]
    decided, undecided = own[pairs.choices[own] == 1], own[pairs.choices[own] > 1]
    return max(
        profits[list(chosen)].sum()
        for size in range(len(undecided) + 1)
        for chosen in itertools.combinations(undecided, size)
        if end_of(instance, machine, sorted([*decided, *chosen], key=instance.release.__getitem__))
        <= target
    )


@pytest.mark.kernels
@pytest.mark.parametrize("cell", [1, 4])
def test_the_knapsacks_match_brute_force_and_coarse_ones_bound_it(cell, cases, end_of):
    rng, tried = np.random.default_rng(0), 0
    for instance, target, _ in cases(40):
        sacks = new_knapsacks(instance, target, cell)
        if set_target(sacks, target) == OPEN:
            pairs, profits = sacks.pairs, as_profits(rng.random(7), sacks.pairs)
            best = sum(best_profit(instance, pairs, profits, i, target, end_of) for i in range(3))
            surplus, packed = finish(pack_all(sacks, profits, pairs.allowed))
            _, total = finish(value_tables(sacks, pairs.allowed, profits))
            assert total == surplus + profits.sum() == profits[pairs.job[packed]].sum()
            assert total == best if cell == 1 else total >= best
            tried += 1
    assert tried > 10


@pytest.mark.kernels
@pytest.mark.parametrize(("cell", "width"), [(1, 3000), (4, 3000), (1, 1)])
def test_an_exact_beam_fails_only_where_no_schedule_exists(cell, width, cases):
    rng, outcomes = np.random.default_rng(0), set()
    for instance, target, schedules in cases(100):
        sacks, order = new_knapsacks(instance, target, cell), latest_first(instance)
        if set_target(sacks, target) == OPEN:
            pairs, profits = sacks.pairs, as_profits(rng.random(7), sacks.pairs)
            jobs, offered = order[pairs.choices[order] > 1], pairs.choices[pairs.job] > 1
            found = finish(search_beam(sacks, jobs, offered & pairs.allowed, profits, width, 7))
            if not found.has_failed:
                pairs.solution[jobs] = found.machines
                assert evaluate(instance, pairs.solution) <= target
            assert not (found.has_failed and found.is_exact and len(schedules))
            outcomes.add((found.has_failed, found.is_exact))
    assert outcomes >= ({(True, False)} if width == 1 else {(True, True), (False, True)})


def run_alone(part, instance, relaxed, turns):
    search, incumbent, lp = relaxed(instance)
    if incumbent.bound <= incumbent.target:
        cell = choose_cell(incumbent.instance, incumbent.target) or 1
        sacks = new_knapsacks(incumbent.instance, incumbent.target, cell)
        guide = first_guide(sacks.pairs, lp)
        for _ in itertools.islice(part(incumbent, sacks, guide), turns):
            if incumbent.bound > incumbent.target:
                break
    return search


@pytest.mark.parametrize("scale", ["small", "zeros", "cents", "real", "billion", "identical"])
def test_the_dives_alone_find_and_prove_the_optimum(scale, draw, relaxed, all_assignments):
    for seed in range(8):
        instance = draw(seed, 9, 3, scale, 0.2 * (seed % 3), MIXES[seed % 2])
        search = run_alone(dives, instance, relaxed, 10_000)
        best, slack = all_assignments(instance)[1].min(), 0 if instance.whole else 1e-9
        assert search.optimal
        assert search.lower_bound <= best * (1 + 1e-5 * slack)
        assert search.makespan <= best * (1 + slack)


def test_the_bound_alone_comes_close_but_never_passes_the_optimum(draw, relaxed, all_assignments):
    shares = []
    for seed in range(24):
        scale = ["small", "cents", "real"][seed % 3]
        instance = draw(seed, 9, 3, scale, 0.2 * (seed % 4 == 1), MIXES[seed % 2])
        search = run_alone(rule_out_targets, instance, relaxed, 300)
        shares.append(search.lower_bound / all_assignments(instance)[1].min())
    assert 0.98 < np.mean(shares) <= max(shares) <= 1 + 1e-14


def test_beyond_held_karp_it_proves_what_highs_proves():
    for seed in range(4):
        instance = generate("uniform", 24, 3, seed, release_max=150, ready_max=60 * (seed % 2))
        result = solve(instance, generations=500)
        assert result.makespan == result.lower_bound == solve(instance, "mip").makespan


def test_tables_that_would_be_too_large_are_left_out():
    instance = generate("uniform", 20_000, 2, low=10, high=1000, release_max=3_000_000)
    assert choose_cell(instance, 4_000_000) is None
    result = solve(instance, generations=80)
    assert result.makespan < 1.01 * result.lower_bound
