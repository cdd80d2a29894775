"""Writes a schedule as a table with a row for each job, or as JSON."""

import csv
from collections.abc import Iterator
from pathlib import Path

from instances.text import number, spreadsheet_text
from runner.planning.solution import Solution

JobRow = tuple[str, str, list[float]]

_MOST_SHEET_ROWS = 2**20


def headings(solution: Solution) -> list[str]:
    setup = ["setup"] if solution.has_setups else []
    return ["job", "machine", "start", "end", *setup]


def rows(solution: Solution) -> Iterator[JobRow]:
    """Yield the jobs machine by machine, in running order. A job's setup ends at its start."""
    instance = solution.instance
    for slot in solution.slots:
        setup = [slot.setup] if solution.has_setups else []
        figures = [slot.start, slot.end, *setup]
        yield instance.jobs[slot.job], instance.machines[slot.machine], figures


def write_csv(solution: Solution, path: Path) -> None:
    names = "".join(solution.instance.jobs + solution.instance.machines)
    # Without a byte-order mark, Excel misreads every character that is not ASCII.
    with path.open("w", encoding="ascii" if names.isascii() else "utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(headings(solution))
        for job, machine, figures in rows(solution):
            writer.writerow([*map(spreadsheet_text, (job, machine)), *map(number, figures)])


def write_xlsx(solution: Solution, path: Path) -> list[str]:
    import xlsxwriter

    instance, titles = solution.instance, headings(solution)
    with path.open("wb") as file, xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        sheet = book.add_worksheet("Schedule")
        sheet.write_row(0, 0, titles, bold)
        for row, (job, machine, figures) in enumerate(rows(solution), 1):
            sheet.write_string(row, 0, job)
            sheet.write_string(row, 1, machine)
            sheet.write_row(row, 2, figures)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, min(instance.n_jobs, _MOST_SHEET_ROWS - 1), len(titles) - 1)
        sheet.autofit(400)

        summary = book.add_worksheet("Machines")
        summary.write_row(0, 0, ["machine", "jobs", *solution.total_names], bold)
        for row, jobs in enumerate(solution.result.schedule):
            summary.write_string(row + 1, 0, instance.machines[row])
            totals = [getattr(solution.totals[row], name) for name in solution.total_names]
            summary.write_row(row + 1, 1, [len(jobs), *totals])
        summary.autofit(400)
        summary.write_string(instance.n_machines + 2, 0, solution.headline)
    too_long = instance.n_jobs >= _MOST_SHEET_ROWS
    return ["a sheet has too few rows for all the jobs; write .csv instead"] if too_long else []


def write_json(solution: Solution, path: Path) -> None:
    path.write_text(solution.as_json() + "\n", encoding="ascii")
