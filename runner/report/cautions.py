"""What a reader must know before trusting a comparison."""

from collections import defaultdict
from collections.abc import Iterator

import polars as pl

from instances.text import number
from runner.report.analysis import Analysis
from runner.report.comparison import Comparison
from runner.report.references import INSTANCE
from runner.report.wording import budget, count, listing, percent
from runner.store.schema import FAILED

# A run whose result may depend on the machine's speed: it used a fair part of its time limit.
TIMED = ~FAILED & ((pl.col("stop") == "time") | (pl.col("seconds") >= 0.1 * pl.col("time_limit")))
STARVED = (pl.col("cpu_seconds") < 0.7 * pl.col("seconds")) & (pl.col("seconds") >= 0.05)


def cautions(analysis: Analysis, comparison: Comparison) -> list[tuple[str, str]]:
    """Pairs of a kind (`fault`, `warning` or `record`) and a sentence, the gravest first."""
    warnings = [
        *_incomplete(analysis, comparison),
        *_overruns(analysis),
        *_late_offers(analysis),
        *_hardware(analysis),
        *_budgets(comparison.common),
        *_grids(comparison.common),
    ]
    return [
        *(("fault", text) for text in _faults(analysis)),
        *(("warning", text) for text in warnings),
        *(("record", text) for text in _records(analysis)),
    ]


def _faults(analysis: Analysis) -> Iterator[str]:
    if beaten := _beaten(analysis, pl.col("optimal")):
        yield (
            f"A run beats the listed optimum of {count(len(beaten), 'instance')}, so the list is "
            f"wrong or the instance was misread: {listing(beaten)}."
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
    beaten = analysis.instances.filter("beaten", listed_as)
    if beaten.is_empty():
        return []
    winners = (
        analysis.results.runs()
        .join(beaten.lazy().select(*INSTANCE, "index", "least", "best_known"), on=INSTANCE)
        .filter(pl.col("makespan") == pl.col("least"))
        .group_by("index", "instance", "least", "best_known")
        .agg(pl.col("algorithm").min())
        .sort("index")
    )
    return [
        f"{name} ({number(least)} by {label}, listed {number(listed)})"
        for _, name, least, listed, label in winners.collect().rows()
    ]


def _incomplete(analysis: Analysis, comparison: Comparison) -> Iterator[str]:
    planned = analysis.instances.height * sum(len(entry.seeds) for entry in analysis.algorithms)
    if missing := planned - int(analysis.scores["runs"].sum()):
        yield f"The study is unfinished: it lacks {missing:,} of {count(planned, 'run')}."
    failures = analysis.scores.group_by("algorithm").agg(pl.col("failed").sum())
    if total := int(failures["failed"].sum()):
        yield f"{count(total, 'run')} failed: {_tally(failures)}. Failed runs enter no mean."
    if comparison.set_aside:
        yield f"Set aside, with no successful run: {listing(comparison.set_aside, most=30)}."


def _overruns(analysis: Analysis) -> Iterator[str]:
    killed = analysis.runs.filter(~FAILED, status="killed").group_by("algorithm").len().collect()
    if total := int(killed["len"].sum()):
        yield (
            f"{count(total, 'run')} overran the time limit and had to be killed: {_tally(killed)}. "
            "Such a run counts with its best offer, but may have been stuck or compiling."
        )


def _late_offers(analysis: Analysis) -> Iterator[str]:
    gain = 100 * (1 - pl.col("late_makespan") / pl.col("makespan"))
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
            f"{_tally(late.drop('gain'))}. Late offers do not count. The best was {effect} "
            "its run's result; see the column late_makespan."
        )


def _hardware(analysis: Analysis) -> Iterator[str]:
    timed = (
        analysis.runs.filter(TIMED)
        .group_by("algorithm", "cpu")
        .agg(pl.len(), starved=STARVED.sum())
        .collect()
    )
    cpus = timed["cpu"].drop_nulls().unique().sort().to_list()
    if len(cpus) > 1:
        yield f"Timed runs come from different CPUs, which may differ in speed: {listing(cpus)}."
    starved = timed.group_by("algorithm").agg(pl.col("starved").sum())
    if total := int(starved["starved"].sum()):
        yield (
            f"{total:,} of {count(int(timed['len'].sum()), 'timed run')} got under 70% as much CPU "
            f"time as wall time: {_tally(starved)}. If the machine was busy, use fewer workers."
        )


def _budgets(analysis: Analysis) -> Iterator[str]:
    labels = defaultdict(list)
    for entry in analysis.algorithms:
        labels[budget(entry.time_limit, entry.generation_limit)].append(entry.label)
    if len(labels) > 1:
        budgets = "; ".join(f"{limit} for {listing(names)}" for limit, names in labels.items())
        yield f"Budgets differ, so this is no comparison at equal cost: {budgets}."


def _grids(analysis: Analysis) -> Iterator[str]:
    grids = [entry.grid for entry in analysis.algorithms if entry.grid is not None]
    for grid in dict.fromkeys(grids):
        if grids.count(grid) > 1:
            yield (
                f"The best of the {grids.count(grid)} variants in the grid of {grid} is judged on "
                "the instances that chose it, which flatters it. Confirm it on fresh instances."
            )


def _tally(counts: pl.DataFrame) -> str:
    """'3 by ma and 1 by ga', from a frame of labels and counts."""
    ordered = sorted(counts.rows(), key=lambda row: (-row[1], row[0]))
    return listing([f"{n:,} by {label}" for label, n in ordered if n])
