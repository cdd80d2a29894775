"""Split text into cells at commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections import Counter

from instances.errors import InputError
from instances.formats.cells.grid import Grid, check_size, make_grid
from instances.formats.cells.values import NUMBER, kind

SPACES, WIDE_SPACES = " ", "  "

PADDING = " \t\n\xa0\u3000\u2009\u202f\u200b\ufeff"
_DECLARED = re.compile(r'"?sep=([^\n"])"?[,;\t]*\n', re.IGNORECASE)
_UNSPLIT_NUMBERS = re.compile(r"[\d.,]+[\s;|][\d.,;|\s]+|.*([,;|])\d+\1\d.*")


def read_grid(text: str) -> Grid:
    """Find the separator of a text, and split the text into a grid."""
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
        # Check the size before splitting, which is slow. Quoted names may hold separators too.
        lines, bare = text.count("\n") + 1, re.sub(r'"[^"\n]*"', "", text)
        check_size(lines, bare.count(separator) // lines)
    rows = _split(text, separator)
    if '"' in text:
        _check_quotes(text, rows, separator)
    return make_grid(rows, separator)


def _separator(text: str) -> str:
    """Choose the separator that gives many numbers, and leaves the fewest of them unsplit.

    `csv.Sniffer` only counts characters, so it is often wrong with decimal commas and titles.
    """
    sample = "\n".join(text[: 2**18].lstrip("\n").split("\n", 300)[:300])
    lines = [line for line in sample.split("\n") if line.strip(" ,;\t")]
    for mark in "\t;|,":  # In a table with no numbers, such as a plan, only the headings can tell.
        rows = lines[next((i for i, line in enumerate(lines) if mark in line), len(lines)) :]
        is_headed = len(rows) > len(lines) / 2 and re.fullmatch(rf"\D+[{mark}]\D+", rows[0])
        if is_headed and len({len(row) for row in _split("\n".join(rows), mark)}) == 1:
            return mark
    trials = {mark: _try_separator(sample, mark) for mark in ("\t", ";", "|", ",", SPACES)}
    most = max(found for found, _ in trials.values())
    likely = [mark for mark, (found, _) in trials.items() if 2 * found >= most]
    best = min(likely, key=lambda mark: (trials[mark][1], mark not in sample))
    if best == SPACES and _even_rows(sample, WIDE_SPACES) > _even_rows(sample, SPACES):
        return WIDE_SPACES
    return best


def _try_separator(sample: str, separator: str) -> tuple[int, int]:
    """Count the rows that have a number, and the cells that still hold several numbers."""
    try:
        rows = _split(sample, separator)
    except InputError:
        return 0, 0
    found = sum(len(row) > 1 and NUMBER in map(kind, row) for row in rows)
    cells = [cell for row in rows for cell in row if kind(cell) != NUMBER]
    return found, sum(bool(_UNSPLIT_NUMBERS.fullmatch(cell[:50])) for cell in cells)


def _even_rows(sample: str, separator: str) -> int:
    """Count the rows that have the most common number of cells."""
    widths = Counter(len(row) for row in _split(sample, separator) if len(row) > 1)
    return max(widths.values(), default=0)


def _split(text: str, separator: str) -> list[list[str]]:
    if separator in (SPACES, WIDE_SPACES):
        text = "\n".join(line.strip() for line in text.replace("\t", "  ").split("\n"))
    if separator == WIDE_SPACES:
        text, separator = re.sub("  +", "\t", text), "\t"
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        return [[cell.strip(PADDING) for cell in row] for row in reader]
    except csv.Error:
        raise InputError(
            f"line {reader.line_num} ends in a cell that is too long; is a quote left open?"
        ) from None


def _check_quotes(text: str, rows: list[list[str]], separator: str) -> None:
    """Refuse an unclosed quote. It would join later rows into one cell, and lose their jobs."""
    holds_cells = re.compile(rf"{re.escape(separator)}\d[^\n]*\n|\n[^\n]*{re.escape(separator)}\d")
    for index, row in enumerate(rows):
        if separator.strip(" ") and any("\n" in cell and holds_cells.search(cell) for cell in row):
            raise InputError(f'row {index + 1} opens a quote (") and does not close it; close it')
    last = text.rstrip().rpartition("\n")[2]
    if last.count('"') % 2 and re.search(rf'(^|{re.escape(separator)})"[^"]+$', last):
        raise InputError('the last line leaves a quote (") open; is the file cut short?')
