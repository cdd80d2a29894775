"""`cp-sat` on sums over the jobs, against brute force."""

import itertools
import math

import numpy as np
import pytest

from algorithms import Search, solve
from algorithms.models.sum_units import open_with_rules, restate
from algorithms.rules import dispatch
from instances import Instance, evaluate, generate
from instances.timing import job_ends

cp_model = pytest.importorskip("ortools.sat.python.cp_model")

# Here a lateness can be so small a share of the end that its rounding error prevents a proof.
CANCELLING = {"billion", "quadrillion", "near-ties"}


@pytest.fixture
def check(least_sum):
    def check(instance, proves=True, **params):
        result, best = solve(instance, "cp-sat", time=60, **params), least_sum(instance)
        assert result.lower_bound <= best * (1 if instance.whole else 1 + 1e-15)
        assert result.optimal or not proves
        assert result.value <= best * (1 if instance.whole else 1 + 1e-9) or not result.optimal

    return check


def test_every_mix_agrees_with_brute_force(objective, mixes, draw, with_sum, check):
    for seed, features in enumerate(mixes):
        scale = ["small", "zeros", "cents"][seed % 3]
        shop = draw(seed, 5, 1 + seed % 2, scale, 0.3 * (seed % 5 > 2), features)
        check(with_sum(shop, objective, seed, scale))


def test_every_scale_agrees_with_brute_force(objective, scales, mixes, draw, with_sum, check):
    for seed, scale in enumerate(scales):
        shop = draw(seed, 4, 2, scale, features=mixes[-1 - seed])
        check(with_sum(shop, objective, seed, scale), proves=scale not in CANCELLING)


@pytest.mark.parametrize(("never", "scale"), [(1e9, "small"), (1e9, "cents"), (1e30, "real")])
def test_a_setup_that_means_never_does_not_spoil_the_proof(
    objective, never, scale, draw, with_sum, check
):
    shop = draw(1, 5, 2, scale, features=["setups"])
    setups = np.where(np.random.default_rng(1).random((2, 5, 5)) < 0.5, never, shop.setups)
    check(with_sum(Instance(shop.times, setups), objective))


def test_no_schedule_costs_more_in_units_than_it_truly_does(objective, scales, draw, with_sum):
    """This is the argument for every bound. It needs no solver, so it is tried on many cases."""
    features = ("setups", "first_setups", "ready", "release")
    for seed, (scale, weights) in enumerate(itertools.product(scales, scales[:7])):
        shop = draw(seed, 4, 1, scale, features=features[: seed % 5])
        instance = with_sum(shop, objective, seed, weights)
        start = dispatch(instance, "edd")
        if evaluate(instance, start) == 0:
            continue
        units = restate(instance, start)
        for order in itertools.permutations(range(4)):
            ends = list(map(int, job_ends(units.shop, [order])))
            late = [cost for cost in units.costs if ends[cost.job] > cost.limit]
            paid = [(it, ends[it.job] - it.due if units.per_time else 1) for it in late]
            if all(count <= cost.most for cost, count in paid):
                value = sum(cost.weight * count for cost, count in paid)
                assert units.true_bound(value) <= evaluate(instance, [order]), seed
            else:
                assert list(order) != start.jobs.tolist(), seed


@pytest.mark.parametrize("objective", ["tardiness", "tardy-jobs"])
@pytest.mark.parametrize("long", [1e13 + 0.3, math.pi * 1e13])
def test_a_job_within_the_tolerance_of_its_due_date_is_on_time(objective, long):
    """Only the order 1, 0 has no late job, and in it job 0 ends 1.5 after its due date."""
    setups = [[[0, 99], [0, 0]]]
    instance = Instance([[long], [2]], setups, objective=objective, due=[long + 0.5, long + 1])
    start = dispatch(instance, "edd")
    assert evaluate(instance, start) > 0
    assert solve(instance, "cp-sat").value == 0
    units = restate(instance, start)
    assert job_ends(units.shop, [[1, 0]])[0] <= units.costs[0].limit


def test_a_job_that_costs_nothing_may_be_a_detour(check):
    setups = [[[0, 50, 1], [50, 0, 50], [50, 1, 0]]]
    check(Instance([[1]] * 3, setups, objective="completion", weights=[2, 1, 0]))


def test_a_job_of_no_time_still_waits_for_the_first_setup(check):
    check(Instance([[0], [5], [0]], first_setups=[[9, 1, 20]], objective="completion"))


def test_a_weight_that_means_must_does_not_spoil_the_proof(draw, check):
    times = draw(0, 5, 1, "cents").times
    costs = {"due": [times.sum() - 1, 5, 9, 20, 30], "weights": [1e12, 1, 2, 3, 4]}
    check(Instance(times, objective="tardiness", **costs))


def test_eight_jobs_are_proven_with_threads_and_a_start(objective, draw, with_sum, least_sum):
    shop = draw(0, 8, 3, barred=0.6, features=["setups", "release"])
    instance = with_sum(shop, objective)
    result = solve(instance, "cp-sat", time=60, threads=2, start="min-min")
    assert (result.optimal, result.value) == (True, least_sum(instance))


def test_the_first_schedule_satisfies_the_model(objective, mixes, draw, with_sum):
    """CP-SAT would ignore a hint that is not feasible, and say nothing."""
    from algorithms.models.cp_sat_sums import build

    for seed, features in enumerate(mixes):
        scale = ["small", "real"][seed % 2]
        instance = with_sum(draw(seed, 6, 2, scale, 0.2, features), objective, seed, scale)
        opening = open_with_rules(instance, Search(instance))
        if opening.ceiling > 0:
            solver = cp_model.CpSolver()
            solver.parameters.fix_variables_to_their_hinted_value = True
            solver.parameters.num_workers = 1
            model = build(restate(instance, opening.start), opening.start).model
            assert solver.solve(model) == cp_model.OPTIMAL


def test_many_real_times_and_weights_do_not_overflow():
    from algorithms.models.cp_sat_sums import build

    rng = np.random.default_rng(0)
    instance = Instance(rng.random((600, 2)), objective="completion", weights=rng.random(600))
    opening = open_with_rules(instance, Search(instance))
    assert build(restate(instance, opening.start), opening.start).model.validate() == ""


def test_a_model_that_is_refused_is_an_error(monkeypatch):
    from algorithms.models import cp_sat_sums

    def overflowing(model, terms):
        model.minimize(sum(2**61 * amount.variable for _, amount in terms))
        return 0, 2**62

    monkeypatch.setattr(cp_sat_sums, "_minimise", overflowing)
    instance = generate("uniform", 6, 2, objective="completion")
    with pytest.raises(RuntimeError, match=r"CP-SAT refused the model: .*overflow"):
        solve(instance, "cp-sat")
