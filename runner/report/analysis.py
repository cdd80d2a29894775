"""One pass over a results folder, from which every table, test and plot is made."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import polars as pl

from instances.errors import InputError, unknown
from instances.objectives import Objective
from runner.errors import naming_damaged_tables
from runner.report.published import as_runs
from runner.report.recorded import NOTHING, last_number
from runner.report.references import INSTANCE_KEY, add_references
from runner.report.rows import with_factors
from runner.report.scales import INDEX, PERCENT, Scale, add_spans, deviation_index
from runner.report.versions import with_versions
from runner.report.wording import value_name
from runner.store import Results, open_results
from runner.store.lookup import stored_tolerances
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
    scale: Scale = PERCENT  # of the scores' `deviation`, which statistics and plots use
    measure: str | None = None  # a name that runs recorded, whose mean is the scores' `measured`

    @property
    def objective(self) -> Objective:
        return self.results.design.goal

    @property
    def value_name(self) -> str:
        return value_name(self.objective)

    @property
    def algorithms(self) -> list[StudyAlgorithm]:
        labels = set(self.labels)
        return [entry for entry in self.results.algorithms if entry.label in labels]

    @property
    def cpu_labels(self) -> list[str]:
        """The algorithms whose time limit and trace count CPU time."""
        return [entry.label for entry in self.algorithms if entry.budget.clock == "cpu"]

    def clock_of(self, labels: Collection[str]) -> str:
        """The words before "seconds" on an axis that shows these algorithms."""
        on_cpu = set(labels) & set(self.cpu_labels)
        return "" if not on_cpu else "CPU " if len(on_cpu) == len(labels) else "CPU or wall "

    @property
    def time_used(self) -> pl.Expr:
        """A run's seconds on the clock of its budget."""
        on_cpu = pl.col("algorithm").is_in(self.cpu_labels)
        return pl.when(on_cpu).then("cpu_seconds").otherwise("seconds")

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
    measure: str | None = None,
) -> Analysis:
    """Read a results folder, and compare each algorithm with each instance's reference.

    The certificates in `refused` do not count.
    """
    algorithms = [algorithms] if isinstance(algorithms, str) else list(algorithms or ())
    named = [name for name in (*algorithms, control, reference) if name is not None]
    results, renamed = with_versions(open_results(Path(folder)), named)
    control, reference = (x and renamed.get(x, x) for x in (control, reference))
    all_labels = [entry.label for entry in results.algorithms]
    all_groups = results.instances["group"].unique(maintain_order=True).to_list()
    published, objective = results.design.published, results.design.goal
    if control is not None:
        valid = [*all_labels, *(entry.label for entry in published)]
        control = _choose("control", _full_labels([control], all_labels, published), valid)[0]
        algorithms += [control] if algorithms else []
    shown = [renamed.get(name, name) for name in algorithms]
    labels = _choose_algorithms(shown, results.algorithms, published)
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
    is_builtin = {entry.label: entry.builtin for entry in results.algorithms}
    scores = _score(runs.with_columns(measured=last_number(runs, measure)), instances, is_builtin)
    certified = certified_bounds(results, refused)
    instances = add_references(instances, scores, certified, objective, stored_tolerances(results))
    instances = _add_divisor(instances, scores, reference)
    if published:  # They come after the references, in which they have no part.
        labelled = {x.label: False for x in published}
        others = _score(
            as_runs(published, objective).with_columns(measured=NOTHING), instances, labelled
        )
        scores = pl.concat([scores, others]).sort("index", maintain_order=True)
    scores = scores.filter(pl.col("algorithm").is_in(labels))
    instances = add_spans(instances, scores)
    # A makespan is zero only if no job takes any time, which is no reason to change the scale.
    scale = INDEX if objective.is_sum and (instances["divisor"] == 0).any() else PERCENT
    scores = _add_deviations(scores, instances, scale)
    runs = runs.filter(chosen, pl.col("algorithm").is_in(labels))
    return Analysis(results, runs, labels, instances, scores, reference, control, scale, measure)


