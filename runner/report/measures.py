"""Tables of one measure, with a row for each size or instance and a column for each algorithm."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import polars as pl

from runner.report.analysis import Analysis
from runner.report.comparison import Comparison, overall
from runner.report.formats.table import ReportCell, ReportRow, ReportTable
from runner.report.gap import KEYS, By, cells
from runner.report.wording import NO_VALUE, duration, quantity, size

CellValues = dict[str, Any]  # a row of `cells`

# If references differ by more than this factor, the Gap mostly reflects the large instances.
MIXED_SCALES = 3


class Measure(NamedTuple):
    title: str
    column: str
    text: Callable[[CellValues], str]
    note: str
    best: Callable[[list[float]], float] = min


def _shown(column: str, show: Callable[[float], str]) -> tuple[str, Callable[[CellValues], str]]:
    return column, lambda cell: show(cell[column])


MEASURES = {
    "gap": Measure("Gap", *_shown("gap", "{:.4f}".format), ""),
    "makespan": Measure(
        "Mean makespan",
        *_shown("mean_makespan", quantity),
        "Each cell is the mean over seeds, and then over instances.",
    ),
    "rpd": Measure(
        "Percent deviation",
        *_shown("rpd", "{:z.2f}".format),
        "Each cell is the mean of the runs' percent deviations from their references.",
    ),
    "best": Measure(
        "Best makespan",
        *_shown("best_makespan", quantity),
        "Each cell is the best makespan over seeds, averaged over instances. "
        "This favours an algorithm with more seeds.",
    ),
    "spread": Measure(
        "Spread over seeds",
        *_shown("spread", quantity),
        "Each cell is the makespan's standard deviation over seeds, averaged over instances. "
        "It needs at least two runs.",
    ),
    "time": Measure(
        "Time", *_shown("seconds", duration), "Each cell is the mean wall time of a run."
    ),
    "optima": Measure(
        "Optima found and proven",
        "optima_found",
        "{0[optima_found]}, {0[optima_proven]}".format,
        "The first number counts the instances on which a run reached a proven optimum. The second "
        "counts those on which the algorithm proved it. Only proofs by built-in algorithms count.",
        max,
    ),
}
TO_BOUND = Measure(
    "to bound",
    *_shown("gap_to_bound", "{:.4f}".format),
    "The row “to bound” gives the Gap to the best lower bound. "
    "The Gap to the optimum lies between the two.",
)
RPD = MEASURES["rpd"]._replace(
    title="rpd %",
    note="Large instances outweigh small ones in a Gap, so a row with both also shows rpd, the "
    "mean percent deviation.",
)


def measure_table(
    analysis: Analysis, comparison: Comparison, name: str, by: By = "size"
) -> ReportTable:
    measure, labels = MEASURES[name], analysis.labels
    show_proven = name in ("gap", "rpd", "optima") and analysis.reference_label is None
    notes = dict.fromkeys([_reference_note(analysis) if name == "gap" else measure.note])
    if show_proven:
        notes["The column “proven” says how many of the row's references are proven optimal."] = (
            None
        )
    several_groups = analysis.instances["group"].n_unique() > 1
    rows: list[ReportRow] = []
    group = None
    for facts, records in _lines(analysis, comparison, by):
        if several_groups and facts["kind"] == "plain" and facts["group"] != group:
            group = facts["group"]
            rows.append(ReportRow([ReportCell(group)], "heading"))
        row_labels = [ReportCell(facts["name"]), *[ReportCell(_proven_text(facts))] * show_proven]
        rows.append(
            ReportRow(row_labels + _cells(measure, records, labels, counts=True), facts["kind"])
        )
        for detail in _details(facts, records, show_proven) if name == "gap" else []:
            row_labels = [ReportCell(detail.title), *[ReportCell("")] * show_proven]
            rows.append(
                ReportRow(row_labels + _cells(detail, records, labels, counts=False), "detail")
            )
            notes[detail.note] = None
        notes |= dict.fromkeys(_cell_notes(records))
    if comparison.incomplete or comparison.zero_reference:
        notes[comparison.scope if comparison.common.labels else ""] = None
    header = [by] + ["proven"] * show_proven + labels
    title = f"{measure.title} by {by}"
    return ReportTable(
        title, header, rows, list(filter(None, notes)), label_columns=1 + show_proven
    )


def _lines(
    analysis: Analysis, comparison: Comparison, by: By
) -> Iterator[tuple[CellValues, list[CellValues]]]:
    """Yield each row's facts and its cells. After several rows, also yield the overall row."""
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


def _cells(
    measure: Measure, records: list[CellValues], labels: list[str], counts: bool
) -> list[ReportCell]:
    """Format a row's cells. A mean over fewer instances than another is never marked as best."""
    valued = [r for r in records if r[measure.column] is not None and r["runs"] > r["failed"]]
    texts = {record["algorithm"]: measure.text(record) for record in valued}
    most = max((record["instances"] for record in valued), default=0)
    comparable = [record for record in valued if record["instances"] == most]
    best = set()
    if counts and len(comparable) > 1:
        value = measure.best([record[measure.column] for record in comparable])
        shown = {texts[r["algorithm"]] for r in comparable if r[measure.column] == value}
        if value or measure.best is min:
            best = {r["algorithm"] for r in comparable if texts[r["algorithm"]] in shown}
    success_counts = {record["algorithm"]: _success_count(record) for record in records if counts}
    return [
        ReportCell(texts.get(label, NO_VALUE) + success_counts.get(label, ""), label in best)
        for label in labels
    ]


def _success_count(record: CellValues) -> str:
    if not record["failed"] and not record["missing"]:
        return ""
    return f" ({record['runs'] - record['failed']}/{record['runs'] + record['missing']})"


def _proven_text(facts: CellValues) -> str:
    if facts["proven"] == facts["len"]:
        return "yes"
    return f"{facts['proven']}/{facts['len']}" if facts["proven"] else "no"


def _details(facts: CellValues, records: list[CellValues], show_proven: bool) -> Iterator[Measure]:
    bounded = any(record["gap_to_bound"] is not None for record in records)
    if show_proven and facts["proven"] < facts["len"] and bounded:
        yield TO_BOUND
    if facts["mixed"]:
        yield RPD


def _cell_notes(records: list[CellValues]) -> Iterator[str]:
    if any(map(_success_count, records)):
        yield "(k/n) means that only k of n runs succeeded; the others failed or are missing."
    if any(record["reference"] == 0 and record["gap"] is None for record in records):
        yield "A positive makespan has no Gap to a reference of zero."


def _reference_note(analysis: Analysis) -> str:
    if analysis.reference_label is not None:
        return f"Gap is the mean makespan divided by that of {analysis.reference_label}."
    return "Gap is the mean makespan divided by the mean reference (the best makespan known)."
