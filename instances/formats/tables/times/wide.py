"""Read the times of a table that has jobs on one side and machines on the other."""

from dataclasses import replace
from functools import partial

import numpy as np

from instances.errors import InputError
from instances.formats.messages import UnknownFormatError, option
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading
from instances.formats.roles import Line, Role
from instances.formats.sheets import vocabulary
from instances.formats.sheets.amounts import decimal_mark, read_amounts
from instances.formats.sheets.cells import BLANK
from instances.formats.sheets.grid import Grid
from instances.formats.tables.fact import FACT_ROLES, Fact, TimesTable
from instances.formats.tables.layout.lines import Layout
from instances.formats.tables.layout.totals import mark_totals
from instances.formats.tables.times.cell_values import read_quantities, to_times
from instances.instance import Floats

# The columns of the times have one of these roles.
TIME_ROLES = Role.MACHINE, Role.TIME


def read_wide(layout: Layout, options: ReadingOptions) -> TimesTable:
    """Read the cells of the jobs and machines as times.

    Some totals can be known only by their numbers, so they get their role in `layout` here.
    """
    notes: list[str] = []
    mark = wide_decimal_mark(layout, options, notes)
    jobs, machines = layout.rows_with(Role.JOB), layout.columns_with(*TIME_ROLES)
    units = [machine.unit for machine in machines]
    name = partial(_name_pair, jobs, machines)
    amounts = read_amounts(layout.cells(Role.JOB, *TIME_ROLES), mark, units, name, notes)
    if options.cells == "rate" and len(set(units)) > 1:
        raise InputError("the rates are in different units; write them all in one")
    values = mark_totals(layout, amounts.values)

    jobs, machines = layout.rows_with(Role.JOB), layout.columns_with(*TIME_ROLES)
    block = layout.cells(Role.JOB, *TIME_ROLES)
    _check_names(jobs, block, "job")
    _check_names(machines, block.transpose(), "machine")
    _check_last_rows(*((machines, block.transpose()) if block.transposed else (jobs, block)))
    if layout.table.size:
        _check_stated_size(layout.table.size, block, options)
        options = replace(options, zero=options.zero or "time")

    def locate(row: int, column: int) -> str:
        return f"{_name_pair(jobs, machines, row, column)}: {block.place(row, column)}"

    if layout.columns_with(Role.TIME):  # A job's one time cannot mean that no machine can run it.
        options = replace(options, zero="time")
    quantities = read_quantities(layout, Role.JOB, mark, lambda row: jobs[row].label)
    times = to_times(values, quantities, options, locate, notes)
    _check_each_job_can_run(jobs, times)
    if not any(layout.table.headings) and not layout.table.size:
        notes.append("no row of headings")
    reading = Reading(
        times,
        jobs=_labels(jobs),
        machines=_labels(machines),
        form="jobs in columns" if block.transposed else "jobs in rows",
        unit=amounts.unit,
        lines=layout.lines_to_report(),
        notes=notes,
    )
    return TimesTable(
        reading, _facts(layout), layout.table.titles, False, amounts.has_durations, jobs
    )


def wide_decimal_mark(layout: Layout, options: ReadingOptions, notes: list[str]) -> str:
    """Find the one decimal mark of the times and the quantities."""
    return decimal_mark(layout.cells(Role.JOB, *TIME_ROLES, Role.QUANTITY), options.decimal, notes)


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
                f"correct a line that has too many separators, or give "
                f"{option('ignore', line.place)}"
            )
        if seen.setdefault(line.label, line) is not line:
            raise InputError(
                f"two {axis}s are named {line.label!r}, in {seen[line.label].place} and "
                f"{line.place}; give each its own name, or leave one out with "
                f"{option('ignore', line.place)}"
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
                f"out with {option('ignore', row.title)}, or fill its other cells with "
                "dashes to keep it"
            )


def _check_stated_size(size: tuple[int, int], block: Grid, options: ReadingOptions) -> None:
    rows, columns = block.kinds.shape
    if (rows, columns) == (size[0], 1):
        if options.speeds and len(options.speeds) != size[1]:
            raise InputError(f"the first line says {size[1]} machines; give --machines {size[1]}")
        return
    if columns not in size and rows != size[1]:
        raise UnknownFormatError(f"the line '{size[0]} {size[1]}' is not the size of its table")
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
            f"or leave it out with {option('ignore', job.title)}"
        )


def _facts(layout: Layout) -> list[Fact]:
    """Cut out the columns with a cell for each job, and the rows with a cell for each machine."""
    jobs = np.flatnonzero([row.role is Role.JOB for row in layout.rows])
    machines = np.flatnonzero([x.role in (Role.MACHINE, Role.ELIGIBLE) for x in layout.columns])
    of_jobs = [
        Fact(column, layout.grid.take(jobs, [i]), jobs=np.arange(len(jobs)))
        for i, column in enumerate(layout.columns)
        if column.role in FACT_ROLES
    ]
    of_machines = [
        Fact(row, layout.grid.take([i], machines).transpose(), machines=np.arange(len(machines)))
        for i, row in enumerate(layout.rows)
        if row.role in FACT_ROLES and len(machines)
    ]
    for row in layout.rows_with(Role.READY, Role.MOUNTED, Role.SETUP) if not len(machines) else ():
        raise InputError(
            f"{row.title!r} needs a column for each machine; add columns of yes and no, or give "
            f"{option('ignore', row.title)}"
        )
    return of_jobs + of_machines
