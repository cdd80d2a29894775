"""Makes any table of a report by its name, either for a reader or as a data frame."""

import polars as pl

from runner.report.analysis import Analysis
from runner.report.comparison import budget_note, compare
from runner.report.formats.table import ReportTable
from runner.report.gap import cells_frame
from runner.report.measures import MEASURES, measure_table
from runner.report.rows import By, rows_by


def named_table(analysis: Analysis, name: str, by: By) -> ReportTable:
    """Make a table that is shown alone, so it also says whether the budgets differ."""
    comparison = compare(analysis)
    if name in MEASURES:
        return measure_table(analysis, comparison, name, by).with_note(budget_note(analysis))
    from runner.report.significance import compute_statistics  # SciPy is slow to import.
    from runner.report.statistics_tables import STATISTICS_TABLES

    table = STATISTICS_TABLES[name](comparison, compute_statistics(comparison.common))
    return table.with_note(budget_note(comparison.common))


def named_frame(analysis: Analysis, name: str, by: By) -> pl.DataFrame:
    """Make the frame behind a table. All measures are columns of the same frame."""
    if name in MEASURES:
        return cells_frame(analysis, rows_by(analysis.instances, by))
    from runner.report.significance import compute_statistics
    from runner.report.statistics_tables import statistics_frame

    comparison = compare(analysis)
    statistics = compute_statistics(comparison.common, all_pairs=name == "pairs")
    return statistics_frame(name, comparison, statistics)
