"""`hybrid` on the hardest public sets, on very many jobs, and on two threads."""

import itertools

import polars as pl

from algorithms import solve
from benchmarks.solver import against_public_set, instances_of, summary
from benchmarks.studies import beside, compare
from benchmarks.tables import show
from instances import generate
from runner.study.sets import find_set

_SEED = 2026  # `hybrid` was tuned on other seeds.


def _public(name: str, seconds: float, peer: str) -> pl.DataFrame | None:
    """Run a public set, and list the instances that `hybrid` closes or improves."""
    runs = against_public_set(name, seconds, peer=peer)
    if runs is None:
        return None
    listed = pl.read_csv(find_set(name).table).select("instance", was_closed="optimal")
    ours = runs.filter(algorithm="hybrid").join(listed, on="instance").sort("instance")
    is_new = (pl.col("optimal") & ~pl.col("was_closed")) | (pl.col("above") < 0)
    columns = "instance", "best_known", "makespan", "lower_bound"
    for title, chosen in ("closed or improved", is_new), ("above the list", pl.col("above") > 0):
        if len(
            rows := ours.filter(chosen).select(pl.col(columns).cast(str).str.strip_suffix(".0"))
        ):
            show(f"{name}, {seconds} s: {title}", rows.to_dicts())
    return runs


def _by_family(runs: pl.DataFrame | None) -> None:
    if runs is not None:
        family = pl.col("instance").str.extract("^([^_]+)").alias("family")
        counts = runs.group_by(family, "algorithm").agg(
            proven=pl.col("optimal").sum(),
            below=(pl.col("above") < 0).sum(),
            equal=(pl.col("above") == 0).sum(),
            above=(pl.col("above") > 0).sum(),
        )
        show("By family", counts.sort("algorithm", "family").to_dicts())


def unrelated() -> None:
    _by_family(_public("fanjul-ruiz-140", 5, "mip"))


def long_unrelated() -> None:
    _by_family(_public("fanjul-ruiz-140", 60, "mip"))


def identical() -> None:
    _by_family(_public("identical", 2, "mip"))


def setup_bounds() -> None:
    below = 100 * (1 - pl.col("lower_bound") / pl.col("makespan"))
    figures = {"bound_percent_below": below.mean(), "worst": below.max()}
    if (runs := _public("vallada-ruiz-24", 10, "cp-sat")) is not None:
        show("The bounds of vallada-ruiz-24, 10 s", summary(runs, **figures))
    family = {"family": "setups", "jobs": 50, "machines": [20, 25, 30], "seed": _SEED}
    instances = [family | {"grid": {"setup_max": [9, 49, 99, 124]}}]
    runs = compare("fifty-jobs", instances, beside("cp-sat", 60))
    show("Setups, 50 jobs, 60 s", summary(runs, longest_s=pl.col("seconds").max(), **figures))


def many_jobs() -> None:
    """The base is the memory of a run on 100 × 10."""
    family = {"family": "uniform", "params": {"low": 10, "high": 1000}, "seed": _SEED}
    sizes = [(100, 10, 2), (200_000, 2, 2), (100_000, 10, 2), (10**6, 10, 10), (10**6, 100, 60)]
    rows, base = [], {}
    # The compiler's memory must not count, so smaller runs fill the cache of kernels first.
    for jobs, machines in (100, 10), (200_000, 2), (100_000, 10):
        solve(generate("uniform", jobs, machines, low=10, high=1000, seed=_SEED), time=2)
    for jobs, machines, seconds in sizes:
        limits = beside("mip", seconds) if jobs * machines <= 10**7 else {"hybrid": seconds}
        instances = [family | {"jobs": jobs, "machines": machines}]
        for run in compare("many-jobs", instances, limits).sort("algorithm").to_dicts():
            extra = run["peak_memory_mb"] - base.setdefault(run["algorithm"], run["peak_memory_mb"])
            row = {"size": f"{jobs:,} × {machines}", "limit": seconds}
            row |= {name: run[name] for name in ("algorithm", "status", "seconds")}
            row["percent_above_bound"] = 100 * (run["makespan"] / run["lower_bound"] - 1)
            rows.append(row | {"matrices_of_memory": extra * 2**20 / (8 * jobs * machines)})
    show("Very many jobs", rows[len(base) :])


def threads() -> None:
    """Proofs that one thread needs 0.3 to 5 s for, with three other seeds on one and two threads.

    Choosing them by one run and timing another keeps the luck of that run out of the ratio.
    """
    seconds, generations, count = {1: 0.0, 2: 0.0}, {1: 0, 2: 0}, 0
    for family in instances_of("fanjul-ruiz"):
        for jobs in 100, 200, 500, 1000:
            for machines in 10, 20, 30, 40, 50:
                params = family.get("params", {})
                instance = generate(family["family"], jobs, machines, _SEED, **params)
                first = solve(instance, time=5)
                if first.optimal and first.seconds > 0.3:
                    count += 1
                    for n, seed in itertools.product(seconds, (1, 2, 3)):
                        result = solve(instance, time=10, seed=seed, threads=n)
                        seconds[n] += result.seconds
                        generations[n] += result.generations
    row = {"proofs": count, "one thread, s": seconds[1], "two threads, s": seconds[2]}
    row["speed"] = generations[2] / seconds[2] / (generations[1] / seconds[1])
    show("Threads", [row | {"ratio (target 0.6)": seconds[2] / seconds[1]}])
