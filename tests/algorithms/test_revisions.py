"""A study reuses a stored run as long as its algorithm's `revision` is the same.

So a change that alters a built-in's results must raise its revision in `algorithms/catalogue.py`.
Then add the new revision here, with the hashes that the failing test shows.
"""

import hashlib

import numpy as np
import pytest

from algorithms import Search
from algorithms.catalogue import CATALOGUE
from instances import Instance, generate

PINNED = {
    ("min-min", 1): ("ee684bece34d", "4ea19bc52b65"),
    ("max-min", 1): ("3ff0f2952a6e", "2ec9928fd73b"),
    ("sufferage", 1): ("71ab6b97c234", "a776e1fc60b6"),
    ("acta", 1): ("d416b45178d4", "4f4d14fe0457"),
    ("hasa", 1): ("1af5a56a30e9", "1b997ff111bf"),
    ("ga", 1): ("8974d0a4a19c", "c8e7b2feaf89"),
    ("ma", 1): ("e68863f482ec", "b14ee7ca3faf"),
    ("mip", 1): ("a9aebbcca19d", "b92ff3997acf"),
    ("cp-sat", 1): ("a9aebbcca19d", "b92ff3997acf"),
    ("hybrid", 3): ("0ddb4b642cd9", "2112858407c1"),
}
# Which of several optima an outside solver finds depends on its version, so only what our own
# code decides is pinned for these: the first schedule, and the optimum with its proof.
OUTSIDE_SOLVERS = {"mip", "cp-sat"}


def instances_for(name):
    jobs = 8 if name in OUTSIDE_SOLVERS else 70
    whole = generate("correlated-jobs", jobs, 5, seed=1)
    barred = np.where(whole.times % 7 == np.arange(5), np.inf, whole.times / 4)
    yield from [whole, generate("uniform", jobs, 9, high=10_000), Instance(barred)]
    if name not in ("ga", "ma"):
        yield generate("setups", jobs, 3)
        yield generate("setups", 7, 2)


def wider_instances_for(name):
    jobs = 7 if name in OUTSIDE_SOLVERS else 70
    yield generate("uniform", jobs, 4, high=1000, ready_max=900)
    if name not in ("ga", "ma"):
        yield generate("uniform", jobs, 4, high=1000, release_max=30 * jobs)
        yield generate("uniform", jobs, 4, first_setup_max=50)
        yield generate("setups", jobs, 3, ready_max=90, first_setup_max=50)
        yield generate("setups", jobs, 3, ready_max=90, first_setup_max=50, release_max=9 * jobs)


def outcome(name, instance):
    search = Search(instance, generations=12 if name != "hybrid" else 60, seed=5)
    CATALOGUE[name].load()(instance, search)
    if name in OUTSIDE_SOLVERS:
        return search.trace[0][2], search.makespan, search.lower_bound
    return [side.tolist() for side in search.best], search.makespan, search.lower_bound


@pytest.mark.parametrize("name", CATALOGUE)
def test_results_change_only_with_the_revision(name):
    if CATALOGUE[name].needs:
        pytest.importorskip(CATALOGUE[name].needs)
    outcomes = (
        [outcome(name, it) for it in of(name)] for of in (instances_for, wider_instances_for)
    )
    digests = tuple(hashlib.sha256(repr(it).encode()).hexdigest()[:12] for it in outcomes)
    assert digests == PINNED.get((name, CATALOGUE[name].revision))
