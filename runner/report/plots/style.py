"""How algorithms and axes look. Two algorithms always differ in more than their colour."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from instances.text import printable
from runner.planning.fonts import fonts_for
from runner.report.significance import Array

INK, FAINT, GRID = "#1f2933", "#7b8794", "#e4e7eb"
FONT_SIZE = 8.5
# Okabe and Ito's colours for colour-blind readers, without the yellow, and three of Paul Tol's.
COLOURS = [
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9"),
    *("#d55e00", "#999933", "#222222", "#aa4499", "#44aa99"),
]
MARKERS = "os^DvPX*<>h"  # Eleven markers and ten colours give 110 different styles.
DASHES = ["-", "--", "-.", ":"]


class Style(NamedTuple):
    color: str
    marker: str
    linestyle: str

    def line(self) -> dict[str, Any]:
        """Return the keyword arguments for a matplotlib line."""
        size = {"*": 8.5, "o": 5.2, "s": 4.8, "D": 4.6}.get(self.marker, 6.2)
        marks = {"markersize": size, "markeredgecolor": "white", "markeredgewidth": 0.4}
        return {**self._asdict(), **marks, "linewidth": 1.3}


def styles(labels: list[str]) -> dict[str, Style]:
    """Assign styles by position in the whole study, so that a selection does not change them."""
    return {
        label: Style(*(cycle[k % len(cycle)] for cycle in (COLOURS, MARKERS, DASHES)))
        for k, label in enumerate(labels)
    }


def short_name(name: str, most: int = 48) -> str:
    """Make a user's name printable, and remove its middle if it is very long."""
    name = printable(name)
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-most // 2 :]}"


@cache  # Looking for a font that has a name's characters is slow.
def text_options(text: str) -> dict[str, Any]:
    """Return the options that draw a user's text in any alphabet, and never as mathematics."""
    family, _ = fonts_for(printable(text))
    return {"parse_math": False, "usetex": False, "family": family, "size": FONT_SIZE}


def style_axes(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[:].set_color(FAINT)
    grid: dict[str, Any] = {"gridOn": True, "grid_color": GRID, "grid_linewidth": 0.6}
    axes.tick_params(color=FAINT, labelcolor=INK, labelsize=FONT_SIZE - 0.5, length=3, **grid)
    axes.set_axisbelow(True)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set(size=FONT_SIZE, color=INK)


def gap_axis(axes: Axes, side: str, deviations: Array, title: str = "Gap") -> None:
    """Set up an axis that takes percent deviations and shows them as ratios.

    Where they span orders of magnitude, each step away from 1 is ten times the last.
    """
    axis = axes.xaxis if side == "x" else axes.yaxis
    low, high = float(np.nanmin(deviations)), float(np.nanmax(deviations))
    if high > 10 * max(low, 0.1):
        unit = max(0.1, 10.0 ** (math.ceil(math.log10(high)) - 4))
        getattr(axes, f"set_{side}scale")("symlog", linthresh=unit, linscale=0.8)
        title += " (excess on a log scale)"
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
    axis.set_major_formatter(FuncFormatter(lambda value, _: _ratio_text(1 + value / 100)))
    axis.set_label_text(title)


def _ratio_text(ratio: float) -> str:
    return f"{ratio:.6g}" if ratio < 1e5 else f"{ratio:.2g}"


def log_axis(axes: Axes, grid: Array, title: str) -> None:
    """Set up a horizontal axis with at most five powers of ten, written as plain numbers."""
    first, last = math.floor(math.log10(grid[0])), math.ceil(math.log10(grid[-1]))
    last = max(last, first + 1)
    ticks = [10.0**power for power in range(last, first - 1, -math.ceil((last - first) / 4))]
    axes.set_xscale("log")
    axes.set_xticks(ticks, [f"{tick:,.0f}" if 1 <= tick < 1e6 else f"{tick:g}" for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set(xlim=(10.0**first / 1.3, 10.0**last * 1.3), xlabel=title)


def share_axis(axes: Axes, title: str) -> None:
    axes.set_yticks([0, 0.25, 0.5, 0.75, 1], ["0%", "25%", "50%", "75%", "100%"])
    axes.set(ylim=(-0.04, 1.04), ylabel=title)
