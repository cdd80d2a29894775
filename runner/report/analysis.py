"""One pass over a results folder, from which every table, test and plot is made."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import polars as pl

from instances.bounds import TOLERANCE
from instances.errors import InputError, unknown
from runner.report.references import INSTANCE_KEY, add_references
from runner.store import Results, open_results
from runner.store.schema import FAILED
from runner.study.design import StudyAlgorithm

Folder = str | PathLike[str]
Names = Sequence[str] | None


@dataclass(frozen=True)
class Analysis:
    """The chosen groups and algorithms of a study. The references come from all algorithms."""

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
    """Read a results folder, and compare each algorithm with each instance's reference."""
    results = open_results(Path(folder))
    all_labels = [entry.label for entry in results.algorithms]
    all_groups = results.instances["group"].unique(maintain_order=True).to_list()
    labels = _choose_algorithms(algorithms, results.algorithms)
    chosen = pl.col("group").is_in(_choose("group", groups, all_groups))
    if reference is not None:
        _choose("reference", [reference], all_labels)

    runs = results.runs()
    in_groups = results.instances.sort(
        pl.col("group").cast(pl.Enum(all_groups)), maintain_order=True
    )
    instances = in_groups.filter(chosen).with_row_index("index")
    scores = _score(runs, instances, results.algorithms)
    instances = _add_divisor(add_references(instances, scores), scores, reference)
    scores = _add_deviations(scores.filter(pl.col("algorithm").is_in(labels)), instances)
    runs = runs.filter(chosen, pl.col("algorithm").is_in(labels))
    return Analysis(results, runs, labels, instances, scores, reference)


def ratio(makespan: pl.Expr, reference: pl.Expr) -> pl.Expr:
    """Divide a makespan by a reference. If that is zero, only a makespan of zero has a ratio, 1."""
    return pl.when(reference > 0).then(makespan / reference).when(makespan == reference).then(1.0)


def _choose(kind: str, names: Iterable[str] | None, valid: list[str]) -> list[str]:
    chosen = [names] if isinstance(names, str) else list(names or valid)
    for name in chosen:
        if name not in valid:
            raise InputError(unknown(kind, name, valid))
    return [name for name in valid if name in chosen]


def _choose_algorithms(names: Names, entries: list[StudyAlgorithm]) -> list[str]:
    """A grid's label selects all its variants, unless an algorithm has the same label."""
    labels = [entry.label for entry in entries]
    grids = {entry.grid for entry in entries if entry.grid}.difference(labels)
    chosen = set(_choose("algorithm", names, [*labels, *sorted(grids)]))
    grids &= chosen
    return [entry.label for entry in entries if entry.label in chosen or entry.grid in grids]


def _score(
    runs: pl.LazyFrame, instances: pl.DataFrame, algorithms: list[StudyAlgorithm]
) -> pl.DataFrame:
    """Summarise the seeds of each instance and algorithm.

    A failed run is left out of every mean, but its makespan counts towards `least`.
    """
    labels = pl.Series([entry.label for entry in algorithms])
    builtin = pl.Series([entry.builtin for entry in algorithms])
    position = pl.col("algorithm").cast(pl.Enum(labels), strict=False).to_physical()
    if_succeeded = pl.when(~FAILED).then
    pair = pl.col("pair")
    return (
        runs.with_row_index("row")
        .join(instances.lazy().select(*INSTANCE_KEY, "index"), on=INSTANCE_KEY)
        .select(
            "row",
            "makespan",
            # One sorted integer is much faster to group by than three strings.
            pair=pl.col("index").cast(pl.Int64) * len(labels) + position,
            failed=FAILED,
            counted=if_succeeded("makespan"),
            seconds=if_succeeded("seconds"),
            cpu_seconds=if_succeeded("cpu_seconds"),
            bound=if_succeeded("lower_bound"),
            proved=if_succeeded("optimal"),
        )
        .drop_nulls("pair")
        # Sort by pair and then by row, so that every sum gives the same digits each time.
        .sort(pair * 2**32 + pl.col("row"))
        .set_sorted("pair")
        .group_by("pair", maintain_order=True)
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
        .collect()
        .with_columns(
            index=(pair // len(labels)).cast(instances["index"].dtype),
            algorithm=pl.lit(labels).gather(pair % len(labels)),
            builtin=pl.lit(builtin).gather(pair % len(labels)),
        )
        .with_columns(
            bound=pl.when("builtin").then("bound"), proved=pl.col("builtin") & pl.col("proved")
        )
        .drop("pair", "builtin")
        .set_sorted("index")
    )


def _add_divisor(instances: pl.DataFrame, scores: pl.DataFrame, label: str | None) -> pl.DataFrame:
    """Add `divisor`, which Gaps divide by. A makespan up to `divisor_limit` counts as equal."""
    if label is not None:
        means = scores.filter(pl.col("algorithm") == label).select("index", divisor="mean")
        instances = instances.join(means, on="index", how="left", maintain_order="left")
        return instances.with_columns(divisor_limit=pl.col("divisor") * (1 + TOLERANCE))
    return instances.with_columns(divisor="reference", divisor_limit="reference_limit")


def _add_deviations(scores: pl.DataFrame, instances: pl.DataFrame) -> pl.DataFrame:
    """Compare each score with its instance's reference. `index` is a row number of `instances`."""
    references = instances.select("divisor", "proven", "bound", "reference_limit")[scores["index"]]
    return (
        scores.drop("bound", "least")
        .hstack(references)
        .with_columns(
            deviation=100 * (ratio(pl.col("mean"), pl.col("divisor")) - 1),
            found=pl.col("proven") & (pl.col("best") <= pl.col("reference_limit")),
        )
    )
