import numpy as np
import pytest
from scipy import optimize, sparse

from algorithms.hybrid import relaxation
from algorithms.hybrid.lp_bounds import (
    bound_all_jobs,
    bound_late_jobs,
    with_shortest_setups,
    without_setups,
)
from algorithms.hybrid.parts import finish
from algorithms.hybrid.relaxation import counting_bound, crowding_bounds, relax
from instances import Instance


def lp_optimum(times, offsets):
    """The least value of the LP over the choices of how many machines, by offset, are used."""
    values = []
    for last in np.unique(offsets):
        used = times[:, offsets <= last]
        (n, m), runs = used.shape, np.isfinite(used)
        rows = sparse.hstack([*map(sparse.diags, np.where(runs, used, 0)), -np.ones((m, 1))])
        once = sparse.hstack([sparse.kron(sparse.eye(n), np.ones((1, m))), np.zeros((n, 1))])
        bounds = [(0, limit) for limit in [*runs.ravel(), None]]
        cost = np.r_[np.zeros(n * m), 1]
        found = optimize.linprog(cost, rows, -offsets[offsets <= last], once, np.ones(n), bounds)
        values.append(found.fun if found.success else np.inf)
    return min(values)


@pytest.mark.parametrize("scale", ["small", "zeros", "real", "identical"])
@pytest.mark.parametrize(("size", "barred"), [((60, 8), 0), ((40, 5), 0.6), ((4, 9), 0.5)])
def test_the_relaxation_reaches_the_lp_from_below(draw, scale, size, barred):
    times, offsets = draw(0, *size, scale, barred).times, np.zeros(size[1])
    best = lp_optimum(times, offsets)
    assert best * (1 - 2e-4) <= finish(relax(times, offsets)).bound <= best * (1 + 1e-9)


@pytest.mark.parametrize("latest", [20, 100, 1000])
def test_the_relaxation_leaves_late_machines_unused(draw, latest):
    for seed in range(4):
        times = draw(seed, 60, 8).times
        offsets = np.random.default_rng(seed).integers(0, latest, 8).astype(float)
        best = lp_optimum(times, offsets)
        assert best * (1 - 1e-3) <= finish(relax(times, offsets)).bound <= best * (1 + 1e-9)


def test_the_relaxation_stays_close_with_a_diagonal_hessian(draw, monkeypatch):
    monkeypatch.setattr(relaxation, "_FULL_HESSIAN", 0)
    times, offsets = draw(0, 200, 8).times, np.zeros(8)
    assert 0.99 < finish(relax(times, offsets)).bound / lp_optimum(times, offsets) <= 1


def test_counting_sees_that_one_machine_must_take_a_third_job():
    times = np.array([[100.0, 101]] * 5)
    assert counting_bound(times, np.zeros(2)) == 300
    assert counting_bound(times, np.array([0, 400.0])) == 500


def test_crowding_sees_that_two_machines_must_each_take_two_long_jobs():
    times = np.array([[90.0] * 3, [91] * 3, [95] * 3, [97] * 3, [99] * 3, [1] * 3, [1] * 3])
    assert crowding_bounds(times, np.zeros(3))[4] == 187  # (90 + 91 + 95 + 97) / 2, rounded up


def test_crowding_never_passes_the_optimum(draw, all_assignments):
    met = 0
    for seed in range(150):
        scale, features = ["identical", "nearly-equal", "zeros"][seed % 3], ["ready"] * (seed % 2)
        instance = draw(seed, 3 + seed % 5, 1 + seed % 4, scale, 0.2 * (seed % 7 == 0), features)
        best = all_assignments(instance)[1].min()
        bound = crowding_bounds(instance.times, instance.table_or_default("ready")).max()
        assert bound <= best
        met += bound == best
    assert met > 30


def test_a_large_relaxation_starts_from_a_sample_and_ends_at_the_same_bound(draw, monkeypatch):
    times, offsets = draw(0, 4000, 4).times, np.arange(4) * 300.0
    whole = finish(relax(times, offsets)).bound
    monkeypatch.setattr(relaxation, "_LARGE", 2000)
    assert finish(relax(times, offsets)).bound == pytest.approx(whole, rel=2e-5)


def claim_all(incumbent):
    instance = incumbent.instance
    relaxations = [without_setups(instance)]
    if instance.setups is not None:
        relaxations.append(finish(with_shortest_setups(instance)))
    for charged in relaxations:
        finish(bound_all_jobs(incumbent, charged))
        finish(bound_late_jobs(incumbent, charged))


def test_no_bound_passes_the_optimum(features, draw, optimum, begin):
    raised = 0
    for seed, scale in enumerate(["small", "zeros", "real", "wide", "billion", "identical"] * 4):
        instance = draw(seed, 5, 1 + seed % 3, scale, 0.3 * (seed % 2), features)
        search, incumbent = begin(instance)
        first = search.lower_bound
        claim_all(incumbent)
        assert search.lower_bound <= optimum(instance) * (1 if instance.whole else 1 + 1e-14)
        raised += search.lower_bound > first
    assert raised


@pytest.mark.parametrize(
    ("tables", "bound"),
    [
        ({"ready": [0, 6]}, 46),
        ({"first_setups": np.full((2, 8), 7)}, 47),
        ({"setups": np.full((2, 8, 8), 5), "first_setups": np.full((2, 8), 7)}, 62),
        ({"release": [0, 0, 0, 100, 100, 100, 100, 100]}, 130),
    ],
)
def test_each_field_raises_the_bound(begin, tables, bound):
    search, incumbent = begin(Instance(np.full((8, 2), 10), **tables))
    claim_all(incumbent)
    assert search.lower_bound == bound
