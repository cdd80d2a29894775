"""Shifting all dates, or scaling all times, changes no verdict. Exact fractions are the judge."""

import itertools
import math
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

from algorithms import solve
from algorithms.proofs.certifying import certify
from algorithms.search import Search
from algorithms.sums.steps import in_steps
from algorithms.sums.ties import break_ties
from algorithms.units import open_in_units
from instances import Instance, evaluate
from instances.bounds import Tolerance
from instances.grid import find_grid

UNIX = 1798761600
# Each is a scale and a shift.
CHANGES = [
    (1, 0),
    (1, UNIX + 1),
    (Fraction(1, 2), UNIX),
    (Fraction(1, 2), 1000 * UNIX),
    (Fraction(1, 1000), UNIX + Fraction(123, 1000)),
    (Fraction(1, 60), UNIX),
    (Fraction(10, 69), 0),
    (Fraction(math.pi) / 10**12, 0),
    (10**30, 0),
]
DATES = ("ready", "release", "due")


def shop(seed, features, objective="makespan", n=5, m=2):
    rng = np.random.default_rng(seed)
    shapes = {"setups": (m, n, n), "first_setups": (m, n), "release": (n,)}
    tables = {name: rng.integers(0, 9, shapes[name]) for name in features if name in shapes}
    tables |= {"times": rng.integers(1, 12, (n, m)), "ready": rng.integers(0, 4, m)}
    if objective != "makespan":
        tables |= {"due": rng.integers(0, 18, n), "weights": rng.integers(1, 5, n)}
    return Instance.of(tables, objective=objective)


def changed(instance, scale, shift):
    def change(name, table):
        exact = table.astype(int).astype(object) * scale + shift * (name in DATES)
        return table if name == "weights" else exact.astype(float)

    tables = {name: change(name, table) for name, table in instance.tables.items()}
    return Instance.of(tables, objective=instance.objective)


def exact_value(instance, schedule):
    parts = [exact_part(instance, machine, tuple(jobs)) for machine, jobs in enumerate(schedule)]
    return sum(parts) if instance.goal.is_sum else max(parts)


def exact_part(instance, machine, jobs):
    def entry(name, *index):
        return Fraction(getattr(instance, name)[index]) if name in instance.tables else 0

    end, total = entry("ready", machine), 0
    for last, job in zip((None, *jobs), jobs, strict=False):
        pair = ("first_setups", machine) if last is None else ("setups", machine, last)
        end = max(end + entry(*pair, job), entry("release", job)) + entry("times", job, machine)
        late = max(end - entry("due", job), 0)
        cost = {"tardiness": late, "tardy-jobs": late > 0}.get(instance.objective, end)
        total = total + entry("weights", job) * cost if instance.goal.is_sum else end
    return total


def exact_optimum(instance):
    @cache
    def best(machine, jobs):
        return min(itertools.permutations(jobs), key=lambda x: exact_part(instance, machine, x))

    n, m = instance.times.shape
    return min(
        exact_value(
            instance, [best(i, tuple(j for j in range(n) if own[j] == i)) for i in range(m)]
        )
        for own in itertools.product(range(m), repeat=n)
    )


@pytest.fixture(params=["hybrid", "mip", "cp-sat"])
def name(request):
    if request.param == "cp-sat":
        pytest.importorskip("ortools")
    return request.param


MIXES = [(), ("release",), ("setups", "first_setups", "release")]


def assert_same_verdicts(instance, name):
    optimum = exact_optimum(instance)
    for change in CHANGES:
        result = solve(other := changed(instance, *change), name, time=20)
        assert (exact_value(instance, result.schedule), result.optimal) == (optimum, True), change
        tied = break_ties(other, result.schedule) if change[1] == UNIX else result.schedule
        assert exact_value(instance, tied) == optimum, change


@pytest.mark.parametrize("seed", range(len(MIXES)))
def test_makespans(name, seed):
    assert_same_verdicts(shop(seed, MIXES[seed], n=4 if seed == 2 else 5), name)


@pytest.mark.parametrize("name", ["hybrid", "cp-sat"], indirect=True)
def test_sums(name, objective):
    assert_same_verdicts(shop(1, MIXES[2], objective, n=4), name)


