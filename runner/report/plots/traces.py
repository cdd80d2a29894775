"""Turns the runs' traces into curves on a common grid."""

from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from runner.report.analysis import Analysis
from runner.report.references import INSTANCE_KEY
from runner.report.significance import Array
from runner.store.schema import FAILED

MOST_RUNS = 20_000  # More runs would cost memory without a visible change in any curve.
POINTS = 120


class BestSoFar(NamedTuple):
    runs: pl.DataFrame
    grid: Array
    best: Array  # runs × grid: the best makespan so far, and inf before the first
    ends: Array


def sample_runs(common: Analysis, labels: list[str]) -> tuple[pl.DataFrame, str]:
    """Choose the runs to draw. If they are only a sample, also return a sentence that says so."""
    chosen = pl.col("algorithm").is_in(labels)
    step = -(-int(common.scores.filter(chosen)["runs"].sum()) // MOST_RUNS)
    # The sample depends on instance and seed, so all algorithms are drawn on the same instances.
    sampled = pl.struct(*INSTANCE_KEY, "seed").hash(0) % step == 0
    runs = (
        common.runs.filter(chosen, sampled)
        .select(
            *INSTANCE_KEY,
            "algorithm",
            "makespan",
            "seconds",
            "generations",
            "trace",
            "time_limit",
            failed=FAILED,
        )
        .join(
            common.instances.lazy().select(*INSTANCE_KEY, "index", "divisor", "divisor_limit"),
            on=INSTANCE_KEY,
        )
        .sort("index", "algorithm", "makespan")
        .collect()
    )
    return runs, f" This uses a sample of one run in {step:,}." if step > 1 else ""


def in_shares_of_limit(runs: pl.DataFrame) -> pl.DataFrame:
    """Divide the seconds of each run by the longest time limit that any run has on its instance."""
    limits = runs.with_row_index("row").with_columns(pl.col("time_limit").max().over("index"))
    scaled = pl.col("trace").struct.with_fields(pl.field("seconds") / pl.col("time_limit"))
    traces = limits.explode("trace").drop_nulls("trace").group_by("row").agg(scaled)
    return (
        limits.drop("trace")
        .join(traces, on="row", how="left", maintain_order="left")
        .with_columns(pl.col("seconds") / pl.col("time_limit"))
    )


def best_so_far(runs: pl.DataFrame, unit: Literal["seconds", "generations"]) -> BestSoFar:
    field, least = ("seconds", 1e-5) if unit == "seconds" else ("generation", 1.0)
    good = runs.with_row_index("run").filter(~pl.col("failed"))
    trace = good.filter(pl.col("trace").list.len() > 0).select("run", "trace")
    trace = trace.explode("trace").unnest("trace")
    events = pl.concat(
        [
            frame.select("run", "makespan", x=pl.col(x).cast(pl.Float64).fill_null(0))
            for frame, x in ((trace, field), (good, unit))  # A run's end counts even with no trace.
        ]
    )
    x = np.maximum(events["x"].to_numpy(), least)
    grid = np.geomspace(x.min(), max(x.max(), 2 * x.min()), POINTS)
    best = np.full((runs.height, POINTS), np.inf)
    columns = np.minimum(np.searchsorted(grid, x), POINTS - 1)
    np.minimum.at(best, (events["run"].to_numpy(), columns), events["makespan"].to_numpy())
    ends = np.maximum(runs[unit].cast(pl.Float64).fill_null(0).to_numpy(), least)
    return BestSoFar(runs, grid, np.minimum.accumulate(best, axis=1), ends)


def gap_curve(history: BestSoFar, which: pl.Expr) -> Array:
    """Compute these runs' Gap as a percent deviation. It is NaN where no line is drawn."""
    rows = _rows(history, which & ~pl.col("failed"))
    if not len(rows):
        return np.full(POINTS, np.nan)
    runs = history.runs[rows]
    weights = runs.select(1 / pl.len().over("index")).to_series().to_numpy()
    total = (weights[:, None] * history.best[rows]).sum(axis=0)
    reference = weights @ runs["divisor"].to_numpy()
    curve = 100 * (total / reference - 1) if reference else np.where(total == 0, 0.0, np.nan)
    curve[np.searchsorted(history.grid, history.ends[rows].max()) + 1 :] = np.nan
    return np.where(np.isfinite(curve), curve.round(7), np.nan)


def share_curve(history: BestSoFar, which: pl.Expr, target: float) -> Array:
    rows = _rows(history, which)
    if not len(rows):
        return np.full(POINTS, np.nan)
    goal = target * history.runs["divisor_limit"].to_numpy()[rows, None]
    return np.asarray((history.best[rows] <= goal).mean(axis=0))


def _rows(history: BestSoFar, which: pl.Expr) -> list[int]:
    return history.runs.select(pl.arg_where(which)).to_series().to_list()
