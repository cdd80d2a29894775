"""Finding the row of headings, among titles above it and units below it."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from instances.formats import words
from instances.formats.cells import BLANK, NUMBER, TEXT, label
from instances.formats.grid import Grid

_SEARCHED_ROWS = 100


@dataclass
class Header:
    first: int
    last: int
    labels: list[str]
    units: list[str | None]
    caption: str  # a word such as "Machines" that spans the labels from above


def find_header(grid: Grid) -> Header | None:
    """The row that puts a label over the most columns of numbers."""
    numbers = grid.kinds == NUMBER
    last_number = np.where(numbers.any(axis=0), len(numbers) - numbers[::-1].argmax(axis=0), 0) - 1
    searched = range(min(len(numbers) - 1, _SEARCHED_ROWS))
    merits = [_merit(grid, row, last_number > row) for row in searched]
    if not merits or not max(merits)[0]:
        return None
    row = merits.index(max(merits))
    while merits[row + 1 : row + 2] == [merits[row]] and not numbers[row].any():
        row += 1  # Of two lines of text, the upper is the title.
    labels = grid.row(row)
    if _lacks_corner(grid, row):
        labels = ["", *labels[:-1]]
    header = Header(row, row, labels, [words.unit_of(text) for text in labels], "")
    _add_row_above(header, grid)
    _add_row_below(header, grid)
    return header


def is_counting(labels: list[str]) -> bool:
    """Whether the labels are 0, 1, 2, … or 1, 2, 3, …"""
    return any(labels == [str(n + start) for n in range(len(labels))] for start in (0, 1))


def _merit(grid: Grid, row: int, numeric: NDArray[np.bool_]) -> tuple[int, bool, bool]:
    """How many columns of numbers a row labels, whether by words, and whether it has a corner."""
    kinds = grid.kinds[row]
    filled = kinds != BLANK
    covered = int((numeric & filled).sum())
    texts, numbers = (int((numeric & (kinds == kind)).sum()) for kind in (TEXT, NUMBER))
    first = label(grid.cells[row, filled.argmax()])
    lone = filled.sum() == 1 and (len(kinds) > 2 or (len(kinds) == 2 and filled[0]))
    if lone or 2 * covered < numeric.sum() or first.startswith("# "):
        return 0, False, False
    if texts > numbers and not _is_units(grid.row(row)):
        distinct = len(set(grid.row(row)[1:]) - {""}) > 1 or covered == 1
        return covered, distinct, _is_corner(first)
    if numbers and _heads_numbered_columns(grid, row):
        return covered, False, _is_corner(first)
    return 0, False, False


def _is_corner(text: str) -> bool:
    known = {"job", "machine", "time", "name", "setup", "before", "after"}
    return bool(words.senses(text)) and words.senses(text) <= known


def _heads_numbered_columns(grid: Grid, row: int) -> bool:
    if len(grid.columns) >= 10 and grid.row(row)[0] == "0" and is_counting(grid.row(row)):
        return True  # pandas, without its index
    start = int((grid.kinds[row : row + 2] != BLANK).any(axis=0).argmax())
    corner = label(grid.cells[row, start])
    below = [label(cell) for cell in grid.cells[row + 1 : row + 21, start]]
    if corner and not _is_corner(corner) and words.stem(below[0]) in ("", words.stem(corner)):
        return False
    labels = [text for text in grid.row(row)[start + 1 :] if text]
    if len(set(labels)) < len(labels) or any(re.fullmatch(r"\d+[.,:]\d+", x) for x in labels):
        return False
    if corner:
        # Above J1, J2 and J3, any other word followed by 1, 2, 3 is a corner.
        return _is_corner(corner) or (len(set(map(words.stem, below))) == 1 and is_counting(labels))
    if (grid.kinds[:row] == NUMBER).sum(axis=1).max(initial=0) >= len(labels):
        return False
    if len(below) > 1 and set(below) <= set(labels):
        return True  # setups between numbered jobs
    return bool(grid.kinds[row + 1, start] == TEXT) or is_counting(below) or is_counting(labels)


def _is_units(labels: list[str]) -> bool:
    rest = [text for text in labels[1:] if text.strip("-[]()")]
    units = [text for text in rest if words.unit(text)]
    # Machines may be called D, H and S.
    spelled = any(len(x) > 1 or (x.islower() and not words.axis(labels[0])) for x in units)
    return 2 * len(units) > len(rest) and spelled


def _lacks_corner(grid: Grid, row: int) -> bool:
    """R, and tables set out with spaces, write nothing at all above the names."""
    labels = grid.row(row)
    if grid.written[row, -1] or not grid.written[row, -2] or grid.kinds[row + 1, 0] != TEXT:
        return False
    alike = words.stem(labels[0]) and words.stem(labels[0]) == words.stem(labels[1])
    return bool(alike or words.senses(labels[0]) == {"trade"})


def _add_row_above(header: Header, grid: Grid) -> None:
    """Headings merged over two rows have their text in the upper one."""
    above = header.first - 1
    if above < 0 or grid.rows[above] + 1 != grid.rows[header.first]:
        return
    filled = (grid.kinds[header.first :] != BLANK).any(axis=0)
    labels = [text if used else "" for text, used in zip(grid.row(above), filled, strict=True)]
    spanning = [up for up, own in zip(labels[1:], header.labels[1:], strict=True) if up and own]
    header.caption = next(filter(words.axis, spanning), "")
    if sum(map(bool, labels)) > 1 and (grid.kinds[above] != NUMBER).all():
        if any(up and not own for up, own in zip(labels, header.labels, strict=True)):
            header.first = above
        header.labels = [own or up for up, own in zip(labels, header.labels, strict=True)]


def _add_row_below(header: Header, grid: Grid) -> None:
    """A row of units, or the line on which pandas names its index."""
    labels = grid.row(header.last + 1)
    if _is_units(labels) or not any(text.strip("-[]()") for text in labels):
        header.units = [words.unit(x) or y for x, y in zip(labels, header.units, strict=True)]
        header.last += 1
    elif words.axis(labels[0]) and not any(labels[1:]) and _is_corner(header.labels[0] or "job"):
        header.labels[0] = labels[0]
        header.last += 1
