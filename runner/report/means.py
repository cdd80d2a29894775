"""Mean deviations with 95% intervals: of each algorithm, and of each value in a grid."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl
from scipy import stats

from runner.report.analysis import Analysis
from runner.report.rows import level_text
from runner.report.significance import Array, matrix
from runner.study.naming import as_text

MOST_LEVELS = 20


class Means(NamedTuple):
    """The mean of each column of a matrix, and the half-width of its interval or NaN."""

    mean: Array
    margin: Array


def means_of(deviations: Array) -> Means:
    """Use Student's t over the instances, which are the rows."""
    n, k = deviations.shape
    if n < 2:
        return Means(deviations.mean(axis=0), np.full(k, np.nan))
    return Means(deviations.mean(axis=0), stats.t.ppf(0.975, n - 1) * stats.sem(deviations))


def means_by(common: Analysis, column: str) -> dict[str, Means]:
    """Compute each algorithm's mean at each level of a factor."""
    deviations = matrix(common, "deviation")
    levels = common.instances.with_row_index("row").drop_nulls(column)
    parts = levels.group_by(column, maintain_order=True).agg("row")
    parts = parts if column == "group" else parts.sort(column)
    return {level_text(level): means_of(deviations[rows]) for level, rows in parts.rows()}


def effects(common: Analysis) -> pl.DataFrame:
    """List each value of each parameter of each grid, with its mean over the other parameters."""
    rows: list[tuple[Any, ...]] = []
    deviations = matrix(common, "deviation")
    variants = [entry for entry in common.algorithms if entry.grid and len(deviations)]
    for grid in dict.fromkeys(entry.grid for entry in variants):
        given = {common.labels.index(x.label): x.given for x in variants if x.grid == grid}
        for parameter in next(iter(given.values())):
            columns: dict[str, list[int]] = {}
            for column, params in given.items():
                columns.setdefault(as_text(params.get(parameter)), []).append(column)
            for value, own in columns.items() if 1 < len(columns) <= MOST_LEVELS else ():
                (mean,), (margin,) = means_of(deviations[:, own].mean(axis=1, keepdims=True))
                rows.append((grid, parameter, value, len(own), mean, mean - margin, mean + margin))
    schema = {
        **dict.fromkeys(["grid", "parameter", "value"], pl.String),
        "variants": pl.Int64,
        **dict.fromkeys(["deviation", "low", "high"], pl.Float64),
    }
    return pl.DataFrame(rows, schema, orient="row").fill_nan(None)
