"""`hybrid` on the wider problem: ready times, release dates and first setups."""

import polars as pl

from algorithms import solve
from benchmarks.solver import against_public_set, head_to_head
from benchmarks.studies import compare
from benchmarks.tables import show
from instances import generate

_SEED = 2026  # `hybrid` was tuned on other seeds.
_PAPER_SIZES = [(jobs, machines) for jobs in (50, 100, 500) for machines in (5, 10)]


def _makespan(family: str, jobs: int, machines: int, seed: int, **params: int) -> float:
    """The makespan of an instance that has nothing but times."""
    return solve(generate(family, jobs, machines, seed, **params), generations=200).makespan


def ready() -> None:
    """The paper's 60 instances, with ready times up to some share of their makespan."""
    rows = []
    for share in (0, 0.1, 0.5, 1, 2):
        instances = [
            {"family": "paper", "jobs": jobs, "machines": machines, "count": 10}
            | {"params": {"ready_max": int(share * _makespan("paper", jobs, machines, 0))}}
            for jobs, machines in _PAPER_SIZES
        ]
        runs = compare(f"ready-{share}", instances, {"hybrid": 10})
        total = runs["seconds"].sum()
        ratio = total / rows[0]["total_s"] if rows else 1.0
        proven = runs["optimal"].sum()
        rows.append({"share": str(share), "proven": proven, "total_s": total, "ratio": ratio})
    show("paper with ready times", rows)


def release(count: int = 6) -> None:
    """Times from 10 to 1,000, with release dates up to the makespan without them."""
    times = {"low": 10, "high": 1000}
    for jobs, machines in ((500, 10), (1000, 30)):
        instances = [
            {"family": "uniform", "jobs": jobs, "machines": machines, "count": 1, "seed": seed}
            | {"params": times | {"release_max": int(latest)}}
            for seed in range(_SEED, _SEED + count)
            for latest in [_makespan("uniform", jobs, machines, seed, **times)]
        ]
        runs = compare(f"release-{jobs}", instances, {"hybrid": 10, "mip": 10, "cp-sat": 10})
        bound = pl.col("lower_bound").filter(pl.col("algorithm") == "hybrid").max().over("instance")
        rows = (
            runs.with_columns(above=100 * (pl.col("makespan") / bound - 1))
            .group_by("algorithm")
            .agg(
                proven=pl.col("optimal").sum(),
                mean_percent_above_bound=pl.col("above").mean(),
                worst=pl.col("above").max(),
            )
            .sort("worst")
        )
        show(f"release dates, {jobs} × {machines}, 10 s", rows.to_dicts())
        worse = {peer: head_to_head(runs, peer)["worse"].sum() for peer in ("mip", "cp-sat")}
        print(
            f"\nhybrid is worse than mip on {worse['mip']}, and than cp-sat on {worse['cp-sat']}."
        )


def first_setups() -> None:
    against_public_set("rabadi", 2, peer="cp-sat")
