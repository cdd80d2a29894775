"""The tables that show the intervals, the ranks and the pairwise tests."""

import polars as pl

from runner.report.comparison import Comparison
from runner.report.formats.table import ReportCell, ReportRow, ReportTable, plain_row
from runner.report.significance import FEWEST_INSTANCES, RESAMPLES, Statistics
from runner.report.wording import NO_VALUE, p_clause, p_value, size


def intervals_table(comparison: Comparison, statistics: Statistics) -> ReportTable:
    labels = comparison.common.labels
    several_groups = statistics.intervals["group"].drop_nulls().n_unique() > 1
    rows, group = [], None
    for part in statistics.intervals.iter_slices(max(len(labels), 1)):
        first = part.row(0, named=True)
        if several_groups and first["group"] not in (group, None):
            group = first["group"]
            rows.append(ReportRow([ReportCell(group)], "heading"))
        is_size = first["group"] is not None
        name = size(first["n_jobs"], first["n_machines"]) if is_size else "overall"
        rows.append(ReportRow(_gaps(name, part["gap"]), "plain" if is_size else "total"))
        if first["low"] is not None:
            rows += [ReportRow(_gaps(end, part[end]), "detail") for end in ("low", "high")]
    notes = [
        f"The intervals are from a percentile bootstrap, with {RESAMPLES:,} seeded resamples of "
        f"the instances. A row with fewer than {FEWEST_INSTANCES} instances has no interval.",
        comparison.scope,
    ]
    return ReportTable("Gap with 95% intervals", ["size", *labels], rows, notes)


def _gaps(name: str, gaps: pl.Series) -> list[ReportCell]:
    return [ReportCell(name), *(ReportCell(f"{gap:.4f}") for gap in gaps)]


def ranks_table(comparison: Comparison, statistics: Statistics) -> ReportTable:
    ranks = statistics.ranks.to_dicts()
    rows = [
        plain_row(r["algorithm"], f"{r['mean_rank']:.2f}", f"{r['deviation']:z.3f}") for r in ranks
    ]
    notes = ["Rank 1 is the best on an instance; ties share their ranks."]
    if ranks and ranks[0]["untested"]:
        notes.append(f"The Friedman test was not made ({ranks[0]['untested']}).")
    elif ranks:
        notes.append(
            f"The Friedman test gives chi-squared {ranks[0]['friedman_chi2']:.2f} on "
            f"{len(ranks) - 1} degrees of freedom, {p_clause(ranks[0]['friedman_p'])}."
        )
    header = ["algorithm", "mean rank", "deviation %"]
    return ReportTable("Friedman ranks", header, rows, [*notes, comparison.scope])


def pairs_table(comparison: Comparison, statistics: Statistics) -> ReportTable:
    rows = [
        plain_row(
            pair["algorithm"],
            pair["against"],
            *(str(pair[outcome]) for outcome in ("wins", "ties", "losses")),
            f"{pair['lead']:z.3f}",
            NO_VALUE if pair["effect"] is None else f"{pair['effect']:z.2f}",
            pair["untested"] or p_value(pair["p_holm"]),
        )
        for pair in statistics.pairs.to_dicts()
    ]
    note = (
        "Each pair has a two-sided Wilcoxon signed-rank test on percent deviations, with seeds "
        "averaged first, and p includes Holm's correction. The lead is the difference in mean "
        "deviation, in percentage points. The effect is the rank-biserial correlation, from -1 "
        "(all losses) to 1 (all wins)."
    )
    if not rows:
        note = "There is no pair of algorithms with results on the same instances."
    header = ["algorithm", "against", "wins", "ties", "losses", "lead", "effect", "p"]
    return ReportTable("Pairwise tests", header, rows, [note, comparison.scope], label_columns=2)


STATISTICS_TABLES = {"intervals": intervals_table, "ranks": ranks_table, "pairs": pairs_table}
