"""The whole report as one HTML page, which needs no network."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import dropwhile
from typing import NamedTuple

import polars as pl

from runner.planning.templates import TEMPLATES
from runner.report import provenance
from runner.report.analysis import Analysis
from runner.report.comparison import Comparison, budget_note, compare, overall
from runner.report.downloads import Download, plot_download, table_downloads
from runner.report.failures import failures
from runner.report.formats.fitting import Ruler, blocks, fitted, printed_length
from runner.report.formats.table import ReportTable
from runner.report.gap import cells_frame, worst_rows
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
_FEWEST_INSTANCES = 20  # A table by instance has fewer rows if it has many columns.
# So many digits of 7 pt fit between the margins of A4 or Letter, even in a wide font.
_SHEET = Ruler(110, printed_length, gap=1.6, mark=0, bold=1.16, indent=2)


class Shown(NamedTuple):
    """A table as the page has it."""

    table: ReportTable
    downloads: list[Download]
    is_printed: bool = True

    @property
    def printed(self) -> list[ReportTable]:
        """The blocks that a sheet has in place of the table. There are none if it fits as it is."""
        if not self.is_printed or not self.table.rows:
            return []
        parts = blocks(fitted(self.table, _SHEET), _SHEET)
        first, table = parts[0], self.table
        is_same = first.rows == table.rows and first.header_lines() == table.header_lines()
        return [] if is_same else parts


def page_text(analysis: Analysis, by: By = "size", targets: Sequence[float] = ()) -> str:
    comparison = compare(analysis)
    statistics = compute_statistics(comparison.common)
    plots = plan_plots(comparison.common, statistics, targets)
    swatches = swatch_svgs({label: style for plot in plots for label, style in plot.legend.items()})
    failed, reasons = failures(analysis.results, analysis.runs)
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
        failures=failed,
        reasons=reasons,
        configuration=[
            _shown("algorithms", provenance.algorithms_table(analysis)),
            _shown("hardware", provenance.hardware_table(analysis)),
        ],
        invocations=provenance.invocations(analysis),
    )


def _measures(analysis: Analysis, comparison: Comparison, by: By) -> Iterator[Shown]:
    """Yield a table of each measure, and then the main one by each factor and by instance."""
    main = main_measure(analysis)
    left_out = ["measure"] if analysis.objective.is_sum else ["measure", "value", "rdi"]
    names = list(dict.fromkeys([main, *(name for name in MEASURES if name not in left_out)]))
    yield from _tables_by(analysis, comparison, by, names, is_first=True)
    if rows_by(analysis.instances, by).title == "size":
        factors = [
            name for name, column in factor_columns(analysis.instances).items() if name != column
        ]
        for other in [*factors, "instance"]:
            for shown in _tables_by(analysis, comparison, other, [main], is_first=False):
                yield shown._replace(is_printed=other != "instance")


def _tables_by(
    analysis: Analysis, comparison: Comparison, by: By, names: list[str], is_first: bool
) -> Iterator[Shown]:
    """Yield the tables of these measures. If there are too many rows, they have the worst ones."""
    rows, most = rows_by(analysis.instances, by), MOST_ROWS
    if is_by_instance := rows.title == "instance":
        most = min(most, max(_FEWEST_INSTANCES, most * MOST_COLUMNS // len(analysis.labels)))
    worst, n_rows = worst_rows(analysis, rows.keys, most), analysis.instances.n_unique(rows.keys)
    has_overall = n_rows > 1 and comparison.common.instances.height
    frame = cells_frame(worst, rows, overall(comparison.common) if has_overall else None)
    cut = (
        f"Only the {most} worst of {count(n_rows, 'instance' if is_by_instance else 'row')} are "
        "shown: those on which each algorithm does worst. The totals cover all of them. The "
        "command makespan report with --by gives every row in the other formats."
    )
    for name in names:
        # Instances stay in rows, so that sorting finds the worst one.
        table = measure_table(analysis, comparison, name, by, worst, may_turn=not is_by_instance)
        file = name if is_first else f"{name}-by-{by}"
        if n_rows > most:
            table, file = replace(table, notes=[cut, *table.notes]), f"{file}-worst"
        if is_first and name == names[0]:
            yield _shown(file, table.with_note(budget_note(analysis)), frame)
        else:
            yield _shown(file, table, _only(frame, rows, name))


def _only(frame: pl.DataFrame, rows: Rows, name: str) -> pl.DataFrame:
    """Keep the columns that belong to the table of this name."""
    column = "mean" if name == "measure" else MEASURES[name].column
    values = [column, *["optima_proven"] * (name == "optima")]
    return frame.select(map(rows.column_name, [*rows.keys, "algorithm", "source", *values]))


def _shown(name: str, table: ReportTable, frame: pl.DataFrame | None = None) -> Shown:
    """Offer a table to be saved. A very long one keeps its first rows and its last totals."""
    if frame is None:
        texts = [[cell.text for cell in row.cells] for row in table.rows]
        frame = pl.DataFrame(texts, table.header, orient="row")
    plain = [k for k, row in enumerate(table.rows) if row.kind == "plain"]
    if len(plain) > MOST_ROWS:
        totals = dropwhile(lambda row: row.kind != "total", table.rows[plain[-1] :])
        note = f"Only the first {MOST_ROWS} of {len(plain):,} rows are shown; the CSV has them all."
        rows = [*table.rows[: plain[MOST_ROWS]], *totals]
        table = replace(table, rows=rows, notes=[note, *table.notes])
    return Shown(table, table_downloads(name, table, frame) if table.rows else [])
