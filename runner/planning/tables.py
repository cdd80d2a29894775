"""Writes a schedule as a table with a row for each job, or as JSON."""

import csv
import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from instances.text import number, spreadsheet_text
from runner.planning.solution import Solution

Value = str | float | date


def headings(solution: Solution) -> list[str]:
    """The schedule's own headings, and then those of the jobs' other columns."""
    titles = ["job", "machine", "start", "end"] + ["setup"] * solution.has_setups
    titles += ["start_at", "end_at"] * bool(solution.clock.calendar)
    titles += ["late"] * (solution.lateness is not None)
    for line, _ in solution.details:
        title = line.label
        while title.casefold() in map(str.casefold, titles):
            title += " (input)"
        titles.append(title)
    return titles


def rows(solution: Solution) -> Iterator[list[Value]]:
    """Yield the jobs machine by machine, in running order. A job's setup ends at its start."""
    instance, clock = solution.instance, solution.clock
    for job, machine, setup, start, end in solution.slots:
        row: list[Value] = [instance.jobs[job], instance.machines[machine], start, end]
        row += [setup] * solution.has_setups
        if clock.calendar:
            row += [clock.start_at(start), clock.end_at(end, start)]
        if solution.lateness is not None:
            row.append(solution.lateness.item(job))
        yield row + [cells[job] for _, cells in solution.details]


def write_csv(solution: Solution, path: Path) -> None:
    table = [list(map(_as_text, headings(solution)))]
    table += [list(map(_as_text, row)) for row in rows(solution)]
    is_ascii = all(cell.isascii() for row in table for cell in row)
    # Without a byte-order mark, Excel misreads every character that is not ASCII.
    with path.open("w", encoding="ascii" if is_ascii else "utf-8-sig", newline="") as file:
        csv.writer(file).writerows(table)


def _as_text(value: Value) -> str:
    if isinstance(value, str):
        return value if re.fullmatch(r"-\d+([.,]\d+)?", value) else spreadsheet_text(value)
    return value.isoformat() if isinstance(value, date) else number(value)


def write_json(solution: Solution, path: Path) -> None:
    path.write_text(solution.as_json() + "\n", encoding="ascii")
