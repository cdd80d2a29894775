"""Each instance's reference: the makespan that its Gaps are measured against."""

from decimal import Decimal

import polars as pl

from instances.schedule import TOLERANCE

INSTANCE = ["group", "instance"]


def add_references(instances: pl.DataFrame, scores: pl.DataFrame) -> pl.DataFrame:
    """Add to each instance what all runs and the list of best-known values say of it.

    `least` is the best makespan of any run and `reference` the lesser of that and the listed
    value. `bound` is the best bound of a built-in, or the reference where that is `proven`.
    A makespan up to `ceiling` equals the reference, but for rounding.
    """
    least, bound, reference = pl.col("least"), pl.col("bound"), pl.col("reference")
    slack = pl.when("whole").then(0.0).otherwise(TOLERANCE)
    shortest = least.min().over(INSTANCE)
    disproved = (bound > shortest * (1 + TOLERANCE)) | (pl.col("whole") & (bound >= shortest + 0.5))
    found = (
        scores.select(*INSTANCE, least, bound)
        .join(instances.select(*INSTANCE, "whole"), on=INSTANCE)
        .with_columns(false_bound=disproved.fill_null(False))
        .with_columns(bound=pl.when(~pl.col("false_bound") & (bound > 0)).then(bound))
        .group_by(INSTANCE)
        .agg(least.min(), bound.max(), pl.col("false_bound").any())
    )
    rounding = [_rounding(value) for value in instances["best_known"]]
    beaten = (least < pl.col("best_known") - pl.col("rounding")).fill_null(False)
    met = bound >= reference * (1 - slack)
    rounded = pl.when(~pl.col("whole"), reference == pl.col("best_known")).then("rounding")
    listed = pl.col("optimal") & ~pl.col("beaten")
    return (
        instances.with_columns(rounding=pl.Series(rounding, dtype=pl.Float64))
        .join(found, on=INSTANCE, how="left", maintain_order="left")
        .with_columns(reference=pl.min_horizontal(least, "best_known"), beaten=beaten)
        .with_columns(proven=(listed | met | (reference == 0)).fill_null(False))
        .with_columns(
            bound=pl.when("proven").then(reference).otherwise(bound),
            ceiling=reference + pl.max_horizontal(reference * slack, rounded),
        )
    )


def _rounding(listed: float | None) -> float:
    """How far a listed value may be from the true one: half a unit of its last decimal."""
    if listed is None:
        return 0.0
    exponent = int(Decimal(repr(listed)).normalize().as_tuple().exponent)
    return max(0.5 * 10.0 ** min(exponent, 0), listed * 1e-12)
