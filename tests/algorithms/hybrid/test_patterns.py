"""The parts for groups of equal machines."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from algorithms import solve
from algorithms.hybrid.parts import finish
from algorithms.hybrid.patterns import simplex
from algorithms.hybrid.patterns.balancing import balance_pairs
from algorithms.hybrid.patterns.groups import find_groups
from algorithms.hybrid.patterns.master import new_master
from algorithms.hybrid.patterns.packing import pack_patterns, solve_lp
from instances import Instance


@pytest.fixture
def grouped(draw):
    def grouped(seed, scale, jobs=7):
        """Four machines in one, two or three groups, and some jobs that occur twice."""
        rng, features = np.random.default_rng(seed), ["ready"] * (seed % 2)
        base = draw(seed, jobs, 1 + seed % 3, scale, 0.2 * (seed % 5 == 0), features)
        columns = rng.permutation(np.arange(4) % base.n_machines)
        ready = None if base.ready is None else base.ready[columns]
        return Instance(base.times[rng.integers(jobs, size=jobs)][:, columns], ready=ready)

    return grouped


def test_machines_are_equal_only_with_equal_times_and_ready_times():
    groups = find_groups(Instance([[1, 1, 1, 2], [3, 3, 3, 3], [1, 1, 1, 2]], ready=[0, 5, 0, 0]))
    assert (groups.group_of.tolist(), groups.type_of.tolist()) == ([0, 1, 0, 2], [0, 1, 0])


def test_the_lp_never_rules_out_the_optimum(scale, grouped, begin, all_assignments):
    ruled_out = 0
    for seed in range(12):
        instance = begin(grouped(seed, scale))[1].instance
        best, groups = all_assignments(instance)[1].min(), find_groups(instance)
        assert finish(solve_lp(new_master(groups, best)))
        ruled_out += best > 0 and not finish(solve_lp(new_master(groups, 0.99 * best // 1)))
    assert ruled_out > 3


@pytest.mark.kernels
def test_the_patterns_alone_find_and_prove_the_optimum(grouped, begin, all_assignments):
    for seed in range(6):
        instance = grouped(seed, ["small", "zeros", "cents"][seed // 2])
        search, incumbent = begin(instance)
        steps = itertools.islice(
            pack_patterns(incumbent, find_groups(incumbent.instance), search.rng), 500
        )
        list(itertools.takewhile(lambda _, search=search: not search.optimal, steps))
        assert search.optimal
        assert search.makespan == pytest.approx(all_assignments(instance)[1].min(), rel=1e-12)


@pytest.mark.kernels
def test_the_simplex_agrees_with_highs_before_and_after_the_sides_change():
    rng = np.random.default_rng(0)
    columns = np.vstack([np.eye(6), rng.integers(0, 4, (30, 6))])
    costs, sides = np.append(np.full(6, 9.0), 1 + rng.random(30)), rng.uniform(1, 9, 6)
    basis = simplex.first_basis(sides, costs[:6], -1)
    basis.labels[:] = range(6)
    for _ in range(4):
        while (gains := columns @ basis.duals - costs).max() > 1e-9:
            best = gains.argmax()
            assert simplex.enter(basis, columns[best], costs[best], best)
        optimum = linprog(costs, A_eq=columns.T, b_eq=sides).fun
        assert costs[basis.labels] @ basis.values == pytest.approx(optimum)
        sides = rng.uniform(1, 9, 6)
        simplex.change_sides(basis, sides, 1e4, -1)


@pytest.mark.kernels
def test_balancing_divides_the_jobs_of_two_machines_as_brute_force_does(
    begin, stream, all_assignments
):
    for seed in range(3):
        times = np.random.default_rng(seed).integers(1, 10**4, (10, 1))
        instance = Instance(np.tile(times, 2), ready=[7 * seed] * 2)
        search, incumbent = begin(instance)
        list(itertools.islice(balance_pairs(incumbent, find_groups(incumbent.instance), stream), 2))
        assert search.makespan == all_assignments(instance)[1].min()


@pytest.mark.parametrize(("low", "high", "size"), [(50, 100, (198, 88)), (9000, 10**4, (490, 25))])
def test_it_proves_identical_machines_of_published_kinds(low, high, size):
    times = np.random.default_rng(0).integers(low, high + 1, (size[0], 1))
    assert solve(Instance(np.tile(times, size[1])), generations=1500).optimal
