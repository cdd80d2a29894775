"""Objectives that are sums over the jobs: their instances, their values and their families."""

import copy
import pickle

import numpy as np
import pytest

from instances import InputError, Instance, evaluate, generate
from instances.bounds import simple_bound
from instances.families import FAMILIES
from instances.objectives import OBJECTIVES
from instances.timing import makespan_of

INF = np.inf
TIMES = [[4, 6], [3, INF], [5, 9]]
COSTS = {"due": [-1, 8, INF], "weights": [2, 3, 5]}
SCHEDULE = [[2, 1], [0]]  # The jobs end at 6, 8 and 5.
PINNED = {
    "paper": "5a87ded297689839",
    "uniform": "f1f1038eab742116",
    "correlated-jobs": "18714a1c9993a50a",
    "correlated-machines": "e9deb660d0f085fa",
    "setups": "03aeb030b2cc2a73",
}


@pytest.mark.parametrize(
    ("objective", "weighted", "plain", "bound"),
    [("completion", 61, 19, 42), ("tardiness", 14, 7, 10), ("tardy-jobs", 2, 1, 2)],
)
def test_the_value_of_a_small_case(objective, weighted, plain, bound):
    """Job 0 is overdue from the start, job 1 ends on its due date, and job 2 has none."""
    instance = Instance(TIMES, objective=objective, **COSTS)
    assert (evaluate(instance, SCHEDULE), makespan_of(instance, SCHEDULE)) == (weighted, 8)
    assert evaluate(Instance(TIMES, objective=objective, due=COSTS["due"]), SCHEDULE) == plain
    assert simple_bound(instance) == bound


def test_a_sum_counts_setups_ready_times_and_release_dates():
    waits = {"first_setups": np.ones((2, 3)), "ready": [2, 0], "release": [9, 0, 0]}
    instance = Instance(TIMES, np.full((2, 3, 3), 7), objective="completion", **waits)
    assert evaluate(instance, SCHEDULE) == 15 + 18 + 8


@pytest.mark.parametrize(
    ("times", "due", "late"),
    [([0.1, 0.2], 0.3, 0), ([0.1, 0.2], 0.3 - 1e-11, 1), ([10**14, 1], 10**14, 1)],
)
def test_only_rounding_error_is_forgiven(times, due, late):
    instance = Instance(np.c_[times], objective="tardy-jobs", due=[INF, due])
    assert evaluate(instance, [[0, 1]]) == late


def test_an_instance_for_the_makespan_drops_due_dates_and_weights():
    instance = Instance(TIMES, **COSTS)
    assert (instance.due, instance.weights, instance.features) == (None, None, frozenset())
    assert instance.digest == Instance(TIMES).digest


def test_the_objective_is_a_feature_and_counts_in_the_digest():
    instances = [Instance(TIMES, objective=name, **COSTS) for name in OBJECTIVES]
    assert len({instance.digest for instance in instances}) == len(OBJECTIVES)
    assert all(instance.features == {instance.objective} for instance in instances[1:])
    assert Instance(TIMES, objective="completion").digest != Instance(TIMES).digest


@pytest.mark.parametrize("way", [lambda it: pickle.loads(pickle.dumps(it)), copy.deepcopy])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_copy_keeps_the_objective(objective, way):
    instance = Instance(TIMES, objective=objective, **COSTS)
    assert (way(instance).objective, way(instance).digest) == (objective, instance.digest)


@pytest.mark.parametrize("costs", [{"weights": [2**52] * 3}, {"due": [-(2**53), 0, 0]}])
def test_an_instance_is_not_whole_if_its_values_are_too_large_to_be_exact(costs):
    assert Instance(TIMES, objective="tardiness", **COSTS).whole
    assert not Instance(TIMES, objective="tardiness", **COSTS | costs).whole


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"objective": "tardyness"}, "did you mean 'tardiness'"),
        ({"objective": None}, "objective"),
        ({"due": None}, "tardiness needs due dates"),
        ({"due": [1, 2]}, r"due must have the shape \(3,\)"),
        ({"due": [1, np.nan, 3]}, "due date of job 'J1' is nan"),
        ({"due": [1, 2, -INF]}, "due date of job 'J2' is -inf"),
        ({"weights": [1, -2, 3]}, "weight of job 'J1' is -2"),
        ({"weights": [INF, 2, 3]}, "weight of job 'J0' is inf"),
    ],
)
def test_bad_costs_are_refused_by_name(arguments, words):
    with pytest.raises(InputError, match=words):
        Instance(TIMES, **{"objective": "tardiness"} | COSTS | arguments)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_costs_of_a_family_never_change(family):
    instance = generate(family, 20, 5, seed=1, objective="tardiness", weight_max=9, release_max=60)
    assert instance.digest[:16] == PINNED[family]


def test_costs_leave_the_other_tables_as_they_were():
    plain = generate("setups", 50, 2)
    assert generate("setups", 50, 2, weight_max=3, tardiness_factor=0.9).digest == plain.digest
    weighted = generate("setups", 50, 2, objective="completion", weight_max=3)
    assert all(np.array_equal(weighted.tables[name], it) for name, it in plain.tables.items())
    assert (weighted.due, set(weighted.weights)) == (None, {1, 2, 3})


def test_due_dates_follow_the_tardiness_factor_and_the_range():
    """The 400 jobs of 1 unit keep 4 machines busy until 100."""
    params = {"low": 1, "high": 1, "objective": "tardy-jobs", "due_range": 0.2}
    due = generate("uniform", 400, 4, tardiness_factor=0.3, **params).due
    assert set(due) == set(range(60, 81))
    released = generate("uniform", 400, 4, tardiness_factor=2, release_max=9, **params)
    assert np.array_equal(released.due, released.release + 1)


@pytest.mark.parametrize("params", [{"weight_max": 0}, {"due_range": -1}, {"objective": "late"}])
def test_a_family_refuses_bad_costs_by_name(params):
    with pytest.raises(InputError, match=next(iter(params))):
        generate("uniform", 3, 2, **params)