def ratio(value: pl.Expr, reference: pl.Expr) -> pl.Expr:
    """Divide a value by a reference. If that is zero, only a value of zero has a ratio, 1."""
    return pl.when(reference > 0).then(value / reference).when(value == reference).then(1.0)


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
    names: list[str], entries: list[StudyAlgorithm], published: list[Published]
) -> list[str]:
    """A grid's label selects all its variants, unless an algorithm has the same label."""
    labels = [entry.label for entry in entries]
    grids = {entry.grid for entry in entries if entry.grid}.difference(labels)
    others = [entry.label for entry in published]
    names = _full_labels(names, labels, published)
    chosen = set(_choose("algorithm", names, [*labels, *sorted(grids), *others]))
    grids &= chosen
    own = [entry.label for entry in entries if entry.label in chosen or entry.grid in grids]
    return own + [label for label in others if label in chosen]


def _score(
    runs: pl.LazyFrame, instances: pl.DataFrame, is_builtin: dict[str, bool]
) -> pl.DataFrame:
    """Summarise the seeds of each instance and algorithm.

    A failed run is left out of every mean, but its value counts towards `least`.
    """
    labels, builtin = pl.Series(list(is_builtin)), pl.Series(list(is_builtin.values()))
    position = pl.col("algorithm").cast(pl.Enum(labels), strict=False).to_physical()
    if_succeeded = pl.when(~FAILED).then
    pair = pl.col("pair")
    return (
        runs.with_row_index("row")
        .join(instances.lazy().select(*INSTANCE_KEY, "index"), on=INSTANCE_KEY)
        .select(
            "row",
            "value",
            # One sorted integer is much faster to group by than three strings.
            pair=pl.col("index").cast(pl.Int64) * len(labels) + position,
            failed=FAILED,
            counted=if_succeeded("value"),
            makespan=if_succeeded("makespan"),
            seconds=if_succeeded("seconds"),
            cpu_seconds=if_succeeded("cpu_seconds"),
            measured=if_succeeded("measured"),
            bound=if_succeeded("lower_bound"),
            proved=if_succeeded("optimal"),
        )
        .drop_nulls("pair")
        # Sort by pair and then by row, so that every sum gives the same digits each time.
        .sort(pair * 2**32 + pl.col("row"))
        .set_sorted("pair")
        .group_by("pair", maintain_order=True)
        .agg(
            pl.col("makespan", "seconds", "cpu_seconds", "measured").mean(),
            pl.col("bound", "proved").max(),
            runs=pl.len().cast(pl.Int64),
            failed=pl.col("failed").sum().cast(pl.Int64),
            least=pl.col("value").min(),
            mean=pl.col("counted").mean(),
            best=pl.col("counted").min(),
            worst=pl.col("counted").max(),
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
    """Add `divisor`, which Gaps divide by. A value up to `divisor_limit` counts as equal."""
    if label is not None:
        rounding = pl.max_horizontal("slack", 1e-14 * pl.col("divisor"))  # A mean is rounded too.
        means = scores.filter(pl.col("algorithm") == label).select("index", divisor="mean")
        instances = instances.join(means, on="index", how="left", maintain_order="left")
        return instances.with_columns(divisor_limit=pl.col("divisor") + rounding)
    return instances.with_columns(divisor="reference", divisor_limit="reference_limit")


def _add_deviations(scores: pl.DataFrame, instances: pl.DataFrame, scale: Scale) -> pl.DataFrame:
    """Compare each score with its instance's reference. `index` is a row number of `instances`."""
    columns = ["divisor", "proven", "proof", "bound", "reference", "reference_limit", "span"]
    references = instances.select(columns)[scores["index"]]
    return (
        scores.drop("bound", "least", "worst")
        .hstack(references)
        .with_columns(
            percent=100 * (ratio(pl.col("mean"), pl.col("divisor")) - 1),
            rdi=deviation_index(pl.col("mean")),
            found=pl.col("proven") & (pl.col("best") <= pl.col("reference_limit")),
        )
        .with_columns(deviation=scale.column)
    )
