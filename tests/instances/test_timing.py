import numpy as np
import pytest

from instances import Instance, evaluate
from instances.bounds import simple_bound
from instances.schedule import place
from instances.timing import machine_ends, time_jobs, timeline

TIMES = [[4, 6], [3, np.inf], [5, 9]]
SETUPS = np.full((2, 3, 3), 100.0)
SETUPS[0, 2, 1] = 7


def test_setups_follow_the_order_and_a_first_job_has_none():
    shop = Instance(TIMES, SETUPS)
    assert (evaluate(shop, [[2, 1], [0]]), evaluate(shop, [1, 0, 0])) == (15, 108)
    assert timeline(shop, [[2, 1], [0]]) == [(2, 0, 0, 0, 5), (1, 0, 7, 12, 15), (0, 1, 0, 0, 6)]


def test_a_first_setup_needs_no_other_setups():
    shop = Instance(TIMES, first_setups=[[10, 20, 30], [40, 50, 60]])
    assert machine_ends(shop, [[2, 1], [0]]).tolist() == [38, 46]


def test_a_machine_with_no_job_does_not_count_however_late_it_is_ready():
    shop = Instance(TIMES, ready=[2, 500])
    assert (evaluate(shop, [0, 0, 0]), evaluate(shop, [1, 0, 0])) == (14, 506)
    assert simple_bound(shop) == 2 + 12 / 2


@pytest.mark.parametrize(("release", "start"), [(0, 15), (14, 15), (16, 16)])
def test_a_setup_may_run_before_the_release_date(release, start):
    first_setups = np.ones((2, 3))
    shop = Instance(TIMES, SETUPS, ready=[2, 0], release=[0, release, 0], first_setups=first_setups)
    assert timeline(shop, [[2, 1], [0]])[:2] == [(2, 0, 1, 3, 8), (1, 0, 7, start, start + 3)]


def test_given_only_the_machines_jobs_run_in_order_of_release_then_of_number():
    shop = Instance(TIMES, release=[9, 1, 1])
    assert [(slot.job, slot.start) for slot in timeline(shop, [0, 0, 0])] == [
        (1, 1),
        (2, 4),
        (0, 9),
    ]
    assert evaluate(shop, [[0, 1, 2], []]) == 21


@pytest.mark.parametrize("ready", [None, np.arange(7) / 0.3])
def test_the_shortcut_for_sums_agrees_to_the_last_bit(ready):
    rng = np.random.default_rng(0)
    shop, machines = Instance(rng.random((500, 7)), ready=ready), rng.integers(1, 6, size=500)
    assert machine_ends(shop, machines).tolist() == time_jobs(shop, place(shop, machines))[-1]


def test_the_simple_bound_waits_for_releases_and_machines():
    assert simple_bound(Instance(TIMES)) == 6
    assert simple_bound(Instance(TIMES, release=[0, 0, 20])) == 25
    assert simple_bound(Instance(TIMES, ready=[30, 0])) == 33
