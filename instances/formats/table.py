"""Finding the table in a grid: its headings and rows, without the titles and notes around it."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from instances.errors import InputError
from instances.formats import words
from instances.formats.cells import BLANK, ERROR, MARK, NUMBER, TEXT
from instances.formats.extras import is_quantity
from instances.formats.grid import Grid
from instances.formats.header import find_header
from instances.formats.reading import shortened

Mask = NDArray[np.bool_]


@dataclass
class Table:
    body: Grid
    headings: list[str]  # all empty where the table has none
    units: list[str | None]
    caption: str = ""
    size: tuple[int, int] | None = None  # from a first line `jobs machines`
    ignored: list[str] = field(default_factory=list)

    def title(self, column: int) -> str:
        return self.headings[column] or self.body.column_place(column)


def find_table(grid: Grid) -> Table:
    if not (grid.kinds == NUMBER).any():
        faults = np.argwhere(grid.kinds == ERROR)
        cause = f"{grid.quote(*faults[0])}, and " if len(faults) else ""
        raise InputError(
            f"{cause}there are no times in it; it should hold a table with a row for each job "
            "and a column for each machine, saved with the values of any formulas"
        )
    if header := find_header(grid):
        top, start = header.first, header.last + 1
        table = Table(grid, header.labels, header.units, header.caption)
        _check_nothing_above(grid, top)
        if top == 1 and (size := _size(grid, 0)):
            table.size, top = size, 0
    else:
        top = start = _first_full_row(grid)
        table = Table(grid, [""] * len(grid.columns), [None] * len(grid.columns))
        table.size = _size(grid, top)
        if table.size:
            start += 1
        elif top and (size := _size(grid, top - 1)):
            table.size, top = size, top - 1
    quantities = [row for row in range(top) if _holds_quantities(grid, row)]
    table.ignored = [_line(grid, row) for row in range(top) if row not in quantities]
    table.body = grid.take([*quantities, *range(start, len(grid.rows))])
    _drop_notes(table)
    _drop_empty_columns(table)
    return table


def _line(grid: Grid, row: int) -> str:
    return repr(shortened(" ".join(filter(None, grid.row(row))), 30))


def _holds_quantities(grid: Grid, row: int) -> bool:
    """Where jobs are in columns, their quantities may stand above their names."""
    first, *rest = grid.kinds[row, grid.kinds[row] != BLANK].tolist()
    name = next(filter(None, grid.row(row)))
    return first == TEXT and len(rest) > 1 and set(rest) == {NUMBER} and is_quantity(name)


def _check_nothing_above(grid: Grid, top: int) -> None:
    numbers = grid.kinds[:top] == NUMBER
    if (numbers[:, 1:] & numbers[:, :-1]).any(axis=1).sum() > 1:
        raise InputError(
            f"there are rows of numbers above the headings in {grid.row_place(top)}; "
            "keep one table in a file or sheet, with its headings on top"
        )


def _first_full_row(grid: Grid) -> int:
    numeric = (grid.kinds == NUMBER).any(axis=1)
    lengths = grid.written.sum(axis=1)
    usual = Counter(lengths[numeric][::-1].tolist()).most_common(1)[0][0]
    titled = (grid.kinds == TEXT).any(axis=1) & (lengths < usual)
    marked = (grid.kinds[:, 1:] == MARK).any(axis=1)
    return int(((numeric | marked) & ~titled).argmax())


def _size(grid: Grid, row: int) -> tuple[int, int] | None:
    """The numbers of a line `jobs machines`, unless it may be the first row of the matrix."""
    labels = grid.row(row)
    if len(labels) < 2 or any(labels[2:]) or row + 1 == len(grid.rows):
        return None
    if not all(re.fullmatch("[0-9]{1,18}", label) for label in labels[:2]):
        return None
    size = int(labels[0]), int(labels[1])
    shape = len(grid.rows) - row - 1, int((grid.kinds[row + 1 :] == NUMBER).any(axis=0).sum())
    return size if size == shape or len(labels) > 2 else None


def _drop_notes(table: Table) -> None:
    """Drop notes, rules and repeated headings. A bare name stays: it may be a job with no time."""
    body = table.body
    firsts = [str(next(filter(None, row), "")) for row in body.cells.tolist()]
    has_data, remarks = _data_and_remarks(body, firsts)
    if not has_data.any():
        return
    end = len(has_data) - int(has_data[::-1].argmax())
    longest = max(len(firsts[row].split()) for row in np.flatnonzero(has_data)[:1000])
    keep = np.ones(len(has_data), dtype=bool)
    below = False  # whether the notes under the table have begun
    for row in map(int, np.flatnonzero(~has_data)):
        apart = row > 0 and body.rows[row] > body.rows[row - 1] + 1
        if _is_rule(body, row) or _repeats_headings(table, row, apart or not has_data[row - 1]):
            keep[row] = False
            continue
        text = " ".join(filter(None, body.row(row))) if body.separator == " " else firsts[row]
        closed = apart or below or "total" in words.senses(firsts[row - 1])
        # A job's line would have its separators, though its cells were empty.
        closed |= not body.written[row, -1] and len(text.split()) > max(2, longest)
        if remarks[row] or _is_prose(text, longest) or (row >= end and closed):
            keep[row], below = False, row >= end
            table.ignored.append(_line(body, row))
    table.body = body.take(keep)


def _data_and_remarks(body: Grid, firsts: list[str]) -> tuple[Mask, Mask]:
    """The rows that hold times, and those that are remarks though they may hold a number."""
    timed = np.isin(body.kinds, (NUMBER, MARK, ERROR))
    timed[:, 0] &= (body.kinds[:, 0] == NUMBER) | (len(body.columns) == 1)
    remarks = np.array([is_comment(first) for first in firsts], dtype=bool)
    # `Printed: 12` is a remark, unless the rows are all like `J1: 12`.
    colons = np.array([first.endswith(":") for first in firsts], dtype=bool)
    if not colons[:1].any():
        remarks |= colons & (timed.sum(axis=1) < 2)
    for row in np.flatnonzero(body.kinds[:, 0] == MARK):
        timed[row] &= not _is_rule(body, int(row))
    return timed.any(axis=1) & ~remarks, remarks


def is_comment(text: str) -> bool:
    opening, colon, _ = text.partition(":")
    return text.startswith(("# ", "//", "* ", "※")) or bool(
        colon and words.is_word("remark", opening)
    )


def _is_rule(body: Grid, row: int) -> bool:
    line = "".join(body.row(row))
    return not line.strip(":-=+_`") and any(len(cell) > 2 for cell in body.row(row))


def _is_prose(text: str, longest_name: int) -> bool:
    count = len(text.split())
    return (
        bool(re.search(r"^[#*(](?!\d)|: |。$", text))
        or words.is_word("remark", text)
        or (count > 1 and words.senses(text) == {"time"})
        or (count > 2 and text.endswith("."))
        or count > max(3, longest_name + 1)
    )


def _repeats_headings(table: Table, row: int, apart: bool) -> bool:
    if table.body.row(row)[1:] != table.headings[1:] or not any(table.headings[1:]):
        return False
    if apart:
        raise InputError(
            f"a second table starts in {table.body.row_place(row)}; keep one in a file or sheet"
        )
    return True


def _drop_empty_columns(table: Table) -> None:
    filled = (table.body.kinds != BLANK).any(axis=0)
    if not filled.any():
        raise InputError("there are headings and notes, but no rows of times")
    kept = [column for column, heading in enumerate(table.headings) if heading or filled[column]]
    table.body = table.body.take(columns=kept)
    table.headings = [table.headings[column] for column in kept]
    table.units = [table.units[column] for column in kept]
