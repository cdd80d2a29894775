"""A table in which each row and each column has a role."""

from dataclasses import dataclass

import numpy as np

from instances.errors import InputError, unknown
from instances.formats.options import ReadingOptions
from instances.formats.roles import Line, Role
from instances.formats.sheets.grid import Grid
from instances.formats.spelling import loose_name
from instances.formats.tables.body import InputTable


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


def mark_excluded(options: ReadingOptions, *groups: list[Line]) -> None:
    """Give the role EXCLUDED to the lines that `--ignore` names, by label or by place."""
    for name in options.ignore:
        wanted = loose_name(name)
        named = [
            line
            for group in groups
            for line in group
            if wanted in (loose_name(line.label), loose_name(line.place))
        ]
        if not named:
            labels = dict.fromkeys(line.label for group in groups for line in group[:30])
            raise InputError(f"--ignore: {unknown('row or column', name, filter(None, labels))}")
        for line in named:
            line.role = Role.EXCLUDED
