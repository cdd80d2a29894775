"""Tables for a terminal. Labels are never read as markup, and numbers are never cut."""

import io
import textwrap
from collections.abc import Iterator

from rich.box import HORIZONTALS
from rich.console import Console
from rich.table import Table
from rich.text import Text

from runner.report.formats.fitting import Ruler, blocks, column_widths
from runner.report.formats.table import ReportTable


def console_text(table: ReportTable, width: int = 80) -> Text:
    """Format a table. Columns that do not fit in `width` continue in a block below."""
    lines = [Text(line, "bold") for line in textwrap.wrap(table.title, width)]
    for block in blocks(table, Ruler(width)) if table.rows else []:
        lines += [Text(), *_block(block, width)]
    if notes := " ".join(table.legend("*")):
        lines += [Text(), *(Text(line, "dim") for line in textwrap.wrap(notes, width))]
    return Text("\n").join(lines)


def _block(table: ReportTable, width: int) -> Iterator[Text]:
    """No cell of rich spans columns, so a group's heading is written over an empty row."""
    widths = list(map(int, column_widths(table, Ruler(width))))
    roomy = sum(widths) + 2 * (len(widths) - 1)
    padding = 0, 1 if roomy <= width else 0, 0, 0
    grid = Table(box=HORIZONTALS, show_edge=False, pad_edge=False, padding=padding)
    grid.border_style = "dim"
    for column, lines in enumerate(table.header_lines()):
        is_label, heading = column < table.label_columns, Text("\n".join(lines))
        grid.add_column(heading, justify="left" if is_label else "right", width=widths[column])
    for cells, kind in table.rows:
        if kind == "total":
            grid.add_section()
        texts = [Text(f"*{text}", "bold green") if best else Text(text) for text, best in cells]
        grid.add_row(*texts if kind != "heading" else [], style="dim" if kind == "detail" else "")
    headings = (Text(row.cells[0].text, "italic") for row in table.rows if row.kind == "heading")
    console = Console(file=io.StringIO(), width=roomy, force_terminal=False)
    for segments in console.render_lines(grid):
        line = Text.assemble(*((text, style or "") for text, style, _ in segments))
        line.rstrip()
        yield line or next(headings)
