"""Split a large CSV file with polars. The result is the grid that `delimited` would give."""

import re
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from instances.errors import InputError
from instances.formats.cells.amounts import numbers_in, shown_marks
from instances.formats.cells.delimited import PADDING, read_grid
from instances.formats.cells.grid import Grid
from instances.formats.cells.values import CANNOT_RUN, NUMBER, TEXT, kind
from instances.formats.files import decode
from instances.formats.spelling import where
from instances.instance import Floats

if TYPE_CHECKING:
    import polars as pl

# Below this many bytes, importing polars takes longer than it saves.
LARGE = 2**19
_HEAD_LINES, _TAIL_LINES, _LONGEST_HEAD = 40, 15, 2**22


class LargeText:
    """A text whose two ends, with their titles, headings and notes, are read cell by cell."""

    def __init__(self, data: bytes, encoding: str | None) -> None:
        head = re.compile(rb"(?:.*\n){%d}" % _HEAD_LINES).match(data)
        start, end = head.end() if head else len(data), len(data)
        for _ in range(_TAIL_LINES):
            end = data.rfind(b"\n", 0, max(end, 0))
        if len(data) < LARGE or start > _LONGEST_HEAD or end < start:
            raise InputError("its lines are too long, or too few, for polars to be of use")
        self.text, self.encoding = decode(data[:start] + data[end + 1 :], encoding)
        if not self.encoding.lower().startswith("utf-8"):
            raise InputError("polars reads only UTF-8")
        self.ends, self._middle = read_grid(self.text), data[start : end + 1]

    def whole(self, numeric: Collection[int]) -> Grid | None:
        """Add the middle to the ends. Return None if its lines are not all alike.

        The columns at the places `numeric` hold mostly numbers, whose spelling is not kept.
        """
        ends = self.ends
        is_plain = not any("\n" in str(cell) for cell in ends.pool)
        if not (numeric and is_plain and ends.separator in (",", ";", "\t", "|")):
            return None
        mark = "." if ends.separator == "," else min(shown_marks(ends) - {"", "?"}, default="")
        middle = self._read(numeric, mark)
        if middle is None:
            return None
        cut = int(np.searchsorted(ends.rows, _HEAD_LINES))
        inner = slice(cut, cut + middle.height)
        outer = np.r_[:cut, inner.stop : len(ends.rows) + middle.height]
        codes = np.empty((len(ends.rows) + middle.height, len(ends.columns)), order="F")
        kinds, written = np.empty_like(codes, np.uint8), np.ones_like(codes, bool)
        kinds[outer], written[outer] = ends.kinds, ends.written
        # With no cell of times in the pool, the times need no copy later on.
        is_own = np.isin(ends.columns, list(numeric)) & (ends.kinds == NUMBER)
        plain = re.compile(r"[0-9]+\.?[0-9]*" if ends.separator == "," else "[0-9]+")
        is_own &= np.vectorize(plain.fullmatch, otypes=[bool])(ends.cells)
        codes[outer] = np.where(is_own, numbers_in(ends, ".")[0], ends.codes)
        pool = ends.pool.tolist()

        def add_numbers(column: int) -> "pl.Series | None":
            place = int(ends.columns[column])
            numbers, texts = _split(middle.to_series(place), mark if place in numeric else None)
            codes[inner, column] = numbers
            kinds[inner, column] = (numbers < np.inf) * np.uint8(NUMBER)
            return texts

        with ThreadPoolExecutor(2) as threads:
            others = list(threads.map(add_numbers, range(len(ends.columns))))
        for column, texts in enumerate(others):
            if texts is not None:
                rows = cut + texts.is_not_null().arg_true().to_numpy()
                cells = texts.drop_nulls().to_list()
                codes[rows, column] = -len(pool) - np.arange(len(cells))
                kinds[rows, column] = _kinds(cells)
                pool += cells
        rows = np.r_[ends.rows[:cut], _HEAD_LINES : _HEAD_LINES + middle.height]
        rows = np.r_[rows, ends.rows[cut:] + middle.height]
        pooled = np.array(pool, dtype=object)
        grid = replace(ends, codes=codes, pool=pooled, kinds=kinds, written=written, rows=rows)
        return grid.take(np.flatnonzero(kinds.any(axis=1)))  # A row of blanks is left out.

    def _read(self, numeric: Collection[int], mark: str) -> "pl.DataFrame | None":
        import polars as pl

        data, ends, separator = self._middle, self.ends, str(self.ends.separator)
        width = data.count(separator.encode(), 0, data.find(b"\n")) + 1
        marks = ends.take(columns=np.isin(ends.columns, list(numeric)))
        is_whole = not any(
            re.search(r"\d[.,]", text) for text in set(marks.cells[marks.kinds == NUMBER])
        )
        # Each of these types is slower than the one before, and reads cells at which that fails.
        types = [pl.UInt32] * is_whole + [pl.Float64] * (mark == ".")
        for number in *types, pl.String:
            try:
                frame = pl.read_csv(
                    data,
                    has_header=False,
                    separator=separator,
                    schema={str(i): number if i in numeric else pl.String for i in range(width)},
                    null_values=sorted(set(marks.cells[marks.kinds == CANNOT_RUN])) or None,
                )
            except pl.exceptions.PolarsError:
                continue
            # polars fills a short line with nulls, which would mean "cannot run".
            separators = frame.height * (width - 1)
            if (
                frame[:, -1].has_nulls()
                and np.count_nonzero(np.frombuffer(data, np.uint8) == ord(separator)) != separators
            ):
                return None
            is_new = any(frame[:, i].count() for i in range(width) if i not in ends.columns)
            return None if is_new or width <= ends.columns[-1] else frame
        return None


def _split(cells: "pl.Series", mark: str | None) -> "tuple[Floats | float, pl.Series | None]":
    """Split a column into its plain numbers, with inf in all other places, and its other texts.

    `mark` is the decimal mark. It is "" if that is unknown, and None to keep all cells as text.
    """
    import polars as pl

    if cells.dtype.is_numeric():
        numbers = cells.to_numpy()
        if np.count_nonzero((numbers >= 0) & (numbers < np.inf)) == cells.count():
            return np.fmin(numbers, np.inf) if cells.has_nulls() else numbers, None
    texts = cells.cast(pl.String).str.strip_chars(PADDING)
    texts = texts.set(texts == "", None)
    if mark is None:
        return np.inf, texts
    decimals = rf"(?:[{mark}][0-9]+)?" if mark else ""
    is_plain = texts.str.contains(rf"^[0-9]{{1,99}}{decimals}$").fill_null(False)
    plain = texts.set(~is_plain, None).str.replace(",", ".", literal=True)
    return plain.cast(pl.Float64).fill_null(np.inf).to_numpy(), texts.set(is_plain, None)


def _kinds(cells: list[str]) -> NDArray[np.uint8]:
    """Classify many cells. Most are names, which are text whatever their digits are."""
    kinds = np.full(len(cells), TEXT, dtype=np.uint8)
    others = where(cells, lambda shape: kind(shape) != TEXT or shape.startswith("#"))
    kinds[others] = [kind(cells[index]) for index in others]
    return kinds
