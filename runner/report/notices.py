"""The faults, warnings and new records that a reader must know of before trusting a report."""

from collections import defaultdict
from collections.abc import Iterator

import polars as pl

from instances.text import number
from runner.report.analysis import Analysis
from runner.report.comparison import Comparison
from runner.report.published import published_notices
from runner.report.references import INSTANCE_KEY
from runner.report.wording import count, listing, percent
from runner.store.schema import FAILED
from runner.study.tuned_values import describe_overlap

SHORT_OF_CPU = (pl.col("cpu_seconds") < 0.7 * pl.col("seconds")) & (pl.col("seconds") >= 0.05)


def notices(analysis: Analysis, comparison: Comparison) -> list[tuple[str, str]]:
    """List the kind (`fault`, `warning` or `record`) and the text of each notice, in that order."""
    warnings = [
        *_caveats(analysis),
        *_incomplete(analysis, comparison),
        *_overruns(analysis),
        *_late_offers(analysis),
        *_hardware(analysis),
        *_threads(analysis),
        *_grids(comparison.common),
        *(describe_overlap(x.label, x.tuned_on) for x in analysis.algorithms if x.tuned_on),
    ]
    published = list(published_notices(analysis.published, analysis.instances, analysis.scores))
    return [
        *(("fault", text) for text in _faults(analysis)),
        *(notice for notice in published if notice[0] == "fault"),
        *(("warning", text) for text in warnings),
        *(notice for notice in published if notice[0] != "fault"),
        *(("record", text) for text in _records(analysis)),
    ]


def _faults(analysis: Analysis) -> Iterator[str]:
    if beaten := _beaten(analysis, pl.col("optimal")):
        yield (
            f"A run beats the listed optimum of {count(len(beaten), 'instance')}, so the list is "
            f"wrong or the instance was misread: {listing(beaten)}."
        )
    impossible = analysis.instances.select("instance", "impossible", "floor").drop_nulls().rows()
    if impossible:
        cases = [f"{x} (listed {number(y)}, bound {number(z)})" for x, y, z in impossible]
        yield (
            f"The listed value of {count(len(cases), 'instance')} is below a proven lower bound, "
            f"so the list is wrong or the instance was misread: {listing(cases)}. "
            "Such a value is no reference."
        )
    if names := analysis.instances.filter("false_bound")["instance"].to_list():
        yield (
            f"A schedule disproves a built-in's lower bound on {listing(names)}. That bound is "
            "ignored here; `makespan verify` names the run."
        )


def _records(analysis: Analysis) -> Iterator[str]:
    if beaten := _beaten(analysis, ~pl.col("optimal").fill_null(False)):
        yield (
            f"A run beats the listed best-known value of {count(len(beaten), 'instance')}: "
            f"{listing(beaten, most=12)}."
        )


def _beaten(analysis: Analysis, listed_as: pl.Expr) -> list[str]:
    """Describe each instance that matches `listed_as` and whose listed value a run beats."""
    beaten = analysis.instances.filter("beaten", listed_as)
    if beaten.is_empty():
        return []
    winners = (
        analysis.results.runs()
        .join(beaten.lazy().select(*INSTANCE_KEY, "index", "least", "best_known"), on=INSTANCE_KEY)
        .filter(pl.col("value") == pl.col("least"))
        .group_by("index", "instance", "least", "best_known")
        .agg(pl.col("algorithm").min())
        .sort("index")
    )
    return [
        f"{name} ({number(least)} by {label}, listed {number(listed)})"
        for _, name, least, listed, label in winners.collect().rows()
    ]


def _caveats(analysis: Analysis) -> Iterator[str]:
    """Give each caveat once, with the instances that have it."""
    names: dict[str, list[str]] = defaultdict(list)
    for name, caveats in analysis.instances.select("instance", "caveats").drop_nulls().rows():
        for caveat in caveats.split("\n"):
            names[caveat].append(name)
    for caveat, instances in names.items():
        yield f"The results on {listing(instances)} hold only with this caveat: {caveat}"


