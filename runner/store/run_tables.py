"""Reads and joins the Parquet tables of runs."""

from collections import deque
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from instances.errors import InputError
from runner.store.migrations import migrate_table
from runner.store.schema import RUN_COLUMNS, SCHEMA, among

TABLE = "runs.parquet"  # Any other file beside it is the user's.
_opened: deque[Path] = deque(maxlen=4096)
_UNREADABLE = OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException


def scan_tables(directory: Path) -> list[pl.LazyFrame]:
    """Open a folder's table as it is now, even if a running study replaces it later."""
    try:
        return [scan_table(directory / TABLE)]
    except InputError:
        if (directory / TABLE).exists():
            raise
        return []  # There is none yet, or it was a shard's whose runs have just been moved.


def scan_table(path: Path) -> pl.LazyFrame:
    """Open one file of any format, with the current columns."""
    try:
        with path.open("rb") as file:
            table = migrate_table(pl.scan_parquet(file), RUN_COLUMNS)
            table.collect_schema()
    except _UNREADABLE as error:
        raise _unreadable(path, error) from None
    _opened.append(path)
    return table


def check_opened_tables() -> None:
    """Read the tables that were opened lately to their ends, and refuse one that is damaged."""
    paths = dict.fromkeys(reversed(_opened))
    _opened.clear()
    for path in filter(Path.exists, paths):
        try:
            pl.read_parquet(path.read_bytes())
        except _UNREADABLE as error:
            raise _unreadable(path, error) from None


def _unreadable(path: Path, error: BaseException) -> InputError:
    return InputError(
        f"{path} is not a readable table of runs ({str(error).partition(chr(10))[0]}); "
        "restore it, or move it away and run the study again"
    )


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


def flat_measurements(runs: pl.LazyFrame) -> pl.LazyFrame:
    """Give a row for each number that these runs stored with `search.record`."""
    measured = runs.select("run_id", "measurements").filter(pl.col("measurements").list.len() > 0)
    return measured.explode("measurements").unnest("measurements")
