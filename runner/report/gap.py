"""Gap and the other measures, for each row of a table and each algorithm."""

from dataclasses import replace

import polars as pl

from runner.report.analysis import Analysis, ratio
from runner.report.rows import Rows

COLUMNS = [
    *("algorithm", "instances", "runs", "failed", "mean_makespan", "reference", "reference_kind"),
    *("gap", "rpd", "missing", "gap_to_bound", "best_makespan", "spread", "seconds"),
    *("cpu_seconds", "optima_found", "optima_proven", "proof"),
]
# A user's factor may have one of these names. They come last in a CSV.
UNRESERVED = ["mean_value", "rdi"]
COUNTS = ["instances", "runs", "failed", "optima_found", "optima_proven"]


def cells_frame(
    analysis: Analysis, rows: Rows, overall: pl.DataFrame | None = None
) -> pl.DataFrame:
    """Make the frame that CSV and Python get. The cells of an `overall` row come last."""
    frame = cells(analysis, rows.keys, rows.is_sorted)
    if overall is not None:
        named = overall.drop("group").with_columns(pl.lit("overall").alias(rows.keys[0]))
        frame = pl.concat([frame, named], how="diagonal_relaxed")
    measured = [] if analysis.measure is None else [pl.col("measured").alias("mean")]
    frame = analysis.with_sources(frame)
    frame = frame.select(*rows.keys, *COLUMNS, "source", *UNRESERVED, *measured)
    return frame.rename(rows.column_name)


def worst_rows(analysis: Analysis, keys: list[str], most: int) -> Analysis:
    """Keep the instances of at most so many rows. Each algorithm in turn adds its next worst row.

    A row in which all of an algorithm's runs failed is its worst.
    """
    instances = analysis.instances.select("index", row=pl.col("index").min().over(keys))
    rows = instances.select("row").unique(maintain_order=True)
    if rows.height <= most:
        return analysis
    deviation = pl.col("deviation")
    turns = (
        analysis.scores.join(instances, on="index", maintain_order="left")
        .group_by("row", "algorithm", maintain_order=True)
        .agg(deviation.mean().fill_null(float("inf")))
        .filter(deviation != 0)
        .with_columns(turn=deviation.rank("ordinal", descending=True).over("algorithm"))
        .group_by("row")
        .agg(pl.col("turn").min(), deviation.max())
    )
    ranked = rows.join(turns, on="row", how="left").sort("turn", -deviation, "row", nulls_last=True)
    kept = pl.col("index").is_in(instances.join(ranked.head(most), on="row")["index"].implode())
    return replace(
        analysis, instances=analysis.instances.filter(kept), scores=analysis.scores.filter(kept)
    )


def cells(analysis: Analysis, keys: list[str], is_sorted: bool = False) -> pl.DataFrame:
    """Compute the measures of every algorithm in each row, even where it has no run yet.

    The instances that agree in the columns `keys` form a row.
    """
    instances = analysis.instances.with_columns(row=pl.col("index").min().over(keys))
    rows = instances.group_by("row", *keys, maintain_order=True).agg(
        planned=pl.len(), all_proven=pl.col("proven").all(), all_proof=pl.col("proof").min()
    )
    rows = rows.sort(keys, nulls_last=True) if is_sorted else rows
    seeds = {entry.label: len(entry.seeds) for entry in analysis.algorithms}
    columns = pl.DataFrame(
        [(label, seeds.get(label)) for label in analysis.labels],
        schema={"algorithm": pl.String, "seeds": pl.Int64},
        orient="row",
    )
    proven = pl.coalesce("proven", "all_proven")
    kind = pl.when(proven).then(pl.lit("optimal")).otherwise(pl.lit("best_known"))
    if analysis.reference_label is not None:
        kind = pl.lit(analysis.reference_label)
    places = instances["index"].search_sorted(analysis.scores["index"])
    placed = analysis.scores.with_columns(instances["row"].gather(places))
    return (
        rows.join(columns, how="cross", maintain_order="left_right")
        .join(_measure(placed), on=["row", "algorithm"], how="left", maintain_order="left")
        .with_columns(pl.col(COUNTS).fill_null(0).cast(pl.Int64))
        .with_columns(
            reference_kind=kind,
            proof=pl.when(kind == "optimal")
            .then(pl.coalesce("proof", "all_proof"))
            .cast(pl.String),
            # A published result has no seeds, so its missing values are instances.
            missing=pl.coalesce(
                pl.col("planned") * pl.col("seeds") - pl.col("runs"),
                pl.col("planned") - pl.col("scored").fill_null(0),
            ),
        )
        .select(*keys, *COLUMNS, *UNRESERVED, "percent", "deviation", "measured")
    )


def _measure(scores: pl.DataFrame) -> pl.DataFrame:
    # A mean and its reference must cover the same instances: those that have both.
    paired = pl.col("mean").is_not_null() & pl.col("divisor").is_not_null()
    mean, reference, instances = pl.col("mean"), pl.col("divisor"), pl.col("instances")
    successes = pl.col("runs") - pl.col("failed")
    return (
        scores.lazy()
        .with_columns(pl.col("mean", "makespan", "rdi").name.prefix("any_"))
        .with_columns(
            pl.when(paired)
            .then(pl.col("mean", "makespan", "rdi", "divisor", "proven", "proof", "bound", "best"))
            .name.keep(),
            weight=pl.when(paired).then(successes),
            weighted=pl.col("percent") * successes,
        )
        .group_by("row", "algorithm")
        .agg(
            pl.col("runs", "failed", "weight", "weighted").sum(),
            pl.col("mean", "makespan", "rdi", "any_mean", "any_makespan", "any_rdi").mean(),
            pl.col("divisor", "bound", "best", "spread").mean(),
            pl.col("seconds", "cpu_seconds", "measured").mean(),
            pl.col("proven", "proof").min(),
            pl.col("percent", "deviation").mean(),
            scored=pl.len(),
            instances=mean.count(),
            bounds=pl.col("bound").count(),
            percents=pl.col("percent").count(),
            optima_found=pl.col("found").sum(),
            optima_proven=pl.col("proved").sum(),
        )
        .with_columns(
            mean_value=pl.coalesce(mean, "any_mean"),
            mean_makespan=pl.coalesce("makespan", "any_makespan"),
            rdi=pl.coalesce("rdi", "any_rdi"),
            best_makespan="best",
            reference=reference,
            gap=ratio(mean, reference),
            gap_to_bound=pl.when(pl.col("bounds") == instances).then(ratio(mean, pl.col("bound"))),
            rpd=pl.when(pl.col("percents") == instances, instances > 0).then(
                pl.col("weighted") / pl.col("weight")
            ),
        )
        .collect(engine="in-memory")  # Streaming would add in a different order each time.
    )