def _incomplete(analysis: Analysis, comparison: Comparison) -> Iterator[str]:
    done = dict(analysis.run_scores.group_by("algorithm").agg(pl.col("runs").sum()).rows())
    planned = {x.label: analysis.instances.height * len(x.seeds) for x in analysis.algorithms}
    for old in analysis.results.design.earlier:  # Running the study again would not add their runs.
        label = old.version_label
        if (own := planned.pop(label, 0)) > done.get(label, 0):
            yield f"{label} has only {done.get(label, 0):,} of {count(own, 'run')}."
    if analysis.results.design.is_tuning:
        yield "These are the runs of a tuning, which dropped most settings after a few instances."
    elif missing := sum(n - done.get(label, 0) for label, n in planned.items()):
        all_runs = count(sum(planned.values()), "run")
        yield f"The study is unfinished: it lacks {missing:,} of {all_runs}."
    failures = analysis.scores.group_by("algorithm").agg(pl.col("failed").sum())
    if total := int(failures["failed"].sum()):
        yield (
            f"{count(total, 'run')} failed: {_counts_by_label(failures)}. "
            "Failed runs are left out of every mean."
        )
    if comparison.excluded:
        labels = listing(comparison.excluded, most=30)
        yield f"The comparison leaves out each algorithm with no successful run: {labels}."


def _overruns(analysis: Analysis) -> Iterator[str]:
    killed = analysis.runs.filter(~FAILED, status="killed").group_by("algorithm").len().collect()
    if total := int(killed["len"].sum()):
        yield (
            f"{count(total, 'run')} passed the time limit and had to be killed: "
            f"{_counts_by_label(killed)}. Such a run counts with its best schedule, but it may "
            "have been stuck or compiling."
        )


def _late_offers(analysis: Analysis) -> Iterator[str]:
    gain = 100 * (1 - pl.col("late_makespan") / pl.col("value"))
    late = (
        analysis.runs.filter(pl.col("late_makespan").is_not_null())
        .group_by("algorithm")
        .agg(pl.len(), gain=gain.fill_nan(0).max())
        .collect()
    )
    if late.height:
        best = max(late["gain"].fill_null(0))
        effect = f"{percent(best)} better than" if best > 0 else "no better than"
        yield (
            f"{count(int(late['len'].sum()), 'run')} made a late offer, after the time limit: "
            f"{_counts_by_label(late.drop('gain'))}. Late offers do not count. The best was "
            f"{effect} its run's result; see the column late_makespan."
        )


def _hardware(analysis: Analysis) -> Iterator[str]:
    # A run is timed if it used a tenth of its time limit. Its result may depend on the CPU's speed.
    is_timed = (pl.col("stop") == "time") | (analysis.time_used >= 0.1 * pl.col("time_limit"))
    timed = (
        analysis.runs.filter(~FAILED, is_timed)
        .group_by("algorithm", "cpu")
        .agg(pl.len(), short_of_cpu=SHORT_OF_CPU.sum())
        .collect()
    )
    cpus = timed["cpu"].drop_nulls().unique().sort().to_list()
    if len(cpus) > 1:
        yield f"Timed runs come from different CPUs, which may differ in speed: {listing(cpus)}."
    # A busy machine takes nothing from a run whose limit is CPU time.
    timed = timed.filter(~pl.col("algorithm").is_in(analysis.cpu_labels))
    short_of_cpu = timed.group_by("algorithm").agg(pl.col("short_of_cpu").sum())
    if total := int(short_of_cpu["short_of_cpu"].sum()):
        yield (
            f"{total:,} of {count(int(timed['len'].sum()), 'timed run')} got under 70% as much CPU "
            f"time as wall time: {_counts_by_label(short_of_cpu)}. "
            "If the machine was busy, use fewer workers."
        )


def _threads(analysis: Analysis) -> Iterator[str]:
    labels: dict[int, list[str]] = defaultdict(list)
    for entry in analysis.algorithms:
        labels[entry.budget.threads].append(entry.label)
    if len(labels) > 1:
        shares = "; ".join(f"{n} for {listing(labels[n])}" for n in sorted(labels))
        yield f"The algorithms had different numbers of threads, so not the same power: {shares}."


def _grids(analysis: Analysis) -> Iterator[str]:
    grids = [entry.grid for entry in analysis.algorithms if entry.grid is not None]
    for grid in dict.fromkeys(grids):
        if grids.count(grid) > 1:
            yield (
                f"The best of the {grids.count(grid)} variants in the grid of {grid} is chosen and "
                "measured on the same instances, so it may look better than it is. "
                "Confirm the result on other instances."
            )


def _counts_by_label(counts: pl.DataFrame) -> str:
    """Write a frame of labels and counts as text, such as '3 by ma and 1 by ga'."""
    ordered = sorted(counts.rows(), key=lambda row: (-row[1], row[0]))
    return listing([f"{n:,} by {label}" for label, n in ordered if n])
