"""Read the times of a table that has jobs on one side and machines on the other."""

from dataclasses import replace
from functools import partial

import numpy as np

from instances.errors import InputError
from instances.formats.messages import listed
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading
from instances.formats.roles import Line, Role
from instances.formats.sheets import vocabulary
from instances.formats.sheets.amounts import decimal_mark, read_amounts
from instances.formats.sheets.cells import BLANK
from instances.formats.sheets.grid import Grid
from instances.formats.tables.header import is_counting
from instances.formats.tables.layout.lines import Layout
from instances.formats.tables.layout.orientation import job_score
from instances.formats.tables.layout.totals import mark_totals
from instances.formats.tables.times.cell_values import read_quantities, to_times
from instances.instance import Floats


def read_wide(layout: Layout, options: ReadingOptions) -> Reading:
    """Read the cells of the jobs and machines as times.

    Some totals can be known only by their numbers, so they get their role in `layout` here.
    """
    notes: list[str] = []
    mark = wide_decimal_mark(layout, options, notes)
    jobs, machines = layout.rows_with(Role.JOB), layout.columns_with(Role.MACHINE)
    units = [machine.unit for machine in machines]
    name = partial(_name_pair, jobs, machines)
    amounts = read_amounts(layout.cells(Role.JOB, Role.MACHINE), mark, units, name, notes)
    if options.cells == "rate" and len(set(units)) > 1:
        raise InputError("the rates are in different units; write them all in one")
    values = mark_totals(layout, amounts.values)

    jobs, machines = layout.rows_with(Role.JOB), layout.columns_with(Role.MACHINE)
    block = layout.cells(Role.JOB, Role.MACHINE)
    _check_names(jobs, block, "job")
    _check_names(machines, block.transpose(), "machine")
    _check_last_rows(*((machines, block.transpose()) if block.transposed else (jobs, block)))
    if layout.table.size:
        _check_stated_size(layout.table.size, block)
        options = replace(options, zero=options.zero or "time")

    def locate(row: int, column: int) -> str:
        return f"{_name_pair(jobs, machines, row, column)}: {block.place(row, column)}"

    quantities = read_quantities(layout, Role.JOB, mark, lambda row: jobs[row].label)
    times = to_times(values, quantities, options, locate, notes)
    _check_each_job_can_run(jobs, times)
    return Reading(
        times,
        jobs=_labels(jobs),
        machines=_labels(machines),
        form="jobs in columns" if block.transposed else "jobs in rows",
        unit=amounts.unit,
        lines=layout.lines_to_report(),
        notes=notes,
        doubts=_doubts(layout, block),
    )


def wide_decimal_mark(layout: Layout, options: ReadingOptions, notes: list[str]) -> str:
    """Find the one decimal mark of the times and the quantities."""
    return decimal_mark(layout.cells(Role.JOB, Role.MACHINE, Role.QUANTITY), options.decimal, notes)


def _labels(lines: list[Line]) -> list[str] | None:
    labels = [line.label for line in lines]
    return labels if any(labels) else None


def _name_pair(jobs: list[Line], machines: list[Line], row: int, column: int) -> str:
    pair = jobs[row], machines[column]
    return " on ".join(repr(line.label[:40]) if line.label else line.place for line in pair)


def _check_names(lines: list[Line], block: Grid, axis: str) -> None:
    """Refuse a missing or repeated name, unless no line has a name."""
    if not _labels(lines):
        return
    seen: dict[str, Line] = {}
    for row, line in enumerate(lines):
        if not line.label:
            column = int((block.kinds[row] != BLANK).argmax())
            raise InputError(
                f"{block.quote(row, column)}, but {line.place} has no name; name the {axis}, "
                f"correct a line that has too many separators, or give --ignore {line.place!r}"
            )
        if seen.setdefault(line.label, line) is not line:
            raise InputError(
                f"two {axis}s are named {line.label!r}, in {seen[line.label].place} and "
                f"{line.place}; give each its own name, or leave one out with "
                f"--ignore {line.place!r}"
            )


def _check_last_rows(rows: list[Line], block: Grid) -> None:
    """Refuse a row such as `Shift length, 8` that follows the table after an empty row.

    It would otherwise be read as a job that only the first machine can run.
    """
    gaps = np.flatnonzero(np.diff(block.rows) > 1) + 1
    if len(gaps) and len(block.columns) > 1:
        single = (block.kinds[:, 1:] == BLANK).all(axis=1)
        start = gaps[-1]
        row = rows[start]
        if single[start:].all() and not single[:start].any() and not vocabulary.stem(row.label):
            raise InputError(
                f"{row.title!r} has only one number, and follows the table after a gap; leave it "
                f"out with --ignore {row.title!r}, or fill its other cells with dashes to keep it"
            )


def _check_stated_size(size: tuple[int, int], block: Grid) -> None:
    rows, columns = block.kinds.shape
    if size != (rows, columns) and not (block.transposed and size == (columns, rows)):
        raise InputError(
            f"the first line says {size[0]} jobs × {size[1]} machines, but the table has {rows} × "
            f"{columns}; is the file cut short? If that line holds times, fill it up with dashes"
        )


def _check_each_job_can_run(jobs: list[Line], times: Floats) -> None:
    barred = np.isinf(times).all(axis=1)
    if barred.any():
        job = jobs[barred.argmax()]
        raise InputError(
            f"no machine can run the job {job.title!r} ({job.place}); give it a time, "
            f"or leave it out with --ignore {job.title!r}"
        )


def _doubts(layout: Layout, block: Grid) -> list[str]:
    """Describe each part of the table that was read in the more likely of two ways."""
    jobs = [job.label for job in layout.rows_with(Role.JOB)]
    machines = [machine.label for machine in layout.columns_with(Role.MACHINE)]
    doubts = [f"{x!r} read as a job" for x in jobs[-1000:] if "total" in vocabulary.meanings(x)]
    if not any(layout.table.headings) and not layout.table.size:
        doubts.append("no row of headings")
    if not any(jobs) and len(jobs) > 3 and is_counting(block.column(0)):
        place = block.column_place(0)
        doubts.append(f"{place} read as times (--ignore {place!r} if it numbers the jobs)")
    unusual = [name for name in machines if not job_score([name]) and not vocabulary.stem(name)]
    if unusual and len(machines) - len(unusual) > 1:
        doubts.append(f"also read as machines: {listed(unusual)} (--ignore leaves one out)")
    return doubts
