"""Turns the runs' traces into curves on a common grid."""

from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from runner.report.analysis import Analysis
from runner.report.references import INSTANCE_KEY
from runner.report.scales import INDEX, Scale
from runner.report.significance import Array
from runner.store.schema import FAILED

MOST_RUNS = 20_000  # More runs would cost memory without a visible change in any curve.
POINTS = 120
_YARDSTICKS = ["divisor", "divisor_limit", "reference", "reference_limit", "span"]


class BestSoFar(NamedTuple):
    runs: pl.DataFrame
    grid: Array
    best: Array  # runs × grid: the best value so far, and inf before the first
    ends: Array


def sample_runs(common: Analysis, labels: list[str], history: pl.Expr) -> tuple[pl.DataFrame, str]:
    """Choose the runs to draw, each with its `history` and with the seconds of its own clock.

    If they are only a sample, also return a sentence that says so.
    """
    chosen = pl.col("algorithm").is_in(labels)
    step = -(-int(common.scores.filter(chosen)["runs"].sum()) // MOST_RUNS)
    # The sample depends on instance and seed, so all algorithms are drawn on the same instances.
    sampled = pl.struct(*INSTANCE_KEY, "seed").hash(0) % step == 0
    runs = (
        common.runs.filter(chosen, sampled)
        .select(
            *INSTANCE_KEY,
            "algorithm",
            "value",
            "generations",
            "time_limit",
            history,
            seconds=common.time_used,
            failed=FAILED,
        )
        .join(common.instances.lazy().select(*INSTANCE_KEY, "index", *_YARDSTICKS), INSTANCE_KEY)
        .sort("index", "algorithm", "value")
        .collect()
    )
    return runs, f" This uses a sample of one run in {step:,}." if step > 1 else ""


def best_so_far(
    runs: pl.DataFrame, unit: Literal["seconds", "generations"], scale: pl.Expr | float = 1.0
) -> BestSoFar:
    """Follow each run over its seconds or generations, which are divided by `scale`."""
    field, least = ("seconds", 1e-5) if unit == "seconds" else ("generation", 1.0)
    runs = runs.with_columns(scale=scale)
    good = runs.with_row_index("run").filter(~pl.col("failed"))
    trace = good.filter(pl.col("trace").list.len() > 0).select("run", "scale", "trace")
    trace = trace.explode("trace").unnest("trace").rename({"makespan": "value"})
    events = pl.concat(
        [
            frame.select("run", "value", x=(pl.col(x) / pl.col("scale")).fill_null(0))
            for frame, x in ((trace, field), (good, unit))  # A run's end counts even with no trace.
        ]
    )
    x = np.maximum(events["x"].to_numpy(), least)
    grid = np.geomspace(x.min(), max(x.max(), 2 * x.min()), POINTS)
    best = np.full((runs.height, POINTS), np.inf)
    columns = np.minimum(np.searchsorted(grid, x), POINTS - 1)
    np.minimum.at(best, (events["run"].to_numpy(), columns), events["value"].to_numpy())
    ends = np.maximum((runs[unit] / runs["scale"]).fill_null(0).to_numpy(), least)
    return BestSoFar(runs, grid, np.minimum.accumulate(best, axis=1), ends)


def gap_curve(history: BestSoFar, which: pl.Expr, scale: Scale) -> Array:
    """Compute these runs' Gap or index, as a deviation in percent. NaN is where no line is."""
    rows = _rows(history, which & ~pl.col("failed"))
    if not len(rows):
        return np.full(POINTS, np.nan)
    runs = history.runs[rows]
    weights = runs.select(1 / pl.len().over("index")).to_series().to_numpy()
    if scale is INDEX:
        curve = 100 * np.average(_indices(runs, history.best[rows]), axis=0, weights=weights)
    else:
        total = (weights[:, None] * history.best[rows]).sum(axis=0)
        reference = weights @ runs["divisor"].to_numpy()
        curve = 100 * (total / reference - 1) if reference else np.where(total == 0, 0.0, np.nan)
    curve[np.searchsorted(history.grid, history.ends[rows].max()) + 1 :] = np.nan
    return np.where(np.isfinite(curve), curve.round(7), np.nan)


def _indices(runs: pl.DataFrame, best: Array) -> Array:
    """Compute the index of each value so far. One that is worse than every run's last counts as 1.

    It has no finite index where all runs end at the reference.
    """
    reference, limit, span = runs.select("reference", "reference_limit", "span").to_numpy().T
    indices = np.greater(best.T, limit).astype(float)
    np.divide(best.T - reference, span, out=indices, where=span > 0)
    return np.where(np.isfinite(best), np.minimum(indices.T, 1), np.nan)


def share_curve(history: BestSoFar, which: pl.Expr, target: float) -> Array:
    rows = _rows(history, which)
    if not len(rows):
        return np.full(POINTS, np.nan)
    goal = target * history.runs["divisor_limit"].to_numpy()[rows, None]
    return np.asarray((history.best[rows] <= goal).mean(axis=0))


def _rows(history: BestSoFar, which: pl.Expr) -> list[int]:
    return history.runs.select(pl.arg_where(which)).to_series().to_list()
