"""Find the table in a grid, and separate its body from the headings, titles and notes."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from instances.errors import InputError
from instances.formats.messages import shortened
from instances.formats.roles import Line, Role
from instances.formats.sheets import vocabulary
from instances.formats.sheets.cells import BLANK, CANNOT_RUN, ERROR, NUMBER, TEXT
from instances.formats.sheets.grid import Grid, Mask
from instances.formats.tables.header import find_header
from instances.formats.tables.labels import is_quantity, job_fact, machine_fact


@dataclass
class InputTable:
    """The body of a table in a file, with a heading and a unit for each of its columns."""

    body: Grid
    headings: list[str]  # all empty where the table has none
    units: list[str | None]
    caption: str = ""  # see `Header.caption`
    size: tuple[int, int] | None = None  # from a first line `jobs machines`
    other_rows: list[Line] = field(default_factory=list)  # the headings, titles and notes
    titles: list[str] = field(default_factory=list)  # the text of the titles, notes and sheet name

    def title(self, column: int) -> str:
        return self.headings[column] or self.body.column_place(column)


def find_table(grid: Grid, sheet: str = "") -> InputTable:
    """Find the one table in a grid, or refuse the grid."""
    if not (grid.kinds == NUMBER).any():
        faults = np.argwhere(grid.kinds == ERROR)
        cause = f"{grid.quote(*faults[0])}, and " if len(faults) else ""
        raise InputError(
            f"{cause}there are no times in it; it should hold a table with a row for each job "
            "and a column for each machine, saved with the values of any formulas"
        )
    if header := find_header(grid):
        top, start = header.first, header.last + 1
        table = InputTable(grid, header.labels, header.units, header.caption)
        _check_nothing_above(grid, top)
        if top == 1 and (size := _size(grid, 0)):
            table.size, top = size, 0
    else:
        top = start = _first_full_row(grid)
        table = InputTable(grid, [""] * len(grid.columns), [None] * len(grid.columns))
        table.size = _size(grid, top)
        if table.size:
            start += 1
        elif top and (size := _size(grid, top - 1)):
            table.size, top = size, top - 1
    facts = [row for row in range(top) if _holds_facts(grid, row)]
    table.other_rows = [_note(grid, row) for row in range(top) if row not in facts]
    table.other_rows += [_headings(grid, row) for row in range(top, start)]
    table.body = grid.take([*facts, *range(start, len(grid.rows))])
    _drop_notes(table)
    _drop_empty_columns(table)
    notes = np.isin(grid.rows, [row.index for row in table.other_rows if row.role is Role.NOTE])
    table.titles = [" ".join(filter(None, grid.row(row))) for row in np.flatnonzero(notes)[:100]]
    table.titles.append(sheet)
    return table


def _note(grid: Grid, row: int) -> Line:
    text = shortened(" ".join(filter(None, grid.row(row))), 30)
    return Line(repr(text), int(grid.rows[row]), role=Role.NOTE)


def _headings(grid: Grid, row: int) -> Line:
    return Line("", int(grid.rows[row]), role=Role.HEADINGS)


def _holds_facts(grid: Grid, row: int) -> bool:
    """Whether a row that stands apart from the times is such a one as `Quantity` or `Mounted`."""
    first, *rest = grid.kinds[row, grid.kinds[row] != BLANK].tolist()
    name = next(filter(None, grid.row(row)))
    if first != TEXT or not rest:
        return False
    is_quantities = len(rest) > 1 and set(rest) == {NUMBER} and is_quantity(name)
    of_machines = machine_fact(name) in (Role.READY, Role.MOUNTED)
    return is_quantities or of_machines or (len(rest) > 2 and job_fact(name) is not None)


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


def _drop_notes(table: InputTable) -> None:
    """Take notes, rules and repeated headings out of the body.

    A row with only a name stays, since it may be a job whose times are missing.
    """
    body = table.body
    first_cells = [str(next(filter(None, row), "")) for row in body.cells.tolist()]
    has_data, remarks = _data_and_remarks(body, first_cells)
    if not has_data.any():
        return
    end = len(has_data) - int(has_data[::-1].argmax())
    longest = max(len(first_cells[row].split()) for row in np.flatnonzero(has_data)[:1000])
    keep = np.ones(len(has_data), dtype=bool)
    in_footer = False  # whether the notes under the table have begun
    for row in map(int, np.flatnonzero(~has_data)):
        after_gap = row > 0 and body.rows[row] > body.rows[row - 1] + 1
        if _holds_facts(body, row):
            continue
        if _is_rule(body, row) or _repeats_headings(table, row, after_gap or not has_data[row - 1]):
            keep[row] = False
            table.other_rows.append(_headings(body, row))
            continue
        text = " ".join(filter(None, body.row(row))) if body.separator == " " else first_cells[row]
        after_end = after_gap or in_footer or "total" in vocabulary.meanings(first_cells[row - 1])
        # The line of a job would have all its separators, even if its cells were empty.
        after_end |= not body.written[row, -1] and len(text.split()) > max(2, longest)
        if remarks[row] or _is_prose(text, longest) or (row >= end and after_end):
            keep[row], in_footer = False, row >= end
            table.other_rows.append(_note(body, row))
    table.body = body.take(keep)


def _data_and_remarks(body: Grid, first_cells: list[str]) -> tuple[Mask, Mask]:
    """Mark the rows that hold times, and the rows that are remarks even if they hold a number."""
    has_time = np.isin(body.kinds, (NUMBER, CANNOT_RUN, ERROR))
    has_time[:, 0] &= (body.kinds[:, 0] == NUMBER) | (len(body.columns) == 1)
    remarks = np.array([is_comment(first) for first in first_cells], dtype=bool)
    # `Printed: 12` is a remark, unless the rows are all like `J1: 12`.
    colons = np.array([first.endswith(":") for first in first_cells], dtype=bool)
    if not colons[:1].any():
        remarks |= colons & (has_time.sum(axis=1) < 2)
    for row in np.flatnonzero(body.kinds[:, 0] == CANNOT_RUN):
        has_time[row] &= not _is_rule(body, int(row))
    return has_time.any(axis=1) & ~remarks, remarks


def is_comment(text: str) -> bool:
    opening, colon, _ = text.partition(":")
    return text.startswith(("# ", "//", "* ", "※")) or bool(
        colon and vocabulary.is_word("remark", opening)
    )


def _is_rule(body: Grid, row: int) -> bool:
    """Whether a row is a line drawn with dashes or similar characters."""
    line = "".join(body.row(row))
    return not line.strip(":-=+_`") and any(len(cell) > 2 for cell in body.row(row))


def _is_prose(text: str, longest_name: int) -> bool:
    """Whether a text is more like a sentence than like the name of a job."""
    count = len(text.split())
    return (
        bool(re.search(r"^[#*(](?!\d)|: |。$", text))
        or vocabulary.is_word("remark", text)
        or (count > 1 and vocabulary.meanings(text) == {"time"})
        or (count > 2 and text.endswith("."))
        or count > max(3, longest_name + 1)
    )


def _repeats_headings(table: InputTable, row: int, after_gap: bool) -> bool:
    """Whether a row repeats the headings. After a gap, it is refused as a second table."""
    if table.body.row(row)[1:] != table.headings[1:] or not any(table.headings[1:]):
        return False
    if after_gap:
        raise InputError(
            f"a second table starts in {table.body.row_place(row)}; keep one in a file or sheet"
        )
    return True


def _drop_empty_columns(table: InputTable) -> None:
    filled = (table.body.kinds != BLANK).any(axis=0)
    if not filled.any():
        raise InputError("there are headings and notes, but no rows of times")
    kept = [column for column, heading in enumerate(table.headings) if heading or filled[column]]
    table.body = table.body.take(columns=kept)
    table.headings = [table.headings[column] for column in kept]
    table.units = [table.units[column] for column in kept]
