"""Find the row of headings, which may have titles above it and units below it."""

import re
from dataclasses import dataclass

import numpy as np

from instances.formats.roles import Role
from instances.formats.sheets import vocabulary
from instances.formats.sheets.cells import BLANK, NUMBER, TEXT, as_text
from instances.formats.sheets.grid import Grid, Mask
from instances.formats.tables.labels import machine_fact

_SEARCHED_ROWS = 100


@dataclass
class Header:
    first: int  # the first and the last row of the grid that belong to the headings
    last: int
    labels: list[str]
    units: list[str | None]
    caption: str  # a word such as "Machines" that spans the labels from above


def find_header(grid: Grid) -> Header | None:
    """Find the row that labels the most columns of numbers. Return None if there is none."""
    numbers = grid.kinds == NUMBER
    last_number = np.where(numbers.any(axis=0), len(numbers) - numbers[::-1].argmax(axis=0), 0) - 1
    searched = range(min(len(numbers) - 1, _SEARCHED_ROWS))
    scores = [_score(grid, row, last_number > row) for row in searched]
    if not scores or not max(scores)[0]:
        return None
    row = scores.index(max(scores))
    while scores[row + 1 : row + 2] == [scores[row]] and not numbers[row].any():
        row += 1  # Of two lines of text, the upper is the title.
    labels = grid.row(row)
    if _lacks_corner(grid, row):
        labels = ["", *labels[:-1]]
    header = Header(row, row, labels, [vocabulary.unit_of(text) for text in labels], "")
    _add_row_above(header, grid)
    _add_row_below(header, grid)
    return header


def is_counting(labels: list[str]) -> bool:
    """Whether the labels are 0, 1, 2, … or 1, 2, 3, …"""
    return any(labels == [str(n + start) for n in range(len(labels))] for start in (0, 1))


def _score(grid: Grid, row: int, numeric: Mask) -> tuple[int, bool, bool]:
    """Rate a row as the row of headings. Higher is better.

    The score counts the columns of numbers that the row labels. Ties go to a row of distinct words,
    and then to a row whose first cell is a usual corner.
    """
    kinds = grid.kinds[row]
    filled = kinds != BLANK
    covered = int((numeric & filled).sum())
    texts, numbers = (int((numeric & (kinds == kind)).sum()) for kind in (TEXT, NUMBER))
    first = as_text(grid.cells[row, filled.argmax()])
    single = filled.sum() == 1 and (len(kinds) > 2 or (len(kinds) == 2 and filled[0]))
    if single or 2 * covered < numeric.sum() or first.startswith("# "):
        return 0, False, False
    if machine_fact(first) in (Role.READY, Role.MOUNTED) and not vocabulary.axis(grid.row(row)[-1]):
        return 0, False, False
    if texts > numbers and not _is_units(grid.row(row)):
        distinct = len(set(grid.row(row)[1:]) - {""}) > 1 or covered == 1
        return covered, distinct, _is_corner(first)
    if numbers and _heads_numbered_columns(grid, row):
        return covered, False, _is_corner(first)
    return 0, False, False


def _is_corner(text: str) -> bool:
    """Whether a text is usual in the top left cell, as `Job` and `From \\ To` are."""
    known = {"job", "machine", "time", "name", "setup", "before", "after"}
    return bool(vocabulary.meanings(text)) and vocabulary.meanings(text) <= known


def _heads_numbered_columns(grid: Grid, row: int) -> bool:
    """Whether a row of numbers holds the names of the columns, and not times."""
    if len(grid.columns) >= 10 and grid.row(row)[0] == "0" and is_counting(grid.row(row)):
        return True  # pandas writes these headings when the columns have no names.
    start = int((grid.kinds[row : row + 2] != BLANK).any(axis=0).argmax())
    corner = as_text(grid.cells[row, start])
    below = [as_text(cell) for cell in grid.cells[row + 1 : row + 21, start]]
    labels = [text for text in grid.row(row)[start + 1 :] if text]
    is_square = (
        len(labels) > 1 and set(labels[:19]) <= set(below) and len(set(labels)) == len(labels)
    )
    if is_square and grid.kinds[row, start] == TEXT:
        return True  # This is a table of setups between numbered jobs or families.
    if (
        corner
        and not _is_corner(corner)
        and vocabulary.stem(below[0]) in ("", vocabulary.stem(corner))
    ):
        return False
    if len(set(labels)) < len(labels) or any(re.fullmatch(r"\d+[.,:]\d+", x) for x in labels):
        return False
    if corner:
        # Above J1, J2 and J3, any other word followed by 1, 2, 3 is a corner.
        return _is_corner(corner) or (
            len(set(map(vocabulary.stem, below))) == 1 and is_counting(labels)
        )
    if (grid.kinds[:row] == NUMBER).sum(axis=1).max(initial=0) >= len(labels):
        return False
    if len(below) > 1 and set(below) <= set(labels):
        return True  # This is a table of setups between numbered jobs.
    return bool(grid.kinds[row + 1, start] == TEXT) or is_counting(below) or is_counting(labels)


def _is_units(labels: list[str]) -> bool:
    """Whether a row holds mostly units, such as `min` or `h`."""
    rest = [text for text in labels[1:] if text.strip("-[]()")]
    units = [text for text in rest if vocabulary.unit(text)]
    # Machines may be called D, H and S.
    clearly_units = any(
        len(x) > 1 or (x.islower() and not vocabulary.axis(labels[0])) for x in units
    )
    return 2 * len(units) > len(rest) and clearly_units


def _lacks_corner(grid: Grid, row: int) -> bool:
    """Whether the headings start one cell too early, because the corner cell is missing.

    R writes tables in this way, and so do people who align columns with spaces.
    """
    labels = grid.row(row)
    if grid.written[row, -1] or not grid.written[row, -2] or grid.kinds[row + 1, 0] != TEXT:
        return False
    alike = vocabulary.stem(labels[0]) and vocabulary.stem(labels[0]) == vocabulary.stem(labels[1])
    return bool(alike or vocabulary.meanings(labels[0]) == {"machine_kind"})


def _add_row_above(header: Header, grid: Grid) -> None:
    """Add the row above, since headings that are merged over two rows have their text there."""
    above = header.first - 1
    if above < 0 or grid.rows[above] + 1 != grid.rows[header.first]:
        return
    filled = (grid.kinds[header.first :] != BLANK).any(axis=0)
    labels = [text if used else "" for text, used in zip(grid.row(above), filled, strict=True)]
    spanning = [up for up, own in zip(labels[1:], header.labels[1:], strict=True) if up and own]
    header.caption = next(filter(vocabulary.axis, spanning), "")
    if sum(map(bool, labels)) > 1 and (grid.kinds[above] != NUMBER).all():
        if any(up and not own for up, own in zip(labels, header.labels, strict=True)):
            header.first = above
        header.labels = [own or up for up, own in zip(labels, header.labels, strict=True)]


def _add_row_below(header: Header, grid: Grid) -> None:
    """Add the row below if it holds units, or the name that pandas gives its index."""
    labels = grid.row(header.last + 1)
    if _is_units(labels) or not any(text.strip("-[]()") for text in labels):
        header.units = [vocabulary.unit(x) or y for x, y in zip(labels, header.units, strict=True)]
        header.last += 1
    elif (
        vocabulary.axis(labels[0]) and not any(labels[1:]) and _is_corner(header.labels[0] or "job")
    ):
        header.labels[0] = labels[0]
        header.last += 1
