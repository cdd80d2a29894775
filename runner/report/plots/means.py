"""Plots of mean deviations with their 95% intervals."""

import re
from functools import partial

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from runner.report.analysis import Analysis
from runner.report.means import MOST_LEVELS, Means, effects, means_by, means_of
from runner.report.names import short_names
from runner.report.plots.layout import LEFT, LONGEST_TITLE, WIDTH, Panel, Plot, text_width
from runner.report.plots.quality import ROW, label_rows
from runner.report.plots.style import COLOURS, Style
from runner.report.rows import factor_columns
from runner.report.significance import matrix

_METHOD = "The bars are 95% intervals by Student's t over the instances, with seeds averaged."
_LONGEST_LEVEL = 24  # characters


def overall_means(common: Analysis, shown: dict[str, Style]) -> Plot:
    mean, margin = means_of(matrix(common, "deviation"))
    order = [i for i in np.argsort(mean, kind="stable") if common.labels[i] in shown]
    labels = [common.labels[i] for i in order]
    names = [shown[label].name for label in labels]

    def draw(axes: Axes) -> None:
        colours = [shown[label].color for label in labels]
        axes.hlines(range(len(order)), (mean - margin)[order], (mean + margin)[order], colours)
        for row, (i, label) in enumerate(zip(order, labels, strict=True)):
            axes.plot(mean[i], row, **shown[label].line())
        label_rows(axes, names)
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.set_xlabel(common.scale.axis)

    return Plot(
        "means",
        "Mean deviation",
        f"This is the mean {common.scale.long_name} of each algorithm. {_METHOD}",
        [Panel("", draw)],
        legend={},
        left=max(LEFT, text_width(names) + 0.16),
        height=ROW * len(labels) + 0.1,
    )


def means_by_factor(common: Analysis, lines: dict[str, Style]) -> list[Plot]:
    """Make a plot for each factor that has a few levels. The study's own factors come first."""

    def draw(name: str, levels: dict[str, Means], axes: Axes) -> None:
        for k, (label, style) in enumerate(lines.items()):
            column = common.labels.index(label)
            mean, margin = np.array([(x.mean[column], x.margin[column]) for x in levels.values()]).T
            # The algorithms are shifted a little, so that their bars do not hide each other.
            x = np.arange(len(levels)) + 0.3 * (k - (len(lines) - 1) / 2) / len(lines)
            axes.vlines(x, mean - margin, mean + margin, style.color, linewidth=1)
            axes.plot(x, mean, **style.line())
        _label_levels(axes, name, list(levels), common.scale.axis)

    plots, factors = [], factor_columns(common.instances)
    names = short_names(factors, LONGEST_TITLE)
    for name, column in factors.items():
        if 1 < common.instances[column].drop_nulls().n_unique() <= MOST_LEVELS:
            levels, title = means_by(common, column), f"Mean deviation by {name}"
            panels, room = [Panel("", partial(draw, names[name], levels))], _upright(list(levels))
            plots.append(Plot(f"means-{name}", title, _METHOD, panels, lines, upright=room))
    return plots


def grid_effects(common: Analysis) -> list[Plot]:
    """Make a plot for each grid, with a panel for each of its parameters."""

    def draw(name: str, values: pl.DataFrame, limits: list[float], axes: Axes) -> None:
        x, bars = np.arange(len(values)), values.select("low", "high").to_numpy().T
        axes.vlines(x, bars[0], bars[1], COLOURS[0], linewidth=1)
        axes.plot(x, values["deviation"], **Style(COLOURS[0], "o", "-").line())
        axes.update_datalim([(0, limit) for limit in limits])  # All panels get the same scale.
        axes.autoscale_view()
        _label_levels(axes, name, values["value"].to_list(), common.scale.axis)

    plots = []
    for k, grid in enumerate(effects(common).partition_by("grid")):
        ends, name = grid.select("deviation", "low", "high").to_numpy(), grid["grid"][0]
        limits = [np.nanmin(ends), np.nanmax(ends)]
        parts, names = grid.partition_by("parameter"), short_names(grid["parameter"], LONGEST_TITLE)
        panels = [Panel("", partial(draw, names[x["parameter"][0]], x, limits)) for x in parts]
        room = max(_upright(part["value"].to_list()) for part in parts)
        stem = name if re.fullmatch(r"[\w-]{1,60}", name) else str(k + 1)
        caption = f"Each point is the mean over all values of the other parameters. {_METHOD}"
        title = f"The parameters of {name}"
        plots.append(Plot(f"effects-{stem}", title, caption, panels, {}, upright=room))
    return plots


def _upright(levels: list[str]) -> float:
    """Give the room that these levels need when turned, or 0 if they fit side by side."""
    widest = text_width(short_names(levels, _LONGEST_LEVEL).values())
    return widest if (widest + 0.04) * len(levels) > WIDTH else 0


def _label_levels(axes: Axes, name: str, levels: list[str], measure: str) -> None:
    labels = short_names(levels, _LONGEST_LEVEL).values()
    axes.set_xticks(range(len(levels)), labels, rotation=90 if _upright(levels) else 0)
    axes.set(xlim=(-0.5, len(levels) - 0.5), xlabel=name, ylabel=measure)
    axes.yaxis.set_major_locator(MaxNLocator(5))
    axes.grid(False, axis="x")
