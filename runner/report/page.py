"""The whole report as one HTML page, which needs no network."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib.resources import files
from typing import Any, NamedTuple

import polars as pl
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from instances.text import printable
from runner.report import provenance
from runner.report.analysis import Analysis
from runner.report.comparison import Comparison, budget_note, compare
from runner.report.downloads import Download, plot_download, table_downloads
from runner.report.formats.table import ReportTable
from runner.report.gap import cells_frame
from runner.report.measures import MEASURES, MOST_COLUMNS, measure_table
from runner.report.notices import notices
from runner.report.plots import plan_plots
from runner.report.plots.layout import panel_svgs, swatch_svgs
from runner.report.rows import By, factor_columns, rows_by
from runner.report.significance import compute_statistics
from runner.report.statistics_tables import STATISTICS_TABLES, statistics_frame
from runner.report.summary import summary
from runner.report.wording import count

MOST_ROWS = 500  # The page shows this many rows of a table. The other formats have no limit.
_PRINTED_WIDTH = 680  # pixels, between the margins of A4 or Letter


class Shown(NamedTuple):
    """A table as the page has it."""

    table: ReportTable
    downloads: list[Download]
    is_printed: bool = True

    @property
    def print_size(self) -> float:
        """The size of the font, in pixels, at which the table fits the width of a sheet."""
        characters = sum(min(width, 22) + 2 for width in self.table.widths())
        return round(min(9.0, _PRINTED_WIDTH / (0.66 * characters)), 1)


def page_text(analysis: Analysis, by: By = "size", targets: Sequence[float] = ()) -> str:
    comparison = compare(analysis)
    statistics = compute_statistics(comparison.common)
    plots = plan_plots(comparison.common, statistics, targets)
    swatches = swatch_svgs({label: style for plot in plots for label, style in plot.legend.items()})
    drawn = [(plot, panel_svgs(plot)) for plot in plots]
    tests = {
        name: _shown(
            name, table(comparison, statistics), statistics_frame(name, comparison, statistics)
        )
        for name, table in STATISTICS_TABLES.items()
    }
    return _render(
        name=analysis.results.name,
        extent=[
            count(analysis.instances.height, "instance"),
            count(len(analysis.labels), "algorithm"),
            count(int(analysis.run_scores["runs"].sum()), "run"),
        ],
        summary=summary(comparison, statistics),
        notices=notices(analysis, comparison),
        measures=list(_measures(analysis, comparison, by)),
        tests=tests,
        plots=[
            (plot, list(map(Markup, panels)), plot_download(plot, panels, swatches))
            for plot, panels in drawn
        ],
        swatches={label: Markup(svg) for label, svg in swatches.items()},
        failures=provenance.failures(analysis),
        configuration=[
            _shown("algorithms", provenance.algorithms_table(analysis)),
            _shown("hardware", provenance.hardware_table(analysis)),
        ],
        invocations=provenance.invocations(analysis),
        most_rows=MOST_ROWS,
    )


def _measures(analysis: Analysis, comparison: Comparison, by: By) -> Iterator[Shown]:
    """Yield a table of each measure, and then the Gaps by each factor and by instance."""
    rows = rows_by(analysis.instances, by)
    frame = cells_frame(analysis, rows)
    keys = [*frame.columns[: len(rows.keys)], "algorithm", "source"]
    for name, measure in MEASURES.items():
        table = measure_table(analysis, comparison, name, by)
        if name == "gap":
            yield _shown(name, table.with_note(budget_note(analysis)), frame)
        else:
            values = [measure.column, *["optima_proven"] * (name == "optima")]
            yield _shown(name, table, frame.select(*keys, *values))
    if rows.title == "size":
        factors = [
            name for name, column in factor_columns(analysis.instances).items() if name != column
        ]
        cells = analysis.instances.height * max(len(analysis.labels), MOST_COLUMNS)
        for other in [*factors, *["instance"] * (cells <= MOST_ROWS * MOST_COLUMNS)]:
            table = measure_table(analysis, comparison, "gap", other)
            gaps = cells_frame(analysis, rows_by(analysis.instances, other))
            gaps = gaps.select(
                *gaps.columns[: gaps.columns.index("algorithm") + 1], "source", "gap"
            )
            yield _shown(f"gap-by-{other}", table, gaps)._replace(is_printed=other != "instance")


def _shown(name: str, table: ReportTable, frame: pl.DataFrame | None = None) -> Shown:
    shortened = replace(table, rows=table.rows[:MOST_ROWS])
    return Shown(table, table_downloads(name, shortened, frame) if table.rows else [])


def _render(**content: Any) -> str:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["printable"] = printable
    folder = files("runner.report")
    template = environment.from_string(folder.joinpath("page.html").read_text("utf-8"))
    css, script = (Markup(folder.joinpath(f"page.{x}").read_text("utf-8")) for x in ("css", "js"))
    return template.render(css=css, script=script, **content)
