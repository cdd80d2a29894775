"""Find the table in a grid, and separate its body from the headings, titles and notes."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from instances.errors import InputError
from instances.formats.cells.grid import Grid, Mask
from instances.formats.cells.values import (
    BLANK,
    CANNOT_RUN,
    ERROR,
    NUMBER,
    TEXT,
    has_several_numbers,
)
from instances.formats.guess.header import find_header
from instances.formats.guess.labels import claim_about_jobs, claim_about_machines, is_quantity
from instances.formats.guess.vocabulary import words
from instances.formats.layout import Line, Role
from instances.formats.messages import SMALLEST_TABLE, shortened
from instances.formats.spelling import where


@dataclass
class Table:
    """The body of a table, with a heading and a unit for each of its columns."""

    body: Grid
    headings: list[str]  # all empty where the table has none
    units: list[str | None]
    caption: str  # see `Header.caption`
    size: tuple[int, int] | None  # from a first line `jobs machines`
    notes: list[Line]  # the rows of titles and notes
    sheet: str
    _columns: dict[int, list[str]] = field(default_factory=dict, init=False)

    @cached_property
    def titles(self) -> list[str]:
        return [*(" ".join(filter(None, note.texts)) for note in self.notes[:100]), self.sheet]

    @cached_property
    def is_text(self) -> Mask:
        """Mark the columns that have more text than numbers."""
        kinds = self.body.kinds[:1000]
        return np.asarray((kinds == TEXT).sum(axis=0) > (kinds == NUMBER).sum(axis=0))

    def column(self, column: int) -> list[str]:
        if column not in self._columns:
            self._columns[column] = self.body.column(column)
        return self._columns[column]

    def title(self, column: int) -> str:
        return self.headings[column] or self.body.column_place(column)


def find_table(grid: Grid, sheet: str = "") -> Table:
    """Find the one table in a grid, or refuse the grid."""
    if not (grid.kinds == NUMBER).any():
        raise InputError(f"{_why_no_numbers(grid)}; write the times as {SMALLEST_TABLE}")
    headings, caption, size = [""] * len(grid.columns), "", None
    units: list[str | None] = [None] * len(headings)
    if header := find_header(grid):
        top, start = header.first, header.last + 1
        headings, units, caption = header.labels, header.units, header.caption
        _check_nothing_above(grid, top)
    else:
        top = start = _first_full_row(grid)
        size = _size(grid, top)
        start += size is not None
    if not size and (top == 1 or (top and not header)) and (size := _size(grid, top - 1)):
        top -= 1
    above = [row for row in range(top) if not _holds_facts(grid, row)]
    body = grid.take(np.delete(np.arange(len(grid.rows)), [*above, *range(top, start)]))
    below, skipped = _notes_and_rules(body, headings)
    notes = [_note(grid, row) for row in above] + [_note(body, row) for row in below]
    body = body.take(np.delete(np.arange(len(body.rows)), below + skipped))
    filled = (body.kinds != BLANK).any(axis=0)
    if not filled.any():
        raise InputError("there are headings and notes, but no rows of times")
    kept = [column for column, heading in enumerate(headings) if heading or filled[column]]
    headings, units = [headings[i] for i in kept], [units[i] for i in kept]
    return Table(body.take(columns=kept), headings, units, caption, size, notes, sheet)


def _why_no_numbers(grid: Grid) -> str:
    for (row, column), cell in np.ndenumerate(grid.cells[:100, :100]):
        if grid.kinds[row, column] == ERROR:
            return f"{grid.quote(row, column)}, and no formula has a saved value"
        if has_several_numbers(cell):
            return f"{grid.quote(row, column)}, which is several numbers"
    return "there are no times in it"


def _note(grid: Grid, row: int) -> Line:
    text, place = " ".join(filter(None, grid.row(row))), grid.row_place(row)
    return Line(shortened(text, 30), place, place, cells=grid.take([row]).transpose())


def _holds_facts(grid: Grid, row: int) -> bool:
    """Whether a row that stands apart from the times is such a one as `Quantity` or `Mounted`."""
    first, *rest = grid.kinds[row, grid.kinds[row] != BLANK].tolist()
    name = next(filter(None, grid.row(row)))
    if first != TEXT or not rest:
        return False
    is_quantities = len(rest) > 1 and set(rest) == {NUMBER} and is_quantity(name)
    of_machines = claim_about_machines(name) in (Role.READY, Role.MOUNTED)
    return is_quantities or of_machines or (len(rest) > 2 and claim_about_jobs(name) is not None)


def _check_nothing_above(grid: Grid, top: int) -> None:
    numbers = grid.kinds[:top] == NUMBER
    if (numbers[:, 1:] & numbers[:, :-1]).any(axis=1).sum() > 1:
        raise InputError(
            f"there are rows of numbers above the headings in {grid.row_place(top)}; "
            "keep one table in a file or sheet, with its headings on top"
        )


def _first_full_row(grid: Grid) -> int:
    """Find the first row of a table that has no headings."""
    numeric = (grid.kinds == NUMBER).any(axis=1)
    lengths = grid.written.sum(axis=1)
    usual = Counter(lengths[numeric][::-1].tolist()).most_common(1)[0][0]
    titled = (grid.kinds == TEXT).any(axis=1) & (lengths < usual)
    marked = (grid.kinds[:, 1:] == CANNOT_RUN).any(axis=1)
    return int(((numeric | marked) & ~titled).argmax())


def _size(grid: Grid, row: int) -> tuple[int, int] | None:
    """Read a row as `jobs machines`. Return None if it may be the first row of times."""
    labels = grid.row(row)
    if len(labels) < 2 or any(labels[2:]) or row + 1 == len(grid.rows):
        return None
    if not all(re.fullmatch("[0-9]{1,18}", label) for label in labels[:2]):
        return None
    size = int(labels[0]), int(labels[1])
    shape = len(grid.rows) - row - 1, int((grid.kinds[row + 1 :] == NUMBER).any(axis=0).sum())
    return size if shape in (size, (size[0], 1)) or len(labels) > 2 else None


def _notes_and_rules(body: Grid, headings: list[str]) -> tuple[list[int], list[int]]:
    """Find the rows that are notes, and those that are drawn lines or repeated headings.

    A row with only a name is neither, since it may be a job whose times are missing.
    """
    has_time = (body.kinds != BLANK) & (body.kinds != TEXT)
    has_time[:, 0] &= (body.kinds[:, 0] == NUMBER) | (len(body.columns) == 1)
    has_data, firsts = has_time.any(axis=1), body.column(0)
    for row in np.flatnonzero(body.kinds[:, 0] == BLANK).tolist():
        firsts[row] = next(filter(None, body.row(row)))
    remarks = set()
    for row in where(firsts, lambda text: ":" in text or text[0] in "#/*※"):
        opening, colon, rest = firsts[row].partition(":")
        # `Printed: 12` is a remark, unless the rows are all like `J1: 12`.
        is_field = colon and not rest and not firsts[0].endswith(":") and has_time[row].sum() < 2
        is_named = colon and words(opening).mean("remark")
        if is_field or is_named or opening.startswith(("# ", "//", "* ", "※")):
            remarks.add(row)
    rules = [
        row
        for row in np.flatnonzero(body.kinds[:, 0] == CANNOT_RUN).tolist()
        if _is_rule(body, row)
    ]
    has_data[[*remarks, *rules]] = False
    if not has_data.any():
        return [], []
    end = len(has_data) - int(has_data[::-1].argmax())
    longest = max(len(firsts[row].split()) for row in np.flatnonzero(has_data)[:1000])
    notes, skipped = list[int](), list[int]()
    for row in np.flatnonzero(~has_data).tolist():
        after_gap = row > 0 and body.rows[row] > body.rows[row - 1] + 1
        is_header = any(headings[1:]) and body.row(row)[1:] == headings[1:]
        if is_header and (after_gap or not has_data[row - 1]):
            raise InputError(
                f"a second table starts in {body.row_place(row)}; keep one in a file or sheet"
            )
        text = " ".join(filter(None, body.row(row))) if body.separator == " " else firsts[row]
        is_footer = (
            after_gap or any(x >= end for x in notes[-1:]) or words(firsts[row - 1]).has("total")
        )
        # The line of a job would have all its separators, even if its cells were empty.
        is_footer |= not body.written[row, -1] and len(text.split()) > max(2, longest)
        if _holds_facts(body, row):
            continue
        if is_header or _is_rule(body, row):
            skipped.append(row)
        elif row in remarks or _is_prose(text, longest) or (row >= end and is_footer):
            notes.append(row)
    return notes, skipped


def _is_rule(body: Grid, row: int) -> bool:
    """Whether a row is a line drawn with dashes or similar characters."""
    cells = body.row(row)
    return not "".join(cells).strip(":-=+_`") and any(len(cell) > 2 for cell in cells)


def _is_prose(text: str, longest_name: int) -> bool:
    """Whether a text is more like a sentence than like the name of a job."""
    count = len(text.split())
    return (
        bool(re.search(r"^[#*(](?!\d|$)|: |。$", text))
        or words(text).mean("remark" if count == 1 else "time")
        or (count > 2 and text.endswith("."))
        or count > max(3, longest_name + 1)
    )
