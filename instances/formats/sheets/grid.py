"""The cells of a text file or a sheet, with the place of each in the file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from instances.errors import InputError
from instances.formats.limits import MAX_CELLS, MAX_COLUMNS, MAX_SPARSE_CELLS
from instances.formats.messages import naming, shortened
from instances.formats.roles import column_letters, line_place
from instances.formats.sheets.cells import BLANK, ERROR, NUMBER, Cell, as_text, kind
from instances.instance import Ints

Selection = Sequence[int] | NDArray[Any]
Mask = NDArray[np.bool_]


class CellError(InputError):
    """An error in one cell, which does not depend on what the other rows hold."""


@dataclass(frozen=True)
class Grid:
    """A rectangle of cells. `kinds` has the result of `cells.kind` for each of them."""

    cells: NDArray[np.object_]
    kinds: NDArray[np.uint8]
    written: Mask  # False past the end of a line of text
    rows: Ints  # each row's place in the file, from 0
    columns: Ints
    separator: str | None = None  # None in a workbook
    transposed: bool = False

    def take(self, rows: Selection | None = None, columns: Selection | None = None) -> Self:
        """Return the grid of some rows and columns, which are given as indices or as a mask."""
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

    def transpose(self) -> Self:
        return replace(
            self,
            cells=self.cells.T,
            kinds=self.kinds.T,
            written=self.written.T,
            rows=self.columns,
            columns=self.rows,
            transposed=not self.transposed,
        )

    def cleared(self, mask: Mask) -> Self:
        """Return a copy in which the marked cells are blank."""
        cells, kinds = np.where(mask, "", self.cells), np.where(mask, BLANK, self.kinds)
        return replace(self, cells=cells, kinds=kinds, written=self.written | mask)

    def with_all_written(self) -> Self:
        """Return a copy in which a line of text that ends early has blanks to its end."""
        return replace(self, written=np.ones_like(self.written))

    def numeric_columns(self) -> Mask:
        """Mark the columns that hold a number, or an error where a formula should give one."""
        return np.asarray(np.isin(self.kinds, (NUMBER, ERROR)).any(axis=0))

    def row(self, row: int) -> list[str]:
        return [as_text(cell) for cell in self.cells[row]]

    def column(self, column: int) -> list[str]:
        return [as_text(cell) for cell in self.cells[:, column]]

    def row_place(self, row: int) -> str:
        return line_place(int(self.rows[row]), is_column=self.transposed)

    def column_place(self, column: int) -> str:
        return line_place(int(self.columns[column]), is_column=not self.transposed)

    def place(self, row: int, column: int) -> str:
        down, across = int(self.rows[row]), int(self.columns[column])
        if self.transposed:
            down, across = across, down
        return f"cell {column_letters(across)}{down + 1}"

    def quote(self, row: int, column: int) -> str:
        """Describe a cell for a message, as in `cell C5 holds '2B'`."""
        text = shortened(as_text(self.cells[row, column]))
        return f"{self.place(row, column)} " + (f"holds {text!r}" if text else "is empty")


def make_grid(rows: Sequence[Sequence[Cell]], separator: str | None = None) -> Grid:
    """Make a grid of the rows and columns that are not empty."""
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


class Extent(NamedTuple):
    """How far a sheet's filled cells reach, and how many they are."""

    rows: int
    columns: int
    filled: int

    def check(self, sheet: str) -> None:
        """Refuse a sheet before it is loaded, which takes memory for every cell up to its last."""
        with naming(f"sheet {sheet!r}"):
            if self.rows * self.columns > max(MAX_SPARSE_CELLS, 100 * self.filled):
                raise InputError(
                    f"it reaches to row {self.rows:,} and column {column_letters(self.columns - 1)}"
                    ", which is beyond the limit for a sheet that is nearly empty; "
                    "delete what lies outside the table"
                )
            check_size(self.rows, self.columns)


def check_size(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"there are more columns than the limit of {MAX_COLUMNS:,}")
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{rows:,} rows × {columns:,} columns are more than the limit of {MAX_CELLS:,} cells; "
            "delete what lies outside the table"
        )
