"""Brute force and instance makers, which know nothing of the algorithms."""

import itertools
import math
from functools import cache

import numpy as np
import pytest

from instances import Instance
from instances.fields import OPTIONAL_FIELDS
from instances.timing import lateness_tolerance

# Each takes a generator and a shape. Together they cover the scales at which bounds go wrong.
SCALES = {
    "small": lambda rng, shape: rng.integers(1, 30, shape),
    "zeros": lambda rng, shape: rng.integers(0, 3, shape),
    "multiples": lambda rng, shape: 6 * rng.integers(1, 12, shape),
    "cents": lambda rng, shape: rng.integers(1, 3000, shape) / 100,
    "real": lambda rng, shape: rng.uniform(0, 10, shape),
    "tiny": lambda rng, shape: rng.uniform(1, 10, shape) * 1e-13,
    "huge": lambda rng, shape: rng.uniform(1, 10, shape) * 1e40,
    "billion": lambda rng, shape: 10**9 + rng.integers(0, 5, shape),
    "quadrillion": lambda rng, shape: 10**14 + rng.integers(0, 5, shape),
    "near-ties": lambda rng, shape: 1 + rng.integers(0, 5, shape) * 1.1e-8,
    "wide": lambda rng, shape: np.floor(10 ** rng.uniform(0, 11, shape)),
    "nearly-equal": lambda rng, shape: rng.integers(100, 112, shape),
    "identical": lambda rng, shape: np.broadcast_to(rng.integers(1, 50, (shape[0], 1)), shape),
}


NAMES = [field.name for field in OPTIONAL_FIELDS]
MIXES = [mix for size in range(len(NAMES) + 1) for mix in itertools.combinations(NAMES, size)]


@pytest.fixture(params=MIXES, ids=lambda mix: "+".join(mix) or "times")
def features(request):
    """Each mix of the optional fields."""
    return request.param


@pytest.fixture
def without_shortcut(monkeypatch):
    """Brute force can check only tiny instances, which would otherwise never reach the plans."""
    monkeypatch.setattr("algorithms.hybrid.solver._MOST_TINY_STEPS", 0)
    monkeypatch.setattr("algorithms.sums.small_ties.MOST_JOBS", 0)


@pytest.fixture(params=["shortcut", "plans"])
def with_and_without_shortcut(request):
    if request.param == "plans":
        request.getfixturevalue("without_shortcut")


@pytest.fixture
def mixes():
    return MIXES


@pytest.fixture
def scales():
    return list(SCALES)


@pytest.fixture(params=SCALES)
def scale(request):
    return request.param


@pytest.fixture(scope="session")
def draw():
    def draw(seed, jobs, machines, scale="small", barred=0.0, features=()):
        rng = np.random.default_rng([seed, jobs, machines])
        times = np.array(SCALES[scale](rng, (jobs, machines)), dtype=float)
        cannot = rng.random(times.shape) < barred
        cannot[np.arange(jobs), rng.integers(machines, size=jobs)] = False
        times[cannot] = np.inf
        tables = {}
        if "setups" in features:
            tables["setups"] = [SCALES[scale](rng, (jobs, jobs)) for _ in range(machines)]
        if "first_setups" in features:
            tables["first_setups"] = SCALES[scale](rng, (machines, jobs))
        for name, count in ("ready", machines), ("release", jobs):
            if name in features:
                # Some are zero, and some are so late that they decide the schedule.
                lateness = rng.integers(0, 1 + jobs // machines + 1, count)
                tables[name] = SCALES[scale](rng, (count, 1))[:, 0] * lateness
        return Instance(times, **tables)

    return draw


def _setup_and_release(instance, machine, last, job):
    if last is None:
        setup = 0 if instance.first_setups is None else instance.first_setups[machine, job]
    else:
        setup = 0 if instance.setups is None else instance.setups[machine, last, job]
    return setup, 0 if instance.release is None else instance.release[job]


@pytest.fixture(scope="session")
def end_of():
    def end_of(instance, machine, jobs):
        """When a machine ends these jobs in this order, straight from the definition."""
        free, last = 0 if instance.ready is None else instance.ready[machine], None
        for job in jobs:
            setup, release = _setup_and_release(instance, machine, last, job)
            free, last = max(release, free + setup) + instance.times[job, machine], job
        return free if jobs else 0

    return end_of


@pytest.fixture(scope="session")
def optimum(end_of):
    def optimum(instance):
        """The least makespan over every assignment and, where it can matter, every order."""
        n, m = instance.times.shape

        @cache
        def load(machine, jobs):
            orders = itertools.permutations(jobs) if instance.features - {"ready"} else [jobs]
            return min(end_of(instance, machine, order) for order in orders)

        return min(
            max(load(i, tuple(j for j in range(n) if machines[j] == i)) for i in range(m))
            for machines in itertools.product(range(m), repeat=n)
        )

    return optimum


@pytest.fixture(params=["completion", "tardiness", "tardy-jobs"])
def objective(request):
    """Each objective that is a sum over the jobs."""
    return request.param


@pytest.fixture(scope="session")
def with_sum():
    def with_sum(shop, objective, seed=0, weights="small"):
        """Add weights of a scale, and due dates of which some are negative or absent.

        Most due dates are sums of the shop's own times, so that jobs may end exactly on them.
        """
        rng, (n, m) = np.random.default_rng([seed, 7]), shop.times.shape
        shortest = shop.times.min(axis=1)
        due = shortest + (rng.random((n, n)) < 0.6 / m) @ shortest
        due += shop.table_or_default("release")
        due *= rng.choice([1, -1, 0], n, p=[0.9, 0.05, 0.05])
        due[rng.random(n) < 0.1] = np.inf
        table = None if weights is None else SCALES[weights](rng, (n, 1))[:, 0]
        return Instance.of(shop.tables, objective=objective, due=due, weights=table)

    return with_sum


@pytest.fixture(scope="session")
def cost_of():
    return _cost_of


@pytest.fixture(scope="session")
def least_sum():
    """Brute force for sums. It works from the definitions, and not from `evaluate`."""
    return _least_sum


def _cost_of(instance, machine, jobs):
    """What these jobs cost on a machine, in this order."""
    free, last, costs = 0 if instance.ready is None else instance.ready[machine], None, []
    for job in jobs:
        setup, release = _setup_and_release(instance, machine, last, job)
        time = instance.times[job, machine]
        if time == math.inf:
            return math.inf
        free, last = release + time if free + setup < release else free + (setup + time), job
        weight = 1 if instance.weights is None else instance.weights[job]
        costs.append(weight * _penalty(instance, job, free))
    return math.fsum(costs)


def _penalty(instance, job, end):
    if instance.objective == "completion":
        return end
    if end - lateness_tolerance(instance) * end <= instance.due[job]:
        return 0
    return end - instance.due[job] if instance.objective == "tardiness" else 1


def _least_sum(instance):
    """The least value over every assignment and every order."""
    n, m = instance.times.shape

    @cache
    def least(machine, jobs):
        return min(_cost_of(instance, machine, order) for order in itertools.permutations(jobs))

    return min(
        math.fsum(least(i, tuple(j for j in range(n) if machines[j] == i)) for i in range(m))
        for machines in itertools.product(range(m), repeat=n)
    )
