"""The statistics as a reader sees them."""

import polars as pl

from runner.report.comparison import Comparison
from runner.report.formats.table import Cell, Row, Table, plain_row
from runner.report.significance import FEWEST, RESAMPLES, Statistics
from runner.report.wording import (
    NO_VALUE,
    p_clause,
    p_value,
    size,
)


def intervals_table(comparison: Comparison, statistics: Statistics) -> Table:
    labels = comparison.common.labels
    several_groups = statistics.intervals["group"].drop_nulls().n_unique() > 1
    rows, group = [], None
    for part in statistics.intervals.iter_slices(max(len(labels), 1)):
        first = part.row(0, named=True)
        if several_groups and first["group"] not in (group, None):
            group = first["group"]
            rows.append(Row([Cell(group)], "heading"))
        is_size = first["group"] is not None
        name = size(first["n_jobs"], first["n_machines"]) if is_size else "overall"
        rows.append(Row(_gaps(name, part["gap"]), "plain" if is_size else "total"))
        if first["low"] is not None:
            rows += [Row(_gaps(end, part[end]), "detail") for end in ("low", "high")]
    notes = [
        f"Percentile bootstrap over instances, {RESAMPLES:,} seeded resamples. A row of fewer than "
        f"{FEWEST} instances has too few for an interval.",
        comparison.scope,
    ]
    return Table("Gap with 95% intervals", ["size", *labels], rows, notes)


def _gaps(name: str, gaps: pl.Series) -> list[Cell]:
    return [Cell(name), *(Cell(f"{gap:.4f}") for gap in gaps)]


def ranks_table(comparison: Comparison, statistics: Statistics) -> Table:
    ranks = statistics.ranks.to_dicts()
    rows = [
        plain_row(r["algorithm"], f"{r['mean_rank']:.2f}", f"{r['deviation']:z.3f}") for r in ranks
    ]
    notes = ["Rank 1 is the best on an instance; ties share their ranks."]
    if ranks and ranks[0]["untested"]:
        notes.append(f"No Friedman test: {ranks[0]['untested']}.")
    elif ranks:
        notes.append(
            f"Friedman test: chi-squared {ranks[0]['friedman_chi2']:.2f} on {len(ranks) - 1} "
            f"degrees of freedom, {p_clause(ranks[0]['friedman_p'])}."
        )
    header = ["algorithm", "mean rank", "deviation %"]
    return Table("Friedman ranks", header, rows, [*notes, comparison.scope])


def pairs_table(comparison: Comparison, statistics: Statistics) -> Table:
    rows = [
        plain_row(
            pair["algorithm"],
            pair["against"],
            *(str(pair[tally]) for tally in ("wins", "ties", "losses")),
            f"{pair['lead']:z.3f}",
            NO_VALUE if pair["effect"] is None else f"{pair['effect']:z.2f}",
            pair["untested"] or p_value(pair["p_holm"]),
        )
        for pair in statistics.pairs.to_dicts()
    ]
    note = (
        "Wilcoxon's signed-rank test, two-sided, on percent deviations with seeds averaged first; "
        "p is after Holm's correction. Lead: the difference in mean deviation, in percentage "
        "points. Effect: the rank-biserial correlation, from -1 (all losses) to 1 (all wins)."
    )
    if not rows:
        note = "There is no pair of algorithms with results on the same instances."
    header = ["algorithm", "against", "wins", "ties", "losses", "lead", "effect", "p"]
    return Table("Pairwise tests", header, rows, [note, comparison.scope], stubs=2)


TABLES = {"intervals": intervals_table, "ranks": ranks_table, "pairs": pairs_table}
