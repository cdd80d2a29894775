"""The whole report as one HTML page, which has no script and needs no network."""

from collections.abc import Sequence
from importlib.resources import files
from typing import Any

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from instances.text import printable
from runner.report import provenance
from runner.report.analysis import Analysis
from runner.report.comparison import budget_note, compare
from runner.report.gap import By
from runner.report.measures import MEASURES, measure_table
from runner.report.notices import notices
from runner.report.plots import plan_plots
from runner.report.plots.layout import panel_svgs, swatch_svgs
from runner.report.significance import compute_statistics
from runner.report.statistics_tables import STATISTICS_TABLES
from runner.report.summary import summary
from runner.report.wording import count

MOST_ROWS = 500  # The page shows this many rows of a table. The other formats have no limit.


def page_text(analysis: Analysis, by: By = "size", targets: Sequence[float] = ()) -> str:
    comparison = compare(analysis)
    statistics = compute_statistics(comparison.common)
    plots = plan_plots(comparison.common, statistics, targets)
    legends = {label: style for plot in plots for label, style in plot.legend.items()}
    measures = [measure_table(analysis, comparison, name, by) for name in MEASURES]
    measures[0] = measures[0].with_note(budget_note(analysis))  # This is the Gap table.
    if by == "size" and analysis.instances.height <= MOST_ROWS:
        measures.append(measure_table(analysis, comparison, "gap", "instance"))
    return _render(
        name=analysis.results.name,
        extent=[
            count(analysis.instances.height, "instance"),
            count(len(analysis.labels), "algorithm"),
            count(int(analysis.scores["runs"].sum()), "run"),
        ],
        summary=summary(comparison, statistics),
        notices=notices(analysis, comparison),
        measures=measures,
        tests={name: table(comparison, statistics) for name, table in STATISTICS_TABLES.items()},
        plots=[(plot, [Markup(svg) for svg in panel_svgs(plot)]) for plot in plots],
        swatches={label: Markup(svg) for label, svg in swatch_svgs(legends).items()},
        failures=provenance.failures(analysis),
        configuration=[provenance.algorithms_table(analysis), provenance.hardware_table(analysis)],
        invocations=provenance.invocations(analysis),
        most_rows=MOST_ROWS,
    )


def _render(**content: Any) -> str:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["printable"] = printable
    folder = files("runner.report")
    template = environment.from_string(folder.joinpath("page.html").read_text("utf-8"))
    return template.render(css=Markup(folder.joinpath("page.css").read_text("utf-8")), **content)
