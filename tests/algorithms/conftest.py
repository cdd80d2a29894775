"""Brute force and instance makers, which know nothing of the algorithms."""

import itertools
from functools import cache

import numpy as np
import pytest

from instances import Instance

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
    "identical": lambda rng, shape: np.broadcast_to(rng.integers(1, 50, (shape[0], 1)), shape),
}


@pytest.fixture(params=SCALES)
def scale(request):
    return request.param


@pytest.fixture(scope="session")
def draw():
    def draw(seed, jobs, machines, scale="small", barred=0.0, setups=False):
        rng = np.random.default_rng([seed, jobs, machines])
        times = np.array(SCALES[scale](rng, (jobs, machines)), dtype=float)
        cannot = rng.random(times.shape) < barred
        cannot[np.arange(jobs), rng.integers(machines, size=jobs)] = False
        times[cannot] = np.inf
        between = [SCALES[scale](rng, (jobs, jobs)) for _ in range(machines)] if setups else None
        return Instance(times, between)

    return draw


@pytest.fixture(scope="session")
def optimum():
    def optimum(instance):
        """The least makespan over every assignment and, with setups, every order."""
        n, m = instance.times.shape

        @cache
        def load(machine, jobs):
            busy = sum(instance.times[job, machine] for job in jobs)
            if instance.setups is None:
                return busy
            setups = instance.setups[machine]
            orders = itertools.permutations(jobs)
            return busy + min(sum(setups[pair] for pair in itertools.pairwise(o)) for o in orders)

        return min(
            max(load(i, tuple(j for j in range(n) if machines[j] == i)) for i in range(m))
            for machines in itertools.product(range(m), repeat=n)
        )

    return optimum
