"""Makes any table of a report by its name, either for a reader or as a data frame."""

import polars as pl

from runner.report.analysis import Analysis
from runner.report.comparison import budget_note, compare
from runner.report.formats.table import ReportTable
from runner.report.gap import KEYS, By, cells
from runner.report.measures import MEASURES, measure_table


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
        return cells(analysis, KEYS[by])
    from runner.report.significance import compute_statistics

    frame: pl.DataFrame = getattr(compute_statistics(compare(analysis).common), name)
    return frame
