import math

import numpy as np
import pytest

from algorithms import rules, solve
from instances import Instance, generate
from instances.schedule import as_lists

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


def plain_dispatch(end_of, instance, name, by_rule=math.inf):
    """`edd`, `wspt` and `atc` as the docs word them. Only `by_rule` jobs are chosen by priority."""
    schedule, machines = [[] for _ in instance.machines], range(instance.n_machines)
    weights, due, release, ready = map(
        instance.table_or_default, ("weights", "due", "release", "ready")
    )
    shortest = instance.times.min(axis=1)
    mean = usual_setup = shortest.mean() or 1
    setups = instance.first_setups if instance.setups is None else instance.setups
    if setups is not None and setups.any():
        usual_setup = min(np.median(setups[setups > 0]), 10 * mean)

    def best_machine(job):
        return min(machines, key=lambda i: end_of(instance, i, [*schedule[i], job]))

    def urgency(job):
        ratio = shortest[job] / weights[job] if weights[job] else math.inf
        return 0 if name == "wspt" else due[job], release[job], ratio

    def score(job):
        i = best_machine(job)
        before, time = schedule[i], instance.times[job, i]
        free = end_of(instance, i, before) if before else ready[i]
        end = end_of(instance, i, [*before, job])
        if weights[job] == 0:
            return math.inf, math.inf
        if name == "wspt":
            return (end - free) / weights[job], 0
        first, later = map(instance.table_or_default, ("first_setups", "setups"))
        setup = later[i, before[-1], job] if before else first[i, job]
        cost = math.log(max(time, 0.001 * mean) / weights[job])
        cost += setup / (0.4 * usual_setup) + (end - time - setup - free) / (0.25 * mean)
        return cost + max(due[job] - end, 0) / (3 * mean), cost

    unplaced = sorted(range(instance.n_jobs), key=urgency)
    for placed in range(instance.n_jobs):
        job = min(unplaced, key=score) if name != "edd" and placed < by_rule else unplaced[0]
        schedule[best_machine(job)].append(job)
        unplaced.remove(job)
    return schedule


@pytest.mark.parametrize("name", ["edd", "wspt", "atc"])
def test_a_rule_for_sums_matches_its_plain_twin(name, draw, with_sum, end_of, mixes):
    for seed, features in enumerate(mixes * 3):
        scale = ["small", "zeros", "identical"][seed % 3]
        instance = draw(seed, 1 + seed % 17, 1 + seed % 4, scale, 0.3 * (seed % 7 > 3), features)
        if seed % 5:
            instance = with_sum(instance, "tardiness", seed, [None, "small", "zeros"][seed % 7 % 3])
        assert solve(instance, name).schedule == plain_dispatch(end_of, instance, name), seed


@pytest.mark.parametrize("name", ["wspt", "atc"])
def test_when_time_runs_out_the_other_jobs_go_in_order_of_urgency(name, end_of, monkeypatch):
    instance = generate("setups", 12, 2, objective="tardiness", weight_max=9)
    monkeypatch.setattr(rules, "_CELLS_PER_STEP", 3 * instance.times.size)
    schedule = as_lists(rules.dispatch(instance, name, lambda: False), 2)
    assert schedule == plain_dispatch(end_of, instance, name, by_rule=3)
    assert schedule != plain_dispatch(end_of, instance, name)


def test_on_one_machine_the_classic_rules_are_optimal(draw, with_sum, least_sum):
    for seed in range(10):
        instance = with_sum(draw(seed, 5, 1), "completion", seed)
        assert solve(instance, "wspt").value == least_sum(instance)
        order = np.random.default_rng(seed).permutation(5)
        due = np.cumsum(instance.times[order, 0])[np.argsort(order)]
        assert solve(Instance(instance.times, objective="tardiness", due=due), "edd").value == 0


def test_atc_weighs_slack_against_weight_and_avoids_a_setup_that_means_never():
    """Job 0 is the heaviest, but it is not due for a long time."""
    costs = {"objective": "tardiness", "due": [99, 2, 4], "weights": [3, 1, 1]}
    assert solve(Instance([[2]] * 3, **costs), "atc").schedule == [[1, 2, 0]]
    setups = [[[0, 1, 1], [1, 0, 1e9], [1, 1, 0]]]
    assert solve(Instance([[2]] * 3, setups, **costs), "atc").schedule == [[1, 0, 2]]
