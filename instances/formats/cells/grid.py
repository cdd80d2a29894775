"""The cells of a text file or a sheet, with the place of each in the file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from instances.errors import InputError
from instances.formats.cells.values import BLANK, ERROR, NUMBER, Cell, as_text, kind
from instances.formats.limits import MAX_CELLS, MAX_COLUMNS
from instances.formats.messages import quoted
from instances.instance import Floats, Ints

Selection = Sequence[int] | NDArray[Any] | None
Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Grid:
    """A rectangle of cells.

    Each cell has a code. The code `-k` stands for `pool[k]`, so that a text that occurs in many
    cells is read only once. `inf` is a blank, and any other code is the cell's own number.
    """

    codes: Floats
    pool: NDArray[np.object_]
    kinds: NDArray[np.uint8]  # the result of `values.kind` for each cell
    written: Mask  # False past the end of a line of text
    rows: Ints  # each row's place in the file, from 0
    columns: Ints
    separator: str | None = None  # None in a workbook
    is_1904: bool = False  # whether a workbook counts its days from 1904, and not from 1900
    transposed: bool = False

    @cached_property
    def cells(self) -> NDArray[np.object_]:
        is_own = (self.codes >= 0) & (self.codes < np.inf)
        cells = self.pool[np.where(self.codes < 0, -self.codes, 0).astype(np.int64)]
        cells[is_own] = self.codes[is_own]
        return cells

    def take(self, rows: Selection = None, columns: Selection = None) -> Self:
        """Return the grid of some rows and columns, which are given as indices or as a mask."""
        down, across = _as_index(rows), _as_index(columns)
        return replace(
            self,
            codes=self.codes[down][:, across],
            kinds=self.kinds[down][:, across],
            written=self.written[down][:, across],
            rows=self.rows[down],
            columns=self.columns[across],
        )

    def transpose(self) -> Self:
        return replace(
            self,
            codes=self.codes.T,
            kinds=self.kinds.T,
            written=self.written.T,
            rows=self.columns,
            columns=self.rows,
            transposed=not self.transposed,
        )

    def cleared(self, mask: Mask) -> Self:
        """Return a copy in which the marked cells are blank."""
        codes, kinds = np.where(mask, np.inf, self.codes), np.where(mask, BLANK, self.kinds)
        return replace(self, codes=codes, kinds=kinds, written=self.written | mask)

    def numeric_columns(self) -> Mask:
        """Mark the columns that hold a number, or an error where a formula should give one."""
        return np.asarray((self.kinds == NUMBER).any(axis=0) | (self.kinds == ERROR).any(axis=0))

    def row(self, row: int) -> list[str]:
        return list(map(as_text, self.take([row]).cells[0].tolist()))

    def column(self, column: int) -> list[str]:
        cells: list[Any] = self.take(columns=[column]).cells[:, 0].tolist()
        return cells if set(map(type, cells)) == {str} else list(map(as_text, cells))

    def row_place(self, row: int) -> str:
        return _line_place(int(self.rows[row]), is_column=self.transposed)

    def column_place(self, column: int) -> str:
        return _line_place(int(self.columns[column]), is_column=not self.transposed)

    def place(self, row: int, column: int) -> str:
        down, across = int(self.rows[row]), int(self.columns[column])
        if self.transposed:
            down, across = across, down
        return f"cell {column_letters(across)}{down + 1}"

    def quote(self, row: int, column: int) -> str:
        """Describe a cell for a message, as in `cell C5 holds '2B'`."""
        text = self.row(row)[column]
        return f"{self.place(row, column)} " + (f"holds {quoted(text)}" if text else "is empty")


def _as_index(selection: Selection) -> slice | Ints:
    """Turn a selection without gaps into a slice, with which numpy makes no copy."""
    if selection is None:
        return slice(None)
    given = np.asarray(selection)
    indices = np.flatnonzero(given) if given.dtype == bool else given.astype(np.int64)
    if len(indices) and indices[0] >= 0 and (indices[1:] == indices[:-1] + 1).all():
        return slice(indices[0], indices[-1] + 1)
    return indices


def _line_place(index: int, is_column: bool) -> str:
    """Name a row or a column as a spreadsheet does, such as `row 9` or `column D`."""
    return f"column {column_letters(index)}" if is_column else f"row {index + 1}"


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def make_grid(rows: Sequence[Sequence[Cell]], separator: str | None = None) -> Grid:
    """Make a grid of the rows and columns that are not empty."""
    kept = [index for index, row in enumerate(rows) if row.count("") < len(row)]
    lengths = np.array([len(rows[index]) for index in kept], dtype=np.int64)
    columns = np.arange(lengths.max(initial=0))
    check_size(len(kept), len(columns))
    cells = list(chain.from_iterable(rows[index] for index in kept))
    pool = {cell: code for code, cell in enumerate(dict.fromkeys(["", *cells]))}
    written = columns < lengths[:, None]
    index = np.zeros(written.shape, dtype=np.int64)
    index[written] = np.fromiter(map(pool.__getitem__, cells), np.int64)
    kinds = np.fromiter(map(kind, pool), np.uint8)[index]
    codes = np.where(index > 0, -index, np.inf)
    places = np.array(kept, dtype=np.int64)
    grid = Grid(codes, np.array(list(pool), object), kinds, written, places, columns, separator)
    return grid.take(columns=(kinds != BLANK).any(axis=0))


def check_size(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"there are more columns than the limit of {MAX_COLUMNS:,}")
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{rows:,} rows × {columns:,} columns are more than the limit of {MAX_CELLS:,} cells; "
            "delete what lies outside the table"
        )
