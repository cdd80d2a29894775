"""The two scales on which statistics and plots measure how far a value is from its reference."""

from typing import NamedTuple

import polars as pl


class Scale(NamedTuple):
    column: str  # of the scores
    one_percent: float  # in this scale's unit
    decimals: int
    name: str
    plural: str
    long_name: str
    heading: str
    axis: str  # of a mean
    quality: str  # what intervals, distributions and curves show

    @property
    def tie(self) -> float:
        """Deviations that are closer than this are equal. It is 1e-9, relative."""
        return 1e-7 * self.one_percent

    def text(self, deviation: float, more_decimals: int = 0) -> str:
        return f"{deviation:z.{self.decimals + more_decimals}f}"


PERCENT = Scale(
    column="percent",
    one_percent=1.0,
    decimals=2,
    name="percent deviation",
    plural="percent deviations",
    long_name="relative percent deviation (RPD)",
    heading="deviation %",
    axis="mean RPD (%)",
    quality="Gap",
)
INDEX = Scale(
    column="rdi",
    one_percent=0.01,
    decimals=4,
    name="relative deviation index",
    plural="relative deviation indices",
    long_name="relative deviation index (RDI)",
    heading="RDI",
    axis="mean RDI",
    quality="RDI",
)


def add_spans(instances: pl.DataFrame, shown: pl.DataFrame) -> pl.DataFrame:
    """Add `span`, which the index divides by: how far the worst run is above the reference.

    Rounding error makes no span. A published value may lie below the reference, and if nothing
    lies above it, the span reaches down to the best such value.
    """
    worst, lowest, reference = pl.col("worst"), pl.col("lowest"), pl.col("reference")
    ends = shown.group_by("index").agg(worst.max(), lowest=pl.col("best").min())
    limit = pl.col("reference_limit")
    span = (
        pl.when(worst > limit)
        .then(worst - reference)
        .when(reference - lowest > limit - reference)
        .then(reference - lowest)
        .otherwise(0.0)
    )
    joined = instances.join(ends, on="index", how="left", maintain_order="left")
    return joined.with_columns(span=span).drop("worst", "lowest")


def deviation_index(value: pl.Expr) -> pl.Expr:
    """Place a value between its `reference`, at 0, and the worst run, at 1. 0 ÷ 0 is 0."""
    excess, span = value - pl.col("reference"), pl.col("span")
    return pl.when(span > 0).then(excess / span).when(excess.is_not_null()).then(0.0)
