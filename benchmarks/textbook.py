"""`hybrid` against the methods of a textbook, and on jobs in families."""

from collections.abc import Callable, Iterator
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np

from algorithms import solve
from algorithms.catalogue import CATALOGUE
from benchmarks.studies import compare
from benchmarks.tables import show
from instances import Instance, evaluate, generate

_SEED = 2026  # `hybrid` was tuned on other seeds.
_LIMITS = 0.3, 3.0
_SHOP = {"setup_min": 30, "setup_max": 120}
_MOST_ARCS_FOR_MIP = 300_000


def _made(family: str, jobs: int, machines: int, **params: Any) -> Callable[[], Instance]:
    return partial(generate, family, jobs, machines, _SEED, **params)


def _with_speeds(work: np.ndarray, speeds: list[float]) -> Instance:
    return Instance(work[:, None] / np.array(speeds))


def cut_loads(machines: int, load: int) -> np.ndarray:
    """Cut each machine's load into two or three jobs, so that a perfect schedule exists."""
    rng = np.random.default_rng(_SEED)
    cuts = (np.sort(rng.integers(1, load, 1 + machine % 2)) for machine in range(machines))
    return np.concatenate([np.diff(cut, prepend=0, append=load) for cut in cuts])


def _shapes() -> Iterator[tuple[str, Callable[[], Instance]]]:
    rng = np.random.default_rng(_SEED)
    for family in "uniform", "paper", "correlated-jobs", "correlated-machines":
        for size in (60, 20), (3000, 8), (2000, 400):
            yield family, _made(family, *size)
    yield "cut loads", partial(_with_speeds, cut_loads(500, 3000), [1] * 500)
    yield "long tail", partial(_with_speeds, rng.lognormal(5, 1, 6000).round() + 1, [1] * 1000)
    yield "three types", partial(_with_speeds, rng.choice([17, 29, 43], 19_000), [1] * 20)
    yield "speeds", partial(_with_speeds, rng.integers(10, 100, 150), [1, 1.5, 2.3] * 3)
    yield "ready times", _made("paper", 400, 12, ready_max=900)
    for jobs, machines, latest in (100, 4, 600), (5000, 10, 4000), (2000, 200, 100):
        yield "release dates", _made("uniform", jobs, machines, release_max=latest)
    for size in (60, 6), (2000, 50):
        yield "first setups", _made("uniform", *size, first_setup_max=99)
    yield "long setups", _made("setups", 100, 2, setup_min=50, setup_max=500)
    for size in (40, 4), (1500, 4), (400, 60):
        yield "setups", _made("setups", *size)
        yield "setups, release dates", _made("setups", *size, release_max=30 * size[0] // size[1])
    for jobs, machines, count in (30, 3, 5), (80, 4, 5), (120, 7, 40), (3000, 6, 12):
        params: dict[str, Any] = {"families": count, **_SHOP}
        yield "families", _made("setups", jobs, machines, **params)
        yield "a table", _made("setups", jobs, machines, between="table", **params)
        for share in 15, 35:
            params["release_max"] = share * jobs // machines
            yield "families, release dates", _made("setups", jobs, machines, **params)


def multifit(instance: Instance, rounds: int = 12) -> float:
    """Bisect on the capacity for which first fit decreasing succeeds (Coffman et al. 1978)."""
    times = instance.times
    low, high = 0.0, 2 * solve(instance, "edd").makespan
    best, order = np.inf, np.argsort(-times.min(axis=1), kind="stable")
    for _ in range(rounds):
        capacity, machines = (low + high) / 2, np.zeros(len(times), int)
        loads = instance.table_or_default("ready").copy()
        for job in order:
            machines[job] = machine = (loads + times[job] <= capacity).argmax()
            loads[machine] += times[job, machine]
        best = min(best, evaluate(instance, machines))
        low, high = (low, capacity) if loads.max() <= capacity else (capacity, high)
    return best


def textbook() -> None:
    """List each case where a rule, MULTIFIT or `mip` has a better schedule or bound."""
    losses: list[dict[str, object]] = []
    shapes = list(_shapes())
    for title, make in shapes:
        instance = make()
        arcs = instance.times.size * (instance.n_jobs if "setups" in instance.features else 1)
        peers = [name for name, algorithm in CATALOGUE.items() if algorithm.is_rule]
        peers += ["mip"] * (arcs <= _MOST_ARCS_FOR_MIP)
        fitted = np.inf if instance.features - {"ready"} else multifit(instance)
        for limit in _LIMITS:
            ours = solve(instance, time=limit)
            results = {} if ours.optimal else {p: solve(instance, p, time=limit) for p in peers}
            values = {peer: result.value for peer, result in results.items()} | {"MULTIFIT": fitted}
            place = {"instance": f"{title}, {instance.n_jobs} × {instance.n_machines}", "s": limit}
            if values[peer := min(values, key=values.__getitem__)] < ours.value * (1 - 1e-9):
                losses.append(
                    place | {"to": peer, "ours": f"{ours.value:g}", "theirs": f"{values[peer]:g}"}
                )
            bound = results["mip"].lower_bound if "mip" in results else None
            if bound and bound > (ours.lower_bound or 0) * (1 + 1e-9):
                losses.append(
                    place
                    | {"to": "mip's bound", "ours": f"{ours.lower_bound:g}", "theirs": f"{bound:g}"}
                )
    print(f"\n{len(losses)} losses on {len(shapes)} shapes, each with {_LIMITS} s.")
    if losses:
        show("Where hybrid loses to a textbook method", losses)


def families(count: int = 4) -> None:
    """Setups of 30 to 120 on entering a family, or by a table. Each size has a study of its own."""
    rows = []
    for jobs, machines, params, limit in (
        (30, 3, {"families": 5}, 10),
        (80, 4, {"families": 5}, 10),
        (200, 6, {"families": 10}, 10),
        (500, 10, {"families": 20}, 10),
        (200, 6, {"families": 10, "between": "table"}, 10),
        (3000, 6, {"families": 12, "release_max": 10_000}, 2),
    ):
        size = {"family": "setups", "jobs": jobs, "machines": machines}
        instances = [size | {"count": count, "seed": _SEED, "params": params | _SHOP}]
        runs = compare("setup-families", instances, {"hybrid": limit, "min-min": limit})
        ours, rule = (runs.filter(algorithm=name) for name in ("hybrid", "min-min"))
        gaps = 100 * (ours["makespan"] / ours["lower_bound"] - 1)
        rows.append(
            {
                "size": f"{jobs} × {machines}, {params}",
                "proven": ours["optimal"].sum(),
                "longest, s": ours["seconds"].max(),
                "above the bound, %": gaps.mean(),
                "worst": gaps.max(),
                "below min-min, %": fmean(100 * (1 - ours["makespan"] / rule["makespan"])),
                "MB": ours["peak_memory_mb"].max(),
            }
        )
    show("Families", rows)
