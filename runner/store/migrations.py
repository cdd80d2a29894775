"""How this version reads a results folder that an earlier version wrote.

Everything here works in memory, so reading never changes a folder. A writer stores the outcome;
see `Writer.migrate`.

An addition takes one declaration, which gives the value that older folders get:

- a column of the runs is a `Column` with a default, in `schema.py`;
- a column of the instance table is a field with a default, in `StudyInstance`;
- a key of the manifest is a field with a default, in another class of `study/design.py`.

Any other change to the manifest takes a function in `_MANIFEST_MIGRATIONS`.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import polars as pl

# Raise this with any change to what is stored, so that earlier versions refuse the folder. They
# would drop what they do not know. The tests then ask for a frozen folder of the new format.
FORMAT = 3

Manifest = dict[str, Any]  # the content of makespan.json


class Column(NamedTuple):
    """One column of a stored table."""

    name: str
    dtype: pl.DataType
    # The value in files that were written before the column existed. Without one, it is required.
    default: pl.Expr | None = None


def schema_of(columns: Sequence[Column]) -> pl.Schema:
    return pl.Schema({column.name: column.dtype for column in columns})


def migrate_table(table: pl.LazyFrame, columns: Sequence[Column]) -> pl.LazyFrame:
    """Give a stored table exactly these columns, with the defaults of those that it lacks."""
    stored = table.collect_schema()
    added = {c.name: c.default for c in columns if c.name not in stored and c.default is not None}
    return table.with_columns(**added).select(pl.col(c.name).cast(c.dtype) for c in columns)


def migrate_manifest(manifest: Manifest) -> Manifest:
    """Apply the migrations that lead from a manifest's format to the current one."""
    for version in range(manifest["format"] + 1, FORMAT + 1):
        if version in _MANIFEST_MIGRATIONS:
            manifest = _MANIFEST_MIGRATIONS[version](manifest)
    return manifest


def _instance_list_to_table(manifest: Manifest) -> Manifest:
    """Format 1 lists the instances in the manifest. Format 2 keeps them in a Parquet file."""
    schema = {
        **dict.fromkeys(["group", "name", "digest"], pl.String),
        **dict.fromkeys(["n_jobs", "n_machines"], pl.Int64),
        **dict.fromkeys(["whole", "optimal"], pl.Boolean),
        "best_known": pl.Float64,
    }
    table = pl.DataFrame(manifest["instances"], schema).rename({"name": "instance"})
    return manifest | {"instances": table}


# Each function takes a manifest of the format before its number.
_MANIFEST_MIGRATIONS: dict[int, Callable[[Manifest], Manifest]] = {2: _instance_list_to_table}
