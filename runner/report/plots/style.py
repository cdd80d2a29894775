"""How algorithms and axes look. Two algorithms always differ in more than their colour."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from runner.report.names import short_names
from runner.report.scales import INDEX, Scale
from runner.report.significance import Array

INK, FAINT, GRID = "#1f2933", "#7b8794", "#e4e7eb"
FONT_SIZE = 8.5
# Okabe and Ito's colours for colour-blind readers, without the yellow, and three of Paul Tol's.
COLOURS = [
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9"),
    *("#d55e00", "#999933", "#222222", "#aa4499", "#44aa99"),
]
MARKERS = "os^DvPX*<>"
DASHES = ["-", "--", "-.", ":"]
SETTINGS = {
    **dict.fromkeys(["font.size", "axes.titlesize"], FONT_SIZE),
    **dict.fromkeys(["xtick.labelsize", "ytick.labelsize"], FONT_SIZE - 0.5),
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"], INK),
    **dict.fromkeys(["axes.edgecolor", "xtick.color", "ytick.color"], FAINT),
    **dict.fromkeys(["axes.spines.top", "axes.spines.right", "legend.frameon"], False),
    **dict.fromkeys(["axes.grid", "axes.axisbelow"], True),
    "grid.color": GRID,
    "grid.linewidth": 0.6,
}


class Style(NamedTuple):
    color: str
    marker: str
    linestyle: str
    is_hollow: bool = False
    name: str = ""  # the algorithm's label, as a plot shows it

    def line(self) -> dict[str, Any]:
        """Return the keyword arguments for a matplotlib line."""
        return {
            "color": self.color,
            "linestyle": self.linestyle,
            "linewidth": 1.3,
            "marker": self.marker,
            "markersize": {"*": 8.5, "o": 5.2, "s": 4.8, "D": 4.6}.get(self.marker, 6.2),
            "markerfacecolor": "white" if self.is_hollow else self.color,
            "markeredgecolor": self.color if self.is_hollow else "white",
            "markeredgewidth": 1.0 if self.is_hollow else 0.4,
        }


def styles(labels: list[str]) -> dict[str, Style]:
    """Assign styles by position in the whole study, so that a selection does not change them.

    When a colour comes round again, its marker has another shape and filling, and its line has
    other dashes.
    """
    found = {}
    for k, (label, name) in enumerate(short_names(labels).items()):
        turn, colour = divmod(k, len(COLOURS))
        shape = (colour + 4 * turn) % len(MARKERS)
        dashes = DASHES[(shape + turn) % len(DASHES)]
        found[label] = Style(COLOURS[colour], MARKERS[shape], dashes, turn % 2 == 1, name)
    return found


def gap_axis(axes: Axes, side: str, deviations: Array, scale: Scale, title: str = "") -> None:
    """Set up an axis that takes deviations in percent, and shows them as ratios or as the index.

    Where they span orders of magnitude, each step away from the reference is ten times the last.
    matplotlib's own ticks would overlap there, and might end before the data.
    """
    title, is_index = title or scale.quality, scale is INDEX
    axis = axes.xaxis if side == "x" else axes.yaxis
    low, high = float(np.nanmin(deviations)), float(np.nanmax(deviations))
    if high > 10 * max(low, 0.1):
        unit = max(0.1, 10.0 ** (math.ceil(math.log10(high)) - 4))
        getattr(axes, f"set_{side}scale")("symlog", linthresh=unit, linscale=0.8)
        title += " (log scale)" if is_index else " (excess on a log scale)"
        steps = [unit * 10**power for power in range(5)]
        below = [-step for step in steps if step / 10 < -low and step < 100]
        ticks = [*reversed(below), 0, *(step for step in steps if step / 10 < high)]
        crowded = side == "x" and len(ticks) > (6 if unit == 0.1 else 4)
        axis.set_ticks(ticks[len(below) % 2 :: 2] if crowded else ticks)
        limits = (min(1.2 * low, 1.2 * ticks[0], -0.3 * unit), max(1.3 * high, 1.1 * ticks[-1]))
    else:
        margin = max(0.06 * (high - low), 0.02)
        axis.set_major_locator(MaxNLocator(4))
        limits = (low - margin, high + margin)
    getattr(axes, f"set_{side}lim")(limits)
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(_index_text if is_index else _ratio_text)
    axis.set_label_text(title)


def _index_text(percent: float, _: float) -> str:
    return f"{percent / 100:z.6g}"


def _ratio_text(deviation: float, _: float) -> str:
    ratio = 1 + deviation / 100
    return f"{ratio:.6g}" if ratio < 1e5 else f"{ratio:.2g}"


def log_axis(axes: Axes, grid: Array, title: str) -> None:
    """Set up a horizontal axis with a few powers of ten, written as plain numbers."""
    first, last = math.floor(math.log10(grid[0])), math.ceil(math.log10(grid[-1]))
    axes.set(xscale="log", xlabel=title, xlim=(10.0**first / 1.3, 1.3 * 10.0**last))
    axes.xaxis.set(
        major_locator=LogLocator(numticks=5), minor_locator=NullLocator(), major_formatter="{x:,g}"
    )


def share_axis(axes: Axes, title: str) -> None:
    axes.set_yticks([0, 0.25, 0.5, 0.75, 1], ["0%", "25%", "50%", "75%", "100%"])
    axes.set(ylim=(-0.04, 1.04), ylabel=title)
