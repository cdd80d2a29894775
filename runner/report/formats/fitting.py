"""Fits a table to a terminal or a sheet: it wraps the labels, and splits the columns into blocks.

A number is never cut or wrapped, and the font never shrinks.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import groupby, zip_longest
from typing import NamedTuple

from rich.cells import cell_len

from runner.report.formats.table import ReportCell, ReportRow, ReportTable

_NARROW_HEADINGS = 22, 15  # Headings are wrapped to these widths, if that saves a block.
_TALL_HEADING = 12  # Saving a block is not worth a heading of more lines than this.
_NARROW_LABEL = 8  # A label is never wrapped to less than this width.
# The widths of Computer Modern, rounded up. They also hold for the usual fonts of a browser.
_CHARACTERS = {
    **dict.fromkeys(map(chr, range(32, 127)), 1.67),
    **dict.fromkeys("bdhknpquvxy", 1.12),
    **dict.fromkeys("0123456789acegoz/–", 1.0),
    **dict.fromkeys("rst()_", 0.85),
    **dict.fromkeys(" -fj", 0.67),
    **dict.fromkeys(".,:;il[]", 0.56),
    **dict.fromkeys("MW", 2.1),
    "×": 1.56,
}
# A line may end at these places. Each pattern is used only where the one before is not enough.
_BETWEEN_WORDS = (r"(?<=[,(:] )|(?<=[,(])(?! )", r"(?<= )", r"(?<=[=/_-])")
_ANYWHERE = (*_BETWEEN_WORDS, r"(?<=.)")


class Ruler(NamedTuple):
    """How a format measures a table. The unit is the width of a digit."""

    width: float
    length: Callable[[str], float] = cell_len
    gap: float = 1  # between two columns
    mark: float = 1  # what the mark of the best value adds to each column of values
    bold: float = 1  # how many times wider the best value or a group's heading is
    indent: float = 0  # of a row of details


@lru_cache(maxsize=10_000)
def printed_length(text: str) -> float:
    """Estimate the width of a text in a proportional font, in digits."""
    return sum(_CHARACTERS.get(char, 2.3) for char in text)


def fitted(table: ReportTable, ruler: Ruler) -> ReportTable:
    """Choose the form of a table that needs the fewest blocks, and wrap the labels that need it."""
    stacked = [re.split(r"(?<=[(,])(?=\w+=)| (?=\[.*\]$)", name) for name in table.header]
    headers = [[[name] for name in table.header], stacked]
    headers += [
        [_wrap_all(lines, limit, ruler, _BETWEEN_WORDS) for lines in stacked]
        for limit in _NARROW_HEADINGS
    ]
    half = ruler.width / 2 - ruler.gap
    headers = [[_wrap_all(lines, half, ruler) for lines in header] for header in headers]
    forms = [replace(table, stacked=header) for header, _ in groupby(headers)]  # Many are equal.

    def cost(form: ReportTable) -> tuple[int, int, bool]:
        widths = column_widths(form, ruler)
        labels, values = widths[: form.label_columns], widths[form.label_columns :]
        limit = _label_limit(labels, values, ruler)
        wrapped = [min(width, limit) for width in labels]
        height = max(_TALL_HEADING, *map(len, form.header_lines()))
        return height, len(_parts(wrapped + values, len(labels), ruler)), wrapped != labels

    if table.lists_pairs:
        forms += _abbreviated(forms[0])
    return _with_wrapped_labels(replace(min(forms, key=cost), lists_pairs=False), ruler)


def blocks(table: ReportTable, ruler: Ruler) -> list[ReportTable]:
    """Split a table into blocks that fit the ruler's width, each with the row labels.

    A list of pairs stays whole until it is `fitted`, since its labels may leave no room for values.
    """
    if table.lists_pairs:
        return [table]
    parts = _parts(column_widths(table, ruler), table.label_columns, ruler)
    return [table.only(columns) for columns in parts]


def column_widths(table: ReportTable, ruler: Ruler) -> list[float]:
    widths = [max(map(ruler.length, lines)) for lines in table.header_lines()]
    mark = ruler.mark * table.has_best
    for cells, kind in table.rows:
        for column, (text, best) in enumerate(cells if kind != "heading" else []):
            width = ruler.length(text) * (ruler.bold if best else 1)
            width += mark if column >= table.label_columns else 0
            width += ruler.indent if kind == "detail" and column == 0 else 0
            widths[column] = max(widths[column], width)
    return widths


def wrap(
    text: str, limit: float, length: Callable[[str], float], breaks: Sequence[str] = _ANYWHERE
) -> list[str]:
    """Break a text into lines of at most `limit`. Joined, they give the text again."""
    if length(text) <= limit or not breaks:
        return [text]
    lines = [""]
    for part in re.split(breaks[0], text):
        for piece in wrap(part, limit, length, breaks[1:]):
            if lines[-1] and length(lines[-1] + piece) > limit:
                lines.append("")
            lines[-1] += piece
    return lines


def _wrap_all(
    texts: list[str], limit: float, ruler: Ruler, breaks: Sequence[str] = _ANYWHERE
) -> list[str]:
    return [line for text in texts for line in wrap(text, limit, ruler.length, breaks)]


def _parts(widths: list[float], label_columns: int, ruler: Ruler) -> list[list[int]]:
    """List the columns of each block."""
    labels = list(range(label_columns))
    parts: list[list[int]] = []
    for column in range(label_columns, len(widths)):
        used = sum(widths[c] + ruler.gap for c in parts[-1]) if parts else ruler.width
        if used + widths[column] > ruler.width:
            parts.append(labels.copy())
        parts[-1].append(column)
    return parts or [labels]


def _label_limit(labels: list[float], values: list[float], ruler: Ruler) -> int:
    """Find the greatest width of a label that leaves room for all values, or half of the room."""
    needed = sum(width + ruler.gap for width in values)
    room = ruler.width - min(needed, ruler.width / 2) - ruler.gap * (len(labels) - 1)
    limits = range(int(ruler.width), _NARROW_LABEL, -1)
    return next((x for x in limits if sum(min(x, w) for w in labels) <= room), _NARROW_LABEL)


def _with_wrapped_labels(table: ReportTable, ruler: Ruler) -> ReportTable:
    """Continue each label that is too long in further rows, whose other cells are empty."""
    widths, n = column_widths(table, ruler), table.label_columns
    limit, rows = _label_limit(widths[:n], widths[n:], ruler), []
    for cells, kind in table.rows:
        room = ruler.width / ruler.bold if kind == "heading" else limit
        labels = [map(ReportCell, wrap(cell.text, room, ruler.length)) for cell in cells[:n]]
        lines = zip_longest(*labels, *([cell] for cell in cells[n:]), fillvalue=ReportCell(""))
        rows.append(ReportRow(list(next(lines)), kind))
        rows += [ReportRow(list(line), "plain" if kind == "total" else kind) for line in lines]
    header = table.header_lines()
    header[:n] = [_wrap_all(lines, limit, ruler) for lines in header[:n]]
    return replace(table, rows=rows, stacked=header)


def _abbreviated(pairs: ReportTable) -> Iterator[ReportTable]:
    """Yield the table with only the values of each variant, and then with numbers as labels."""
    labels = list(dict.fromkeys(cell.text for row in pairs.rows for cell in row.cells[:2]))
    values = {x: re.sub(r"(?<=[(,])\w+=", "", x) for x in labels}
    if len(set(values.values())) == len(labels):
        forms = dict.fromkeys(
            re.sub(r"=.*?(?=,\w+=|\)(@\d+)?$)", "", x) for x in labels if values[x] != x
        )
        yield _relabelled(pairs, values, f"Variants are written as {' and '.join(forms)}.")
    numbers = {label: f"[{k}]" for k, label in enumerate(labels, 1)}
    yield _relabelled(pairs, numbers, " ".join(f"{numbers[x]} is {x}." for x in labels))


def _relabelled(pairs: ReportTable, short: dict[str, str], note: str) -> ReportTable:
    rows = [
        ReportRow([*(ReportCell(short[cell.text]) for cell in row.cells[:2]), *row.cells[2:]])
        for row in pairs.rows
    ]
    return replace(pairs, rows=rows, notes=[note, *pairs.notes])
