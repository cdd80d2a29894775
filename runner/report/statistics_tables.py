"""The tables that show the intervals, the ranks and the pairwise tests."""

from collections.abc import Iterator

import polars as pl

from runner.report.comparison import Comparison
from runner.report.formats.table import ReportCell, ReportRow, ReportTable, plain_row
from runner.report.means import effects
from runner.report.measures import MOST_COLUMNS
from runner.report.rows import SIZE_KEYS
from runner.report.scales import INDEX
from runner.report.significance import FEWEST_INSTANCES, RESAMPLES, Statistics
from runner.report.wording import NO_VALUE, p_clause, p_value, size

_TOO_FEW = "too few instances"


def intervals_table(comparison: Comparison, statistics: Statistics) -> ReportTable:
    labels = comparison.common.labels
    title = f"{comparison.common.scale.quality} with 95% intervals"
    several_groups = statistics.intervals["group"].drop_nulls().n_unique() > 1
    sizes = comparison.common.results.instances.group_by(SIZE_KEYS).len().rows()
    planned = {tuple(size): count for *size, count in sizes}
    rows, group = [], None
    for part in statistics.intervals.iter_slices(max(len(labels), 1)):
        first = part.row(0, named=True)
        if several_groups and first["group"] not in (group, None):
            group = first["group"]
            rows.append(ReportRow([ReportCell(group)], "heading"))
        is_size = first["group"] is not None
        name = size(first["n_jobs"], first["n_machines"]) if is_size else "overall"
        if is_size and first["instances"] < (all_of := planned[part.select(SIZE_KEYS).row(0)]):
            name += f" ({first['instances']} of {all_of} instances)"
        rows.append(ReportRow(_gaps(name, part["gap"]), "plain" if is_size else "total"))
        if first["low"] is not None:
            rows += [ReportRow(_gaps(end, part[end]), "detail") for end in ("low", "high")]
    notes = [
        f"The intervals are from a percentile bootstrap, with {RESAMPLES:,} seeded resamples of "
        f"the instances. A row with fewer than {FEWEST_INSTANCES} instances has no interval.",
        *comparison.notes,
    ]
    if len(labels) > MOST_COLUMNS and rows:
        return _overall_intervals(statistics, title, notes)
    return ReportTable(title, ["size", *labels], rows, notes)


def _overall_intervals(statistics: Statistics, title: str, notes: list[str]) -> ReportTable:
    """List many algorithms as rows, best first."""
    last = statistics.intervals.tail(statistics.ranks.height).sort("gap", maintain_order=True)
    rows = [
        plain_row(label, *(NO_VALUE if gap is None else f"{gap:.4f}" for gap in gaps))
        for label, *gaps in last.select("algorithm", "gap", "low", "high").rows()
    ]
    return ReportTable(title, ["algorithm", "overall", "low", "high"], rows, notes)


def _gaps(name: str, gaps: pl.Series) -> list[ReportCell]:
    return [ReportCell(name), *(ReportCell(f"{gap:.4f}") for gap in gaps)]


def ranks_table(comparison: Comparison, statistics: Statistics) -> ReportTable:
    ranks, scale = statistics.ranks.to_dicts(), comparison.common.scale
    rows = [
        plain_row(r["algorithm"], f"{r['mean_rank']:.2f}", scale.text(r["deviation"]))
        for r in ranks
    ]
    notes = [
        "Rank 1 is the best on an instance; ties share their ranks.",
        "The deviation is a mean over instances.",
    ]
    if ranks and ranks[0]["untested"]:
        notes.append(f"The Friedman test was not made ({ranks[0]['untested']}).")
    elif ranks:
        notes.append(
            f"The Friedman test gives chi-squared {ranks[0]['friedman_chi2']:.2f} on "
            f"{len(ranks) - 1} degrees of freedom, {p_clause(ranks[0]['friedman_p'])}."
        )
    header = ["algorithm", "mean rank", scale.heading]
    return ReportTable("Friedman ranks", header, rows, [*notes, *comparison.notes])


