"""Chooses the algorithms and instances that can be compared, and says how fair that is."""

from collections import defaultdict
from dataclasses import dataclass, replace

import polars as pl

from runner.report.analysis import Analysis
from runner.report.gap import cells
from runner.report.scales import INDEX
from runner.report.wording import budget, count, listing


@dataclass(frozen=True)
class Comparison:
    """The algorithms with a successful run, on the instances that every one of them completed."""

    common: Analysis
    excluded: list[str]  # the algorithms with no successful run
    incomplete: int  # the instances that some algorithm did not complete
    zero_reference: int  # the instances that have no deviation, because their reference is zero
    index_notes: list[str]

    @property
    def scope(self) -> str:
        """One or two sentences that say which instances are compared."""
        kept = count(self.common.instances.height, "instance")
        if not self.incomplete and not self.zero_reference:
            is_single = self.common.instances.height == 1
            return "" if is_single else f"Overall means and tests use all {kept}."
        reasons = {
            "that not every algorithm completed": self.incomplete,
            "with a reference of zero, from which no percentage can be taken": self.zero_reference,
        }
        left_out = listing([f"{n:,} {reason}" for reason, n in reasons.items() if n])
        return f"Overall means and tests use {kept}. They leave out {left_out}."

    @property
    def notes(self) -> list[str]:
        """What every table of statistics says of its scale and its instances."""
        return [*self.index_notes, self.scope]


def compare(analysis: Analysis) -> Comparison:
    """Keep the instances that every algorithm completed, which takes one successful run of each."""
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
        control=analysis.control if analysis.control in labels else None,
        instances=analysis.instances.filter(in_common),
        scores=succeeded.filter(in_common),
    )
    return Comparison(
        common,
        excluded=[label for label in analysis.labels if label not in working],
        incomplete=analysis.instances.height - completed.height,
        zero_reference=completed.height - len(kept),
        index_notes=_index_notes(analysis),
    )


def overall(common: Analysis) -> pl.DataFrame:
    """Compute one cell for each algorithm, over all instances."""
    pooled = common.instances.with_columns(group=pl.lit("overall"))
    return by_instances(cells(replace(common, instances=pooled), ["group"]))


def by_instances(totals: pl.DataFrame) -> pl.DataFrame:
    """Let each instance count once in the `rpd` of a total, as it does in the tests and plots."""
    return totals.with_columns(rpd=pl.when(pl.col("rpd").is_not_null()).then("percent"))


def _index_notes(analysis: Analysis) -> list[str]:
    """If the index replaces percent deviations, say why, and what it is."""
    if analysis.scale is not INDEX:
        return []
    zeros = count(int((analysis.instances["divisor"] == 0).sum()), "instance")
    reason = f"The reference is zero on {zeros}, so comparisons use the {INDEX.long_name}."
    return [reason, index_definition(analysis)]


def index_definition(analysis: Analysis) -> str:
    return (
        f"The RDI is 0 for an instance's best {analysis.value_name} known, and 1 for the worst "
        "among the runs shown."
    )


def budget_note(analysis: Analysis) -> str:
    """Name each algorithm's budget if the budgets differ, or the one budget if it is CPU time."""
    labels = defaultdict(list)
    for entry in analysis.algorithms:
        labels[budget(entry.budget)].append(entry.label)
    if len(labels) < 2:
        return f"A run's budget is {next(iter(labels))}." if analysis.cpu_labels else ""
    budgets = "; ".join(f"{limit} for {listing(names)}" for limit, names in labels.items())
    return f"The budgets differ, so this is not a comparison at equal cost: {budgets}."
