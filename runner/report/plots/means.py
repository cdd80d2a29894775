"""Plots of mean deviations with their 95% intervals."""

import re
from functools import partial

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from runner.report.analysis import Analysis
from runner.report.means import MOST_LEVELS, Means, effects, means_by, means_of
from runner.report.plots.layout import LEFT, Panel, Plot, text_width
from runner.report.plots.quality import ROW, label_rows
from runner.report.plots.style import COLOURS, Style
from runner.report.rows import factor_columns
from runner.report.significance import matrix
from runner.report.wording import short_name

_METHOD = "The bars are 95% intervals by Student's t over the instances, with seeds averaged."


def overall_means(common: Analysis, shown: dict[str, Style]) -> Plot:
    mean, margin = means_of(matrix(common, "deviation"))
    order = [i for i in np.argsort(mean, kind="stable") if common.labels[i] in shown]
    labels = [common.labels[i] for i in order]

    def draw(axes: Axes) -> None:
        colours = [shown[label].color for label in labels]
        axes.hlines(range(len(order)), (mean - margin)[order], (mean + margin)[order], colours)
        for row, (i, label) in enumerate(zip(order, labels, strict=True)):
            axes.plot(mean[i], row, **shown[label].line())
        label_rows(axes, labels)
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.set_xlabel(common.scale.axis)

    return Plot(
        "means",
        "Mean deviation",
        f"This is the mean {common.scale.long_name} of each algorithm. {_METHOD}",
        [Panel("", draw)],
        legend={},
        left=max(LEFT, text_width(labels) + 0.16),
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

    plots = []
    for name, column in factor_columns(common.instances).items():
        if 1 < common.instances[column].drop_nulls().n_unique() <= MOST_LEVELS:
            panel = Panel("", partial(draw, name, means_by(common, column)))
            plots.append(
                Plot(f"means-{name}", f"Mean deviation by {name}", _METHOD, [panel], lines)
            )
    return plots


def grid_effects(common: Analysis) -> list[Plot]:
    """Make a plot for each grid, with a panel for each of its parameters."""

    def draw(values: pl.DataFrame, limits: list[float], axes: Axes) -> None:
        x, bars = np.arange(len(values)), values.select("low", "high").to_numpy().T
        axes.vlines(x, bars[0], bars[1], COLOURS[0], linewidth=1)
        axes.plot(x, values["deviation"], **Style(COLOURS[0], "o", "-").line())
        axes.update_datalim([(0, limit) for limit in limits])  # All panels get the same scale.
        axes.autoscale_view()
        _label_levels(axes, values["parameter"][0], values["value"].to_list(), common.scale.axis)

    plots = []
    for k, grid in enumerate(effects(common).partition_by("grid")):
        ends, name = grid.select("deviation", "low", "high").to_numpy(), grid["grid"][0]
        limits = [np.nanmin(ends), np.nanmax(ends)]
        panels = [Panel("", partial(draw, part, limits)) for part in grid.partition_by("parameter")]
        stem = name if re.fullmatch(r"[\w-]{1,60}", name) else str(k + 1)
        caption = f"Each point is the mean over all values of the other parameters. {_METHOD}"
        plots.append(Plot(f"effects-{stem}", f"The parameters of {name}", caption, panels, {}))
    return plots


def _label_levels(axes: Axes, name: str, levels: list[str], measure: str) -> None:
    room = max(6, 40 // len(levels))
    step = -(-len(levels) // 7)
    labels = [short_name(level, room) for level in levels[::step]]
    axes.set_xticks(range(0, len(levels), step), labels)
    axes.set(xlim=(-0.5, len(levels) - 0.5), xlabel=short_name(name), ylabel=measure)
    axes.yaxis.set_major_locator(MaxNLocator(5))
    axes.grid(False, axis="x")
