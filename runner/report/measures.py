"""Tables of one measure, with a row for each size or level and a column for each algorithm."""

from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

import polars as pl

from runner.report.analysis import Analysis
from runner.report.comparison import Comparison, by_instances, index_definition, overall
from runner.report.formats.table import ReportCell, ReportRow, ReportTable
from runner.report.gap import cells
from runner.report.references import describe_grounds
from runner.report.rows import By, Rows, rows_by
from runner.report.scales import INDEX
from runner.report.wording import NO_VALUE, duration, quantity

CellValues = dict[str, Any]  # a row of `cells`
Line = tuple[CellValues, list[CellValues]]  # the facts of a table's row, and its cells

# If references differ by more than this factor, the Gap mostly reflects the large instances.
MIXED_SCALES = 3
# With more algorithms than this, each one gets a row and not a column.
MOST_COLUMNS = 12

_FACTS = [
    pl.len(),
    pl.col("proven").sum(),
    pl.col("proof").min().cast(pl.String),
    (pl.col("divisor").max() > MIXED_SCALES * pl.col("divisor").min()).alias("mixed"),
    (pl.col("divisor") == 0).any().alias("has_zero"),
]
_MEAN_NOTE = "Each cell is the mean over seeds, and then over instances."
_PROVEN_NOTE = "The column “proven” says how many of the row's references are proven optimal."
_PROOF_NOTE = "The column “proof” names the weakest ground of a row's optima."
_PUBLISHED_NOTE = "Results with a source in brackets are published values, and were not run here."


class Measure(NamedTuple):
    """A title or a note may have fields, such as `{value}`, for the objective's words."""

    title: str
    column: str
    text: Callable[[CellValues], str]
    note: str
    best: Callable[[list[float]], float] | None = min  # None if no value is known to be better


def _shown(column: str, show: Callable[[float], str]) -> tuple[str, Callable[[CellValues], str]]:
    return column, lambda cell: show(cell[column])


