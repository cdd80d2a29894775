"""The page's downloads. Each is a `data:` address, so it needs no network and no script."""

import base64
from typing import NamedTuple

import polars as pl

from runner.report.formats.csv import csv_text
from runner.report.formats.latex import latex_text
from runner.report.formats.table import ReportTable
from runner.report.plots.layout import Plot, file_content

_MOST_CSV_ROWS = 5000
_TYPES = {"csv": "text/csv", "tex": "application/x-tex", "svg": "image/svg+xml"}


class Download(NamedTuple):
    label: str
    file: str
    address: str


def table_downloads(name: str, table: ReportTable, frame: pl.DataFrame | None) -> list[Download]:
    """Offer a table as CSV and LaTeX. The CSV has the frame's numbers, with all their digits."""
    if frame is None or frame.height > _MOST_CSV_ROWS:
        texts = [[cell.text for cell in row.cells] for row in table.rows]
        rows = [row + [""] * (len(table.header) - len(row)) for row in texts]
        text = csv_text(pl.DataFrame([table.header, *rows], orient="row")).partition("\n")[2]
    else:
        text = csv_text(frame)
    latex = latex_text(table, name) + "\n"
    return [_download("CSV", f"{name}.csv", text), _download("LaTeX", f"{name}.tex", latex)]


def plot_download(plot: Plot) -> Download:
    return _download("SVG", f"{plot.name}.svg", file_content(plot, "svg", keep_text=True).decode())


def _download(label: str, file: str, text: str) -> Download:
    kind, content = _TYPES[file.rpartition(".")[2]], base64.b64encode(text.encode()).decode()
    return Download(label, file, f"data:{kind};charset=utf-8;base64,{content}")
