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
    ("edd", 1): ("5d62851a881e", "440079ac2c93"),
    ("wspt", 1): ("34bf9b3f9108", "e0058493b615"),
    ("atc", 1): ("b2d432bc1266", "e370f7f1cdda"),
    ("ga", 1): ("8974d0a4a19c", "c8e7b2feaf89"),
    ("ma", 1): ("e68863f482ec", "b14ee7ca3faf"),
    ("mip", 2): ("76c7be8270d3", "b92ff3997acf"),
    ("cp-sat", 2): ("76c7be8270d3", "b92ff3997acf"),
    ("hybrid", 4): ("f30c371a8ae4", "3a1171313932"),
}
# The other rules place the jobs as they do for the makespan.
PINNED_FOR_SUMS = {
    ("edd", 1): "3ed1a5b796fc",
    ("wspt", 1): "31be09b3239c",
    ("atc", 1): "a330ac0b8b33",
    ("cp-sat", 2): "97d04e2e7ec3",
    ("hybrid", 4): "7ce3861a5350",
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
    if name == "hybrid":
        yield generate("setups", 40, 3, families=5, between="table")
        yield generate("setups", 40, 3, families=5, release_max=9 * jobs)


def sums_for(name):
    jobs = 6 if name in OUTSIDE_SOLVERS else 20
    for objective in "completion", "tardiness", "tardy-jobs":
        costs = {"objective": objective, "weight_max": 9, "tardiness_factor": 0.6}
        yield generate("uniform", jobs, 3, **costs)
        yield generate("setups", jobs, 2, ready_max=90, first_setup_max=50, release_max=90, **costs)


def outcome(name, instance):
    search = Search(instance, generations=12 if name != "hybrid" else 60, seed=5)
    CATALOGUE[name].load()(instance, search)
    if name in OUTSIDE_SOLVERS:
        return search.trace[0][2], search.value, search.lower_bound
    return [side.tolist() for side in search.best], search.value, search.lower_bound


@pytest.mark.parametrize("name", CATALOGUE)
def test_results_change_only_with_the_revision(name):
    if CATALOGUE[name].needs:
        pytest.importorskip(CATALOGUE[name].needs)
    outcomes = (
        [outcome(name, it) for it in of(name)] for of in (instances_for, wider_instances_for)
    )
    digests = tuple(hashlib.sha256(repr(it).encode()).hexdigest()[:12] for it in outcomes)
    assert digests == PINNED.get((name, CATALOGUE[name].revision))


@pytest.mark.parametrize("name", dict.fromkeys(name for name, _ in PINNED_FOR_SUMS))
def test_results_for_sums_change_only_with_the_revision(name):
    if CATALOGUE[name].needs:
        pytest.importorskip(CATALOGUE[name].needs)
    outcomes = [outcome(name, instance) for instance in sums_for(name)]
    digest = hashlib.sha256(repr(outcomes).encode()).hexdigest()[:12]
    assert digest == PINNED_FOR_SUMS.get((name, CATALOGUE[name].revision))