def pairs_table(comparison: Comparison, statistics: Statistics) -> ReportTable:
    needed, scale = statistics.instances_needed, comparison.common.scale
    unit = "" if scale is INDEX else ", in percentage points"
    rows = [
        plain_row(
            pair["algorithm"],
            pair["against"],
            *(str(pair[outcome]) for outcome in ("wins", "ties", "losses")),
            scale.text(pair["lead"], more_decimals=1),
            NO_VALUE if pair["effect"] is None else f"{pair['effect']:z.2f}",
            pair["untested"] or (_TOO_FEW if needed else p_value(pair["p_holm"])),
        )
        for pair in statistics.pairs.to_dicts()
    ]
    note = (
        f"Each pair has a two-sided Wilcoxon signed-rank test on {scale.plural}, with seeds "
        "averaged first, and p includes Holm's correction. The lead is the difference in mean "
        f"deviation{unit}. The effect is the rank-biserial correlation, from -1 "
        "(all losses) to 1 (all wins)."
    )
    if not rows:
        note = "There is no pair of algorithms with results on the same instances."
    header = ["algorithm", "against", "wins", "ties", "losses", "lead", "effect", "p"]
    notes = [note, *describe_tests(statistics), *comparison.notes]
    return ReportTable("Pairwise tests", header, rows, notes, label_columns=2, lists_pairs=True)


def describe_tests(statistics: Statistics) -> Iterator[str]:
    """Say if not all pairs are tested, and if no test could be significant."""
    if statistics.unlisted:
        yield (
            f"The tests are only against {statistics.control}; --control chooses another. Since "
            f"the results chose it, Holm's correction also counts the "
            f"{statistics.unlisted:,} other pairs."
        )
    elif statistics.control is not None:
        yield f"The tests are only against {statistics.control}; --control chooses another."
    if needed := statistics.instances_needed:
        tests = statistics.tests
        correction = f" with Holm's correction for {tests:,} pairs" if tests > 1 else ""
        advice = ", or fewer pairs through --control" * (tests >= statistics.ranks.height)
        yield (
            f"There are {_TOO_FEW} for any lead to be significant{correction}. "
            f"That takes at least {needed} instances{advice}."
        )


def effects_table(comparison: Comparison, statistics: Statistics) -> ReportTable:
    rows: list[ReportRow] = []
    scale = comparison.common.scale
    for part in effects(comparison.common).partition_by("grid", "parameter"):
        rows.append(
            ReportRow([ReportCell(f"{part['grid'][0]}: {part['parameter'][0]}")], "heading")
        )
        for _, _, value, variants, *numbers in part.rows():
            mean, *ends = (NO_VALUE if x is None else scale.text(x) for x in numbers)
            best = ReportCell(mean, numbers[0] == part["deviation"].min())
            rows.append(
                ReportRow(
                    [ReportCell(value), ReportCell(str(variants)), best, *map(ReportCell, ends)]
                )
            )
    note = (
        f"Each row is the mean {scale.name} of all the variants with that value. Low and high "
        "are the ends of its 95% interval, by Student's t over the instances."
    )
    notes = [note, *comparison.notes] if rows else ["No grid has results to compare."]
    header = ["value", "variants", scale.heading, "low", "high"]
    return ReportTable("Effects of the parameters", header, rows, notes, best_in="parameter's rows")


def statistics_frame(name: str, comparison: Comparison, statistics: Statistics) -> pl.DataFrame:
    """Make the frame that CSV and Python get. A column `rdi` shows that it uses the index."""
    common = comparison.common
    frame = effects(common) if name == "effects" else common.with_sources(getattr(statistics, name))
    if common.scale is INDEX and "deviation" in frame.columns:
        return frame.with_columns(rdi="deviation")
    return frame.rename({"gap": "rdi"}, strict=False) if common.scale is INDEX else frame


STATISTICS_TABLES = {
    "intervals": intervals_table,
    "ranks": ranks_table,
    "pairs": pairs_table,
    "effects": effects_table,
}
