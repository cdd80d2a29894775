"""Puts other people's results beside the scores of the runs, and reports what is odd about them."""

from collections.abc import Iterator

import polars as pl

from instances.objectives import Objective
from instances.text import number
from runner.report.wording import count, listing
from runner.store.schema import SCHEMA
from runner.study.design import Published, rounding


def as_runs(published: list[Published], objective: Objective) -> pl.LazyFrame:
    """Make a successful run of each published value, so that it is scored as the runs are."""
    rows = [
        {"group": group, "instance": name, "algorithm": x.label, "value": value, "status": "ok"}
        for x in published
        for group, name, value in x.makespans
    ]
    runs = pl.LazyFrame(rows, SCHEMA)
    return runs if objective.is_sum else runs.with_columns(makespan="value")


def published_notices(
    published: list[Published], instances: pl.DataFrame, scores: pl.DataFrame
) -> Iterator[tuple[str, str]]:
    """Report values below a proven bound, unknown instances, and instances without a value."""
    unknown: dict[str, dict[str, None]] = {}
    for result in published:
        own = scores.filter(algorithm=result.label).join(
            instances.select("index", "instance", "slack"), on="index"
        )
        suspects = own.filter(pl.col("best") < pl.col("bound") - pl.col("slack")).sort("index")
        below = [
            f"{name} ({number(best)}, below {number(bound)})"
            for name, best, bound in suspects.select("instance", "best", "bound").rows()
            if best + (0 if bound.is_integer() and best.is_integer() else rounding(best)) < bound
        ]
        if below:
            text = (
                f"{result.label} is below a proven lower bound on {count(len(below), 'instance')}"
            )
            yield (
                "fault",
                f"{text}: {listing(below)}. The table is wrong, or is of other instances.",
            )
        lacking = instances.filter(~pl.col("index").is_in(own["index"].implode()))["instance"]
        if len(lacking):
            missing = f"{count(len(lacking), 'instance')}: {listing(lacking.to_list())}"
            yield "warning", f"{result.label} is missing a value for {missing}."
        unknown.setdefault(result.source, {}).update(dict.fromkeys(result.unknown))
    for source, names in unknown.items():
        if names:
            listed = f"{count(len(names), 'unknown instance')}, which the study does not have"
            yield "warning", f"The table of {source} names {listed}: {listing(list(names))}."
