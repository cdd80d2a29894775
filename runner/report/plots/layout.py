"""Puts a plot's panels into figures: all together for a paper, or one by one for the page.

Margins come from measuring the labels, which is several times quicker than a layout engine.
"""

import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from runner.planning.fonts import has_postscript_outlines
from runner.report.plots.style import FONT_SIZE, INK, Style, short_name, style_axes, text_options

# These lengths are in inches.
WIDTH, RIGHT, TOP, BOTTOM = 2.48, 0.27, 0.32, 0.5
LEFT = 0.8
FIGURE_WIDTH = 7.2  # This fits a journal's page. A wider figure would be scaled down too far.
LEGEND_ROW = 0.22


class Panel(NamedTuple):
    title: str
    draw: Callable[[Axes], None]


class Plot(NamedTuple):
    name: str
    title: str
    caption: str
    panels: list[Panel]
    legend: dict[str, Style]
    left: float = LEFT  # room for the vertical axis' labels
    height: float = 1.95
    width: float = WIDTH


@contextmanager
def report_style() -> Iterator[None]:
    """Ignore the user's matplotlibrc, and embed fonts in the way that journals ask for."""
    settings = {"pdf.fonttype": 42, "svg.hashsalt": "makespan"}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


@report_style()
def text_width(names: Iterable[str]) -> float:
    """Measure the widest of these names, in inches."""

    def points(text: str) -> float:
        font = FontProperties(family=text_options(text)["family"], size=FONT_SIZE)
        return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]

    return max(points(short_name(name)) for name in names) / 72


@report_style()
def figure(plot: Plot) -> Figure:
    return _compose(plot)


def _compose(plot: Plot) -> Figure:
    width, height = plot.left + plot.width + RIGHT, TOP + plot.height + BOTTOM
    fitting = max(1, int(FIGURE_WIDTH / width))
    rows = -(-len(plot.panels) // fitting)
    columns = -(-len(plot.panels) // rows)
    entry = 0.75 + text_width(plot.legend) if plot.legend else width
    across = max(1, int(columns * width / entry))
    legend_rows = -(-len(plot.legend) // across)
    below = LEGEND_ROW * legend_rows + 0.1 * bool(plot.legend)
    size = (max(columns * width, entry), rows * height + below)
    whole = Figure(size)
    for k, panel in enumerate(plot.panels):
        x = k % columns * width + plot.left
        y = size[1] - (k // columns + 1) * height + BOTTOM
        box = (x / size[0], y / size[1], plot.width / size[0], plot.height / size[1])
        _draw(plot, panel, whole.add_axes(box))
    if plot.legend:
        _add_legend(whole, plot.legend, -(-len(plot.legend) // legend_rows))
    return whole


def _draw(plot: Plot, panel: Panel, axes: Axes) -> None:
    style_axes(axes)
    title = short_name(panel.title, most=34)
    # With fixed positions for the labels, matplotlib does not have to measure every tick label.
    axes.xaxis.set_label_coords(0.5, -0.27 / plot.height)
    axes.yaxis.set_label_coords(-0.59 / plot.width, 0.5)
    axes.set_title(title, loc="left", y=1, color=INK, weight="bold", **text_options(title))
    panel.draw(axes)


def _add_legend(whole: Figure, legend: dict[str, Style], columns: int) -> None:
    handles = [Line2D([], [], label="name", **style.line()) for style in legend.values()]
    box = whole.legend(
        handles=handles,
        loc="lower center",
        ncols=columns,
        frameon=False,
        fontsize=FONT_SIZE,
        handlelength=3,
    )
    # The labels are set afterwards, since a legend drops a label that starts with an underscore.
    for text, label in zip(box.get_texts(), legend, strict=True):
        text.set(text=short_name(label), color=INK, **text_options(label))


@report_style()
def file_content(plot: Plot, extension: str) -> bytes:
    """Render a plot as a file with no date in it, so that the same results give the same bytes."""
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(extension)
    buffer = io.BytesIO()
    whole = _compose(plot)
    families = {family for text in whole.findobj(Text) for family in text.get_fontfamily()}
    # As Type 42, a font with PostScript outlines is invalid, and some viewers drop its text.
    with matplotlib.rc_context(
        {"pdf.fonttype": 3} if any(map(has_postscript_outlines, families)) else {}
    ):
        whole.savefig(buffer, format=extension, dpi=200, metadata=undated)
    return buffer.getvalue()


@report_style()
def panel_svgs(plot: Plot) -> list[str]:
    """Render each panel alone, so that the page can arrange them to fit its width."""
    return [
        _inline_svg(_compose(plot._replace(panels=[panel], legend={})), f"{plot.name}{k}")
        for k, panel in enumerate(plot.panels)
    ]


@report_style()
def swatch_svgs(legend: dict[str, Style]) -> dict[str, str]:
    swatches = {label: Figure((0.42, 0.14)) for label in legend}
    for label, style in legend.items():
        swatches[label].add_artist(Line2D([0, 0.5, 1], [0.5] * 3, markevery=[1], **style.line()))
    return {label: _inline_svg(swatch, "swatch") for label, swatch in swatches.items()}


def _inline_svg(drawing: Figure, salt: str) -> str:
    buffer = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": salt}):
        no_metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        drawing.savefig(buffer, format="svg", transparent=True, metadata=no_metadata)
    svg = buffer.getvalue()
    svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])  # Ids would repeat in a page.
    return re.sub(r' xmlns(:xlink)?="[^"]*"(?=[^<>]*>)', "", re.sub(r"\s*\n\s*", " ", svg))
