"""Find the row of headings, which may have titles above it and units below it."""

import re
from dataclasses import dataclass

from instances.formats.cells.grid import Grid, Mask
from instances.formats.cells.values import BLANK, NUMBER, TEXT
from instances.formats.guess.labels import axis, claim_about_machines, is_counting
from instances.formats.guess.units import unit_of
from instances.formats.guess.vocabulary import stem, words
from instances.formats.layout import Role
from instances.formats.units import unit_named

_SEARCHED_ROWS = 100


@dataclass
class Header:
    first: int  # the first and the last row of the grid that belong to the headings
    last: int
    labels: list[str]
    units: list[str | None]
    caption: str = ""  # a word such as "Machines" that spans the labels from above


def find_header(grid: Grid) -> Header | None:
    """Find the row that labels the most columns of numbers. Return None if there is none."""
    numbers = grid.kinds == NUMBER
    is_numeric_later = numbers[_SEARCHED_ROWS:].any(axis=0)
    scores = [
        _score(grid, row, is_numeric_later | numbers[row + 1 : _SEARCHED_ROWS].any(axis=0))
        for row in range(min(len(numbers) - 1, _SEARCHED_ROWS))
    ]
    if not scores or not max(scores)[0]:
        return None
    row = scores.index(max(scores))
    while scores[row + 1 : row + 2] == [scores[row]] and not numbers[row].any():
        row += 1  # Of two lines of text, the upper is the title.
    labels = ["", *grid.row(row)[:-1]] if _lacks_corner(grid, row) else grid.row(row)
    header = Header(row, row, labels, list(map(unit_of, labels)))
    _add_row_above(header, grid)
    _add_row_below(header, grid)
    return header


def _score(grid: Grid, row: int, numeric: Mask) -> tuple[int, bool, bool]:
    """Rate a row as the row of headings. Higher is better.

    The score counts the columns of numbers that the row labels. Ties go to a row of distinct words,
    and then to a row whose first cell is a usual corner.
    """
    kinds, labels = grid.kinds[row], grid.row(row)
    filled = kinds != BLANK
    covered, first = int((numeric & filled).sum()), labels[filled.argmax()]
    texts, numbers = (int((numeric & (kinds == kind)).sum()) for kind in (TEXT, NUMBER))
    single = filled.sum() == 1 and (len(kinds) > 2 or (len(kinds) == 2 and filled[0]))
    if single or 2 * covered < numeric.sum() or first.startswith("# "):
        return 0, False, False
    if claim_about_machines(first) in (Role.READY, Role.MOUNTED) and not axis(labels[-1]):
        return 0, False, False
    if texts > numbers and not _is_units(labels):
        return covered, len(set(labels[1:]) - {""}) > 1 or covered == 1, _is_corner(first)
    if numbers and _heads_numbered_columns(grid, row, labels):
        return covered, False, _is_corner(first)
    return 0, False, False


def _is_corner(text: str) -> bool:
    """Whether a text is usual in the top left cell, as `Job` and `From \\ To` are."""
    return words(text).mean("job machine time name setup before after")


def _heads_numbered_columns(grid: Grid, row: int, cells: list[str]) -> bool:
    """Whether a row of numbers holds the names of the columns, and not times."""
    if len(cells) >= 10 and cells[0] == "0" and is_counting(cells):
        return True  # pandas writes these headings when the columns have no names.
    start = int((grid.kinds[row : row + 2] != BLANK).any(axis=0).argmax())
    below = grid.take(range(row + 1, min(row + 21, len(grid.rows)))).column(start)
    corner, labels = cells[start], [text for text in cells[start + 1 :] if text]
    if len(set(labels)) < len(labels):
        return False
    if len(labels) > 1 and set(labels[:19]) <= set(below) and grid.kinds[row, start] == TEXT:
        return True  # This is a table of setups between numbered jobs or families.
    if any(re.fullmatch(r"\d+[.,:]\d+", label) for label in labels):
        return False
    if corner:
        # Above J1, J2 and J3, any other word followed by 1, 2, 3 is a corner.
        stems = set(map(stem, below))
        is_other = len(stems) == 1 and not stems & {"", stem(corner)}
        return _is_corner(corner) or (is_other and is_counting(labels))
    if (grid.kinds[:row] == NUMBER).sum(axis=1).max(initial=0) >= len(labels):
        return False
    is_square = len(below) > 1 and set(below) <= set(labels)
    has_names = bool(grid.kinds[row + 1, start] == TEXT)
    return is_square or has_names or is_counting(below) or is_counting(labels)


def _is_units(labels: list[str]) -> bool:
    """Whether a row holds mostly units, such as `min` or `h`."""
    rest = [text for text in labels[1:] if text.strip("-[]()")]
    units = list(filter(unit_named, rest))
    # Machines may be called D, H and S.
    are_clear = any(len(x) > 1 or (x.islower() and not axis(labels[0])) for x in units)
    return 2 * len(units) > len(rest) and are_clear


def _lacks_corner(grid: Grid, row: int) -> bool:
    """Whether the headings start one cell too early, because the corner cell is missing.

    R writes tables in this way, and so do people who align columns with spaces.
    """
    if grid.written[row, -1] or not grid.written[row, -2] or grid.kinds[row + 1, 0] != TEXT:
        return False
    first, second = grid.row(row)[:2]
    return "" != stem(first) == stem(second) or words(first).mean("machine_kind")


def _add_row_above(header: Header, grid: Grid) -> None:
    """Add the row above, since headings that are merged over two rows have their text there."""
    above = header.first - 1
    if above < 0 or grid.rows[above] + 1 != grid.rows[header.first]:
        return
    filled = (grid.kinds[header.first :] != BLANK).any(axis=0)
    labels = [text if used else "" for text, used in zip(grid.row(above), filled, strict=True)]
    pairs = list(zip(labels, header.labels, strict=True))
    header.caption = next((up for up, own in pairs[1:] if own and axis(up)), "")
    if sum(map(bool, labels)) > 1 and (grid.kinds[above] != NUMBER).all():
        header.first -= any(up and not own for up, own in pairs)
        header.labels = [own or up for up, own in pairs]


def _add_row_below(header: Header, grid: Grid) -> None:
    """Add the row below if it holds units, or the name that pandas gives its index."""
    labels = grid.row(header.last + 1)
    if _is_units(labels) or not any(text.strip("-[]()") for text in labels):
        header.units = [unit_named(x) or y for x, y in zip(labels, header.units, strict=True)]
        header.last += 1
    elif axis(labels[0]) and not any(labels[1:]) and _is_corner(header.labels[0] or "job"):
        header.labels[0] = labels[0]
        header.last += 1
