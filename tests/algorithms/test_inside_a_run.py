"""What an algorithm gets from its run: seeds for the built-ins that it calls, and `record`."""

import math

import numpy as np
import pytest

from algorithms import Search, solve
from algorithms.trace import MOST_POINTS
from instances import InputError, Instance

INSTANCE = Instance([[3, 4], [2, 2], [5, 1]])


def inner_seeds(seed, /, **given):
    seeds = []

    def inner(instance, search):
        seeds.append(search.seed)
        return [0, 0, 0]

    def outer(instance, search):
        for _ in range(3):
            search.offer(solve(instance, inner, **given).schedule)
        assert search.rng.random() == Search(instance, seed=seed).rng.random()

    solve(INSTANCE, outer, seed=seed)
    return seeds


def test_each_call_inside_a_run_draws_a_new_seed_from_that_run():
    assert len({*inner_seeds(0), *inner_seeds(1)}) == 6
    assert inner_seeds(1) == inner_seeds(1)
    assert inner_seeds(1, seed=0) == [0, 0, 0]


def test_outside_a_run_the_seed_is_zero():
    assert solve(INSTANCE, lambda instance, search: [search.seed] * 3).schedule == [[0, 1, 2], []]


def test_a_long_measurement_is_thinned_and_keeps_both_ends():
    search = Search(INSTANCE, generations=5000)
    for generation in search.generations():
        search.record(count=np.int64(generation), self=0.5)
    points = search.measurements["count"].points()
    assert 50 < len(points) <= MOST_POINTS
    assert (points[0][1:], points[-1][1:]) == ((1, 0), (5000, 4999))
    assert points == sorted(points)


@pytest.mark.parametrize("value", ["3", None, [1], np.ones(1), math.nan, math.inf, 10**400, 1j])
def test_a_value_that_is_no_number_is_refused(value):
    search = Search(INSTANCE)
    with pytest.raises(InputError, match=r"search\.record: x is .*; give one finite number"):
        search.record(x=value)
    assert not search.measurements


def test_too_many_names_and_odd_names_are_refused():
    search = Search(INSTANCE)
    for name in "", "a\nb", "\ud800", "x" * 101:
        with pytest.raises(InputError, match="cannot be a name"):
            search.record(**{name: 1})
    with pytest.raises(InputError, match="'n64' is one name too many"):
        search.record(**{f"n{number}": 1 for number in range(99)})
