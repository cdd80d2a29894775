"""Neither rounding nor a huge entry that means "never" may cost the optimum or its proof."""

import numpy as np
import pytest

from algorithms import solve
from instances import Instance


@pytest.fixture(params=["hybrid", "mip", "cp-sat"])
def name(request):
    if request.param == "cp-sat":
        pytest.importorskip("ortools")
    return request.param


@pytest.mark.parametrize("never", [1e9, 1e12, 1e18, 1e90])
@pytest.mark.parametrize("divisor", [1, 3])
def test_a_first_schedule_that_pays_a_huge_setup(name, never, divisor):
    setups = np.array([[[0, never, 9], [22, 0, 2], [15, 7, 0]]]) / divisor
    result = solve(Instance(np.array([[6], [5], [9]]) / divisor, setups), name)
    assert result.makespan == pytest.approx(36 / divisor, rel=1e-12)
    # HiGHS's tolerances allow no proof on times that lie on no grid.
    assert result.optimal or (name, divisor) == ("mip", 3)


def test_huge_entries_in_every_field_agree_with_brute_force(name, mixes, draw, optimum):
    for seed, features in enumerate(mixes * (6 if name == "hybrid" else 1)):
        rng = np.random.default_rng(seed)
        scale = ["small", "cents", "real"][seed % (3 if name == "hybrid" else 2)]
        tables = {}
        for field, table in draw(
            seed, 4, 1 + seed % 3 % 2, scale, features=features
        ).tables.items():
            is_huge = rng.random(table.shape) < (0.35 if "setups" in field else 0.08)
            tables[field] = np.where(
                is_huge, 10.0 ** rng.choice([9, 12, 18, 40], table.shape), table
            )
        instance = Instance.of(tables)
        result, best = solve(instance, name, time=30), optimum(instance)
        assert result.lower_bound <= best * (1 + 1e-14)
        assert result.makespan <= best * (1 + (1e-9 if result.optimal else 1e-5))
        assert result.optimal or (name != "hybrid" and best >= 1e9)


@pytest.mark.usefixtures("without_shortcut")
def test_huge_entries_do_not_mislead_the_plans_either(mixes, draw, optimum):
    test_huge_entries_in_every_field_agree_with_brute_force("hybrid", mixes, draw, optimum)


def test_a_job_that_ends_with_the_first_schedule_is_not_barred_by_rounding(name):
    """0.2 + 0.4 is above 0.1 + (0.1 + 0.4) in floating point."""
    instance = Instance([[0.1], [0.4]], [[[0, 0.1], [9, 0]]], release=[0, 0.2])
    result = solve(instance, name)
    assert (result.makespan, result.optimal) == (0.6, True)


@pytest.mark.parametrize("time", [2**52, 2**53 - 2, 1e100, 1e-295])
def test_the_most_extreme_times_are_solved(time):
    result = solve(Instance([[time]]))
    assert (result.makespan, result.optimal) == (time, True)


@pytest.mark.parametrize("setup", [2**52 + 2, 1e100])
def test_setups_are_not_added_to_the_times_beyond_their_limits(setup):
    times = np.array([[setup // 4, np.inf], [np.inf, 3]])
    instance = Instance(times, np.zeros((2, 2, 2)), first_setups=np.full((2, 2), setup))
    result = solve(instance, generations=3)
    assert (result.makespan, result.optimal) == (setup + setup // 4, True)
