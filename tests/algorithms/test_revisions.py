"""A study reuses a stored run as long as its algorithm's `revision` is the same.

So a change that alters a built-in's results must raise its revision in `algorithms/catalogue.py`.
Then add the new revision here, with the hash that the failing test shows.
"""

import hashlib

import numpy as np
import pytest

from algorithms import Search
from algorithms.catalogue import CATALOGUE
from instances import Instance, generate

PINNED = {
    ("min-min", 1): "ee684bece34d",
    ("max-min", 1): "3ff0f2952a6e",
    ("sufferage", 1): "71ab6b97c234",
    ("acta", 1): "d416b45178d4",
    ("hasa", 1): "1af5a56a30e9",
    ("ga", 1): "8974d0a4a19c",
    ("ma", 1): "e68863f482ec",
    ("mip", 1): "a9aebbcca19d",
    ("cp-sat", 1): "a9aebbcca19d",
    ("hybrid", 1): "71b8fd933aef",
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


def findings(name, instance):
    search = Search(instance, generations=12, seed=5)
    CATALOGUE[name].load()(instance, search)
    if name in OUTSIDE_SOLVERS:
        return search.trace[0][2], search.makespan, search.lower_bound
    return [side.tolist() for side in search.best], search.makespan, search.lower_bound


@pytest.mark.parametrize("name", CATALOGUE)
def test_results_change_only_with_the_revision(name):
    if CATALOGUE[name].needs:
        pytest.importorskip(CATALOGUE[name].needs)
    found = [findings(name, instance) for instance in instances_for(name)]
    digest = hashlib.sha256(repr(found).encode()).hexdigest()[:12]
    assert digest == PINNED.get((name, CATALOGUE[name].revision))
