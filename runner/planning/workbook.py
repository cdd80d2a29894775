"""Writes a schedule as an Excel workbook."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import Any

from instances.text import number
from runner.planning.solution import Solution
from runner.planning.tables import Value, headings, rows

_MOST_SHEET_ROWS = 2**20
_AMOUNTS = ("start", "end", "setup", "late", "ready", "load", "wait")


def write_xlsx(solution: Solution, path: Path) -> list[str]:
    import xlsxwriter

    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    content = io.BytesIO()  # xlsxwriter would hide a full disk in an error of its own.
    with xlsxwriter.Workbook(content, options) as book:
        _write_schedule(book, solution)
        _write_summary(book, solution)
    path.write_bytes(content.getvalue())
    too_long = solution.instance.n_jobs >= _MOST_SHEET_ROWS
    return ["a sheet has too few rows for all the jobs; write .csv instead"] if too_long else []


def _write_schedule(book: Any, solution: Solution) -> None:
    titles = headings(solution)
    own = len(titles) - len(solution.details)
    table = ([*row[:own], *map(_typed, row[own:])] for row in rows(solution))
    sheet = _write_table(book, "Schedule", titles, table, own, solution)
    last_row = min(solution.instance.n_jobs, _MOST_SHEET_ROWS - 1)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, last_row, len(titles) - 1)
    if solution.lateness is not None:
        marked = book.add_format({"bold": True, "font_color": "#b3261e", "bg_color": "#fbe3e1"})
        rule = {"type": "cell", "criteria": ">", "value": 0, "format": marked}
        sheet.conditional_format(1, own - 1, last_row, own - 1, rule)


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
    lines = [solution.headline, *caveats, *solution.remarks, solution.explanation]
    for row, line in enumerate(lines, instance.n_machines + 2):
        sheet.write_string(row, 0, line)
    if caveats:
        sheet.activate()


def _write_table(
    book: Any,
    name: str,
    titles: list[str],
    table: Iterator[list[Any]],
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
    dated: set[int] = set()
    for row, values in enumerate([titles, *table]):
        for column, value in enumerate(values):
            if isinstance(value, date):
                sheet.write_datetime(row, column, value, dates[type(value)])
                dated.add(column)
            elif value in (None, ""):
                continue
            elif isinstance(value, str):
                sheet.write_string(row, column, value, None if row else bold)
            else:
                is_amount = column < own and titles[column] in _AMOUNTS
                sheet.write_number(row, column, value, amount if is_amount else None)
    sheet.autofit(400)
    for column, title in enumerate(titles):
        if column in dated or (amount and column < own and title in _AMOUNTS):
            sheet.set_column(column, column, 21 if column in dated else 13)
    return sheet


def _typed(cell: Value) -> Value:
    """Make a number or a date of an input's text, if that loses nothing, as it would for `007`."""
    if isinstance(cell, str):
        with suppress(ValueError):
            if re.fullmatch(r"[12]\d{3}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?)?", cell):
                return (datetime if len(cell) > 10 else date).fromisoformat(cell)
            if re.fullmatch(r"-?[\d.]{1,12}", cell) and number(float(cell)) == cell:
                return float(cell)
    return cell
