"""The statistics as a reader sees them: three tables, and the finding in plain sentences."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from runner.report.comparison import Comparison, overall
from runner.report.formats.table import Cell, Row, Table, plain_row
from runner.report.significance import FEWEST, LEVEL, RESAMPLES, TIE, Statistics
from runner.report.wording import (
    NO_VALUE,
    count,
    duration,
    listing,
    p_clause,
    p_value,
    percent,
    size,
)

Record = dict[str, Any]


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
    rows = [plain_row(r["algorithm"], f"{r['mean_rank']:.2f}", f"{r['rpd']:z.3f}") for r in ranks]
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


def finding(comparison: Comparison, statistics: Statistics) -> list[str]:
    """A headline, then who leads, by how much, at what cost, and whether it is significant."""
    common = comparison.common
    if not common.labels:
        return ["No run has succeeded, so there is nothing to compare."]
    if common.instances.is_empty():
        return ["No instance has a comparable result from every algorithm, so none is ranked."]
    standing = (
        overall(common)
        .drop("rpd")
        .join(statistics.ranks.select("algorithm", "rpd"), on="algorithm", maintain_order="left")
        .sort("rpd", maintain_order=True)
        .to_dicts()
    )
    leaders = [entry for entry in standing if entry["rpd"] - standing[0]["rpd"] < TIE]
    first, rest = standing[0], standing[len(leaders) :]
    where = f"on {count(first['instances'], 'instance')}"
    names = listing([entry["algorithm"] for entry in leaders])
    target = f"{common.reference_label}'s" if common.reference_label else "the reference"
    margin = f"makespans are on average {_relative(first['rpd'])} {target}"
    if len(standing) == 1:
        opening = [f"{names} is the only algorithm with results.", f"Its {margin}, {where}."]
    elif len(leaders) > 1:
        opening = [f"{names} tie for the lead {where}.", f"Their {margin}."]
    else:
        opening = [f"{names} leads {where}.", f"Its {margin}."]
    if rest:
        second = rest[0]
        opening.append(f"Next comes {second['algorithm']}, {_relative(second['rpd'])} it.")
    costs = [f"{duration(e['cpu_seconds'] or 0)} for {e['algorithm']}" for e in leaders + rest[:1]]
    return [
        *opening,
        f"The mean CPU time of a run was {listing(costs)}.",
        *(_significance(first, rest, statistics.pairs) if rest else []),
        *_ground(comparison),
    ]


def _relative(deviation: float) -> str:
    if abs(deviation) < TIE:
        return "level with"
    return f"{percent(abs(deviation))} {'above' if deviation > 0 else 'below'}"


def _significance(first: Record, rest: list[Record], pairs: pl.DataFrame) -> Iterator[str]:
    leader = first["algorithm"]
    tests = {p["against"]: p for p in pairs.filter(pl.col("algorithm") == leader).to_dicts()}
    closest, *others = (tests[entry["algorithm"]] for entry in rest)
    yield (
        f"Against {closest['against']}, {leader} wins {closest['wins']:,}, ties "
        f"{closest['ties']:,} and loses {closest['losses']:,}."
    )
    if closest["untested"]:
        yield f"Whether the lead is significant cannot be tested: {closest['untested']}."
        return
    evidence = f"Wilcoxon test with Holm's correction, {p_clause(closest['p_holm'])}"
    if _is_ahead(closest):
        yield f"That lead is significant ({evidence})."
    elif closest["p_holm"] < LEVEL:
        yield f"A few instances make that lead: the test favours {closest['against']} ({evidence})."
    else:
        yield f"That lead is not significant ({evidence})."
    if unsure := [pair["against"] for pair in others if not _is_ahead(pair)]:
        yield f"The lead over {listing(unsure)} is not significant."
    elif others:
        yield f"The lead over every algorithm behind {closest['against']} is significant."


def _is_ahead(pair: Record) -> bool:
    return not pair["untested"] and pair["p_holm"] < LEVEL and pair["effect"] > 0


def _ground(comparison: Comparison) -> Iterator[str]:
    instances = comparison.common.instances
    if comparison.common.reference_label is None:
        if unproven := instances.height - int(instances["proven"].sum()):
            yield (
                f"On {count(unproven, 'instance')} the reference is only the best makespan known, "
                "so the distance to the optimum may be larger."
            )
        else:
            yield "Every reference is optimal."
    if comparison.incomplete or comparison.zero_reference:
        yield comparison.scope
