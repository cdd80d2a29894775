"""The common ground on which algorithms are compared."""

from dataclasses import dataclass, replace

import polars as pl

from runner.report.analysis import Analysis
from runner.report.gap import cells
from runner.report.wording import count, listing


@dataclass(frozen=True)
class Comparison:
    """The algorithms with a successful run, on the instances that every one of them completed."""

    common: Analysis
    set_aside: list[str]
    incomplete: int
    zero_reference: int

    @property
    def scope(self) -> str:
        """Which instances count, in a sentence or two."""
        kept = count(self.common.instances.height, "instance")
        if not self.incomplete and not self.zero_reference:
            return f"Overall means and tests use all {kept}." if kept[:2] != "1 " else ""
        reasons = {
            "that not every algorithm completed": self.incomplete,
            "with a reference of zero, from which no percentage can be taken": self.zero_reference,
        }
        left_out = listing([f"{n:,} {reason}" for reason, n in reasons.items() if n])
        return f"Overall means and tests use {kept}. Left out: {left_out}."


def compare(analysis: Analysis) -> Comparison:
    """An algorithm has completed an instance when at least one of its runs there succeeded."""
    succeeded = analysis.scores.filter(pl.col("mean").is_not_null())
    working = set(succeeded["algorithm"].unique())
    labels = [label for label in analysis.labels if label in working]
    completed = (
        succeeded.filter(pl.col("divisor").is_not_null())
        .group_by("index")
        .agg(pl.len(), pl.col("deviation").count())
        .filter(pl.col("len") == len(labels))
    )
    kept = completed.filter(pl.col("deviation") == len(labels))["index"]
    in_common = pl.col("index").is_in(kept.implode())
    common = replace(
        analysis,
        labels=labels,
        instances=analysis.instances.filter(in_common),
        scores=succeeded.filter(in_common),
    )
    return Comparison(
        common,
        set_aside=[label for label in analysis.labels if label not in working],
        incomplete=analysis.instances.height - completed.height,
        zero_reference=completed.height - len(kept),
    )


def overall(common: Analysis) -> pl.DataFrame:
    """One cell for each algorithm, over all instances."""
    pooled = common.instances.with_columns(group=pl.lit("overall"))
    return cells(replace(common, instances=pooled), ["group"])
