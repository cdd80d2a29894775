"""Writes a schedule as an Excel workbook."""

import io
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import Any

from instances.formats.cells.values import as_text
from instances.formats.layout import Role
from instances.formats.plan_file import DONE
from instances.text import number, printable
from runner.planning.notes import late_slots, titled_lists, without_advice
from runner.planning.solution import Solution
from runner.planning.tables import Value, done_table, headings, rows

_MOST_SHEET_ROWS = 2**20
_NAMES = ("job", "machine")
_AMOUNTS = ("start", "end", "setup", "late", "ready", "load", "wait", "done_before")


def write_xlsx(solution: Solution, path: Path) -> list[str]:
    import xlsxwriter

    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    content = io.BytesIO()  # xlsxwriter would hide a full disk in an error of its own.
    with xlsxwriter.Workbook(content, options) as book:
        _write_schedule(book, solution)
        _write_summary(book, without_advice(solution))
        _write_late(book, solution)
        _write_done(book, solution)
    path.write_bytes(content.getvalue())
    too_long = solution.instance.n_jobs >= _MOST_SHEET_ROWS
    return ["a sheet has too few rows for all the jobs; write .csv instead"] if too_long else []


def _write_schedule(book: Any, solution: Solution) -> None:
    titles = headings(solution)
    own = len(titles) - len(solution.details)
    table = ([*row[:own], *map(_typed, row[own:])] for row in rows(solution))
    sheet = _write_table(book, "Schedule", titles, table, own, solution)
    last_row = min(solution.instance.n_jobs, _MOST_SHEET_ROWS - 1)
    sheet.autofilter(0, 0, last_row, len(titles) - 1)
    if solution.lateness is not None:
        marked = book.add_format({"bold": True, "font_color": "#b3261e", "bg_color": "#fbe3e1"})
        rule = {"type": "cell", "criteria": ">", "value": 0, "format": marked}
        sheet.conditional_format(1, titles.index("late"), last_row, titles.index("late"), rule)


def _write_summary(book: Any, solution: Solution) -> None:
    instance, names = solution.instance, solution.total_names
    table = (
        [machine, len(jobs), *(getattr(totals, name) for name in names)]
        for machine, jobs, totals in zip(
            instance.machines, solution.result.schedule, solution.totals, strict=True
        )
    )
    titles = ["machine", "jobs", *names]
    sheet = _write_table(book, "Machines", titles, table, len(titles), solution)
    caveats = [f"Caveat: {caveat}" for caveat in solution.caveats]
    lines = [solution.title, solution.headline, *caveats, *solution.remarks, solution.explanation]
    for title, items in titled_lists(solution):
        lines += ["", title, *items]
    for row, line in enumerate(lines, instance.n_machines + 2):
        sheet.write_string(row, 0, line)
    if caveats:
        sheet.activate()


def _write_late(book: Any, solution: Solution) -> None:
    jobs, machines = solution.instance.jobs, solution.instance.machines
    table = [
        [jobs[job], solution.late_by(job), solution.due_text(job), machines[machine]]
        for job, machine, *_ in late_slots(solution)
    ]
    if table:
        _write_table(book, "Late", ["job", "late by", "due", "machine"], table, 0, solution)


def _write_done(book: Any, solution: Solution) -> None:
    titles, done = done_table(solution)
    table = [
        [x if title in _NAMES else _typed(x) for title, x in zip(titles, row, strict=True)]
        for row in done
    ]
    if table:
        _write_table(book, DONE, titles, table, len(titles), solution)


def _write_table(
    book: Any,
    name: str,
    titles: list[str],
    table: Iterable[list[Any]],
    own: int,
    solution: Solution,
) -> Any:
    """Add a sheet. The amounts among its first `own` columns show their unit."""
    sheet, bold = book.add_worksheet(name), book.add_format({"bold": True, "bottom": 1})
    symbol = solution.clock.symbol
    digits = "0" if solution.instance.whole else "0.00"
    amount = book.add_format({"num_format": f'{digits} "{symbol}"'}) if symbol else None
    dates = {
        datetime: book.add_format({"num_format": "ddd yyyy-mm-dd hh:mm"}),
        date: book.add_format({"num_format": "yyyy-mm-dd"}),
    }
    whole = book.add_format({"num_format": "0"})
    dated: set[int] = set()
    names = _cells_of_names(solution)
    for row, values in enumerate([titles, *table]):
        for column, given in enumerate(values):
            value = names.get((titles[column], given), given) if row else given
            if isinstance(value, date):
                sheet.write_datetime(row, column, value, dates[type(value)])
                dated.add(column)
            elif value in (None, ""):
                continue
            elif isinstance(value, str):
                sheet.write_string(row, column, value, None if row else bold)
            else:
                is_amount = column < own and titles[column] in _AMOUNTS
                # Excel would show a long order number as 4.5E+11.
                plain = whole if value % 1 == 0 else None
                sheet.write_number(row, column, value, amount if is_amount else plain)
    sheet.autofit(400)
    # The headings and the names stay in view, and are printed on every sheet of paper.
    sheet.freeze_panes(1, 1)
    sheet.repeat_rows(0)
    sheet.repeat_columns(0)
    sheet.set_landscape()
    sheet.set_header(f"&L{printable(solution.title)[:100].replace('&', '&&')}&R&A, &P / &N")
    for column, title in enumerate(titles):
        if column in dated or (amount and column < own and title in _AMOUNTS):
            sheet.set_column(column, column, 21 if column in dated else 13)
    return sheet


def _cells_of_names(solution: Solution) -> dict[tuple[str, Value], Value]:
    """The names that a cell holds in another form, by heading and name.

    An order number becomes a number, so that a look-up in the planner's own table finds it. It
    stays text if it is text in their workbook, or if a number would lose something, as for `007`.
    """
    shop = solution.shop
    lines = [x for x in shop.reading.lines if x.role is Role.NAMES] if shop else []
    texts = {cell for x in lines if not x.cells.separator for cell in x.cells.cells.flat}
    machines = zip(solution.instance.machines, solution.machine_names, strict=True)
    cells: dict[tuple[str, Value], Value] = {("machine", name): bare for name, bare in machines}
    for name in (shop.as_read if shop else solution.instance).jobs:
        is_number = re.fullmatch(r"[0-9]+(\.[0-9]+)?", name) and as_text(float(name)) == name
        if is_number and name not in texts:
            cells["job", name] = float(name)
    return cells


def _typed(cell: Value) -> Value:
    """Make a number or a date of an input's text, if that loses nothing, as it would for `007`."""
    if isinstance(cell, str):
        with suppress(ValueError):
            if re.fullmatch(r"[12]\d{3}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?)?", cell):
                return (datetime if len(cell) > 10 else date).fromisoformat(cell)
            if re.fullmatch(r"-?[\d.]{1,12}", cell) and number(float(cell)) == cell:
                return float(cell)
    return cell
