"""Cutting text into cells."""

import csv
import io
import re
from collections import Counter

from instances.errors import InputError
from instances.formats.cells import NUMBER, kind
from instances.formats.grid import Grid, check_size, make_grid

SPACES, WIDE_SPACES = " ", "  "

_PADDING = " \t\n\xa0\u3000\u2009\u202f\u200b\ufeff"
_DECLARED = re.compile(r'"?sep=([^\n"])"?[,;\t]*\n', re.IGNORECASE)
_RUN_TOGETHER = re.compile(r"[\d.,]+[\s;|][\d.,;|\s]+")


def read_grid(text: str) -> Grid:
    if re.match(r"\s*<(!doctype|html|\?xml|table)", text[:200], re.IGNORECASE):
        raise InputError("this is a web page or XML; save the table as CSV or xlsx")
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _separator(text)
    # A spreadsheet may save a million empty rows under the table.
    end = text.find("\n", len(text.rstrip(f"\n {separator}")))
    text = text if end < 0 else text[: end + 1]
    if separator.strip():
        # At a glance, before cutting up gigabytes; half, since names may hold separators.
        lines = text.count("\n") + 1
        check_size(lines, text.count(separator) // lines // 2)
    rows = _split(text, separator)
    if '"' in text:
        _check_quotes(text, rows, separator)
    return make_grid(rows, separator)


def _separator(text: str) -> str:
    """The separator that yields numbers, and leaves the fewest of them run together.

    `csv.Sniffer` counts characters, so decimal commas and title rows lead it astray.
    """
    sample = "\n".join(text[: 2**18].lstrip("\n").split("\n", 300)[:300])
    trials = {mark: _trial(sample, mark) for mark in ("\t", ";", "|", ",", SPACES)}
    most = max(found for found, _ in trials.values())
    likely = [mark for mark, (found, _) in trials.items() if 2 * found >= most]
    best = min(likely, key=lambda mark: (trials[mark][1], mark not in sample))
    if best == SPACES and _even_rows(sample, WIDE_SPACES) > _even_rows(sample, SPACES):
        return WIDE_SPACES
    return best


def _trial(sample: str, separator: str) -> tuple[int, int]:
    try:
        rows = _split(sample, separator)
    except InputError:
        return 0, 0
    found = sum(len(row) > 1 and NUMBER in map(kind, row) for row in rows)
    cells = [cell for row in rows for cell in row if kind(cell) != NUMBER]
    return found, sum(bool(_RUN_TOGETHER.fullmatch(cell[:50])) for cell in cells)


def _even_rows(sample: str, separator: str) -> int:
    widths = Counter(len(row) for row in _split(sample, separator) if len(row) > 1)
    return max(widths.values(), default=0)


def _split(text: str, separator: str) -> list[list[str]]:
    if separator in (SPACES, WIDE_SPACES):
        text = "\n".join(line.strip() for line in text.replace("\t", "  ").split("\n"))
    if separator == WIDE_SPACES:
        text, separator = re.sub("  +", "\t", text), "\t"
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        return [[cell.strip(_PADDING) for cell in row] for row in reader]
    except csv.Error:
        raise InputError(
            f"line {reader.line_num} ends in a cell too long for a table; is a quote left open?"
        ) from None


def _check_quotes(text: str, rows: list[list[str]], separator: str) -> None:
    """An open quote swallows the cells after it, and their jobs would vanish."""
    swallowed = re.compile(rf"{re.escape(separator)}\d[^\n]*\n|\n[^\n]*{re.escape(separator)}\d")
    for index, row in enumerate(rows):
        if separator.strip(" ") and any("\n" in cell and swallowed.search(cell) for cell in row):
            raise InputError(f'row {index + 1} opens a quote (") and does not close it; close it')
    last = text.rstrip().rpartition("\n")[2]
    if last.count('"') % 2 and re.search(rf'(^|{re.escape(separator)})"[^"]+$', last):
        raise InputError('the last line leaves a quote (") open; is the file cut short?')
