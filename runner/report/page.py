"""The whole report as one HTML page, which needs no network."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from runner.planning.templates import TEMPLATES
from runner.report import provenance
from runner.report.analysis import Analysis
from runner.report.comparison import Comparison, budget_note, compare
from runner.report.downloads import Download, plot_download, table_downloads
from runner.report.formats.table import ReportTable
from runner.report.gap import cells_frame
from runner.report.measures import MEASURES, MOST_COLUMNS, main_measure, measure_table
from runner.report.notices import notices
from runner.report.plots import plan_plots
from runner.report.plots.layout import panel_svgs, swatch_svgs
from runner.report.rows import By, Rows, factor_columns, rows_by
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
    tests = {
        name: _shown(
            name, table(comparison, statistics), statistics_frame(name, comparison, statistics)
        )
        for name, table in STATISTICS_TABLES.items()
    }
    return TEMPLATES.get_template("report/page.html").render(
        name=analysis.results.name,
        extent=[
            *[analysis.value_name] * analysis.objective.is_sum,
            count(analysis.instances.height, "instance"),
            count(len(analysis.labels), "algorithm"),
            count(int(analysis.run_scores["runs"].sum()), "run"),
        ],
        summary=summary(comparison, statistics),
        notices=notices(analysis, comparison),
        measures=list(_measures(analysis, comparison, by)),
        tests=tests,
        plots=[(plot, panel_svgs(plot), plot_download(plot)) for plot in plots],
        swatches=swatches,
        failures=provenance.failures(analysis),
        configuration=[
            _shown("algorithms", provenance.algorithms_table(analysis)),
            _shown("hardware", provenance.hardware_table(analysis)),
        ],
        invocations=provenance.invocations(analysis),
        most_rows=MOST_ROWS,
    )


def _measures(analysis: Analysis, comparison: Comparison, by: By) -> Iterator[Shown]:
    """Yield a table of each measure, and then the main one by each factor and by instance."""
    rows = rows_by(analysis.instances, by)
    frame = cells_frame(analysis, rows)
    main = main_measure(analysis)
    left_out = ["measure"] if analysis.objective.is_sum else ["measure", "value", "rdi"]
    names = [name for name in MEASURES if name not in left_out]
    for name in dict.fromkeys([main, *names]):
        table = measure_table(analysis, comparison, name, by)
        if name == main:
            yield _shown(name, table.with_note(budget_note(analysis)), frame)
        else:
            yield _shown(name, table, _only(frame, rows, name))
    if rows.title == "size":
        factors = [
            name for name, column in factor_columns(analysis.instances).items() if name != column
        ]
        cells = analysis.instances.height * max(len(analysis.labels), MOST_COLUMNS)
        for other in [*factors, *["instance"] * (cells <= MOST_ROWS * MOST_COLUMNS)]:
            table = measure_table(analysis, comparison, main, other)
            rows = rows_by(analysis.instances, other)
            frame = _only(cells_frame(analysis, rows), rows, main)
            shown = _shown(f"{main}-by-{other}", table, frame)
            yield shown._replace(is_printed=other != "instance")


def _only(frame: pl.DataFrame, rows: Rows, name: str) -> pl.DataFrame:
    """Keep the columns that belong to the table of this name."""
    column = "mean" if name == "measure" else MEASURES[name].column
    values = [column, *["optima_proven"] * (name == "optima")]
    return frame.select(map(rows.column_name, [*rows.keys, "algorithm", "source", *values]))


def _shown(name: str, table: ReportTable, frame: pl.DataFrame | None = None) -> Shown:
    shortened = replace(table, rows=table.rows[:MOST_ROWS])
    return Shown(table, table_downloads(name, shortened, frame) if table.rows else [])
