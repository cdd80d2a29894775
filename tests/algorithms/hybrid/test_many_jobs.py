import numpy as np
import pytest

from algorithms import solve
from algorithms.hybrid.assignment.cores import round_lp, search_cores
from algorithms.hybrid.parts import finish, run_for
from instances import Instance, generate


@pytest.mark.kernels
@pytest.mark.parametrize("family", ["uniform", "paper", "correlated-machines"])
def test_the_rounded_lp_is_within_a_few_jobs_of_its_bound(family, relaxed):
    instance = generate(family, 600, 3, ready_max=500)
    search, incumbent, lp = relaxed(instance)
    finish(round_lp(incumbent, lp))
    assert search.makespan <= instance.ready.min() + lp.bound + 2 * instance.times.max()


@pytest.mark.parametrize("size", [(60_000, 2), (60_000, 10)])
@pytest.mark.parametrize("barred", [0, 0.3])
def test_many_jobs_end_within_a_hundredth_of_a_percent(size, barred, draw):
    result = solve(draw(0, *size, "cents", barred), generations=150)
    assert result.makespan <= 1.0001 * result.lower_bound


def test_a_machine_that_is_ready_too_late_does_not_hide_the_others_loads():
    times = np.random.default_rng(0).integers(1, 1000, (20_000, 4))
    result = solve(Instance(times, ready=[0, 0, 0, 1e9]), generations=300)
    assert result.makespan <= result.lower_bound + 2


def test_a_core_is_not_given_the_bound_of_the_whole_instance(relaxed):
    """A machine that a core leaves unused does not count there, so the core may end sooner."""
    search, incumbent, lp = relaxed(generate("uniform", 3100, 3))
    incumbent.prove(lp.bound)
    given = []

    def plan(core):
        given.append(core._search.lower_bound)
        yield 1

    finish(run_for(search_cores(incumbent, lp, plan, search.rng), 3e6))
    assert given[0] < incumbent.bound
