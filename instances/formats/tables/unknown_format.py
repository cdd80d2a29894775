"""Refuse text that is neither a table nor a known format, such as a model's data file."""

import re

import numpy as np

from instances.formats.messages import UnknownFormatError, shortened
from instances.formats.result import Reading
from instances.formats.roles import Role
from instances.formats.sheets.cells import BLANK, NUMBER, TEXT
from instances.formats.sheets.grid import Grid
from instances.formats.tables.header import find_header

_PROGRAM_LINE = re.compile(
    r"""^[ \t]*(?: (?:param\ |set\ |int\ )?[\w.\[\]]+\ *:?=\ *(?:[\d\[{(]|$)   # an assignment
                 | [\[{(]+\ *-?\d+(?:\.\d+)?[,\ ]+-?\d                         # a list of numbers
                 | (?i:param|sets?|scalar|table)\ .*[;:]
                 | \w+:\ .*[<>]?=\ *\d                                     # a constraint
                 | -\ \[ | [\w-]+:\ *\[ ).*$""",
    re.VERBOSE | re.MULTILINE,
)
_NUMBERS = re.compile(r"[\d.]+(?: [\d.]+){2,}")


def check_syntax(text: str, is_refused: bool) -> None:
    """Refuse text with assignments or lists in brackets, as in MiniZinc, AMPL or YAML."""
    sample = text[:20_000]
    lines = _PROGRAM_LINE.findall(sample)
    if (is_refused and len(lines) > 1) or any(
        re.search(r"[\[{(]\W*\d+[,\s]+\d|[\[{(]\W*$|:=", line) for line in lines
    ):
        raise UnknownFormatError(f"{shortened(lines[0].strip())!r} is not a row of a table")


def check_is_table(grid: Grid, reading: Reading | None) -> None:
    """Refuse a grid whose numbers do not form one table. `reading` is None if it was refused."""
    counts = (grid.kinds == NUMBER).sum(axis=1)
    if grid.separator in (" ", "  ") or len(grid.columns) == 1:
        # Remarks after the numbers can keep the numbers of a line together in one cell.
        unsplit = [x for x in grid.cells[:300].ravel().tolist() if _NUMBERS.fullmatch(x[:200])]
        if sum(len(cell.split()) for cell in unsplit) > max(counts[:300].sum(), 3):
            raise UnknownFormatError("its lines mix numbers and remarks")
    if reading is not None:
        notes = [line.index for line in reading.lines if line.role is Role.NOTE]
        skipped = counts[np.isin(grid.rows, notes)].sum()
        if skipped > 3 and 2 * skipped > counts.sum():
            raise UnknownFormatError("most of its numbers are outside the table that it holds")
    is_chosen = reading is not None and any(line.role is Role.EXCLUDED for line in reading.lines)
    if counts.any() and not is_chosen and (row := _first_odd_row(grid, reading)) is not None:
        raise UnknownFormatError(
            f"line {grid.rows[row] + 1} is unlike the lines of numbers near it"
        )


def _first_odd_row(grid: Grid, reading: Reading | None) -> int | None:
    """Find where the rows of numbers first change in length, unless a typo could explain that."""
    header = find_header(grid)
    has_spaces = grid.separator in (" ", "  ")
    if (header and (reading or not has_spaces)) or (reading and not has_spaces):
        return None
    with_numbers = np.flatnonzero((grid.kinds == NUMBER).any(axis=1))
    rows = np.arange(with_numbers[0], with_numbers[-1] + 1)
    lengths = (grid.written[rows] if not has_spaces else grid.kinds[rows] != BLANK).sum(1)
    usual = np.bincount(lengths, weights=lengths).argmax()
    is_odd = (lengths != usual) | (grid.kinds[rows] == TEXT).all(axis=1)
    is_odd[-1] = False  # The last line may be cut short.
    # Without headings, the first line may hold the sizes.
    is_odd[0] &= lengths[0] != 2 or header is not None
    if is_odd.sum() > (max(1, len(rows) // 10) if header else int(reading is not None)):
        return int(rows[is_odd.argmax()])
    return None
