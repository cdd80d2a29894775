"""The cells of a text file or a sheet, each knowing where it stood."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from instances.errors import InputError
from instances.formats.cells import BLANK, ERROR, NUMBER, Cell, kind, label
from instances.formats.reading import shortened
from instances.instance import Ints

MAX_CELLS = 30_000_000
MAX_COLUMNS = 200_000

Lines = Sequence[int] | NDArray[Any]


class CellError(InputError):
    """A fault in one cell, which nothing in the other rows could put right."""


@dataclass(frozen=True)
class Grid:
    cells: NDArray[np.object_]
    kinds: NDArray[np.uint8]
    written: NDArray[np.bool_]  # False past the end of a line of text
    rows: Ints  # each row's place in the file, from 0
    columns: Ints
    separator: str | None = None  # None in a workbook
    turned: bool = False

    def take(self, rows: Lines | None = None, columns: Lines | None = None) -> Self:
        """The grid of these rows and columns, given as indices or as a mask."""
        down = np.arange(len(self.rows))[slice(None) if rows is None else rows]
        across = np.arange(len(self.columns))[slice(None) if columns is None else columns]
        both = np.ix_(down, across)
        return replace(
            self,
            cells=self.cells[both],
            kinds=self.kinds[both],
            written=self.written[both],
            rows=self.rows[down],
            columns=self.columns[across],
        )

    def turn(self) -> Self:
        return replace(
            self,
            cells=self.cells.T,
            kinds=self.kinds.T,
            written=self.written.T,
            rows=self.columns,
            columns=self.rows,
            turned=not self.turned,
        )

    def numeric_columns(self) -> NDArray[np.bool_]:
        """The columns that hold a number, or an error where a formula should give one."""
        return np.asarray(np.isin(self.kinds, (NUMBER, ERROR)).any(axis=0))

    def row(self, row: int) -> list[str]:
        return [label(cell) for cell in self.cells[row]]

    def column(self, column: int) -> list[str]:
        return [label(cell) for cell in self.cells[:, column]]

    def row_place(self, row: int) -> str:
        return _line(int(self.rows[row]), is_column=self.turned)

    def column_place(self, column: int) -> str:
        return _line(int(self.columns[column]), is_column=not self.turned)

    def place(self, row: int, column: int) -> str:
        down, across = int(self.rows[row]), int(self.columns[column])
        if self.turned:
            down, across = across, down
        return f"cell {_letters(across)}{down + 1}"

    def quote(self, row: int, column: int) -> str:
        """For instance `cell C5 holds '2B'`."""
        text = shortened(label(self.cells[row, column]))
        return f"{self.place(row, column)} " + (f"holds {text!r}" if text else "is empty")


def make_grid(rows: Sequence[Sequence[Cell]], separator: str | None = None) -> Grid:
    """A grid of the rows and columns that hold anything."""
    kept = [index for index, row in enumerate(rows) if row.count("") < len(row)]
    lengths = np.array([len(rows[index]) for index in kept], dtype=np.int64)
    width = int(lengths.max(initial=0))
    check_size(len(kept), width)
    cells = np.full((len(kept), width), "", dtype=object)
    kinds = np.zeros(cells.shape, dtype=np.uint8)
    for place, index in enumerate(kept):
        row = rows[index]
        cells[place, : len(row)] = row
        kinds[place, : len(row)] = list(map(kind, row))
    columns = np.arange(width)
    written = columns < lengths[:, None]
    grid = Grid(cells, kinds, written, np.array(kept, dtype=np.int64), columns, separator)
    return grid.take(columns=(kinds != BLANK).any(axis=0))


def check_size(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"there are more than the limit of {MAX_COLUMNS:,} columns")
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{rows:,} rows × {columns:,} columns are more than the limit of {MAX_CELLS:,} cells; "
            "delete what lies outside the table"
        )


def _line(index: int, is_column: bool) -> str:
    return f"column {_letters(index)}" if is_column else f"row {index + 1}"


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
