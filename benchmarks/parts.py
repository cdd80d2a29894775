"""What each part of `hybrid` is worth: the same runs with all parts, and without each in turn.

A part is left out by replacing a name in `algorithms.hybrid`, so the solver needs no switch for it.
Budgets are in generations, so the figures repeat exactly.
"""

from collections.abc import Callable, Iterator
from statistics import fmean, geometric_mean
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from algorithms import Result, solve
from benchmarks.tables import show
from benchmarks.textbook import cut_loads
from instances import Instance, generate

_SEED = 2026
_WIDE = {"low": 10, "high": 1000}
_SHOP = {"setup_min": 30, "setup_max": 120}

Absence = tuple[str, object]  # a name in `algorithms.hybrid`, and what replaces it


class Trial(NamedTuple):
    instances: Callable[[], Iterator[Instance]]
    generations: int
    parts: dict[str, Absence]


def _nothing(*arguments: Any) -> Iterator[int]:
    """A part that ends at once."""
    yield 0


def _skip(name: str) -> Absence:
    return name, _nothing


def _fix(name: str, answer: object) -> Absence:
    return name, lambda *arguments: answer


def _made(family: str, *sizes: tuple[int, int], **params: Any) -> Iterator[Instance]:
    return (generate(family, *size, _SEED, index=k, **params) for k, size in enumerate(sizes))


def _unrelated() -> Iterator[Instance]:
    yield from _made("correlated-machines", (200, 30), (500, 20), (500, 40), (1000, 30))
    yield from _made("correlated-jobs", (100, 20), (200, 40), (500, 30))
    for low, high in (10, 100), (100, 200), (1000, 1100):
        yield from _made("uniform", (100, 30), (200, 10), (200, 20), (500, 40), low=low, high=high)
    yield from _made("uniform", (100, 10), high=100_000)
    yield from _made("paper", (100, 5), (200, 10), ready_max=880)
    yield generate("paper", 100, 5, index=4, ready_max=880)  # a rare one that needs merged machines
    rng = np.random.default_rng(_SEED)
    for _ in range(2):  # like Braun's
        yield Instance(rng.integers(1, 3000, (512, 1)) * rng.integers(1, 1000, (512, 16)))


