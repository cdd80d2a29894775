"""A table in which each row and each column has a role."""

from dataclasses import dataclass

import numpy as np

from instances.formats.options import ReadingOptions
from instances.formats.roles import Line, Role
from instances.formats.sheets import vocabulary
from instances.formats.sheets.grid import Grid
from instances.formats.tables.body import InputTable
from instances.formats.tables.titles import title_rate, title_unit


@dataclass
class Layout:
    """The body of a table, with a `Line` for each of its rows and columns.

    If the file has its jobs in columns, the layout is transposed, so that a job is always a row.
    """

    table: InputTable
    grid: Grid
    rows: list[Line]
    columns: list[Line]

    def rows_with(self, *roles: Role) -> list[Line]:
        return [line for line in self.rows if line.role in roles]

    def columns_with(self, *roles: Role) -> list[Line]:
        return [line for line in self.columns if line.role in roles]

    def cells(self, row_role: Role, *column_roles: Role) -> Grid:
        """Return the cells where the rows of one role cross the columns of the given roles."""
        return self.grid.take(
            np.array([line.role is row_role for line in self.rows], dtype=bool),
            np.array([line.role in column_roles for line in self.columns], dtype=bool),
        )

    def transpose(self) -> "Layout":
        return Layout(self.table, self.grid.transpose(), self.columns, self.rows)

    def lines_to_report(self) -> list[Line]:
        """List the file's columns and then its rows, except those of single jobs or pairs."""
        lines = self.rows + self.columns if self.grid.transposed else self.columns + self.rows
        others = [line for line in lines if line.role not in (Role.JOB, Role.PAIR)]
        return others + self.table.other_rows


def undecided_layout(table: InputTable, name_column: int | None) -> Layout:
    """Make a layout in which no line has a role yet. `name_column` gives the rows their labels."""
    body = table.body
    columns = zip(table.headings, body.columns.tolist(), table.units, strict=True)
    return Layout(
        table,
        body,
        rows=row_lines(body, name_column),
        columns=[Line(label, index, is_column=True, unit=unit) for label, index, unit in columns],
    )


def row_lines(body: Grid, name_column: int | None) -> list[Line]:
    names = [""] * len(body.rows) if name_column is None else body.column(name_column)
    return list(map(Line, names, body.rows.tolist()))


def assign_units(layout: Layout, options: ReadingOptions, corner: str = "") -> None:
    """Give each line that states no unit the unit of the corner cell, or else of the titles."""
    titles = layout.table.titles
    roles = {Role.MACHINE, Role.TIME, Role.SETUP, Role.RELEASE, Role.READY, Role.DUE}
    for line in layout.rows_with(*roles) + layout.columns_with(*roles):
        is_time = line.role in (Role.MACHINE, Role.TIME)
        line.unit = line.unit or vocabulary.unit_of(line.label)
        if is_time and options.cells == "rate":
            line.unit = vocabulary.rate_unit(line.label) or line.unit
            line.unit = line.unit or title_rate([corner, *titles])
        role = Role.TIME if is_time else line.role
        line.unit = line.unit or vocabulary.unit_of(corner) or title_unit(titles, role)
