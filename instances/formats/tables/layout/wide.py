"""Assign the roles in a table that has jobs on one side and machines on the other."""

from dataclasses import replace

import numpy as np

from instances.errors import InputError
from instances.formats.messages import listed
from instances.formats.options import ReadingOptions
from instances.formats.roles import Role, ignored_names
from instances.formats.sheets import vocabulary
from instances.formats.sheets.cells import BLANK, NUMBER, TEXT
from instances.formats.sheets.grid import Grid
from instances.formats.tables.body import InputTable
from instances.formats.tables.labels import is_not_machine, is_quantity, which_are_jobs
from instances.formats.tables.layout.lines import Layout, mark_excluded, undecided_layout
from instances.formats.tables.layout.name_column import find_name_column
from instances.formats.tables.layout.orientation import jobs_are_in_rows
from instances.formats.tables.layout.quantity import mark_quantity


def wide_layout(table: InputTable, options: ReadingOptions) -> Layout:
    """Give each row and column its role, from the options, the labels and the kinds of cells."""
    unwanted = {i for i, label in enumerate(table.headings) if label and label in options.ignore}
    name_column = find_name_column(table, unwanted)
    layout = undecided_layout(table, name_column)
    mark_excluded(options, layout.rows, layout.columns)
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
    _mark_machines(layout, options)
    for machine in layout.columns_with(Role.MACHINE):
        machine.unit = machine.unit or vocabulary.unit_of(corner)
    if not layout.cells(Role.JOB, Role.MACHINE).numeric_columns().any():
        ignored = listed(ignored_names(layout.columns + layout.rows), 20)
        raise InputError(f"no times are left after leaving out {ignored or 'the names'}")
    return layout


def _mark_text_columns(layout: Layout) -> None:
    """Leave out columns of text that are before the times, have no heading, or are details."""
    numeric = layout.grid.numeric_columns()
    first_numeric = int(numeric.argmax())
    for i, column in enumerate(layout.columns):
        if (
            column.role is Role.UNDECIDED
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
    if first.role is Role.UNDECIDED and not first.label and any(layout.table.headings):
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
        if beyond and times[0] < start and (grid.kinds[:, start] == TEXT).any():
            raise InputError(
                f"a second table starts in {grid.column_place(start)}; move it to another sheet, "
                f"or leave it out with --ignore {layout.columns[beyond[0]].title!r}"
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
    """Make each undecided row a job or an attribute."""
    rows = layout.rows_with(Role.UNDECIDED)
    kinds = layout.cells(Role.UNDECIDED, Role.UNDECIDED).kinds
    text_only = (kinds == TEXT).any(axis=1) & ~(kinds == NUMBER).any(axis=1)
    jobs = which_are_jobs([row.label for row in rows], text_only.tolist())
    for row, is_job in zip(rows, jobs, strict=True):
        row.role = Role.JOB if is_job or row.label in options.keep else Role.ATTRIBUTE


def _mark_machines(layout: Layout, options: ReadingOptions) -> None:
    """Make each undecided column a machine, an attribute or the quantity."""
    columns = layout.columns_with(Role.UNDECIDED)
    block = layout.cells(Role.JOB, Role.UNDECIDED)
    numeric = block.numeric_columns()
    has_headings = any(column.label for column in columns)
    for i, column in enumerate(columns):
        by_label = is_not_machine(column.label) or is_quantity(column.label)
        by_cells = not numeric[i] and _is_text_or_unused(
            block, i, has_headings and not column.label
        )
        column.role = Role.ATTRIBUTE if by_label or by_cells else Role.MACHINE
    # Beside named machines, one column "Duration" is a standard time. Alone, it is a machine.
    standard = [column for column in columns if vocabulary.meanings(column.label) == {"time"}]
    if len(standard) == 1 and any(x is not standard[0] for x in layout.columns_with(Role.MACHINE)):
        standard[0].role = Role.ATTRIBUTE
    quantities = []
    for i, column in enumerate(columns):
        if column.label in options.keep:
            column.role = Role.MACHINE
        elif numeric[i] and is_quantity(column.label):
            quantities.append(column)
    mark_quantity(quantities, layout.columns_with(Role.MACHINE), options)


def _is_text_or_unused(block: Grid, column: int, lacks_heading: bool) -> bool:
    """Whether a column without numbers holds text, or has neither a heading nor any content."""
    kinds = block.kinds[:, column]
    has_text = any(not cell.startswith("=") for cell in block.cells[kinds == TEXT, column])
    return has_text or (lacks_heading and bool((kinds == BLANK).all()))
