"""One pass over a results folder, from which every table, test and plot is made."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import polars as pl

from instances.bounds import TOLERANCE
from instances.errors import InputError, unknown
from runner.report.references import INSTANCE, add_references
from runner.store import Results, open_results
from runner.store.schema import FAILED
from runner.study.design import StudyAlgorithm

Folder = str | PathLike[str]
Names = Sequence[str] | None


@dataclass(frozen=True)
class Analysis:
    """The chosen part of a study. References come from all of it, whatever was chosen."""

    results: Results
    runs: pl.LazyFrame
    labels: list[str]
    instances: pl.DataFrame  # in study order, numbered by `index`, with their references
    scores: pl.DataFrame  # a row for each instance and algorithm that has a run
    reference_label: str | None

    @property
    def algorithms(self) -> list[StudyAlgorithm]:
        return [entry for entry in self.results.algorithms if entry.label in self.labels]


def analyse(
    folder: Folder, reference: str | None = None, algorithms: Names = None, groups: Names = None
) -> Analysis:
    results = open_results(Path(folder))
    all_labels = [entry.label for entry in results.algorithms]
    all_groups = results.instances["group"].unique(maintain_order=True).to_list()
    labels = _choose_algorithms(algorithms, results.algorithms)
    chosen = pl.col("group").is_in(_choose("group", groups, all_groups))
    if reference is not None:
        _choose("reference", [reference], all_labels)

    runs = results.runs()
    builtins = [entry.label for entry in results.algorithms if entry.builtin]
    in_groups = results.instances.sort(
        pl.col("group").cast(pl.Enum(all_groups)), maintain_order=True
    )
    instances = in_groups.filter(chosen).with_row_index("index")
    scores = _score(runs, instances, builtins)
    instances = _add_divisor(add_references(instances, scores), scores, reference)
    scores = _relate(scores.filter(pl.col("algorithm").is_in(labels)), instances)
    runs = runs.filter(chosen, pl.col("algorithm").is_in(labels))
    return Analysis(results, runs, labels, instances, scores, reference)


def ratio(makespan: pl.Expr, reference: pl.Expr) -> pl.Expr:
    """Zero meets a reference of zero; anything more has no ratio to it."""
    return pl.when(reference > 0).then(makespan / reference).when(makespan == reference).then(1.0)


def _choose(kind: str, names: Iterable[str] | None, valid: list[str]) -> list[str]:
    chosen = [names] if isinstance(names, str) else list(names or valid)
    for name in chosen:
        if name not in valid:
            raise InputError(unknown(kind, name, valid))
    return [name for name in valid if name in chosen]


def _choose_algorithms(names: Names, entries: list[StudyAlgorithm]) -> list[str]:
    """A grid's own label stands for all its variants, unless an algorithm bears it."""
    labels = [entry.label for entry in entries]
    grids = {entry.grid for entry in entries if entry.grid}.difference(labels)
    chosen = set(_choose("algorithm", names, [*labels, *sorted(grids)]))
    grids &= chosen
    return [entry.label for entry in entries if entry.label in chosen or entry.grid in grids]


def _score(runs: pl.LazyFrame, instances: pl.DataFrame, builtins: list[str]) -> pl.DataFrame:
    """Average over seeds. A failed run enters no mean, but its schedule is still a schedule."""
    good = pl.when(~FAILED).then
    builtin = pl.col("algorithm").is_in(builtins)
    return (
        runs.select(
            *INSTANCE,
            "algorithm",
            "makespan",
            failed=FAILED,
            counted=good("makespan"),
            seconds=good("seconds"),
            cpu_seconds=good("cpu_seconds"),
            bound=good("lower_bound"),
            proved=good("optimal"),
        )
        .group_by(*INSTANCE, "algorithm")
        .agg(
            pl.col("seconds", "cpu_seconds").mean(),
            pl.col("bound", "proved").max(),
            runs=pl.len().cast(pl.Int64),
            failed=pl.col("failed").sum().cast(pl.Int64),
            least=pl.col("makespan").min(),
            mean=pl.col("counted").mean(),
            best=pl.col("counted").min(),
            spread=pl.col("counted").std(),
        )
        .with_columns(bound=pl.when(builtin).then("bound"), proved=builtin & pl.col("proved"))
        .join(instances.lazy().select(*INSTANCE, "index"), on=INSTANCE)
        .drop(INSTANCE)
        .sort("index")  # sums in a fixed order give the same digits every time
        .collect()
    )


def _add_divisor(instances: pl.DataFrame, scores: pl.DataFrame, label: str | None) -> pl.DataFrame:
    """Add what Gaps divide by, and `reach`: the largest makespan that still counts as equal."""
    if label is not None:
        means = scores.filter(pl.col("algorithm") == label).select("index", divisor="mean")
        instances = instances.join(means, on="index", how="left", maintain_order="left")
        return instances.with_columns(reach=pl.col("divisor") * (1 + TOLERANCE))
    return instances.with_columns(divisor="reference", reach="ceiling")


def _relate(scores: pl.DataFrame, instances: pl.DataFrame) -> pl.DataFrame:
    """Set each score against its instance's reference."""
    facts = ["index", "divisor", "proven", "bound", "ceiling"]
    return (
        scores.drop("bound", "least")
        .join(instances.select(facts), on="index", maintain_order="left")
        .with_columns(
            deviation=100 * (ratio(pl.col("mean"), pl.col("divisor")) - 1),
            found=pl.col("proven") & (pl.col("best") <= pl.col("ceiling")),
        )
    )