MEASURES = {
    "gap": Measure("Gap", *_shown("gap", "{:.4f}".format), ""),
    "value": Measure("Mean {value}", *_shown("mean_value", quantity), _MEAN_NOTE),
    "makespan": Measure("Mean makespan", *_shown("mean_makespan", quantity), _MEAN_NOTE),
    "rpd": Measure(
        "Percent deviation",
        *_shown("rpd", "{:z.2f}".format),
        "Each cell is the mean of the runs' percent deviations from their references.",
    ),
    "rdi": Measure("Relative deviation index", *_shown("rdi", INDEX.text), _MEAN_NOTE),
    "best": Measure(
        "Best {value}",
        *_shown("best_makespan", quantity),
        "Each cell is the best {value} over seeds, averaged over instances. "
        "This favours an algorithm with more seeds.",
    ),
    "spread": Measure(
        "Spread over seeds",
        *_shown("spread", quantity),
        "Each cell is {deviation} over seeds, averaged over instances. It needs at least two runs.",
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
    "measure": Measure(
        "Mean {measure}",
        *_shown("measured", quantity),
        "Each run counts with the last number that it recorded as {measure}, and is left out if it "
        f"has none. {_MEAN_NOTE}",
        None,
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
RDI = MEASURES["rdi"]._replace(
    title="rdi", note="A row in which a reference is zero also shows the mean RDI."
)


def main_measure(analysis: Analysis) -> str:
    """Name the table that is shown unless the user chooses one."""
    if analysis.measure is not None:
        return "measure"
    return "rdi" if analysis.scale is INDEX and analysis.reference_label is None else "gap"


def measure_table(
    analysis: Analysis,
    comparison: Comparison,
    name: str,
    by: By = "size",
    shown: Analysis | None = None,
    may_turn: bool = True,
) -> ReportTable:
    """Make a table. If only the rows of `shown` are wanted, its totals still cover all rows."""
    measure, labels, rows_of = MEASURES[name], analysis.labels, rows_by(analysis.instances, by)
    is_turned = may_turn and len(labels) > MOST_COLUMNS
    show_proven = name in ("gap", "rpd", "rdi", "optima") and analysis.reference_label is None
    notes = dict.fromkeys(_opening_notes(analysis, comparison, name))
    notes[_PROVEN_NOTE if show_proven and not is_turned else ""] = None
    grounds = analysis.instances["proof"].drop_nulls()
    show_proof = show_proven and 0 < (grounds == "certified").sum() < len(grounds)
    notes[_PROOF_NOTE if show_proof else ""] = None
    notes[describe_grounds(analysis.instances) if show_proven and len(grounds) else ""] = None
    n_labels = 1 + show_proven + show_proof
    rows: list[ReportRow] = []
    for facts, records in _lines(analysis, shown or analysis, comparison, rows_of):
        if facts["kind"] == "heading":
            rows.append(ReportRow([ReportCell(facts["name"])], "heading"))
            continue
        row_labels = [ReportCell(facts["name"]), *[ReportCell(_proven_text(facts))] * show_proven]
        row_labels += [ReportCell(facts["proof"] or NO_VALUE)] * show_proof
        rows.append(
            ReportRow(row_labels + _cells(measure, records, labels, counts=True), facts["kind"])
        )
        has_details = name == "gap" and not is_turned
        for detail in _details(analysis, facts, records) if has_details else []:
            row_labels = [ReportCell(detail.title), *[ReportCell("")] * (n_labels - 1)]
            rows.append(
                ReportRow(row_labels + _cells(detail, records, labels, counts=False), "detail")
            )
            notes[detail.note] = None
            notes |= dict.fromkeys(comparison.index_notes if detail is RDI else [])
        notes |= dict.fromkeys(_cell_notes(analysis, records, name))
    if comparison.incomplete or comparison.zero_reference:
        notes[comparison.scope if comparison.common.labels else ""] = None
    notes[_PUBLISHED_NOTE if analysis.published else ""] = None
    first = rows_of.title.partition(" and ")[2] or rows_of.title
    header = [first] + ["proven"] * show_proven + ["proof"] * show_proof + labels
    subject = measure.title.format(value=analysis.value_name, measure=analysis.measure)
    title = f"{subject} by {rows_of.title}"
    table = ReportTable(title, header, rows, list(filter(None, notes)), label_columns=n_labels)
    if is_turned:
        return table.transposed("algorithm", _best_first(measure, comparison, labels))
    return table


def _best_first(measure: Measure, comparison: Comparison, labels: list[str]) -> list[str]:
    """Sort the algorithms by their overall value. Those that have none come last."""
    values = {}
    if comparison.common.instances.height:
        values = dict(
            overall(comparison.common).select("algorithm", measure.column).drop_nulls().rows()
        )
    sign = -1 if measure.best is max else 1
    return sorted(labels, key=lambda label: (label not in values, sign * values.get(label, 0)))


def _lines(
    analysis: Analysis, shown: Analysis, comparison: Comparison, rows: Rows
) -> Iterator[Line]:
    """Yield the lines of a table. Its parts get a heading and a subtotal, and all get a total."""
    common, outer = comparison.common, rows.outer
    lines = list(_rows_with_cells(shown, rows.keys, rows.is_sorted))
    has_parts = outer is not None and analysis.instances[outer].n_unique() > 1
    subtotals = {}
    if outer and has_parts and common.instances.height:
        totals = _rows_with_cells(common, [outer], is_sorted=False, is_total=True)
        subtotals = {facts[outer]: (facts, records) for facts, records in totals}
    for level, part in groupby(lines, key=lambda line: line[0][outer] if outer else None):
        members = list(part)
        if has_parts:
            yield {"name": rows.part_name(level), "kind": "heading"}, []
        for facts, records in members:
            yield facts | {"name": rows.name(facts), "kind": "plain"}, records
        if len(members) > 1 and level in subtotals:
            facts, records = subtotals[level]
            yield facts | {"name": "subtotal", "kind": "total"}, records
    if len(lines) > 1 and common.instances.height:
        facts = common.instances.select(_FACTS).row(0, named=True)
        yield facts | {"name": "overall", "kind": "total"}, overall(common).to_dicts()


def _rows_with_cells(
    analysis: Analysis, keys: list[str], is_sorted: bool, is_total: bool = False
) -> Iterator[Line]:
    rows = analysis.instances.group_by(keys, maintain_order=True).agg(_FACTS)
    rows = rows.sort(keys, nulls_last=True) if is_sorted else rows
    values = cells(analysis, keys, is_sorted)
    parts = (by_instances(values) if is_total else values).iter_slices(len(analysis.labels))
    yield from zip(rows.to_dicts(), (part.to_dicts() for part in parts), strict=True)


def _cells(
    measure: Measure, records: list[CellValues], labels: list[str], counts: bool
) -> list[ReportCell]:
    """Format a row's cells. A mean over fewer instances than another is never marked as best."""
    valued = [r for r in records if r[measure.column] is not None and r["runs"] > r["failed"]]
    texts = {record["algorithm"]: measure.text(record) for record in valued}
    most = max((record["instances"] for record in valued), default=0)
    comparable = [record for record in valued if record["instances"] == most]
    best = set()
    if counts and measure.best and len(comparable) > 1:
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


def _details(analysis: Analysis, facts: CellValues, records: list[CellValues]) -> Iterator[Measure]:
    bounded = any(record["gap_to_bound"] is not None for record in records)
    if analysis.reference_label is None and facts["proven"] < facts["len"] and bounded:
        yield TO_BOUND
    if facts["has_zero"] and analysis.scale is INDEX:
        yield RDI
    elif facts["mixed"]:
        yield RPD


def _cell_notes(analysis: Analysis, records: list[CellValues], name: str) -> Iterator[str]:
    if any(map(_success_count, records)):
        yield "(k/n) means that only k of n runs succeeded; the others failed or are missing."
    is_weighted = (abs(x["rpd"] - x["percent"]) > 1e-9 for x in records if x["rpd"] is not None)
    if name in ("gap", "rpd") and any(is_weighted):
        yield (
            "A row's rpd is a mean over its runs. In totals, tests and plots each instance counts "
            "once, however many of its runs succeeded."
        )
    is_indexed = analysis.scale is INDEX
    has_no_gap = any(record["reference"] == 0 and record["gap"] is None for record in records)
    if has_no_gap and (name == "gap" or not is_indexed):
        yield f"A positive {analysis.value_name} has no Gap to a reference of zero."
    if is_indexed and name == "rpd" and any(x["instances"] and x["rpd"] is None for x in records):
        yield (
            f"A positive {analysis.value_name} has no percent deviation from a reference of zero, "
            "so a cell that has one is empty. The table rdi covers every instance."
        )


def _opening_notes(analysis: Analysis, comparison: Comparison, name: str) -> Iterator[str]:
    """Say what the cells of a table hold."""
    value = analysis.value_name
    if name == "gap" and analysis.reference_label is not None:
        yield f"Gap is the mean {value} divided by that of {analysis.reference_label}."
    elif name == "gap":
        yield f"Gap is the mean {value} divided by the mean reference (the best {value} known)."
    elif name == "rdi":
        yield from comparison.index_notes or [index_definition(analysis)]
    deviation = (
        f"the standard deviation of the {value}"
        if value.endswith("s")
        else f"the {value}'s standard deviation"
    )
    yield MEASURES[name].note.format(value=value, deviation=deviation, measure=analysis.measure)
    if name == "makespan" and analysis.objective.is_sum:
        yield f"The objective of these runs was the {value}, and not the makespan."
