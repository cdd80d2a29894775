"""The report's plots. To add one, write a function that returns a `Plot` and list it here."""

import math
from collections.abc import Sequence

from instances.errors import InputError
from runner.report.analysis import Analysis
from runner.report.plots.anytime import anytime_plots
from runner.report.plots.course import courses
from runner.report.plots.layout import Plot
from runner.report.plots.means import grid_effects, means_by_factor, overall_means
from runner.report.plots.quality import critical_difference, distribution, profile, scatter
from runner.report.plots.style import Style, styles
from runner.report.significance import Statistics

TARGETS = (1.0, 1.01, 1.05)
MOST_LINES, MOST_ROWS = 10, 20


def plan_plots(common: Analysis, statistics: Statistics, targets: Sequence[float]) -> list[Plot]:
    """List the plots that these results allow. Nothing is drawn yet."""
    least = 1.0 if common.reference_label is None else 0.0
    for target in targets:
        if not least <= target < math.inf:
            raise InputError(f"no run can reach the target {target:g}; give a Gap, such as 1.01")
    if common.instances.is_empty():
        return []
    design = common.results.design
    style = styles(
        [entry.label for entry in design.algorithms] + [x.label for x in design.published]
    )
    ranking = statistics.ranks.sort("deviation", maintain_order=True)["algorithm"].to_list()

    def best(labels: list[str], most: int) -> dict[str, Style]:
        return {x: style[x] for x in common.labels if x in labels[:most]}

    rows, lines = best(ranking, MOST_ROWS), best(ranking, MOST_LINES)
    run_labels = {entry.label for entry in common.algorithms}
    timed = {label: style for label, style in lines.items() if label in run_labels}
    plots = [
        *_best_only([overall_means(common, rows)], len(rows), len(ranking)),
        *_best_only(means_by_factor(common, lines), len(lines), len(ranking)),
        *grid_effects(common),
        *_best_only([distribution(common, rows)], len(rows), len(ranking)),
        *_best_only(anytime_plots(common, timed, targets or TARGETS), len(lines), len(ranking)),
        *_best_only([profile(common, lines)], len(lines), len(ranking)),
    ]
    if recorders := set(common.scores.drop_nulls("measured")["algorithm"]):
        drawn = best([label for label in ranking if label in recorders], MOST_LINES)
        plots[:0] = _best_only(courses(common, drawn), len(drawn), len(recorders))
    if common.control is not None:
        plots += _best_only([scatter(common, common.control, rows)], len(rows), len(ranking))
    if statistics.control is None:
        plots.append(critical_difference(statistics, style))
    return [plot for plot in plots if plot.panels]


def _best_only(plots: list[Plot], drawn: int, total: int) -> list[Plot]:
    cut = f" Only the {drawn} best of {total} algorithms are drawn." if drawn < total else ""
    return [plot._replace(caption=plot.caption + cut) for plot in plots]
