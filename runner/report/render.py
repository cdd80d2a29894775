"""Any table of a report, by name, for a reader or as a frame."""

import polars as pl

from runner.report.analysis import Analysis
from runner.report.comparison import compare
from runner.report.formats.table import Table
from runner.report.gap import KEYS, By, cells
from runner.report.measures import MEASURES, measure_table


def named_table(analysis: Analysis, name: str, by: By) -> Table:
    comparison = compare(analysis)
    if name in MEASURES:
        return measure_table(analysis, comparison, name, by)
    from runner.report.significance import assess  # scipy takes a second to import
    from runner.report.verdicts import TABLES

    return TABLES[name](comparison, assess(comparison.common))


def named_frame(analysis: Analysis, name: str, by: By) -> pl.DataFrame:
    """The measures are all columns of one frame."""
    if name in MEASURES:
        return cells(analysis, KEYS[by])
    from runner.report.significance import assess

    frame: pl.DataFrame = getattr(assess(compare(analysis).common), name)
    return frame
