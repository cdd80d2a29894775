"""Certificates for sums over the jobs, against brute force that shares no code with them."""

import itertools
import math
import random
from collections import Counter
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

from algorithms import solve
from algorithms.proofs import checker
from algorithms.proofs.certifying import certify
from algorithms.proofs.sums.sets import Sets, new_hulls
from algorithms.proofs.sums.timelines import Timelines
from instances import Instance, generate
from instances.bounds import simple_bound
from instances.formats.plain import plain_lines
from instances.timing import evaluate

SUMS = ["completion", "tardiness", "tardy-jobs"]


@pytest.fixture
def costly(draw):
    def costly(objective, seed, jobs, machines, scale="small", barred=0.0, features=()):
        """Weights may be 0 or not whole, and due dates may be negative, absent or met exactly."""
        shop, rng = draw(seed, jobs, machines, scale, barred, features), np.random.default_rng(seed)
        shortest = shop.times.min(axis=1)
        due = shortest + rng.permutation(shortest) * rng.choice([-2, 0, 1, 1, 2], jobs)
        due[rng.random(jobs) < 0.1] = np.inf
        weights = rng.integers(0, 9, jobs) / (10 if seed % 4 == 3 else 1)
        return Instance.of(shop.tables, objective=objective, due=due, weights=weights)

    return costly


@pytest.fixture
def least(end_of):
    def least(instance):
        """The least value over every assignment and order, and a schedule that has it."""
        n, m = instance.times.shape
        weights, due = instance.weights.tolist(), instance.due.tolist()

        @cache
        def cost(machine, order):
            if not order:
                return 0
            job, end = order[-1], end_of(instance, machine, order)
            if end == math.inf:
                return math.inf
            is_late = end * (1 - (0 if instance.whole else 1e-12)) > due[job]
            late = end - due[job] if is_late else 0
            penalty = {"completion": end, "tardiness": late, "tardy-jobs": is_late}
            return cost(machine, order[:-1]) + weights[job] * penalty[instance.objective]

        @cache
        def best(machine, jobs):
            return min((cost(machine, x), list(x)) for x in itertools.permutations(jobs))

        plans = (
            [best(i, tuple(j for j in range(n) if machines[j] == i)) for i in range(m)]
            for machines in itertools.product(range(m), repeat=n)
        )
        return min((sum(x for x, _ in plan), [order for _, order in plan]) for plan in plans)

    return least


def accepted(instance, lines):
    try:
        return float(checker.check(plain_lines(instance), lines))
    except checker.Refusal:
        return -1


