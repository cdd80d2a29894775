import math

import pytest

from algorithms import solve
from instances import Instance

VARIANTS = [(name, {}) for name in ("min-min", "max-min", "sufferage", "acta", "hasa")] + [
    ("acta", {"machine": "earliest"}),
    ("hasa", {"machine": "earliest"}),
    ("min-min", {"ties": "highest"}),
    ("acta", {"ties": "highest"}),
]


def plain_rule(end_of, instance, name, machine="nearest", ties="lowest"):
    """The rules as the paper words them."""
    schedule, machines = [[] for _ in instance.machines], range(instance.n_machines)
    unplaced, way = list(range(instance.n_jobs)), 1 if ties == "lowest" else -1

    while unplaced:
        ends = {
            job: [end_of(instance, i, [*schedule[i], job]) for i in machines] for job in unplaced
        }
        best = {job: sorted([*ends[job], math.inf]) for job in unplaced}
        mean = sum(best[job][0] for job in unplaced) / len(unplaced)
        target = {"acta": mean, "hasa": mean / 2}.get(name, 0)
        scores = {
            job: {"max-min": -first, "sufferage": first - second}.get(name, abs(first - target))
            for job, (first, second, *_) in best.items()
        }
        job = min(unplaced[::way], key=scores.get)
        distances = [abs(end - (target if machine == "nearest" else 0)) for end in ends[job]]
        chosen = min(machines[::way], key=distances.__getitem__)
        schedule[chosen].append(job)
        unplaced.remove(job)
    return schedule


@pytest.mark.parametrize(("name", "params"), VARIANTS)
def test_a_rule_matches_its_plain_twin(name, params, draw, end_of, mixes):
    for seed, features in enumerate(mixes * 3):
        scale = ["small", "zeros", "identical"][seed % 3]
        instance = draw(seed, 1 + seed % 23, 1 + seed % 5, scale, 0.3 * (seed % 7 > 3), features)
        expected = plain_rule(end_of, instance, name, **params)
        assert solve(instance, name, **params).schedule == expected


def test_min_min_and_max_min_on_a_case_worked_by_hand():
    """Min-Min leaves the long job for last, and Max-Min places it first."""
    instance = Instance([[2, 3], [2, 3], [6, 7]])
    assert solve(instance, "min-min").schedule == [[0, 2], [1]]
    assert solve(instance, "max-min").schedule == [[2], [0, 1]]
