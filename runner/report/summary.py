"""The summary of a study's results, in sentences, with which the page opens."""

from collections.abc import Iterator

import polars as pl

from runner.report.analysis import Analysis
from runner.report.comparison import Comparison, overall
from runner.report.measures import CellValues
from runner.report.references import describe_grounds
from runner.report.scales import INDEX
from runner.report.significance import SIGNIFICANCE_LEVEL, Statistics
from runner.report.statistics_tables import describe_tests
from runner.report.wording import count, duration, listing, p_clause, percent


def summary(comparison: Comparison, statistics: Statistics) -> list[str]:
    """Write a headline, then say which algorithm leads, by how much, and at what cost."""
    common = comparison.common
    if not common.labels:
        return ["No run has succeeded, so there is nothing to compare."]
    if common.instances.is_empty():
        return ["No instance has a comparable result from every algorithm, so none is ranked."]
    ranking = overall(common).sort("deviation", maintain_order=True).to_dicts()
    leaders = [x for x in ranking if x["deviation"] - ranking[0]["deviation"] < common.scale.tie]
    first, rest = ranking[0], ranking[len(leaders) :]
    margin = (
        f"Over {count(first['instances'], 'instance')}, {'their' if leaders[1:] else 'its'} "
        f"{common.value_name} is on average {_relative(common, first['deviation'])}."
    )
    tests = {
        pair["against"]: pair
        for pair in statistics.pairs.filter(pl.col("algorithm") == first["algorithm"]).to_dicts()
    }
    pairs = [tests[entry["algorithm"]] for entry in rest if entry["algorithm"] in tests]
    opening = [_headline([entry["algorithm"] for entry in leaders], pairs, statistics), margin]
    if rest:
        opening.append(
            f"Next comes {rest[0]['algorithm']}, {_relative(common, rest[0]['deviation'])}."
        )
    timed = [entry for entry in leaders + rest[:1] if entry["cpu_seconds"] is not None]
    costs = [f"{duration(entry['cpu_seconds'])} for {entry['algorithm']}" for entry in timed]
    return [
        *opening,
        *comparison.index_notes,
        *([f"The mean CPU time of a run was {listing(costs)}."] if costs else []),
        *(_significance(statistics, *pairs) if pairs else []),
        *describe_tests(statistics),
        *_references_and_scope(comparison),
    ]


def _relative(common: Analysis, deviation: float) -> str:
    if common.scale is INDEX:
        return f"at an RDI of {INDEX.text(deviation)}"
    target = f"that of {common.reference_label}" if common.reference_label else "the reference"
    if abs(deviation) < common.scale.tie:
        return f"equal to {target}"
    return f"{percent(abs(deviation))} {'above' if deviation > 0 else 'below'} {target}"


def _headline(leaders: list[str], pairs: list[CellValues], statistics: Statistics) -> str:
    if len(leaders) > 1:
        return f"{listing(leaders, most=3)} tie for the lead."
    if not pairs:
        return f"{leaders[0]} is the only algorithm with results."
    if pairs[0]["untested"] or statistics.instances_needed:
        return f"{leaders[0]} leads, but there are too few instances to test the lead."
    if statistics.control not in (None, leaders[0]):
        verdict = "significantly" if _is_ahead(pairs[0]) else "not significantly"
        return f"{leaders[0]} leads, and is {verdict} ahead of {statistics.control}."
    if not _is_ahead(pairs[0]):
        return f"{leaders[0]} leads, but not significantly."
    if all(map(_is_ahead, pairs)):
        return f"{leaders[0]} leads, and the lead is significant."
    return f"{leaders[0]} leads, but is not significantly ahead of every other algorithm."


def _significance(
    statistics: Statistics, closest: CellValues, *others: CellValues
) -> Iterator[str]:
    leader, tests = closest["algorithm"], statistics.tests
    yield (
        f"Against {closest['against']}, {leader} wins {closest['wins']:,}, ties "
        f"{closest['ties']:,} and loses {closest['losses']:,}."
    )
    if statistics.instances_needed:
        return
    if closest["untested"]:
        yield f"The lead cannot be tested, because there are {closest['untested']}."
        return
    correction = f" with Holm's correction for {tests:,} pairs" if tests > 1 else ""
    evidence = f"Wilcoxon test{correction}, {p_clause(closest['p_holm'])}"
    if _is_ahead(closest):
        yield f"That lead is significant ({evidence})."
    elif closest["p_holm"] < SIGNIFICANCE_LEVEL:
        yield (
            "That lead comes from a few instances, and the test favours "
            f"{closest['against']} ({evidence})."
        )
    else:
        yield f"That lead is not significant ({evidence})."
    if not_significant := [pair["against"] for pair in others if not _is_ahead(pair)]:
        yield f"Of the others, {leader} is not significantly ahead of {listing(not_significant)}."
    elif others:
        yield f"Against each of the others, the lead of {leader} is significant."


def _is_ahead(pair: CellValues) -> bool:
    return not pair["untested"] and pair["p_holm"] < SIGNIFICANCE_LEVEL and pair["effect"] > 0


def _references_and_scope(comparison: Comparison) -> Iterator[str]:
    instances = comparison.common.instances
    if comparison.common.reference_label is None:
        if unproven := instances.height - int(instances["proven"].sum()):
            yield (
                f"On {count(unproven, 'instance')} the reference is only the best "
                f"{comparison.common.value_name} known, so the distance to the optimum may be "
                "larger."
            )
        else:
            yield "Every reference is optimal."
        if instances["proven"].any():
            yield describe_grounds(instances)
    if comparison.incomplete or comparison.zero_reference:
        yield comparison.scope
