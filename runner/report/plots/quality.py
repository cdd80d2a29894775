"""Plots of the quality of the runs' final schedules."""

from functools import partial

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from runner.report.analysis import Analysis
from runner.report.names import short_names
from runner.report.plots.facets import facets
from runner.report.plots.layout import LEFT, LONGEST_TITLE, WIDTH, Panel, Plot, text_width
from runner.report.plots.style import FAINT, FONT_SIZE, INK, Style, gap_axis, share_axis
from runner.report.scales import INDEX
from runner.report.significance import SIGNIFICANCE_LEVEL, Array, Statistics, matrix

ROW = 0.22  # inches for each algorithm, where they are listed down a panel
MOST_POINTS = 1000  # More points than this are stored as a picture, which keeps the file small.


def distribution(common: Analysis, style: dict[str, Style]) -> Plot:
    labels, names, scale = list(style), [x.name for x in style.values()], common.scale
    deviations = _in_percent(common)[:, [common.labels.index(label) for label in labels]]

    def draw(part: Array, axes: Axes) -> None:
        rows, colours = range(len(labels)), [style[label].color for label in labels]
        least, lower, median, upper, most = np.percentile(part, [0, 25, 50, 75, 100], axis=0)
        axes.hlines(rows, least, most, colours, linewidth=1)
        axes.hlines(rows, lower, upper, colours, linewidth=9, alpha=0.35)
        for row, label in enumerate(labels):
            axes.plot(median[row], row, **style[label].line())
        label_rows(axes, names)
        gap_axis(axes, "x", deviations, scale)

    return Plot(
        "distribution",
        f"The {scale.quality}'s distribution",
        f"This shows each instance's {scale.quality}, with seeds averaged. The marker is the "
        "median, the bar holds the middle half of the instances, and the line runs from the best "
        "to the worst.",
        [Panel(title, partial(draw, deviations[rows])) for title, rows in facets(common)],
        legend={},
        left=max(LEFT, text_width(names) + 0.16),
        height=ROW * len(labels) + 0.1,
    )


def profile(common: Analysis, lines: dict[str, Style]) -> Plot:
    """Plot Dolan and Moré's performance profile, on values or else on their indices."""
    if common.scale is INDEX:
        excess, title = _in_percent(common), ""
        condition = f"has at most a given {INDEX.long_name}"
    else:
        excess, title = excess_over_best(matrix(common, "mean")), "ratio to the best"
        condition = "is within a given factor of the best algorithm's"
    drawn = excess[:, [common.labels.index(label) for label in lines]]

    def draw(axes: Axes) -> None:
        gap_axis(axes, "x", np.append(drawn[np.isfinite(drawn)], 0), common.scale, title)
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
        "Each line is the share of instances on which an algorithm's mean "
        f"{common.value_name} {condition}. Higher is better.",
        [Panel("", draw)] if len(lines) > 1 else [],
        lines,
        height=2.4,
        width=3.6,
    )


def scatter(common: Analysis, control: str, style: dict[str, Style]) -> Plot:
    deviations = dict(zip(common.labels, _in_percent(common).T, strict=True))
    others, quality = [label for label in style if label != control], common.scale.quality
    drawn = np.array([deviations[label] for label in [control, *others]])
    names = short_names(common.labels, LONGEST_TITLE)

    def draw(label: str, axes: Axes) -> None:
        for side in "xy":
            gap_axis(axes, side, drawn, common.scale)
        axes.set_xlabel(f"{quality} of {names[control]}")
        axes.plot(axes.get_xlim(), axes.get_xlim(), color=FAINT, linewidth=0.8)
        points = style[label]._replace(linestyle="").line()
        is_crowded = common.instances.height > MOST_POINTS
        axes.plot(
            deviations[control], deviations[label], alpha=0.7, rasterized=is_crowded, **points
        )

    return Plot(
        "scatter",
        f"Each algorithm against {control}",
        "Each point is an instance, with seeds averaged. Below the diagonal, the panel's algorithm "
        f"is better than {control}. Both axes have the same scale.",
        [Panel(names[label], partial(draw, label)) for label in others],
        {label: style[label]._replace(linestyle="") for label in others},
        height=WIDTH,
    )


def _in_percent(common: Analysis) -> Array:
    return matrix(common, "deviation") / common.scale.one_percent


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
    names = [style[label].name for label in labels]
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
        label_rows(axes, names)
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
        left=text_width(names) + 0.16,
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
    axes.set_yticks(range(len(labels)), labels, size=FONT_SIZE)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.tick_params("y", left=False, gridOn=False, pad=0)
    axes.spines["left"].set_visible(False)
