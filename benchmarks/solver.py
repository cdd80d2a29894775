"""`hybrid` beside an exact solver: proofs, public records, generated families, setups."""

import tomllib
from typing import Any

import polars as pl

from benchmarks.studies import ROOT, against_list, beside, compare
from benchmarks.tables import show
from instances import InputError
from runner.study.sets import find_set

# A listed value is rounded, so a record counts as beaten only beyond this many percent.
_ROUNDING = 1e-5


def instances_of(study: str) -> list[dict[str, Any]]:
    text = (ROOT / "runner" / "study" / "builtin" / f"{study}.toml").read_text()
    return list(tomllib.loads(text)["instances"])


def summary(runs: pl.DataFrame, **figures: pl.Expr) -> list[dict[str, object]]:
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
        runs = compare(f"proofs-{study}", instances_of(study), {"hybrid": 10, "mip": 10})
        seconds = pl.col("seconds")
        show(f"{study}, 10 s", summary(runs, total_s=seconds.sum(), longest_s=seconds.max()))


def is_available(folder: str, pattern: str = "*") -> bool:
    try:
        find_set(folder).fetch([pattern])
    except InputError as error:
        print(f"\nSkipped {folder}: {str(error).splitlines()[0]}")
        return False
    return True


def against_public_set(
    folder: str, limit: float, pattern: str = "*", peer: str = "mip", part: str = ""
) -> pl.DataFrame | None:
    if not is_available(folder, pattern):
        return None
    name, above = f"{folder}{part}", pl.col("above")
    limits = beside(peer, limit)
    runs = against_list(f"{name}-{limit}s", folder, pattern, limits)
    rows = summary(
        runs,
        mean_percent_above=above.mean(),
        worst_percent_above=above.max(),
        matched=(above.abs() <= _ROUNDING).sum(),
        beaten=(above < -_ROUNDING).sum(),
        total_s=pl.col("seconds").sum(),
    )
    show(f"{name}, {limit} s", rows)
    if peer in limits:
        print(f"\nhybrid is worse than {peer} on {head_to_head(runs, peer)['worse'].sum()}.")
    return runs


def records() -> None:
    against_public_set("braun", 10)
    against_public_set("hcsp-1024", 30)
    against_public_set("fanjul-ruiz", 10)


def long_records() -> None:
    against_public_set("braun", 60)


def families() -> None:
    instances = [
        {**family, "jobs": jobs, "machines": machines, "count": 2, "seed": 2026}
        for family in instances_of("fanjul-ruiz")
        for jobs, machines in ((100, 20), (200, 50), (1000, 30))
    ]
    paired = head_to_head(compare("families", instances, {"hybrid": 1, "mip": 10}), "mip")
    counts = paired.group_by("group").agg(pl.col("better", "equal", "worse").sum()).sort("group")
    show("hybrid with 1 s against mip with 10 s", counts.to_dicts())


def setups() -> None:
    for limit in (1, 10):
        against_public_set("vallada-ruiz", limit, "I_*_[2-5]_S_*", "cp-sat", "-small")
    against_public_set("vallada-ruiz", 10, "I_*_[1-3]0_S_*", "cp-sat", "-large")
