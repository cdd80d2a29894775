"""Reads and joins tables of runs."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl

from instances.errors import InputError
from runner.store.schema import SCHEMA, among


def scan_tables(directory: Path) -> list[pl.LazyFrame]:
    """The Parquet files as they are now, even if a running study replaces them later."""
    return [scan_table(path) for path in table_files(directory)]


def table_files(directory: Path) -> list[Path]:
    return sorted(directory.glob("[!.]*.parquet"))


def scan_table(path: Path) -> pl.LazyFrame:
    try:
        with path.open("rb") as file:
            table = pl.scan_parquet(file).select(SCHEMA.names()).cast(SCHEMA)
            table.collect_schema()
    except (OSError, pl.exceptions.PolarsError) as error:
        raise InputError(
            f"{path} is not a readable table of runs ({str(error).splitlines()[0]}); "
            "restore it, or move it away and run the study again"
        ) from None
    return table


def first_of_each(tables: Iterable[pl.LazyFrame]) -> pl.LazyFrame:
    """Joins tables, taking each run from the first that has it. Only ids are held in memory."""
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
