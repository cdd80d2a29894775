"""Tables of one measure, with sizes or instances down and algorithms across."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import polars as pl

from runner.report.analysis import Analysis
from runner.report.comparison import Comparison, overall
from runner.report.formats.table import Cell, Row, Table
from runner.report.gap import KEYS, By, cells
from runner.report.wording import NO_VALUE, duration, quantity, size

Record = dict[str, Any]  # a row of `cells`

MIXED_SCALES = 3  # references this many times apart make a Gap speak for the large ones only


class Measure(NamedTuple):
    title: str
    column: str
    text: Callable[[Record], str]
    note: str
    best: Callable[[list[float]], float] = min


def _shown(column: str, show: Callable[[float], str]) -> tuple[str, Callable[[Record], str]]:
    return column, lambda cell: show(cell[column])


MEASURES = {
    "gap": Measure("Gap", *_shown("gap", "{:.4f}".format), ""),
    "makespan": Measure(
        "Mean makespan",
        *_shown("mean_makespan", quantity),
        "The mean over seeds, then over instances.",
    ),
    "rpd": Measure(
        "Percent deviation",
        *_shown("rpd", "{:z.2f}".format),
        "The mean of the runs' percent deviations from their references.",
    ),
    "best": Measure(
        "Best makespan",
        *_shown("best_makespan", quantity),
        "The best over seeds, then the mean over instances. More seeds give more chances.",
    ),
    "spread": Measure(
        "Spread over seeds",
        *_shown("spread", quantity),
        "The makespan's standard deviation over seeds, then the mean over instances. "
        "A single run has none.",
    ),
    "time": Measure("Time", *_shown("seconds", duration), "The mean wall time of a run."),
    "optima": Measure(
        "Optima found and proven",
        "optima_found",
        "{0[optima_found]}, {0[optima_proven]}".format,
        "First the instances on which a run reached a proven optimum, then those on which the "
        "algorithm proved it. Only built-in algorithms prove.",
        max,
    ),
}
TO_BOUND = Measure(
    "to bound",
    *_shown("gap_to_bound", "{:.4f}".format),
    "To bound: the Gap to the best lower bound. The Gap to the optimum lies between the two.",
)
RPD = MEASURES["rpd"]._replace(
    title="rpd %",
    note="Large instances outweigh small ones in a Gap, so rows that mix scales add rpd, the "
    "mean percent deviation.",
)


def measure_table(analysis: Analysis, comparison: Comparison, name: str, by: By = "size") -> Table:
    measure, labels = MEASURES[name], analysis.labels
    show_proof = name in ("gap", "rpd", "optima") and analysis.reference_label is None
    notes = dict.fromkeys([_reference_note(analysis) if name == "gap" else measure.note])
    if show_proof:
        notes["Proven: whether the row's references are all optimal, or how many are."] = None
    several_groups = analysis.instances["group"].n_unique() > 1
    rows: list[Row] = []
    group = None
    for facts, records in _lines(analysis, comparison, by):
        if several_groups and facts["kind"] == "plain" and facts["group"] != group:
            group = facts["group"]
            rows.append(Row([Cell(group)], "heading"))
        stubs = [Cell(facts["name"])] + [Cell(_proof(facts))] * show_proof
        rows.append(Row(stubs + _cells(measure, records, labels, counts=True), facts["kind"]))
        for detail in _details(facts, records, show_proof) if name == "gap" else []:
            stubs = [Cell(detail.title)] + [Cell("")] * show_proof
            rows.append(Row(stubs + _cells(detail, records, labels, counts=False), "detail"))
            notes[detail.note] = None
        notes |= dict.fromkeys(_remarks(records))
    if comparison.incomplete or comparison.zero_reference:
        notes[comparison.scope if comparison.common.labels else ""] = None
    header = [by] + ["proven"] * show_proof + labels
    title = f"{measure.title} by {by}"
    return Table(title, header, rows, list(filter(None, notes)), stubs=1 + show_proof)


def _lines(
    analysis: Analysis, comparison: Comparison, by: By
) -> Iterator[tuple[Record, list[Record]]]:
    """Each row's facts and its cells; then the overall row, if there are several."""
    facts = [
        pl.len(),
        pl.col("proven").sum(),
        (pl.col("divisor").max() > MIXED_SCALES * pl.col("divisor").min()).alias("mixed"),
    ]
    lines = analysis.instances.group_by(KEYS[by], maintain_order=True).agg(facts).to_dicts()
    slices = cells(analysis, KEYS[by]).iter_slices(len(analysis.labels))
    for line, part in zip(lines, slices, strict=True):
        name = line.get("instance") or size(line["n_jobs"], line["n_machines"])
        yield line | {"name": name, "kind": "plain"}, part.to_dicts()
    if len(lines) > 1 and comparison.common.instances.height:
        line = comparison.common.instances.select(facts).row(0, named=True)
        yield line | {"name": "overall", "kind": "total"}, overall(comparison.common).to_dicts()


def _cells(measure: Measure, records: list[Record], labels: list[str], counts: bool) -> list[Cell]:
    """A mean over fewer instances than its neighbours' is never marked as the best."""
    valued = [r for r in records if r[measure.column] is not None and r["runs"] > r["failed"]]
    texts = {record["algorithm"]: measure.text(record) for record in valued}
    most = max((record["instances"] for record in valued), default=0)
    rivals = [record for record in valued if record["instances"] == most]
    best = set()
    if counts and len(rivals) > 1:
        value = measure.best([record[measure.column] for record in rivals])
        shown = {texts[r["algorithm"]] for r in rivals if r[measure.column] == value}
        if value or measure.best is min:
            best = {r["algorithm"] for r in rivals if texts[r["algorithm"]] in shown}
    shares = {record["algorithm"]: _share(record) for record in records if counts}
    return [
        Cell(texts.get(label, NO_VALUE) + shares.get(label, ""), label in best) for label in labels
    ]


def _share(record: Record) -> str:
    if not record["failed"] and not record["missing"]:
        return ""
    return f" ({record['runs'] - record['failed']}/{record['runs'] + record['missing']})"


def _proof(facts: Record) -> str:
    if facts["proven"] == facts["len"]:
        return "yes"
    return f"{facts['proven']}/{facts['len']}" if facts["proven"] else "no"


def _details(facts: Record, records: list[Record], show_proof: bool) -> Iterator[Measure]:
    bounded = any(record["gap_to_bound"] is not None for record in records)
    if show_proof and facts["proven"] < facts["len"] and bounded:
        yield TO_BOUND
    if facts["mixed"]:
        yield RPD


def _remarks(records: list[Record]) -> Iterator[str]:
    if any(map(_share, records)):
        yield "(k/n): only k of n runs succeeded; the rest failed or are missing."
    if any(record["reference"] == 0 and record["gap"] is None for record in records):
        yield "A positive makespan has no Gap to a reference of zero."


def _reference_note(analysis: Analysis) -> str:
    if analysis.reference_label is not None:
        return f"Gap is the mean makespan divided by that of {analysis.reference_label}."
    return "Gap is the mean makespan divided by the mean reference (the best makespan known)."
