"""Assign the roles in a table that has jobs on one side and machines on the other."""

from dataclasses import replace
from typing import NoReturn

import numpy as np

from instances.errors import InputError
from instances.formats.messages import listed, option
from instances.formats.options import ReadingOptions
from instances.formats.roles import LEFT_OUT, Line, Role
from instances.formats.sheets import vocabulary
from instances.formats.sheets.cells import BLANK, NUMBER, TEXT
from instances.formats.sheets.grid import Grid
from instances.formats.tables.body import InputTable
from instances.formats.tables.labels import (
    is_family,
    is_not_machine,
    is_quantity,
    job_fact,
    machine_fact,
    textbook_roles,
    which_are_jobs,
)
from instances.formats.tables.layout.given import mark_named_lines, names_line
from instances.formats.tables.layout.lines import Layout, assign_units, undecided_layout
from instances.formats.tables.layout.name_column import find_name_column
from instances.formats.tables.layout.one_time import mark_one_time
from instances.formats.tables.layout.orientation import jobs_are_in_rows, orientation_by_roles
from instances.formats.tables.layout.quantity import mark_quantity

# What a role from --role means for a line that has a cell for each machine, or for each job.
_ABOUT_MACHINES = {
    Role.JOB: Role.JOB,
    Role.READY: Role.READY,
    Role.RELEASE: Role.READY,
    Role.SETUP: Role.SETUP,
    Role.FAMILY: Role.MOUNTED,
}
_NO_TIMES = LEFT_OUT | {Role.RELEASE, Role.READY, Role.DUE, Role.SETUP}
_ABOUT_JOBS = {Role.READY: Role.RELEASE, Role.QUANTITY: Role.ATTRIBUTE}


def wide_layout(table: InputTable, options: ReadingOptions) -> Layout:
    """Give each row and column its role, from the options, the labels and the kinds of cells."""
    name_column = _name_column(table, options)
    layout = undecided_layout(table, name_column)
    _label_rows_of_facts(layout)
    mark_named_lines(options, {"row": layout.rows + table.other_rows, "column": layout.columns})
    _mark_text_columns(layout)
    corner = ""
    if name_column is not None:
        corner = table.headings[name_column]
        _mark_names(layout, name_column)
    _check_one_table(layout)
    _allow_short_lines(layout)
    if not _jobs_are_in_rows(layout, corner, options):
        layout = _transposed(layout)
    _mark_jobs(layout, options)
    if layout.rows_with(Role.JOB):
        _mark_columns(layout, options)
        mark_one_time(layout, options)
        _mark_quantity(layout, options)
    assign_units(layout, options, corner)
    if not layout.cells(Role.JOB, Role.MACHINE, Role.TIME).numeric_columns().any():
        ignored = listed([x.title for x in layout.columns + layout.rows if x.role in _NO_TIMES], 20)
        raise InputError(
            f"no times are left after leaving out {ignored or 'the names'}; if one of these holds "
            "each job's time, give --role NAME=time"
        )
    return layout


def _name_column(table: InputTable, options: ReadingOptions) -> int | None:
    """Choose the column that names the rows. The user's roles come before any guess."""
    left_out = {i for i, label in enumerate(table.headings) if label and label in options.ignore}
    for i, column in enumerate(undecided_layout(table, None).columns if options.roles else ()):
        for role in (role for name, role in options.roles.items() if names_line(name, column)):
            kinds = table.body.kinds[:, i]
            has_names = (
                2 * (kinds == TEXT).sum() > len(kinds) and len(set(table.body.column(i))) > 2
            )
            if (role is Role.JOB and (has_names or i == 0)) or (role is Role.MACHINE and has_names):
                return i
            left_out.add(i)
    return find_name_column(table, left_out)


def _label_rows_of_facts(layout: Layout) -> None:
    """Give a row such as `Busy until` its label, if that is not in the column of names."""
    for i, row in enumerate(layout.rows):
        if not row.label and (layout.grid.kinds[i] == TEXT).any():
            first = next(filter(None, layout.grid.row(i)))
            row.label = first if machine_fact(first) else ""


def _mark_text_columns(layout: Layout) -> None:
    """Leave out columns of text that are before the times, have no heading, or are details."""
    numeric = layout.grid.numeric_columns()
    first_numeric = int(numeric.argmax())
    for i, column in enumerate(layout.columns):
        if (
            column.role is Role.UNDECIDED
            and column.given is None
            and not numeric[i]
            and (layout.grid.kinds[:, i] == TEXT).any()
            and (
                i < first_numeric
                or not column.label
                or "detail" in vocabulary.meanings(column.label)
            )
        ):
            column.role = Role.ATTRIBUTE


def _mark_names(layout: Layout, name_column: int) -> None:
    first = layout.columns[0]
    if (
        first.role is Role.UNDECIDED
        and not (first.label or first.given)
        and any(layout.table.headings)
    ):
        first.role = Role.ATTRIBUTE  # pandas writes its index in such a column.
    layout.columns[name_column].role = Role.JOB_NAMES


def _check_one_table(layout: Layout) -> None:
    """Refuse a second table at the side: an empty column, then new names, then more times."""
    grid = layout.grid
    numeric = (grid.kinds == NUMBER).any(axis=0)
    times = [
        i
        for i, column in enumerate(layout.columns)
        if column.role is Role.UNDECIDED and numeric[i] and not is_not_machine(column.label)
    ]
    for start in map(int, np.flatnonzero(np.diff(grid.columns) > 1) + 1):
        beyond = [i for i in times if i > start]
        if vocabulary.axis(layout.columns[start].label) == "machine" and times[:1] < [start]:
            aside = [
                i
                for i, x in enumerate(layout.columns)
                if i >= start and x.role is not Role.EXCLUDED
            ]
            beyond = aside if any(machine_fact(layout.columns[i].label) for i in aside) else beyond
        if beyond and times and times[0] < start and (grid.kinds[:, start] == TEXT).any():
            raise InputError(
                f"a second table starts in {grid.column_place(start)}; move it to another sheet, "
                f"or leave it out with {option('ignore', layout.columns[beyond[0]].title)}"
            )


