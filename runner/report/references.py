"""Each instance's reference: the value that its Gaps are measured against."""

import math
from collections.abc import Callable

import polars as pl

from instances.bounds import TOLERANCE, Tolerance
from instances.objectives import Objective
from runner.study.design import rounding

INSTANCE_KEY = ["group", "instance"]
# What a proven optimum rests on, from the weakest to the strongest.
PROOF = pl.Enum(["list", "solver", "certified"])
# Two numbers that differ by more than this share compare alike under any tolerance.
_NEAR = 1e-3


def add_references(
    instances: pl.DataFrame,
    scores: pl.DataFrame,
    certified: pl.DataFrame,
    objective: Objective,
    tolerance_of: Callable[[str, str], Tolerance],
) -> pl.DataFrame:
    """Add each instance's reference, from all runs and from the list of best-known values.

    `least` is the best value of any run and `reference` the smaller of that and the listed
    value. `bound` is the best bound of a built-in, or the reference where that is `proven`.
    A value up to `reference_limit` differs from the reference only by rounding.
    `slack` is how far a bound may lie below the reference that it proves.
    `proof` is the strongest of the grounds on which a reference is proven. A listed value below
    `floor`, the best bound of any kind, is no reference, and moves to `impossible`.
    """
    least, bound, reference = pl.col("least"), pl.col("bound"), pl.col("reference")
    slack = pl.col("slack")
    shortest = scores.group_by("index").agg(least.min())
    instances = instances.join(shortest, on="index", how="left", maintain_order="left")
    instances = instances.join(certified, on=INSTANCE_KEY, how="left", maintain_order="left")
    instances = _with_margins(instances, scores, tolerance_of)
    roundings = instances["best_known"].map_elements(rounding, pl.Float64)
    beaten = (least < pl.col("best_known") - pl.col("rounding")).fill_null(False)
    floor = pl.max_horizontal(bound, "certified", "simple_bound")
    is_impossible = floor > pl.col("best_known") + pl.col("rounding") + pl.col("excess")
    met = bound >= reference - slack
    rounded = pl.when(~pl.col("whole"), reference == pl.col("best_known")).then("rounding")
    listed = pl.col("optimal") & ~pl.col("beaten")
    grounds = (
        pl.when(pl.col("certified") >= least - slack, least <= pl.col("reference_limit"))
        .then(pl.lit("certified", PROOF))
        .when(pl.col("met") | (reference == 0))
        .then(pl.lit("solver", PROOF))
        .otherwise(pl.lit("list", PROOF))
    )
    # Zero is often the best bound known of a sum, and is no bound at all of a makespan.
    bounded = scores.filter(bound >= 0 if objective.is_sum else bound > 0)
    return (
        instances.with_columns(rounding=roundings)
        .join(_bounds(instances, bounded), on="index", how="left", maintain_order="left")
        .with_columns(impossible=pl.when(is_impossible).then("best_known"), floor=floor)
        .with_columns(
            best_known=pl.when(pl.col("impossible").is_null()).then("best_known"),
            optimal=pl.col("optimal") & pl.col("impossible").is_null(),
        )
        .with_columns(reference=pl.min_horizontal(least, "best_known"), beaten=beaten)
        .with_columns(proven=(listed | met | (reference == 0)).fill_null(False), met=met)
        .with_columns(
            bound=pl.when("proven").then(reference).otherwise(bound),
            reference_limit=reference + pl.max_horizontal(slack, rounded),
        )
        .with_columns(proof=pl.when("proven").then(grounds))
        .drop("met", "excess")
    )


def describe_grounds(instances: pl.DataFrame) -> str:
    """Say how many of the proven optima are certified, and what the others rest on."""
    counts = dict(instances["proof"].drop_nulls().value_counts().rows())
    certified, solver, listed = (counts.get(name, 0) for name in ("certified", "solver", "list"))
    return (
        f"Proven optima: {certified:,} certified, {solver:,} on a solver's word "
        f"and {listed:,} on a list."
    )


def _with_margins(
    instances: pl.DataFrame, scores: pl.DataFrame, tolerance_of: Callable[[str, str], Tolerance]
) -> pl.DataFrame:
    """Add the `slack` and the `excess` of each instance's tolerance, at its best value.

    An instance is loaded for that only if one of its numbers is near to that value and not equal.
    The others get the margins of `Tolerance(whole)`, all at once, since they may be very many.
    """
    best = pl.coalesce("least", "best_known").fill_null(0.0)
    inexact = instances.filter(~pl.col("whole")).with_columns(least=best)
    own = scores.select("index", "bound", "mean", "best").join(inexact.select("index"), "index")
    listed = inexact.select("index", "certified", "simple_bound", "best_known")
    numbers = pl.concat(frame.unpivot(index="index") for frame in (own, listed))
    distance = (pl.col("value") - pl.col("least")).abs()
    near = numbers.join(inexact.select("index", "least"), "index").filter(
        distance > 0, distance <= _NEAR * pl.col("least")
    )
    margins = []
    loaded = inexact.join(near, "index", how="semi").select("index", *INSTANCE_KEY, "least")
    for index, group, name, value in loaded.iter_rows():
        tolerance = tolerance_of(group, name)
        margins.append((index, tolerance.slack(value), tolerance.excess(value)))
    schema = {"index": instances["index"].dtype, "slack": pl.Float64(), "excess": pl.Float64()}
    share, if_whole = TOLERANCE * best, pl.when("whole").then
    return instances.with_columns(
        slack=if_whole(0.0).otherwise(share),
        excess=if_whole(share.clip(upper_bound=math.nextafter(0.5, 0))).otherwise(share),
    ).update(pl.DataFrame(margins, schema, orient="row"), on="index")


def _bounds(instances: pl.DataFrame, scores: pl.DataFrame) -> pl.DataFrame:
    """Find each instance's best bound that no schedule disproves."""
    bound = pl.col("bound")
    disproved = (bound - pl.col("least") > pl.col("excess")).alias("false_bound")
    return (
        scores.select("index", bound)
        .join(instances.select("index", "least", "excess"), "index")
        .drop_nulls("least")
        .group_by("index")
        .agg(pl.when(~disproved).then(bound).max(), disproved.any())
    )
