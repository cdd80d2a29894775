"""Kernels give the same results compiled, compiled with bounds checks, and as plain Python.

`make test` runs these tests in the first mode. `make test-kernels` runs all tests that have the
marker `kernels` in the other two. When an algorithm's results change on purpose, pin the hash
that the failing test shows.
"""

import hashlib
import os

import pytest

from algorithms import Search
from algorithms.catalogue import CATALOGUE
from algorithms.genetic.population import empty_population, randomise
from instances.objectives import OBJECTIVES

pytestmark = pytest.mark.kernels

# The outside solvers have no kernels of their own.
NAMES = [name for name, entry in CATALOGUE.items() if not entry.target.startswith("models.")]
PINNED = {
    "min-min": "113842732a0e",
    "max-min": "f52ec1caa54c",
    "sufferage": "9abd302f9160",
    "acta": "d8cdba8d0070",
    "hasa": "b882c4aa4b91",
    "edd": "d694c2b5bd73",
    "wspt": "d8c8e9479bf4",
    "atc": "f5274f606bb5",
    "ga": "72084e1ef1b8",
    "ma": "5371f860f2d9",
    "hybrid": "b5282c55da84",
}
PINNED_FOR_SUMS = {"edd": "6b73a2bca8fe", "wspt": "9b083da77638", "atc": "0413eb94a7c8"}
# Plain Python is slow, so populations are small. 70 jobs fill more than one word of a mask.
PARAMS = {"ga": {"population": 12, "mutations": 4}, "ma": {"population": 13, "mutation": 0.1}}
SIZES = {"ga": [(70, 3), (5, 6)], "ma": [(70, 3), (5, 6)]}
OTHER_SIZES = [(12, 3), (4, 5)]


def mixes_for(name):
    """Return no optional table, each supported one alone, and all of them together."""
    supported = tuple(sorted(CATALOGUE[name].supports - OBJECTIVES.keys()))
    return dict.fromkeys([(), *((feature,) for feature in supported), supported])


def outcome(name, instance):
    search = Search(instance, generations=8 if name in PARAMS else 1, seed=5)
    CATALOGUE[name].load()(instance, search, **PARAMS.get(name, {}))
    return [side.tolist() for side in search.best], search.makespan, search.lower_bound


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.usefixtures("without_shortcut")
def test_results_are_the_same_in_every_mode(name, draw):
    outcomes = [
        outcome(name, draw(0, *size, scale, barred=0.2, features=mix))
        for mix in mixes_for(name)
        for size, scale in zip(SIZES.get(name, OTHER_SIZES), ["small", "cents"], strict=True)
    ]
    assert hashlib.sha256(repr(outcomes).encode()).hexdigest()[:12] == PINNED.get(name)


@pytest.mark.parametrize("name", PINNED_FOR_SUMS)
def test_due_dates_and_weights_give_the_same_results_in_every_mode(name, draw, with_sum):
    outcomes = [
        outcome(name, with_sum(draw(0, 12, 3, scale, 0.2, mix), "tardiness", weights=scale))
        for mix in mixes_for(name)
        for scale in ("zeros", "cents")
    ]
    assert hashlib.sha256(repr(outcomes).encode()).hexdigest()[:12] == PINNED_FOR_SUMS[name]


@pytest.mark.skipif(
    "1" not in (os.environ.get("NUMBA_BOUNDSCHECK"), os.environ.get("NUMBA_DISABLE_JIT")),
    reason="indices are not checked in this mode",
)
def test_an_index_out_of_range_raises(draw):
    instance = draw(0, 5, 2)
    population = empty_population(instance, Search(instance), 2)
    with pytest.raises(IndexError):
        randomise(population._replace(makespans=population.makespans[:1]), 1)
