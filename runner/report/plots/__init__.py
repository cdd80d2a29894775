"""The report's plots. To add one, write a function that returns a `Plot` and list it here."""

import math
from collections.abc import Sequence

from instances.errors import InputError
from runner.report.analysis import Analysis
from runner.report.plots.anytime import anytime_plots
from runner.report.plots.layout import Plot
from runner.report.plots.quality import critical_difference, distribution, profile
from runner.report.plots.style import styles
from runner.report.significance import Statistics

TARGETS = (1.0, 1.01, 1.05)
MOST_LINES = 10


def plan_plots(common: Analysis, statistics: Statistics, targets: Sequence[float]) -> list[Plot]:
    """List the plots that these results allow. Nothing is drawn yet."""
    least = 1.0 if common.reference_label is None else 0.0
    for target in targets:
        if not least <= target < math.inf:
            raise InputError(f"no run can reach the target {target:g}; give a Gap, such as 1.01")
    if common.instances.is_empty():
        return []
    style = styles([entry.label for entry in common.results.algorithms])
    leading = set(statistics.ranks.sort("deviation", maintain_order=True)["algorithm"][:MOST_LINES])
    lines = {label: style[label] for label in common.labels if label in leading}
    curves = [*anytime_plots(common, lines, targets or TARGETS), profile(common, lines)]
    if len(lines) < len(common.labels):
        cut = f" Only the {MOST_LINES} best of {len(common.labels)} algorithms are drawn."
        curves = [plot._replace(caption=plot.caption + cut) for plot in curves]
    plots = [distribution(common, style), *curves, critical_difference(statistics, style)]
    return [plot for plot in plots if plot.panels]
