"""Plots of the quality of the runs' final schedules."""

from functools import partial
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from runner.report.analysis import Analysis
from runner.report.plots.facets import facets
from runner.report.plots.layout import LEFT, Panel, Plot, text_width
from runner.report.plots.style import INK, Style, gap_axis, share_axis, short_name, text_options
from runner.report.significance import SIGNIFICANCE_LEVEL, Array, Statistics, matrix

ROW = 0.22  # inches for each algorithm, where they are listed down a panel


def distribution(common: Analysis, style: dict[str, Style]) -> Plot:
    labels = list(style)
    deviations = matrix(common, "deviation")[:, [common.labels.index(label) for label in labels]]

    def draw(part: Array, axes: Axes) -> None:
        rows, colours = range(len(labels)), [style[label].color for label in labels]
        least, lower, median, upper, most = np.percentile(part, [0, 25, 50, 75, 100], axis=0)
        axes.hlines(rows, least, most, colours, linewidth=1)
        axes.hlines(rows, lower, upper, colours, linewidth=9, alpha=0.35)
        for row, label in enumerate(labels):
            axes.plot(median[row], row, **style[label].line())
        label_rows(axes, labels)
        gap_axis(axes, "x", deviations)

    return Plot(
        "distribution",
        "The Gap's distribution",
        "This shows each instance's Gap, with seeds averaged. The marker is the median, the bar "
        "holds the middle half of the instances, and the line runs from the best to the worst.",
        [Panel(title, partial(draw, deviations[rows])) for title, rows in facets(common)],
        legend={},
        left=max(LEFT, text_width(labels) + 0.16),
        height=ROW * len(labels) + 0.1,
    )


def profile(common: Analysis, lines: dict[str, Style]) -> Plot:
    """Plot Dolan and Moré's performance profile, on makespans."""
    excess = excess_over_best(matrix(common, "mean"))
    drawn = excess[:, [common.labels.index(label) for label in lines]]

    def draw(axes: Axes) -> None:
        gap_axis(axes, "x", np.append(drawn[np.isfinite(drawn)], 0), "ratio to the best")
        # Draw every step of a small study, and 200 evenly spaced steps of a large one.
        steps = np.unique(np.linspace(0, len(drawn) - 1, 200).round().astype(int))
        shares = [0, *(steps + 1) / len(drawn), 1]
        for k, (column, style) in enumerate(zip(drawn.T, lines.values(), strict=True)):
            x = np.sort(column)[steps]
            x = np.minimum([x[0], *x, np.inf], 2 * axes.get_xlim()[1])  # It ends beyond the axis.
            axes.step(x, shares, where="post", markevery=(0.03 * k, 0.3), **style.line())
        share_axis(axes, "instances")

    return Plot(
        "profile",
        "Performance profile",
        "Each line is the share of instances on which an algorithm's mean makespan is within a "
        "given factor of the best algorithm's. Higher is better.",
        [Panel("", draw)] if len(lines) > 1 else [],
        lines,
        height=2.4,
        width=3.6,
    )


def excess_over_best(means: Array) -> Array:
    """Compute how far each mean is above its row's best, in percent.

    Where the best is zero, any larger mean is infinitely far above it.
    """
    best = means.min(axis=1, keepdims=True)
    ratios = np.ones_like(means)
    np.divide(means, best, out=ratios, where=best > 0)
    ratios[(best == 0) & (means > 0)] = np.inf
    return 100 * (ratios - 1)


def critical_difference(statistics: Statistics, style: dict[str, Style]) -> Plot:
    labels, ranks = statistics.ranks["algorithm"].to_list(), statistics.ranks["mean_rank"]
    tested = statistics.pairs["p_holm"].count() > 0
    bars = cliques(labels, statistics.pairs)
    first_row = 0.45 * len(bars) + 0.2
    remark = "" if bars else " There is no bar here, because all neighbours differ."
    if needed := statistics.instances_needed:
        remark = f" There are too few instances for any pair to differ; that takes {needed}."

    def draw(axes: Axes) -> None:
        start = 1 - 0.04 * len(labels)
        for row, (label, rank) in enumerate(zip(labels, ranks, strict=True)):
            line = style[label]._replace(linestyle="-").line()
            axes.plot([start, rank, rank], [row, row, -first_row - 0.5], markevery=[1], **line)
        for k, (first, last) in enumerate(bars):
            y, overhang = 0.45 * k - first_row, 0.012 * len(labels)
            axes.hlines(y, ranks[first] - overhang, ranks[last] + overhang, INK, lw=3, zorder=3)
        label_rows(axes, labels)
        axes.set(xlim=(start, len(labels) + 0.2), ylim=(len(labels) - 0.5, -first_row - 0.5))
        ticks = MaxNLocator(10, integer=True).tick_values(1, len(labels))
        axes.set_xticks([tick for tick in ticks if 1 <= tick <= len(labels)])
        axes.xaxis.tick_top()
        axes.spines["top"].set_visible(True)
        axes.spines["bottom"].set_visible(False)
        axes.set_xlabel("mean rank (1 is the best)")
        axes.grid(False)

    return Plot(
        "critical-difference",
        "Critical-difference diagram",
        "This shows the mean ranks. A black bar joins algorithms of which no two differ "
        f"significantly (Wilcoxon test with Holm's correction, at {SIGNIFICANCE_LEVEL:.0%})."
        + remark,
        [Panel("", draw)] if tested else [],
        legend={},
        left=text_width(labels) + 0.16,
        height=ROW * (len(labels) + first_row),
        width=3.6,
    )


def cliques(labels: list[str], pairs: pl.DataFrame) -> list[tuple[int, int]]:
    """Find the longest ranges of `labels` with no significant pair, as first and last position."""
    significant = pairs.filter(pl.col("p_holm") < SIGNIFICANCE_LEVEL).select("algorithm", "against")
    differ = {frozenset(pair) for pair in significant.rows()}
    found: list[tuple[int, int]] = []
    for first in range(len(labels)):
        last = first
        while last + 1 < len(labels) and not any(
            frozenset((label, labels[last + 1])) in differ for label in labels[first : last + 1]
        ):
            last += 1
        if last > first and (not found or last > found[-1][1]):
            found.append((first, last))
    return found


def label_rows(axes: Axes, labels: list[str]) -> None:
    """Name the rows with plain text, since tick labels would read `$` as mathematics."""
    axes.set(yticks=[], ylim=(len(labels) - 0.4, -0.6))
    axes.spines["left"].set_visible(False)
    beside: dict[str, Any] = {
        "transform": axes.get_yaxis_transform(),
        "ha": "right",
        "va": "center",
    }
    for row, label in enumerate(labels):
        axes.text(-0.02, row, short_name(label), color=INK, **beside, **text_options(label))
