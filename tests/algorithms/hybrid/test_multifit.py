import numpy as np
import pytest

from algorithms import solve
from algorithms.hybrid.assignment.multifit import multifit
from algorithms.hybrid.parts import finish
from instances import Instance


def first_fit_decreasing(instance, target):
    """The makespan, or inf if a job fits nowhere."""
    ends, makespan = instance.table_or_default("ready").copy(), 0
    for times in sorted(instance.times, key=lambda times: -times.min()):
        if not (fits := ends + times <= target).any():
            return np.inf
        ends[fits.argmax()] += times[fits.argmax()]
        makespan = max(makespan, ends[fits.argmax()])
    return makespan


@pytest.mark.kernels
def test_multifit_ends_where_first_fit_decreasing_gains_no_more(draw, begin):
    improved = 0
    for seed in range(24):
        instance = draw(seed, 25, 8, "identical", 0.1 * (seed % 2), ["ready"] * (seed % 3 == 0))
        search, incumbent = begin(instance)
        first, bound = incumbent.makespan, search.lower_bound
        finish(multifit(incumbent))
        assert first_fit_decreasing(incumbent.instance, incumbent.target) == np.inf
        assert search.lower_bound == bound
        improved += incumbent.makespan < first
    assert improved > 5


def test_hybrid_matches_multifit_on_many_equal_machines():
    rng = np.random.default_rng(0)
    cuts = (np.sort(rng.integers(1, 3000, 1 + machine % 2)) for machine in range(500))
    work = np.concatenate([np.diff(cut, prepend=0, append=3000) for cut in cuts])
    instance = Instance(np.tile(work[:, None], 500))
    best = min(first_fit_decreasing(instance, target) for target in range(3000, 3010))
    assert solve(instance, generations=10).makespan <= best < 3010
