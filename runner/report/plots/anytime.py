"""Plots of how the value improved during the runs, from their traces."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from runner.report.analysis import Analysis
from runner.report.plots.facets import facets
from runner.report.plots.layout import Panel, Plot
from runner.report.plots.style import Style, gap_axis, log_axis, share_axis
from runner.report.plots.traces import BestSoFar, best_so_far, gap_curve, sample_runs, share_curve
from runner.report.scales import INDEX
from runner.report.significance import Array
from runner.report.wording import listing

Curves = dict[str, Array]


def anytime_plots(
    common: Analysis, lines: dict[str, Style], targets: Sequence[float]
) -> list[Plot]:
    if not lines:
        return []
    runs, remark = sample_runs(common, list(lines), pl.col("trace"))
    if runs.filter(~pl.col("failed")).is_empty():
        return []
    over_time = best_so_far(runs, "seconds")
    iterative = runs.filter(pl.col("generations").max().over("algorithm") > 0)
    on_cpu = [label for label in lines if label in common.cpu_labels]
    clock = common.clock_of(lines)
    if 0 < len(on_cpu) < len(lines):
        remark += f" Time is CPU time for {listing(on_cpu)}, and wall time for the others."
    plots = [_convergence(common, lines, over_time, "time", f"{clock}seconds")]
    if not iterative.filter(~pl.col("failed")).is_empty():
        over_generations = best_so_far(iterative, "generations")
        plots.append(_convergence(common, lines, over_generations, "generations", "generations"))
    if any(entry.budget.formula for entry in common.algorithms):
        # Seconds mean little across sizes whose limits differ.
        over_shares = best_so_far(runs, "seconds", pl.col("time_limit").max().over("index"))
        plots.append(
            _targets(common, lines, over_shares, targets, f"share of the {clock}time limit")
        )
    else:
        plots.append(_targets(common, lines, over_time, targets, f"{clock}seconds"))
    return [plot._replace(caption=plot.caption + remark) for plot in plots]


def _convergence(
    common: Analysis, lines: dict[str, Style], history: BestSoFar, name: str, unit: str
) -> Plot:
    parts = []
    for title, rows in facets(common):
        here = pl.col("index").is_in(common.instances["index"].gather(rows).implode())
        curves = {
            a: gap_curve(history, here & (pl.col("algorithm") == a), common.scale) for a in lines
        }
        if curves := {a: curve for a, curve in curves.items() if np.isfinite(curve).any()}:
            parts.append((title, curves))
    drawn = {label for _, curves in parts for label in curves}
    everything = np.array([curve for _, curves in parts for curve in curves.values()])

    def draw(curves: Curves, axes: Axes) -> None:
        _draw_curves(axes, history.grid, curves, lines)
        log_axis(axes, history.grid[np.isfinite(everything).any(axis=0)], unit)
        gap_axis(axes, "y", everything, common.scale)

    caption = (
        f"Each line is the {common.scale.quality} of the best schedules so far. It starts once all "
        "its runs have a schedule, and ends with its longest run."
    )
    if common.scale is INDEX:
        caption += " A schedule that is worse than the worst run's result counts as 1."
    if name == "generations":
        caption += " A generation may take much longer in one algorithm than in another."
    return Plot(
        f"convergence-{name}",
        f"Convergence over {name}",
        caption,
        [Panel(title, partial(draw, curves)) for title, curves in parts],
        {label: style for label, style in lines.items() if label in drawn},
    )


def _targets(
    common: Analysis,
    lines: dict[str, Style],
    history: BestSoFar,
    targets: Sequence[float],
    unit: str,
) -> Plot:
    def draw(target: float, axes: Axes) -> None:
        curves = {a: share_curve(history, pl.col("algorithm") == a, target) for a in lines}
        _draw_curves(axes, history.grid, curves, lines)
        log_axis(axes, history.grid, unit)
        share_axis(axes, "runs")

    caption = (
        "Each line is the share of runs that have reached a target Gap by a given time. A failed "
        "run never reaches it."
    )
    if common.scale is INDEX:
        caption += f" Where the reference is zero, it takes a {common.value_name} of zero."
    return Plot(
        "targets",
        "Time to a target",
        caption,
        [Panel(f"Gap ≤ {target:.7g}", partial(draw, target)) for target in targets],
        lines,
    )


def _draw_curves(axes: Axes, grid: Array, curves: Curves, lines: dict[str, Style]) -> None:
    for label, curve in curves.items():
        shown = np.flatnonzero(np.isfinite(curve))
        # Each algorithm's markers are shifted, so that equal curves do not hide each other.
        offset, spacing = 3 * list(lines).index(label), max(len(grid) // 4, 1)
        marks = [*range(offset % spacing, len(shown) - 3, spacing), len(shown) - 1]
        if len(shown):
            axes.step(
                grid[shown], curve[shown], where="post", markevery=marks, **lines[label].line()
            )
