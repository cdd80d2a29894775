"""One pass over a results folder, from which every table, test and plot is made."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import polars as pl

from instances.bounds import TOLERANCE
from instances.errors import InputError, unknown
from runner.errors import naming_damaged_tables
from runner.report.published import published_scores
from runner.report.references import INSTANCE_KEY, add_references
from runner.report.rows import with_factors
from runner.store import Results, open_results
from runner.store.proofs import certified_bounds
from runner.store.schema import FAILED
from runner.study.design import Published, StudyAlgorithm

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
    control: str | None = None  # if given, the other algorithms are tested against only this one

    @property
    def algorithms(self) -> list[StudyAlgorithm]:
        labels = set(self.labels)
        return [entry for entry in self.results.algorithms if entry.label in labels]

    @property
    def published(self) -> list[Published]:
        return [entry for entry in self.results.design.published if entry.label in self.labels]

    @property
    def run_scores(self) -> pl.DataFrame:
        """The scores without the published ones."""
        return self.scores.filter(~pl.col("algorithm").is_in([x.label for x in self.published]))

    def with_sources(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Give published results their bare names, and add their source as a column."""
        names = {entry.label: entry.name for entry in self.published}
        sources = {entry.label: entry.source for entry in self.published}
        for column, new in ("algorithm", "source"), ("against", "against_source"):
            if column in frame.columns:
                source = pl.col(column).replace_strict(
                    sources, default=None, return_dtype=pl.String
                )
                frame = frame.with_columns(pl.col(column).replace(names), source.alias(new))
        return frame


@naming_damaged_tables()
def analyse(
    folder: Folder,
    reference: str | None = None,
    algorithms: Names = None,
    groups: Names = None,
    control: str | None = None,
    refused: Collection[Path] = (),
) -> Analysis:
    """Read a results folder, and compare each algorithm with each instance's reference.

    The certificates in `refused` do not count.
    """
    results = open_results(Path(folder))
    all_labels = [entry.label for entry in results.algorithms]
    all_groups = results.instances["group"].unique(maintain_order=True).to_list()
    published = results.design.published
    labels = _choose_algorithms(algorithms, results.algorithms, published)
    if control is not None:
        (control,) = _choose("control", _full_labels([control], all_labels, published), labels)[:1]
    chosen = pl.col("group").is_in(_choose("group", groups, all_groups))
    if reference is not None:
        if _full_labels([reference], all_labels, published) != [reference]:
            raise InputError(f"{reference!r} is a published result, which is never a reference")
        _choose("reference", [reference], all_labels)

    runs = results.runs()
    in_groups = results.instances.sort(
        pl.col("group").cast(pl.Enum(all_groups)), maintain_order=True
    )
    instances = with_factors(in_groups.filter(chosen).with_row_index("index"))
    scores = _score(runs, instances, results.algorithms)
    instances = add_references(instances, scores, certified_bounds(results, refused))
    instances = _add_divisor(instances, scores, reference)
    if published:  # They come after the references, in which they have no part.
        both = [scores, published_scores(published, instances)]
        scores = pl.concat(both, how="diagonal").sort("index", maintain_order=True)
    scores = _add_deviations(scores.filter(pl.col("algorithm").is_in(labels)), instances)
    runs = runs.filter(chosen, pl.col("algorithm").is_in(labels))
    return Analysis(results, runs, labels, instances, scores, reference, control)


def ratio(makespan: pl.Expr, reference: pl.Expr) -> pl.Expr:
    """Divide a makespan by a reference. If that is zero, only a makespan of zero has a ratio, 1."""
    return pl.when(reference > 0).then(makespan / reference).when(makespan == reference).then(1.0)


def _choose(kind: str, names: Iterable[str] | None, valid: list[str]) -> list[str]:
    chosen = [names] if isinstance(names, str) else list(names or valid)
    for name in sorted(set(chosen) - set(valid)):
        raise InputError(unknown(kind, name, valid))
    wanted = set(chosen)
    return [name for name in valid if name in wanted]


def _full_labels(names: Iterable[str], labels: list[str], published: list[Published]) -> list[str]:
    """A published result may be chosen by its bare name, unless an algorithm has that label."""
    return [
        label
        for name in names
        for label in [x.label for x in published if x.name == name and name not in labels] or [name]
    ]


def _choose_algorithms(
    names: Names, entries: list[StudyAlgorithm], published: list[Published]
) -> list[str]:
    """A grid's label selects all its variants, unless an algorithm has the same label."""
    labels = [entry.label for entry in entries]
    grids = {entry.grid for entry in entries if entry.grid}.difference(labels)
    others = [entry.label for entry in published]
    names = _full_labels([names] if isinstance(names, str) else names or (), labels, published)
    chosen = set(_choose("algorithm", names, [*labels, *sorted(grids), *others]))
    grids &= chosen
    own = [entry.label for entry in entries if entry.label in chosen or entry.grid in grids]
    return own + [label for label in others if label in chosen]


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
    references = instances.select("divisor", "proven", "proof", "bound", "reference_limit")
    references = references[scores["index"]]
    return (
        scores.drop("bound", "least")
        .hstack(references)
        .with_columns(
            deviation=100 * (ratio(pl.col("mean"), pl.col("divisor")) - 1),
            found=pl.col("proven") & (pl.col("best") <= pl.col("reference_limit")),
        )
    )
