"""Tables in GitHub's Markdown."""

import html
import re

from runner.report.formats.table import ReportCell, ReportRow, ReportTable


def markdown_text(table: ReportTable) -> str:
    columns = len(table.header)
    lines = [f"**{_escape(table.title)}**"]
    if table.rows:
        lines += [
            "",
            _line([_escape(name) for name in table.header]),
            _line([":--"] * table.label_columns + ["--:"] * (columns - table.label_columns)),
            *(_row(row, columns) for row in table.rows),
        ]
    if notes := " ".join(table.legend("Bold")):
        lines += ["", _escape(notes)]
    return "\n".join(lines)


def _row(row: ReportRow, columns: int) -> str:
    if row.kind == "heading":
        return _line([f"*{_escape(row.cells[0].text.strip())}*"] + [""] * (columns - 1))
    return _line([_cell(cell) for cell in row.cells])


def _cell(cell: ReportCell) -> str:
    return f"**{_escape(cell.text)}**" if cell.best else _escape(cell.text)


def _line(texts: list[str]) -> str:
    return f"| {' | '.join(texts)} |"


def _escape(text: str) -> str:
    return re.sub(r"[\\`*_\[\]|~$^]", r"\\\g<0>", html.escape(text, quote=False))
