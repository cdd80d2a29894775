"""The page's downloads. Each is a `data:` address, so it needs no network and no script."""

import base64
import re
from html import escape
from typing import NamedTuple

import polars as pl

from runner.report.formats.csv import csv_text
from runner.report.formats.latex import latex_text
from runner.report.formats.table import ReportTable
from runner.report.plots.layout import Plot, text_width
from runner.report.plots.style import FONT_SIZE, INK, short_name

_MOST_CSV_ROWS = 5000
_TYPES = {"csv": "text/csv", "tex": "application/x-tex", "svg": "image/svg+xml"}
# These lengths are in points.
_SWATCH, _LEGEND_ROW = 36, 16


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


def plot_download(plot: Plot, panels: list[str], swatches: dict[str, str]) -> Download:
    """Join a plot's panels and its legend, which the page has drawn already, into one SVG file."""
    width, height = map(float, re.findall(r'(?:width|height)="([\d.]+)pt"', panels[0])[:2])
    columns = min(len(panels), 2)
    parts = [
        _placed(svg, k % columns * width, k // columns * height) for k, svg in enumerate(panels)
    ]
    entry = _SWATCH + 72 * text_width(plot.legend) + 14 if plot.legend else width
    across, top = max(1, int(columns * width / entry)), -(-len(panels) // columns) * height
    for k, label in enumerate(plot.legend):
        x, y = 10 + k % across * entry, top + k // across * _LEGEND_ROW
        parts.append(_placed(swatches[label], x, y))
        parts.append(
            f'<text x="{x + _SWATCH:.1f}" y="{y + 8:.1f}">{escape(short_name(label))}</text>'
        )
    size = max(columns * width, entry + 10), top + -(-len(plot.legend) // across) * _LEGEND_ROW
    svg = (
        '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'width="{size[0]:.1f}pt" height="{size[1]:.1f}pt" '
        f'viewBox="0 0 {size[0]:.1f} {size[1]:.1f}" '
        f'font-family="DejaVu Sans, Verdana, sans-serif" font-size="{FONT_SIZE}" fill="{INK}">'
        f'<rect width="100%" height="100%" fill="#fff"/>{"".join(parts)}</svg>'
    )
    return _download("SVG", f"{plot.name}.svg", svg)


def _placed(svg: str, x: float, y: float) -> str:
    """Move a drawing. Inside another one, its size must be given without a unit."""
    sized = re.sub(r'(width|height)="([\d.]+)pt"', r'\1="\2"', svg, count=2)
    return sized.replace("<svg", f'<svg x="{x:.1f}" y="{y:.1f}"', 1)


def _download(label: str, file: str, text: str) -> Download:
    kind, content = _TYPES[file.rpartition(".")[2]], base64.b64encode(text.encode()).decode()
    return Download(label, file, f"data:{kind};charset=utf-8;base64,{content}")