@pytest.mark.parametrize("objective", ["makespan", "completion", "tardiness", "tardy-jobs"])
def test_a_bound_never_proves_the_second_best_value(objective):
    instance = shop(3, MIXES[2], objective, n=4)
    orders = itertools.permutations(range(4))
    schedules = [[order[:cut], order[cut:]] for order in orders for cut in (1, 2)]
    by_value = {exact_value(instance, schedule): schedule for schedule in schedules}
    for change in CHANGES:
        other = changed(instance, *change)
        values = [evaluate(other, by_value[value]) for value in sorted(by_value)]
        for lower, higher in itertools.pairwise(values):
            assert not Tolerance.of(other).meets(lower, higher), change
            assert Tolerance.of(other).disproves(lower, higher), change


@pytest.mark.parametrize(
    ("instance", "optimum"),
    [
        (Instance([[x, x] for x in (1.5, 1.5, 1, 1, 1)], ready=[UNIX] * 2), UNIX + 3),
        (
            Instance(
                [[x, x] for x in (3, 3, 2, 2, 2)],
                1e16 * (np.arange(50).reshape(2, 5, 5) == 2),
                ready=[UNIX] * 2,
            ),
            UNIX + 6,
        ),
    ],
)
def test_the_greedy_schedule_is_not_called_optimal(name, instance, optimum):
    result = solve(instance, name)
    assert (result.makespan, result.lower_bound, result.optimal) == (optimum, optimum, True)


@pytest.mark.parametrize("early", [0, 1])
def test_off_any_grid_the_tolerance_follows_the_work(early):
    """It does so also if one job is released long before the others."""
    for seed in range(8):
        rng = np.random.default_rng(seed)
        release = (UNIX + rng.random(5)) * (np.arange(5) >= early)
        instance = Instance(rng.uniform(1, 2, (5, 2)), release=release)
        result = solve(instance, time=20)
        assert result.optimal
        assert exact_value(instance, result.schedule) - exact_optimum(instance) < 1e-4


@pytest.mark.parametrize("never", [math.inf, 1e16])
def test_an_early_machine_that_runs_nothing_does_not_widen_the_tolerance(never):
    times = np.array([[x, x, never] for x in (1.5, 1.5, 1, 1, 1)])
    times += np.random.default_rng(0).random((5, 3)) / 100
    instance = Instance(times, ready=[UNIX, UNIX, 0])
    result = solve(instance, time=20)
    assert result.optimal
    assert exact_value(instance, result.schedule) < UNIX + 3.1


@pytest.mark.parametrize("change", CHANGES, ids=lambda change: f"{float(change[0]):g}")
def test_a_certificate_proves_the_optimum_and_no_other_value(change):
    instance = changed(shop(5, (), n=7), *change)
    result, tolerance = solve(instance), Tolerance.of(instance)
    bound = float(certify(instance, result.schedule, result.lower_bound, 20).certificate.bound)
    assert tolerance.meets(bound, result.value)
    assert not tolerance.meets(bound, result.value + float(change[0]))


def test_a_changed_instance_is_the_same_in_units():
    instance = shop(0, MIXES[2], n=30, m=3)
    found = [changed(instance, *change) for change in CHANGES]
    assert len({open_in_units(x, Search(x)).instance.digest for x in found}) == 1


def test_release_dates_alone_move_the_origin_with_setups():
    tables = shop(0, ("setups", "release"), n=30, m=3).tables
    del tables["ready"]
    found = [Instance.of(tables | {"release": tables["release"] + x}) for x in (0, UNIX)]
    assert len({open_in_units(x, Search(x)).instance.digest for x in found}) == 1


def test_a_shifted_sum_is_the_same_in_steps(objective):
    instance = shop(0, MIXES[2], objective, n=30, m=3)
    found = [changed(instance, Fraction(1, 10), shift) for shift in (0, UNIX + Fraction(3, 10))]
    assert len({in_steps(x).instance.digest for x in found}) == 1


@pytest.mark.parametrize(
    ("numbers", "scale"),
    [
        (np.arange(1, 99)[:, None] / [1, 1.5, 2.3], 69),
        (np.arange(500) / 60, 60),
        ([1e16, 0.5, math.inf, -3], 2),
        ([UNIX + 0.123, 4], 1000),
        ([12345.678901, 1], 10**6),
        ([math.pi, math.e, 1], 0),
    ],
)
def test_grids_are_found(numbers, scale):
    assert find_grid([np.array(numbers)]).scale == scale


def test_machines_with_speeds_are_proven():
    work = np.random.default_rng(0).integers(1, 100, (150, 1))
    assert solve(Instance(work / np.tile([1, 1.5, 2.3], 3)), generations=300).optimal
