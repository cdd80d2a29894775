"""`hybrid` beside an exact solver: proofs, public records, generated families, scale, setups."""

import tomllib
from typing import Any

import polars as pl

from benchmarks.studies import ROOT, against_list, compare
from benchmarks.tables import show
from instances import InputError
from runner.study.sets import find_set

# A listed value is rounded, so a record counts as beaten only beyond this many percent.
_ROUNDING = 1e-5


def _instances_of(study: str) -> list[dict[str, Any]]:
    text = (ROOT / "runner" / "study" / "builtin" / f"{study}.toml").read_text()
    return list(tomllib.loads(text)["instances"])


def _summary(runs: pl.DataFrame, **figures: pl.Expr) -> list[dict[str, object]]:
    return (
        runs.group_by("algorithm")
        .agg(runs=pl.len(), proven=pl.col("optimal").sum(), **figures)
        .sort(pl.col("algorithm") != "hybrid")
        .to_dicts()
    )


def head_to_head(runs: pl.DataFrame, peer: str) -> pl.DataFrame:
    paired = runs.pivot("algorithm", index=["group", "instance"], values="makespan")
    ours, theirs = pl.col("hybrid"), pl.col(peer)
    return paired.with_columns(better=ours < theirs, equal=ours == theirs, worse=ours > theirs)


def proofs() -> None:
    for study in ("paper", "paper-literal"):
        runs = compare(f"proofs-{study}", _instances_of(study), {"hybrid": 10, "mip": 10})
        seconds = pl.col("seconds")
        show(f"{study}, 10 s", _summary(runs, total_s=seconds.sum(), longest_s=seconds.max()))


def against_public_set(
    folder: str, limit: float, pattern: str = "*", peer: str = "mip", part: str = ""
) -> None:
    try:
        find_set(folder).fetch([pattern])
    except InputError as error:
        print(f"\nSkipped {folder}: {str(error).splitlines()[0]}")
        return
    name, above = f"{folder}{part}", pl.col("above")
    runs = against_list(f"{name}-{limit}s", folder, pattern, {"hybrid": limit, peer: limit})
    rows = _summary(
        runs,
        mean_percent_above=above.mean(),
        worst_percent_above=above.max(),
        matched=(above.abs() <= _ROUNDING).sum(),
        beaten=(above < -_ROUNDING).sum(),
        total_s=pl.col("seconds").sum(),
    )
    show(f"{name}, {limit} s", rows)
    print(f"\nhybrid is worse than {peer} on {head_to_head(runs, peer)['worse'].sum()}.")


def records() -> None:
    against_public_set("braun", 10)
    against_public_set("hcsp-1024", 30)
    against_public_set("fanjul-ruiz", 10)


def long_records() -> None:
    against_public_set("braun", 60)


def families() -> None:
    instances = [
        {**family, "jobs": jobs, "machines": machines, "count": 2, "seed": 2026}
        for family in _instances_of("fanjul-ruiz")
        for jobs, machines in ((100, 20), (200, 50), (1000, 30))
    ]
    paired = head_to_head(compare("families", instances, {"hybrid": 1, "mip": 10}), "mip")
    counts = paired.group_by("group").agg(pl.col("better", "equal", "worse").sum()).sort("group")
    show("hybrid with 1 s against mip with 10 s", counts.to_dicts())


def scale() -> None:
    family = {"family": "uniform", "params": {"low": 10, "high": 1000}, "seed": 2026}
    instances = [{**family, "jobs": 100_000, "machines": 100, "count": 1}]
    runs = compare("scale", instances, {"hybrid": 30, "mip": 30})
    above = 100 * (pl.col("makespan") / pl.col("lower_bound") - 1)
    columns = [
        "algorithm",
        "status",
        pl.col("makespan").cast(int),
        above.alias("percent_above_bound"),
    ]
    show("100,000 × 100, 30 s", runs.select(*columns, "seconds", "peak_memory_mb").to_dicts())


def setups() -> None:
    for limit in (1, 10):
        against_public_set("vallada-ruiz", limit, "I_*_[2-5]_S_*", "cp-sat", "-small")
    against_public_set("vallada-ruiz", 10, "I_*_[1-3]0_S_*", "cp-sat", "-large")