def mutated(lines, rng):
    """Drop a line, or change a number of a line or a unit. Often raise the bound as well."""
    lines, k = lines[:], rng.choice([1, 3, 3, *range(3, len(lines))])
    words = lines[k].split()
    if len(words) == 1 or rng.random() < 0.2:
        del lines[k]
    else:
        place = rng.randrange(1, len(words))
        value = int(float(words[place]))
        words[place] = str(rng.choice([value + 1, value - 1, value // 2, 2 * value, 0, -value]))
        lines[k] = " ".join(words)
    higher = rng.choice([0, 0, 0.1, 1, 2])
    return [f"bound {float(x[6:]) + higher}" if x.startswith("bound") else x for x in lines]


def changed(instance, rng):
    """Make one entry cheaper."""
    tables = {name: table.copy() for name, table in instance.tables.items()}
    name = rng.choice(list(tables))
    place = rng.randrange(tables[name].size)
    entry = tables[name].flat[place]
    tables[name].flat[place] = entry + 9 if name == "due" else min(entry, 30) // 2
    return Instance.of(tables, objective=instance.objective)


def rounded(instance, target):
    return checker.Problem(plain_lines(instance), instance.objective, [1, 1], target + 1)


@pytest.mark.parametrize("objective", SUMS)
def test_no_accepted_certificate_passes_the_optimum_even_after_changes(
    objective, mixes, costly, least
):
    rng, outcomes = random.Random(0), Counter()
    for seed, features in enumerate(mixes * 2):
        scale = ["small", "zeros", "identical", "cents", "nearly-equal"][seed % 5]
        instance = costly(objective, seed, 5, 1 + seed % 3, scale, 0.3 * (seed % 7 < 2), features)
        best, schedule = least(instance)
        lines = certify(instance, schedule, best, 60)[0].lines()
        bound = accepted(instance, lines)
        assert simple_bound(instance) * (1 - 1e-9) <= bound <= best * (1 + 1e-12)
        outcomes["reached"] += bound >= best * (1 - 1e-9) > simple_bound(instance)
        for _ in range(8):
            bound = accepted(instance, mutated(lines, rng))
            assert bound <= best * (1 + 1e-12)
            outcomes[bound < 0] += 1
        other = changed(instance, rng)
        assert accepted(other, lines) <= least(other)[0] * (1 + 1e-12)
        for name in {"makespan", *SUMS} - {objective}:
            assert accepted(Instance.of(instance.tables, objective=name), lines) == -1
    assert min(outcomes[True], outcomes[False], outcomes["reached"]) > 3


def test_completion_time_is_certified_at_every_scale(scale, costly, least):
    for seed in range(4):
        features = ["ready"] * (seed % 2)
        instance = costly("completion", seed, 5, 2 + seed % 2, scale, 0.2 * (seed % 3), features)
        best, schedule = least(instance)
        bound = float(certify(instance, schedule, best, 60)[0].bound)
        assert best * (1 - (0 if instance.whole else 1e-9)) <= bound <= best * (1 + 1e-14)


@pytest.mark.parametrize("objective", SUMS)
def test_every_scale_gets_at_least_the_costs_at_the_earliest_ends(
    objective, scales, mixes, costly, least
):
    for seed, scale in enumerate(scales):
        instance = costly(objective, seed, 4, 2, scale, 0.2 * (seed % 2), mixes[-1 - seed])
        best, schedule = least(instance)
        bound = float(certify(instance, schedule, best, 1)[0].bound)
        rounding = 1e-9 * best + 1e-12 * instance.times.min(axis=1).sum() * instance.goal.is_time
        assert simple_bound(instance) - rounding <= bound <= best + rounding


@pytest.mark.kernels
def test_the_rule_sets_keeps_exactly_the_pairs_that_its_bound_allows(costly):
    """The profits are arbitrary, and each machine's best set is found over all orders."""
    rng, outcomes = random.Random(0), Counter()
    for seed in range(150):
        scale = ["small", "zeros"][seed % 2]
        shop = costly("completion", 4 * seed, 5, 3, scale, 0.4, ["ready"] * (seed % 3 == 0))
        problem = rounded(shop, 10**9)
        case = checker.first_case(problem)
        ends = checker.earliest_ends(problem, case)
        profits = [
            3 * problem.cost(j, end) + rng.randint(-2, 9 * end) for j, end in enumerate(ends)
        ]

        @cache
        def gain(i, jobs, problem=problem, profits=profits):
            def cost(order):
                ends = itertools.accumulate(problem.times[job][i] for job in order)
                return sum(map(problem.cost, order, (problem.ready[i] + end for end in ends)))

            return sum(profits[j] for j in jobs) - 2 * min(map(cost, itertools.permutations(jobs)))

        def bound(choices, profits=profits, gain=gain):
            total = sum(profits)
            for i in range(3):
                ways = [[(j,)] * (i in own) + [()] * (own != (i,)) for j, own in enumerate(choices)]
                total -= max(gain(i, sum(way, ())) for way in itertools.product(*ways))
            return total

        twin = Sets(problem, case, new_hulls())(np.array(profits) / 2)[0]
        assert 2 * twin == bound(case.choices)
        problem.target = bound(case.choices) // 2 + rng.randint(0, sum(ends))
        kept = [
            tuple(
                i
                for i in own
                if bound([*case.choices[:j], (i,), *case.choices[j + 1 :]]) <= 2 * problem.target
            )
            for j, own in enumerate(case.choices)
        ]
        after = checker.apply_sets(problem, case, [2, *profits])
        assert after == checker.tightened(problem, case._replace(choices=kept))
        outcomes[after and after == case] += 1
    assert len(outcomes) == 3


@pytest.mark.kernels
@pytest.mark.parametrize("objective", SUMS)
def test_the_rule_timelines_agrees_with_its_twin_and_never_passes_the_optimum(
    objective, mixes, costly, least
):
    rng = random.Random(0)
    for seed, features in enumerate(mixes * 2):
        scale = ["small", "zeros", "identical"][seed % 3]
        instance = costly(objective, 4 * seed, 4, 1 + seed % 2, scale, 0.2, features)
        best, problem = least(instance)[0], rounded(instance, 10**9)
        case = checker.first_case(problem)
        for cell, cells in (1, 200), (1, 9), (4, 30), (25, 5):
            profits = [rng.randint(-1, 1 + int(best) // 2) for _ in range(4)]
            twin = Timelines(problem, case, cell, cells)(np.array(profits, float))[0]
            assert twin <= best
            for problem.target in int(twin) - 1, int(twin):
                after = checker.apply_timelines(problem, case, [1, cell, cells, *profits])
                assert (after is None) == (problem.target < twin)


def test_a_larger_optimum_is_certified_by_branches_and_not_one_unit_more():
    instance = generate("correlated-jobs", 30, 5, 0, objective="completion", weight_max=100)
    poor = solve(instance, "min-min")
    certificate, value = certify(instance, poor.schedule, poor.value, 600)
    assert float(certificate.bound) == value < poor.value  # So a false claim is disproved too.
    assert any(step.startswith("pair") for step in certificate.steps)
    assert not certificate._replace(bound=str(value + 1)).holds_for(instance)
    rng, lines = random.Random(0), certificate.lines()
    assert all(accepted(instance, mutated(lines, rng)) <= value for _ in range(10))


def test_a_job_within_rounding_error_of_its_due_date_is_not_certified_as_late():
    for objective, due in itertools.product(SUMS[1:], [0.3, 0.3 - 2e-13]):
        instance = Instance([[0.1], [0.2]], objective=objective, due=[due, due])
        assert evaluate(instance, [0, 0]) == 0
        for unit, cell in ("0.1 1", 1), ("1e-20 1", 10**19):
            steps = [f"timelines 1 {cell} 9 1 1", "close"]
            header = [f"{objective}-certificate 1", f"unit {unit}", "bound 1e-30"]
            assert accepted(instance, header + steps) == -1
            late = Instance(instance.times, objective=objective, due=[0.2, 0.2])
            assert accepted(late, header + steps) > 0


def test_without_time_it_certifies_the_costs_at_the_earliest_ends():
    instance = generate("setups", 30, 3, objective="completion", weight_max=9, release_max=50)
    result = solve(instance, "min-min")
    certificate = certify(instance, result.schedule, result.value, 0)[0]
    assert (Fraction(certificate.bound), certificate.steps) == (simple_bound(instance), ["close"])


@pytest.mark.parametrize("objective", SUMS)
@pytest.mark.parametrize(
    "tables",
    [
        {"times": [[0], [0]], "weights": [0, 0]},
        {"times": [[1e100], [1e100]], "weights": [1e100, 1e100]},
        {"times": [[1e-150], [2e-150]], "weights": [1e-150, 1e-150]},
        {"times": [[1, 1e100], [2, 1e100]]},
        {"times": [[1], [2]], "setups": [[[0, 1e99], [1, 0]]]},
        {"times": [[1], [2]], "release": [1.7e9, 1.7e9]},
    ],
)
def test_extreme_instances_get_a_true_bound(objective, tables):
    instance = Instance.of(tables, objective=objective, due=[0, 0])
    schedule = [[0, 1], []][: instance.n_machines]
    best = min(evaluate(instance, x) for x in (schedule, [jobs[::-1] for jobs in schedule]))
    bound = float(certify(instance, schedule, best, 1)[0].bound)
    assert simple_bound(instance) * (1 - 1e-9) <= bound <= best * (1 + 1e-14)
