"""The columns of a run."""

import polars as pl

SCHEMA = pl.Schema(
    {
        "run_id": pl.String(),
        "instance": pl.String(),
        "group": pl.String(),
        "n_jobs": pl.Int64(),
        "n_machines": pl.Int64(),
        "algorithm": pl.String(),
        "params": pl.String(),
        "seed": pl.Int64(),
        "time_limit": pl.Float64(),
        "generation_limit": pl.Int64(),
        "status": pl.String(),
        "stop": pl.String(),
        "makespan": pl.Float64(),
        "schedule": pl.List(pl.List(pl.Int32)),
        "late_makespan": pl.Float64(),
        "lower_bound": pl.Float64(),
        "optimal": pl.Boolean(),
        "generations": pl.Int64(),
        "seconds": pl.Float64(),
        "cpu_seconds": pl.Float64(),
        "seconds_to_best": pl.Float64(),
        "peak_memory_mb": pl.Float64(),
        "trace": pl.List(
            pl.Struct({"seconds": pl.Float64, "generation": pl.Int64, "makespan": pl.Float64})
        ),
        "error": pl.String(),
        "host": pl.String(),
        "cpu": pl.String(),
        "version": pl.String(),
        "started_at": pl.Datetime("us", "UTC"),
    }
)

FAILED = ~(
    (pl.col("status") == "ok") | ((pl.col("status") == "killed") & pl.col("makespan").is_not_null())
)


def among(run_ids: pl.Series) -> pl.Expr:
    """Selects the rows with one of these ids."""
    return pl.col("run_id").is_in(run_ids.implode())
