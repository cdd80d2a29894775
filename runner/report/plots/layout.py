"""Puts a plot's panels into figures: all together for a paper, or one by one for the page.

Margins come from measuring the labels. matplotlib's layout engines would be several times slower.
"""

import io
import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

import matplotlib
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from runner.planning.figure import NotebookFigure
from runner.planning.fonts import fonts_for, plain_style
from runner.report.plots.style import SETTINGS, Style

# These lengths are in inches.
WIDTH, RIGHT, TOP, BOTTOM = 2.48, 0.27, 0.32, 0.5
LEFT = 0.8
FIGURE_WIDTH = 7.2  # This fits a journal's page. A wider figure would be scaled down too far.
LEGEND_ROW = 0.22
LONGEST_TITLE = 32  # characters that fit above a panel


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
    upright: float = 0  # more room below each panel, for tick labels that are turned


@plain_style(SETTINGS)
def text_width(names: Iterable[str]) -> float:
    """Measure the widest of these names, in inches."""
    texts = list(names)
    font = FontProperties(family=fonts_for("".join(texts))[0])
    return max(text_to_path.get_text_width_height_descent(x, font, False)[0] for x in texts) / 72


@plain_style(SETTINGS)
def figure(plot: Plot) -> Figure:
    bottom, names = BOTTOM + plot.upright, [style.name for style in plot.legend.values()]
    width, height = plot.left + plot.width + RIGHT, TOP + plot.height + bottom
    fitting = max(1, int(FIGURE_WIDTH / width))
    rows = -(-len(plot.panels) // fitting)
    columns = -(-len(plot.panels) // rows)
    entry = 0.75 + text_width(names) if plot.legend else width
    across = max(1, int(columns * width / entry))
    legend_rows = -(-len(plot.legend) // across)
    below = LEGEND_ROW * legend_rows + 0.1 * bool(plot.legend)
    size = (max(columns * width, entry), rows * height + below)
    whole = NotebookFigure(size)
    for k, panel in enumerate(plot.panels):
        x = k % columns * width + plot.left
        y = size[1] - (k // columns + 1) * height + bottom
        box = (x / size[0], y / size[1], plot.width / size[0], plot.height / size[1])
        axes = whole.add_axes(box)
        # With fixed positions for the labels, matplotlib does not have to measure every tick label.
        axes.xaxis.set_label_coords(0.5, -(0.27 + plot.upright) / plot.height)
        axes.yaxis.set_label_coords(-0.59 / plot.width, 0.5)
        axes.set_title(panel.title, loc="left", y=1, weight="bold")
        panel.draw(axes)
    if plot.legend:
        whole.legend(
            [Line2D([], [], **style.line()) for style in plot.legend.values()],
            names,
            loc="lower center",
            ncols=-(-len(plot.legend) // legend_rows),
            handlelength=3,
        )
    for text in whole.findobj(Text):  # A user's name may be in any alphabet, and is no formula.
        if not (name := text.get_text()).isascii() or "$" in name:
            text.set(family=fonts_for(name)[0], parse_math=False)
    return whole


@plain_style(SETTINGS)
def file_content(plot: Plot, extension: str, *, keep_text: bool = False) -> bytes:
    """Render a plot as a file with no date in it, so that the same results give the same bytes.

    With `keep_text`, an SVG file has its labels as text, and not as outlines.
    """
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(extension)
    buffer, whole = io.BytesIO(), figure(plot)
    families = {family for text in whole.findobj(Text) for family in text.get_fontfamily()}
    # Journals ask for Type 42. It is invalid for PostScript outlines, and viewers drop such text.
    matplotlib.rcParams["pdf.fonttype"] = 3 if any(map(has_postscript_outlines, families)) else 42
    matplotlib.rcParams["svg.fonttype"] = "none" if keep_text else "path"
    whole.savefig(buffer, format=extension, dpi=200, metadata=undated)
    return buffer.getvalue()


def has_postscript_outlines(family: str) -> bool:
    """Whether a font is in the format CFF, as most fonts for Chinese, Japanese and Korean are."""
    profile = get_font(findfont(FontProperties(family=[family]))).get_sfnt_table("maxp")
    return profile is not None and profile["version"][0] == 0  # It is 0.5, and 1.0 for TrueType.


def panel_svgs(plot: Plot) -> list[Markup]:
    """Render each panel alone, so that the page can arrange them to fit its width."""
    return [
        _inline_svg(figure(plot._replace(panels=[panel], legend={})), f"{plot.name}{k}")
        for k, panel in enumerate(plot.panels)
    ]


@plain_style(SETTINGS)
def swatch_svgs(legend: dict[str, Style]) -> dict[str, Markup]:
    swatches = {label: Figure((0.42, 0.14)) for label in legend}
    for label, style in legend.items():
        swatches[label].add_artist(Line2D([0, 0.5, 1], [0.5] * 3, markevery=[1], **style.line()))
    return {label: _inline_svg(swatch, "swatch") for label, swatch in swatches.items()}


def _inline_svg(drawing: Figure, salt: str) -> Markup:
    buffer = io.StringIO()
    with plain_style({"svg.hashsalt": salt}):
        no_metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        drawing.savefig(buffer, format="svg", transparent=True, metadata=no_metadata)
    svg = buffer.getvalue()
    svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])  # Ids would repeat in a page.
    return Markup(re.sub(r' xmlns(:xlink)?="[^"]*"(?=[^<>]*>)', "", re.sub(r"\s*\n\s*", " ", svg)))
