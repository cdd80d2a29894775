"""Each instance's reference: the makespan that its Gaps are measured against."""

import polars as pl

from instances.bounds import TOLERANCE, disproves
from runner.study.design import rounding

INSTANCE_KEY = ["group", "instance"]
# What a proven optimum rests on, from the weakest to the strongest.
PROOF = pl.Enum(["list", "solver", "certified"])


def add_references(
    instances: pl.DataFrame, scores: pl.DataFrame, certified: pl.DataFrame
) -> pl.DataFrame:
    """Add each instance's reference, from all runs and from the list of best-known values.

    `least` is the best makespan of any run and `reference` the smaller of that and the listed
    value. `bound` is the best bound of a built-in, or the reference where that is `proven`.
    A makespan up to `reference_limit` differs from the reference only by rounding.
    `proof` is the strongest of the grounds on which a reference is proven. A listed value below
    `floor`, the best bound of any kind, is no reference, and moves to `impossible`.
    """
    least, bound, reference = pl.col("least"), pl.col("bound"), pl.col("reference")
    slack = pl.when("whole").then(0.0).otherwise(TOLERANCE)
    shortest = scores.group_by("index").agg(least.min())
    instances = instances.join(shortest, on="index", how="left", maintain_order="left")
    roundings = instances["best_known"].map_elements(rounding, pl.Float64)
    beaten = (least < pl.col("best_known") - pl.col("rounding")).fill_null(False)
    floor = pl.max_horizontal(bound, "certified", "simple_bound")
    is_impossible = floor > (pl.col("best_known") + pl.col("rounding")) * (1 + TOLERANCE)
    met = bound >= reference * (1 - slack)
    rounded = pl.when(~pl.col("whole"), reference == pl.col("best_known")).then("rounding")
    listed = pl.col("optimal") & ~pl.col("beaten")
    grounds = (
        pl.when(pl.col("certified") >= least * (1 - slack), least <= pl.col("reference_limit"))
        .then(pl.lit("certified", PROOF))
        .when(pl.col("met") | (reference == 0))
        .then(pl.lit("solver", PROOF))
        .otherwise(pl.lit("list", PROOF))
    )
    return (
        instances.with_columns(rounding=roundings)
        .join(certified, on=INSTANCE_KEY, how="left", maintain_order="left")
        .join(_bounds(instances, scores), on="index", how="left", maintain_order="left")
        .with_columns(impossible=pl.when(is_impossible).then("best_known"), floor=floor)
        .with_columns(
            best_known=pl.when(pl.col("impossible").is_null()).then("best_known"),
            optimal=pl.col("optimal") & pl.col("impossible").is_null(),
        )
        .with_columns(reference=pl.min_horizontal(least, "best_known"), beaten=beaten)
        .with_columns(proven=(listed | met | (reference == 0)).fill_null(False), met=met)
        .with_columns(
            bound=pl.when("proven").then(reference).otherwise(bound),
            reference_limit=reference + pl.max_horizontal(reference * slack, rounded),
        )
        .with_columns(proof=pl.when("proven").then(grounds))
        .drop("met")
    )


def describe_grounds(instances: pl.DataFrame) -> str:
    """Say how many of the proven optima are certified, and what the others rest on."""
    counts = dict(instances["proof"].drop_nulls().value_counts().rows())
    certified, solver, listed = (counts.get(name, 0) for name in ("certified", "solver", "list"))
    return (
        f"Proven optima: {certified:,} certified, {solver:,} on a solver's word "
        f"and {listed:,} on a list."
    )


def _bounds(instances: pl.DataFrame, scores: pl.DataFrame) -> pl.DataFrame:
    """Find each instance's best bound that no schedule disproves."""
    least, bound, disproved = pl.col("least"), pl.col("bound"), pl.col("false_bound")
    claims = (
        scores.select("index", bound)
        .filter(bound > 0)
        .join(instances.select("index", "whole", least), on="index")
    )
    suspects = claims.filter(bound > least)  # These are few, so a Python loop is fast enough.
    disproofs = [disproves(*row) for row in suspects.select(least, bound, "whole").rows()]
    judged = [
        claims.filter(bound <= least).with_columns(false_bound=False),
        suspects.with_columns(false_bound=pl.Series(disproofs, dtype=pl.Boolean)),
    ]
    return (
        pl.concat(judged)
        .group_by("index")
        .agg(pl.when(~disproved).then(bound).max(), disproved.any())
    )
