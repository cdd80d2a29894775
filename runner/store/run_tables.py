"""Reads and joins the Parquet tables of runs."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from instances.errors import InputError
from runner.store.migrations import migrate_table
from runner.store.schema import RUN_COLUMNS, SCHEMA, among


def scan_tables(directory: Path) -> list[pl.LazyFrame]:
    """Open the Parquet files as they are now, even if a running study replaces them later."""
    return [scan_table(path) for path in table_files(directory)]


def table_files(directory: Path) -> list[Path]:
    return sorted(directory.glob("[!.]*.parquet"))


def scan_table(path: Path) -> pl.LazyFrame:
    """Open one file of any format, with the current columns."""
    try:
        with path.open("rb") as file:
            table = migrate_table(pl.scan_parquet(file), RUN_COLUMNS)
            table.collect_schema()
    except (OSError, pl.exceptions.PolarsError) as error:
        raise InputError(
            f"{path} is not a readable table of runs ({str(error).splitlines()[0]}); "
            "restore it, or move it away and run the study again"
        ) from None
    return table


def lacks_columns(path: Path) -> bool:
    """Tell whether a file was written before some of the current columns existed."""
    with path.open("rb") as file:
        return not set(SCHEMA) <= set(pl.read_parquet_schema(file))


def first_of_each(tables: Sequence[pl.LazyFrame]) -> pl.LazyFrame:
    """Join tables, taking each run from the first table that has it. Only ids are read now."""
    if len(tables) == 1:
        return tables[0]
    parts = [SCHEMA.to_frame().lazy()]
    seen = pl.Series(dtype=pl.String)
    for table in tables:
        ids = run_ids(table)
        repeats = ids.filter(ids.is_in(seen.implode()))
        parts.append(table.filter(~among(repeats)) if len(repeats) else table)
        seen = pl.concat([seen, ids])
    return pl.concat(parts)


def run_ids(table: pl.LazyFrame) -> pl.Series:
    return table.select("run_id").collect().to_series()
