"""Frames as CSV that a spreadsheet can open."""

import polars as pl

from instances.text import printable, spreadsheet_text


def csv_text(frame: pl.DataFrame) -> str:
    """Write a frame. Numbers keep every digit, and a name that looks like a formula stays text."""
    guarded = [
        column.replace({text: spreadsheet_text(printable(text)) for text in names})
        for column in frame.select(pl.col(pl.String))
        if len(names := column.drop_nulls().unique())
    ]
    return frame.with_columns(guarded).write_csv()
