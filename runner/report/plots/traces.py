"""From the runs' traces to curves on a common grid."""

from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from runner.report.analysis import Analysis
from runner.report.references import INSTANCE
from runner.report.significance import Array
from runner.store.schema import FAILED

MOST_RUNS = 20_000  # more would cost memory and change no curve that an eye can see
POINTS = 120


class Progress(NamedTuple):
    runs: pl.DataFrame
    grid: Array
    best: Array  # runs × grid: the best makespan so far, and inf before the first
    ends: Array


def sample_runs(common: Analysis, labels: list[str]) -> tuple[pl.DataFrame, str]:
    """The runs to draw, and a sentence if they are only a sample."""
    chosen = pl.col("algorithm").is_in(labels)
    step = -(-int(common.scores.filter(chosen)["runs"].sum()) // MOST_RUNS)
    # By instance and seed, so that the algorithms are drawn on the same instances.
    sampled = pl.struct(*INSTANCE, "seed").hash(0) % step == 0
    runs = (
        common.runs.filter(chosen, sampled)
        .select(
            *INSTANCE, "algorithm", "makespan", "seconds", "generations", "trace", failed=FAILED
        )
        .join(common.instances.lazy().select(*INSTANCE, "index", "divisor", "reach"), on=INSTANCE)
        .sort("index", "algorithm", "makespan")
        .collect()
    )
    return runs, f" Drawn from a sample of one run in {step:,}." if step > 1 else ""


def progress(runs: pl.DataFrame, unit: Literal["seconds", "generations"]) -> Progress:
    field, least = ("seconds", 1e-5) if unit == "seconds" else ("generation", 1.0)
    good = runs.with_row_index("run").filter(~pl.col("failed"))
    trace = good.filter(pl.col("trace").list.len() > 0).select("run", "trace")
    trace = trace.explode("trace").unnest("trace")
    events = pl.concat(
        [
            frame.select("run", "makespan", x=pl.col(x).cast(pl.Float64).fill_null(0))
            for frame, x in ((trace, field), (good, unit))  # a run's end counts, trace or no trace
        ]
    )
    x = np.maximum(events["x"].to_numpy(), least)
    grid = np.geomspace(x.min(), max(x.max(), 2 * x.min()), POINTS)
    best = np.full((runs.height, POINTS), np.inf)
    columns = np.minimum(np.searchsorted(grid, x), POINTS - 1)
    np.minimum.at(best, (events["run"].to_numpy(), columns), events["makespan"].to_numpy())
    ends = np.maximum(runs[unit].cast(pl.Float64).fill_null(0).to_numpy(), least)
    return Progress(runs, grid, np.minimum.accumulate(best, axis=1), ends)


def gap_curve(made: Progress, which: pl.Expr) -> Array:
    """The Gap of these runs as a percent deviation; NaN outside the stretch that is drawn."""
    rows = _rows(made, which & ~pl.col("failed"))
    if not len(rows):
        return np.full(POINTS, np.nan)
    runs = made.runs[rows]
    weights = runs.select(1 / pl.len().over("index")).to_series().to_numpy()
    total = (weights[:, None] * made.best[rows]).sum(axis=0)
    reference = weights @ runs["divisor"].to_numpy()
    curve = 100 * (total / reference - 1) if reference else np.where(total == 0, 0.0, np.nan)
    curve[np.searchsorted(made.grid, made.ends[rows].max()) + 1 :] = np.nan
    return np.where(np.isfinite(curve), curve.round(7), np.nan)


def share_curve(made: Progress, which: pl.Expr, target: float) -> Array:
    rows = _rows(made, which)
    if not len(rows):
        return np.full(POINTS, np.nan)
    goal = target * made.runs["reach"].to_numpy()[rows, None]
    return np.asarray((made.best[rows] <= goal).mean(axis=0))


def _rows(made: Progress, which: pl.Expr) -> list[int]:
    return made.runs.select(pl.arg_where(which)).to_series().to_list()
