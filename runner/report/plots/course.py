"""The plot of a number that the runs recorded, over their generations or their time."""

import re
from functools import partial

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator

from runner.report.analysis import Analysis
from runner.report.plots.facets import facets
from runner.report.plots.layout import Panel, Plot
from runner.report.plots.style import Style
from runner.report.plots.traces import POINTS, sample_runs
from runner.report.recorded import records_of
from runner.report.significance import Array
from runner.report.wording import short_name

_LARGEST = 1e300  # A mean or an axis would overflow near the largest float.


def courses(common: Analysis, lines: dict[str, Style]) -> list[Plot]:
    """Plot over the generations. If an algorithm counts none, as a program, also over the time."""
    runs, remark = sample_runs(common, list(lines), records_of(common.measure))
    runs = runs.filter(~pl.col("failed"), pl.col("measurements").list.len() > 0)
    last = pl.col("measurements").list.last().struct["generation"]
    counting = runs.filter(last.max().over("algorithm") > 0)
    plots = [_course(common, lines, counting, "generation", remark)]
    if counting.height < runs.height:
        plots.append(_course(common, lines, runs, "seconds", remark))
    return plots


def _course(
    common: Analysis, lines: dict[str, Style], runs: pl.DataFrame, unit: str, remark: str
) -> Plot:
    name, is_timed, drawn = str(common.measure), unit == "seconds", set(runs["algorithm"])
    lines = {label: style for label, style in lines.items() if label in drawn}
    xlabel = f"{common.clock_of(lines)}seconds" if is_timed else "generations"

    def draw(part: pl.DataFrame, axes: Axes) -> None:
        for k, (label, style) in enumerate(lines.items()):
            if (own := part.filter(algorithm=label)).height:
                x, y = mean_course(own, unit)
                marks = [*range(3 * k, len(x) - 1, POINTS // 4), len(x) - 1]
                axes.plot(x, y, markevery=marks, **style.line())
        axes.set(xlabel=xlabel, ylabel=short_name(name, most=30))
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=not is_timed, min_n_ticks=1))
        axes.yaxis.set_major_locator(MaxNLocator(5))
        for axis in axes.xaxis, axes.yaxis:
            axis.set_major_formatter(_tick_text)

    parts = [
        (title, runs.filter(pl.col("index").is_in(common.instances["index"][rows].implode())))
        for title, rows in facets(common)
    ]
    stem = f"measure-{name}" if re.fullmatch(r"[\w-]{1,60}", name) else "measure"
    return Plot(
        stem + "-time" * is_timed,
        f"The course of {name}" + " over time" * is_timed,
        "Each line is the mean over seeds, and then over instances. It starts once all its runs "
        "have a number, and a run that has ended keeps its last one." + remark,
        [Panel(title, partial(draw, part)) for title, part in parts if part.height],
        lines,
    )


def _tick_text(value: float, _: float) -> str:
    """Write 1.2M for a large number. matplotlib's own factor of 1e6 would cover the title."""
    return f"{value:z.6g}" if abs(value) < 1e5 else EngFormatter(sep="")(value)


def mean_course(runs: pl.DataFrame, unit: str) -> tuple[Array, Array]:
    """Give some moments, and the runs' mean at each. Thinning left gaps, which are bridged."""
    moments, values = (
        runs["measurements"].list.eval(pl.element().struct[field]) for field in (unit, "value")
    )
    first, last = moments.list.first().to_numpy(), moments.list.last().to_numpy()
    grid = np.linspace(first.max(), last.max(), POINTS)
    grid = np.unique(grid if unit == "seconds" else grid.round())
    curves = [
        np.interp(grid, x, y.clip(-_LARGEST, _LARGEST))
        for x, y in zip(moments, values, strict=True)
    ]
    weights = runs.select(1 / pl.len().over("index")).to_series().to_numpy()
    return grid, np.average(curves, axis=0, weights=weights)
