"""Each part of `hybrid` is tested alone, since together one would hide the faults of another."""

import itertools

import numpy as np
import pytest

from algorithms import Search
from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.lp_bounds import bound_all_jobs, without_setups
from algorithms.hybrid.parts import finish
from algorithms.randomness import new_stream
from algorithms.units import open_in_units


@pytest.fixture(scope="session")
def begin():
    def begin(instance):
        """Return a search and its incumbent, with only the first schedule and bound."""
        search = Search(instance)
        return search, Incumbent(open_in_units(instance, search), search)

    return begin


@pytest.fixture(scope="session")
def relaxed(begin):
    def relaxed(instance):
        """As `begin`, and also the LP's solution. Its bound is not claimed."""
        scratch = begin(instance)[1]
        return *begin(instance), finish(bound_all_jobs(scratch, without_setups(scratch.instance)))

    return relaxed


@pytest.fixture
def stream():
    return new_stream(np.random.default_rng(0))


@pytest.fixture(scope="session")
def all_assignments():
    def all_assignments(instance):
        """Return every choice of machines, and its makespan with the jobs in order of release."""
        n, m = instance.times.shape
        choices = np.array(list(itertools.product(range(m), repeat=n)))
        release, rows = instance.table_or_default("release"), np.arange(len(choices))
        free, makespans = np.tile(instance.table_or_default("ready"), (len(choices), 1)), 0
        for job in np.argsort(release):
            machine = choices[:, job]
            ends = np.maximum(free[rows, machine], release[job]) + instance.times[job, machine]
            free[rows, machine], makespans = ends, np.maximum(makespans, ends)
        return choices, makespans

    return all_assignments
