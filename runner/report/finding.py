"""What a study found, in plain sentences."""

from collections.abc import Iterator

import polars as pl

from runner.report.comparison import Comparison, overall
from runner.report.measures import Record
from runner.report.significance import LEVEL, TIE, Statistics
from runner.report.wording import count, duration, listing, p_clause, percent


def finding(comparison: Comparison, statistics: Statistics) -> list[str]:
    """A headline, then who leads, by how much, at what cost, and whether it is significant."""
    common = comparison.common
    if not common.labels:
        return ["No run has succeeded, so there is nothing to compare."]
    if common.instances.is_empty():
        return ["No instance has a comparable result from every algorithm, so none is ranked."]
    standing = (
        overall(common)
        .join(
            statistics.ranks.select("algorithm", "deviation"), on="algorithm", maintain_order="left"
        )
        .sort("deviation", maintain_order=True)
        .to_dicts()
    )
    leaders = [entry for entry in standing if entry["deviation"] - standing[0]["deviation"] < TIE]
    first, rest = standing[0], standing[len(leaders) :]
    target = f"that of {common.reference_label}" if common.reference_label else "the reference"
    margin = (
        f"Over {count(first['instances'], 'instance')}, {'their' if leaders[1:] else 'its'} "
        f"makespan is on average {_relative(first['deviation'])} {target}."
    )
    tests = {
        pair["against"]: pair
        for pair in statistics.pairs.filter(pl.col("algorithm") == first["algorithm"]).to_dicts()
    }
    rivals = [tests[entry["algorithm"]] for entry in rest]
    opening = [_headline([entry["algorithm"] for entry in leaders], rivals), margin]
    if rest:
        opening.append(
            f"Next comes {rest[0]['algorithm']}, {_relative(rest[0]['deviation'])} {target}."
        )
    costs = [f"{duration(e['cpu_seconds'] or 0)} for {e['algorithm']}" for e in leaders + rest[:1]]
    return [
        *opening,
        f"The mean CPU time of a run was {listing(costs)}.",
        *(_significance(statistics.pairs["p"].count(), *rivals) if rivals else []),
        *_ground(comparison),
    ]


def _relative(deviation: float) -> str:
    if abs(deviation) < TIE:
        return "level with"
    return f"{percent(abs(deviation))} {'above' if deviation > 0 else 'below'}"


def _headline(leaders: list[str], rivals: list[Record]) -> str:
    if len(leaders) > 1:
        return f"{listing(leaders, most=3)} tie for the lead."
    if not rivals:
        return f"{leaders[0]} is the only algorithm with results."
    if rivals[0]["untested"]:
        return f"{leaders[0]} leads, on too few instances to be sure."
    if not _is_ahead(rivals[0]):
        return f"{leaders[0]} leads, but not significantly."
    if all(map(_is_ahead, rivals)):
        return f"{leaders[0]} leads, and the lead is significant."
    return f"{leaders[0]} leads, but is not significantly ahead of every rival."


def _significance(tests: int, closest: Record, *others: Record) -> Iterator[str]:
    leader = closest["algorithm"]
    yield (
        f"Against {closest['against']}, {leader} wins {closest['wins']:,}, ties "
        f"{closest['ties']:,} and loses {closest['losses']:,}."
    )
    if closest["untested"]:
        yield f"Whether the lead is significant cannot be tested: {closest['untested']}."
        return
    correction = f" with Holm's correction for {tests:,} pairs" if tests > 1 else ""
    evidence = f"Wilcoxon test{correction}, {p_clause(closest['p_holm'])}"
    if _is_ahead(closest):
        yield f"That lead is significant ({evidence})."
    elif closest["p_holm"] < LEVEL:
        yield f"A few instances make that lead: the test favours {closest['against']} ({evidence})."
    else:
        yield f"That lead is not significant ({evidence})."
    if unsure := [pair["against"] for pair in others if not _is_ahead(pair)]:
        yield f"Of the others, {leader} is not significantly ahead of {listing(unsure)}."
    elif others:
        yield f"Against each of the others, the lead of {leader} is significant."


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
