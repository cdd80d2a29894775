"""Tables for a terminal. Labels are never read as markup, and numbers are never cut."""

import textwrap
from collections.abc import Iterator
from itertools import zip_longest

from rich.cells import cell_len
from rich.text import Text

from runner.report.formats.table import ReportCell, ReportTable

STYLES = {"plain": "", "heading": "italic", "detail": "dim", "total": ""}


def console_text(table: ReportTable, width: int = 80) -> Text:
    """Format a table. Columns that do not fit in `width` continue in a block below."""
    lines = [Text(line, "bold") for line in textwrap.wrap(table.title, width)]
    for block in table.blocks(width) if table.rows else []:
        lines += [Text(), *_block(block, width)]
    if notes := " ".join(table.legend("*")):
        lines += [Text(), *(Text(line, "dim") for line in textwrap.wrap(notes, width))]
    return Text("\n").join(lines)


def _block(table: ReportTable, width: int) -> Iterator[Text]:
    widths = table.widths()
    gutter = 2 if sum(widths) + 2 * (len(widths) - 1) <= width else 1
    rule = Text("─" * min(width, sum(widths) + gutter * (len(widths) - 1)), "dim")

    def line(cells: list[ReportCell], style: str) -> Text:
        padded = (
            _pad(cell, widths[column], left=column < table.label_columns)
            for column, cell in enumerate(cells)
        )
        text = Text(" " * gutter, style).join(padded)
        text.rstrip()
        return text

    from_bottom = zip_longest(*map(reversed, table.header_lines()), fillvalue="")
    for names in reversed(list(from_bottom)):
        yield line([ReportCell(name) for name in names], "bold")
    yield rule
    for row in table.rows:
        if row.kind == "total":
            yield rule
        yield line(row.cells, STYLES[row.kind])


def _pad(cell: ReportCell, width: int, left: bool) -> Text:
    text = "*" + cell.text if cell.best else cell.text
    padding = " " * (width - cell_len(text))
    return Text(text + padding if left else padding + text, "bold green" if cell.best else "")