def _equal() -> Iterator[Instance]:
    rng = np.random.default_rng(_SEED)
    works = [(cut_loads(machines, 3000), machines) for machines in (40, 500)]
    for jobs, machines, high in (54, 24, 300), (90, 30, 200), (200, 80, 500), (300, 20, 10**6):
        works.append((rng.integers(high // 5, high, jobs), machines))
    works += [(rng.integers(1, 10**5, 600), 100), (rng.integers(9000, 11_000, 1001), 200)]
    works.append((np.append(rng.integers(9000, 11_000, 401), rng.integers(1, 99, 300)), 200))
    works.append((rng.integers(10**6, 10**7, 18), 2))
    return (Instance(np.tile(work[:, None], machines)) for work, machines in works)


def _many_jobs() -> Iterator[Instance]:
    yield from _made("uniform", (5000, 10), (30_000, 20), (100_000, 5), **_WIDE)
    yield from _made("correlated-jobs", (10_000, 30))


def _released() -> Iterator[Instance]:
    for jobs, machines, latest in (16, 3, 1500), (60, 4, 3000), (200, 10, 1500), (500, 10, 5000):
        yield from _made("uniform", *[(jobs, machines)] * 2, release_max=latest, **_WIDE)
    rng = np.random.default_rng(_SEED)
    waves = rng.choice([0, 4000, 16_000], 20_000)
    yield Instance(rng.integers(10, 1000, (20_000, 40)), release=waves)
    for jobs in 14, 15:
        work, release = rng.integers(10**5, 10**6, (jobs, 1)), rng.integers(0, 250_000, jobs)
        yield Instance(np.tile(work, 4), release=release)


def _setups() -> Iterator[Instance]:
    yield from _made("setups", (16, 2), (30, 10), (50, 20), (100, 20), (400, 30))
    yield from _made("setups", (100, 2), setup_min=50, setup_max=500)
    yield from _made("setups", (17, 2), (60, 5), release_max=300)
    yield from _made("setups", (16, 3), release_max=200, setup_max=500)


def _families() -> Iterator[Instance]:
    for size, count in ((30, 3), 5), ((80, 4), 5), ((200, 6), 10), ((60, 5), 30):
        yield from _made("setups", size, families=count, **_SHOP)
    yield from _made("setups", (100, 4), families=8, between="table", **_SHOP)
    yield from _made("setups", (200, 6), families=10, release_max=1000, **_SHOP)
    yield from _made("setups", (30, 6), families=6, release_max=200, **_SHOP)


_SEQUENCE = "sequencing.plan"
TRIALS = {
    "Unrelated machines": Trial(
        _unrelated,
        600,
        {
            "Local search": _skip("plans.restart_tabu_search"),
            "Dives": _skip("plans.dive_for_targets"),
            "Bisection": _skip("plans.raise_bound"),
            "Tree and neighbourhoods": _skip("plans.prove_best"),
            "Neighbourhoods": _skip("plans.neighbourhoods"),
            "Merged machines": _fix("assignment.branch_and_bound.is_worth_merging", False),
            "Branches on counts": _fix("assignment.nodes._split_count", []),
            "Roots from the centre": _skip("assignment.nodes.start_from_centre"),
            "Full machines in dives": _fix("assignment.diving._choose_full_machines", None),
            "Counting": _fix("lp_bounds.counting_bound", 0.0),
        },
    ),
    "Equal machines": Trial(
        _equal,
        300,
        {
            "MULTIFIT": _skip("plans.multifit"),
            "Patterns": _skip("plans.pack_patterns"),
            "Balancing": _skip("plans.balance_pairs"),
            "Crowding": _fix("lp_bounds.crowding_bounds", np.zeros(1)),
            "Small instances": _skip("plans.solve_small"),
        },
    ),
    "Very many jobs": Trial(
        _many_jobs,
        300,
        {"Rounding": _skip("plans.round_lp"), "Cores": _fix("plans.core_size", 10**9)},
    ),
    "Release dates": Trial(
        _released,
        400,
        {
            "Annealing": _skip("plans.anneal_in_cycles"),
            "Its head start": _skip("plans.run_for"),
            "Jobs released last": _skip("plans.bound_late_jobs"),
            "Lagrangian bound": _skip("plans.rule_out_targets"),
            "Dives": _skip("plans.dives"),
            "Small instances": _skip("plans.solve_small"),
        },
    ),
    "Setups": Trial(
        _setups,
        400,
        {
            "Annealing": _skip(f"{_SEQUENCE}.anneal_in_cycles"),
            "Flow bound": _fix(f"{_SEQUENCE}.suits_flows", False),
            "Walk bound and tree": _fix(f"{_SEQUENCE}.by_walks", None),
            "Tree": _skip(f"{_SEQUENCE}.prove_by_pricing"),
            "Small instances": _skip(f"{_SEQUENCE}.solve_small"),
        },
    ),
    "Families": Trial(
        _families,
        400,
        {
            "Moves of batches": _skip(f"{_SEQUENCE}.anneal_batches"),
            "Moves of jobs": _skip(f"{_SEQUENCE}.anneal_in_cycles"),
            "Knapsack bound and tree": _fix(f"{_SEQUENCE}.by_knapsacks", None),
            "Tree": _skip(f"{_SEQUENCE}.prove_by_pricing"),
            "Walk bound": _fix(f"{_SEQUENCE}.by_walks", None),
        },
    ),
}


def _summary(results: list[Result], whole: list[Result]) -> dict[str, object]:
    """Compare with the runs that had all parts. A run without a proof counts its whole budget."""
    pairs = list(zip(results, whole, strict=True))
    longer = fmean(100 * (own.makespan / full.makespan - 1) for own, full in pairs)
    lower = fmean(100 * (1 - own.lower_bound / full.lower_bound) for own, full in pairs)
    slower = geometric_mean((1 + own.generations) / (1 + full.generations) for own, full in pairs)
    return {
        "proven": sum(result.optimal for result in results),
        "schedule longer, %": f"{longer:.3f}",
        "bound lower, %": f"{lower:.3f}",
        "generations, ratio": f"{slower:.2f}",
    }


def main(*titles: str) -> None:
    rows = []
    for title in titles or TRIALS:
        make, generations, parts = TRIALS[title]
        instances = list(make())
        whole = [solve(instance, generations=generations) for instance in instances]
        heading = f"{title}, {len(instances)}"
        rows.append({"instances": heading, "without": ""} | _summary(whole, whole))
        for part, (name, stand_in) in parts.items():
            with patch(f"algorithms.hybrid.{name}", stand_in):
                results = [solve(instance, generations=generations) for instance in instances]
            rows.append({"instances": "", "without": part} | _summary(results, whole))
    show("What each part is worth", rows)
