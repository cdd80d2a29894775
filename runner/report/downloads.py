"""The page's downloads. Each is a `data:` address, so it needs no network and no script."""

import base64
from typing import NamedTuple

import polars as pl

from runner.report.formats.csv import csv_text
from runner.report.formats.latex import latex_text
from runner.report.formats.table import ReportTable
from runner.report.plots.layout import Plot, file_content

_TYPES = {"csv": "text/csv", "tex": "application/x-tex", "svg": "image/svg+xml"}


class Download(NamedTuple):
    label: str
    file: str
    address: str


def table_downloads(name: str, table: ReportTable, frame: pl.DataFrame) -> list[Download]:
    """Offer a table as CSV and LaTeX. The CSV has the frame's numbers, with all their digits."""
    latex = latex_text(table, name) + "\n"
    return [
        _download("CSV", f"{name}.csv", csv_text(frame)),
        _download("LaTeX", f"{name}.tex", latex),
    ]


def plot_download(plot: Plot) -> Download:
    return _download("SVG", f"{plot.name}.svg", file_content(plot, "svg", keep_text=True).decode())


def _download(label: str, file: str, text: str) -> Download:
    kind, content = _TYPES[file.rpartition(".")[2]], base64.b64encode(text.encode()).decode()
    return Download(label, file, f"data:{kind};charset=utf-8;base64,{content}")
