"""Tables, statistics, plots and the page, made from a results folder alone."""

from runner.report.api import figures, gap_table, statistics, write_page

__all__ = ["figures", "gap_table", "statistics", "write_page"]
