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
    shortest = scores.group_by("index").agg(least.min())
    instances = instances.join(shortest, on="index", how="left", maintain_order="left")
    rounding = instances["best_known"].map_elements(_rounding, pl.Float64)
    beaten = (least < pl.col("best_known") - pl.col("rounding")).fill_null(False)
    met = bound >= reference * (1 - slack)
    rounded = pl.when(~pl.col("whole"), reference == pl.col("best_known")).then("rounding")
    listed = pl.col("optimal") & ~pl.col("beaten")
    return (
        instances.with_columns(rounding=rounding)
        .join(_bounds(instances, scores), on="index", how="left", maintain_order="left")
        .with_columns(reference=pl.min_horizontal(least, "best_known"), beaten=beaten)
        .with_columns(proven=(listed | met | (reference == 0)).fill_null(False))
        .with_columns(
            bound=pl.when("proven").then(reference).otherwise(bound),
            ceiling=reference + pl.max_horizontal(reference * slack, rounded),
        )
    )


def _bounds(instances: pl.DataFrame, scores: pl.DataFrame) -> pl.DataFrame:
    """Each instance's best bound that no schedule disproves."""
    least, bound = pl.col("least"), pl.col("bound")
    disproved = (bound > least * (1 + TOLERANCE)) | (pl.col("whole") & (bound >= least + 0.5))
    return (
        scores.select("index", bound)
        .filter(bound > 0)
        .join(instances.select("index", "whole", least), on="index")
        .with_columns(pl.when(~disproved).then(bound), false_bound=disproved)
        .group_by("index")
        .agg(pl.col("bound", "false_bound").max())
    )


def _rounding(listed: float) -> float:
    """How far a listed value may be from the true one: half a unit of its last decimal."""
    exponent = int(Decimal(repr(listed)).normalize().as_tuple().exponent)
    return max(0.5 * 10.0 ** min(exponent, 0), listed * 1e-12)