def _allow_short_lines(layout: Layout) -> None:
    """Let a line of text end before a column that has no heading, if other columns have one."""
    if any(column.label for column in layout.columns_with(Role.UNDECIDED)):
        no_heading = np.array([not column.label for column in layout.columns])
        layout.grid = replace(layout.grid, written=layout.grid.written | no_heading)


def _jobs_are_in_rows(layout: Layout, corner: str, options: ReadingOptions) -> bool:
    table = layout.table
    if options.jobs_in or table.size:
        return options.jobs_in != "columns"
    if (by_roles := orientation_by_roles(layout, options)) is not None:
        return by_roles
    return jobs_are_in_rows(
        [row.label for row in layout.rows_with(Role.UNDECIDED)],
        [column.label for column in layout.columns_with(Role.UNDECIDED)],
        next(filter(vocabulary.axis, [corner, *table.headings[:2]]), corner),
        table.caption,
    )


def _transposed(layout: Layout) -> Layout:
    """Transpose a table with jobs in columns. The labels of its rows then name the machines."""
    for column in layout.columns_with(Role.JOB_NAMES):
        column.role = Role.MACHINE_NAMES
    for row in layout.rows:
        row.unit = vocabulary.unit_of(row.label)
    return layout.transpose()


def _mark_jobs(layout: Layout, options: ReadingOptions) -> None:
    """Make each undecided row a job, or a fact about the machines."""
    rows = layout.rows_with(Role.UNDECIDED)
    kinds = layout.cells(Role.UNDECIDED, Role.UNDECIDED).kinds
    text_only = (kinds == TEXT).any(axis=1) & ~(kinds == NUMBER).any(axis=1)
    jobs = which_are_jobs([row.label for row in rows], text_only.tolist())
    for row, is_job in zip(rows, jobs, strict=True):
        row.given = Role.JOB if row.label in options.keep else row.given
        row.role = Role.JOB if is_job else Role.ATTRIBUTE
    for row in layout.rows_with(Role.JOB, Role.ATTRIBUTE):
        if row.given:
            row.role = _ABOUT_MACHINES.get(row.given) or _refuse_role(row, "machine")
        elif row.role is Role.ATTRIBUTE:
            row.role = (
                Role.MOUNTED if _is_mounted(row.label) else machine_fact(row.label) or row.role
            )


def _is_mounted(label: str) -> bool:
    return is_family(label) or "mounted" in vocabulary.facts(label)


def _mark_columns(layout: Layout, options: ReadingOptions) -> None:
    """Make each undecided column a machine, or a fact about the jobs."""
    columns = layout.columns_with(Role.UNDECIDED, Role.ATTRIBUTE)
    block = layout.cells(Role.JOB, Role.UNDECIDED, Role.ATTRIBUTE)
    numeric = block.numeric_columns()
    has_headings = any(column.label for column in layout.columns_with(Role.UNDECIDED))
    letters = textbook_roles([column.label for column in columns])
    for i, (column, letter) in enumerate(zip(columns, letters, strict=True)):
        column.given = Role.MACHINE if column.label in options.keep else column.given
        by_label = is_not_machine(column.label) or is_quantity(column.label)
        by_cells = column.role is Role.ATTRIBUTE or (
            not numeric[i] and _is_text_or_unused(block, i, has_headings and not column.label)
        )
        if column.given is Role.JOB:
            _refuse_role(column, "job")
        elif column.given:
            column.role = _ABOUT_JOBS.get(column.given, column.given)
        elif job_fact(column.label) is Role.FIXED and _holds_times(block, i) and not by_label:
            column.role = Role.MACHINE  # It is a machine such as `Dedicated line`.
        elif fact := job_fact(column.label) or (None if letter is Role.TIME else letter):
            column.role = fact
        else:
            column.role = Role.ATTRIBUTE if by_label or by_cells else Role.MACHINE


def _holds_times(block: Grid, column: int) -> bool:
    """Whether a column is full of numbers, too many different ones to be those of machines."""
    is_full = (block.kinds[:, column] == NUMBER).all()
    return bool(is_full) and len(set(block.column(column))) > len(block.columns)


def _mark_quantity(layout: Layout, options: ReadingOptions) -> None:
    numeric = layout.cells(Role.JOB, Role.ATTRIBUTE).numeric_columns()
    quantities = [
        column
        for column, has_numbers in zip(layout.columns_with(Role.ATTRIBUTE), numeric, strict=True)
        if column.given is Role.QUANTITY
        or (has_numbers and is_quantity(column.label) and not job_fact(column.label))
    ]
    mark_quantity(quantities, layout.columns_with(Role.MACHINE, Role.TIME), options)


def _refuse_role(line: Line, side: str) -> NoReturn:
    assert line.given is not None
    raise InputError(
        f"--role: {line.title!r} has a cell for each {side}, so it cannot have the role "
        f"{line.given.name.lower()}; give another role, or the other --jobs-in"
    )


def _is_text_or_unused(block: Grid, column: int, lacks_heading: bool) -> bool:
    """Whether a column without numbers holds text, or has neither a heading nor any content."""
    kinds = block.kinds[:, column]
    has_text = any(not cell.startswith("=") for cell in block.cells[kinds == TEXT, column])
    return has_text or (lacks_heading and bool((kinds == BLANK).all()))
