"""The columns of the table of runs."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from runner.store.migrations import Column, schema_of

# Its `makespan` is the objective's value, as `late_makespan` is. Both keep their first names.
_IMPROVEMENT = pl.Struct({"seconds": pl.Float64, "generation": pl.Int64, "makespan": pl.Float64})
_MEASUREMENT = pl.Struct(
    {"name": pl.String, "generation": pl.Int64, "seconds": pl.Float64, "value": pl.Float64}
)

# A new column needs a default for the runs that are already stored, as `threads` has.
RUN_COLUMNS = [
    Column("run_id", pl.String()),
    Column("instance", pl.String()),
    Column("group", pl.String()),
    Column("n_jobs", pl.Int64()),
    Column("n_machines", pl.Int64()),
    Column("algorithm", pl.String()),
    Column("params", pl.String()),
    Column("seed", pl.Int64()),
    Column("time_limit", pl.Float64()),
    Column("generation_limit", pl.Int64()),
    Column("status", pl.String()),
    Column("stop", pl.String()),
    Column("makespan", pl.Float64()),
    Column("schedule", pl.List(pl.List(pl.Int32))),
    Column("late_makespan", pl.Float64()),
    Column("lower_bound", pl.Float64()),
    Column("optimal", pl.Boolean()),
    Column("generations", pl.Int64()),
    Column("seconds", pl.Float64()),
    Column("cpu_seconds", pl.Float64()),
    Column("seconds_to_best", pl.Float64()),
    Column("peak_memory_mb", pl.Float64()),
    Column("trace", pl.List(_IMPROVEMENT)),
    Column("error", pl.String()),
    Column("host", pl.String()),
    Column("cpu", pl.String()),
    Column("version", pl.String()),
    Column("started_at", pl.Datetime("us", "UTC")),
    Column("threads", pl.Int64(), default=pl.lit(1)),
    Column("value", pl.Float64(), default=pl.col("makespan")),  # by the study's objective
    Column("measurements", pl.List(_MEASUREMENT), default=pl.lit(None)),
]
SCHEMA = schema_of(RUN_COLUMNS)

FAILED = ~(
    (pl.col("status") == "ok") | ((pl.col("status") == "killed") & pl.col("value").is_not_null())
)


def has_failed(row: Mapping[str, Any]) -> bool:
    """`FAILED`, for one row."""
    return row["status"] != "ok" and not (row["status"] == "killed" and row.get("schedule"))


def among(run_ids: pl.Series) -> pl.Expr:
    """Select the rows that have one of these ids."""
    return pl.col("run_id").is_in(run_ids.implode())
