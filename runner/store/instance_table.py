"""The table with a row for each instance of a study. Its columns are `StudyInstance`'s fields."""

from collections.abc import Iterator, Sequence
from dataclasses import MISSING, Field, fields
from functools import cached_property
from typing import Any, get_type_hints

import polars as pl

from runner.store.layout import instance_file
from runner.store.migrations import Column, migrate_table, schema_of
from runner.study.design import StudyInstance


def _column(field: Field[Any]) -> Column:
    # The runs have an instance's name in the column `instance`, so this table does too.
    name = "instance" if field.name == "name" else field.name
    dtype = pl.Schema({name: get_type_hints(StudyInstance)[field.name]})[name]
    return Column(name, dtype, None if field.default is MISSING else pl.lit(field.default))


_COLUMNS = [_column(field) for field in fields(StudyInstance)]


class StoredInstances(Sequence[StudyInstance]):
    """The instances of a stored table. The objects are made only when they are asked for.

    A report needs only the table. With a list, one on 100,000 instances would take twice as long.
    """

    def __init__(self, stored: pl.DataFrame) -> None:
        self.table = migrate_table(stored.lazy(), _COLUMNS).collect()
        if any(self.table[c.name].has_nulls() for c in _COLUMNS if c.default is None):
            raise ValueError("a required value is missing")

    @cached_property
    def _instances(self) -> list[StudyInstance]:
        return [StudyInstance(*row) for row in self.table.iter_rows()]

    def __len__(self) -> int:
        return self.table.height

    def __getitem__(self, index: Any) -> Any:
        return self._instances[index]

    def __iter__(self) -> Iterator[StudyInstance]:
        return iter(self._instances)


def instance_table(instances: Sequence[StudyInstance]) -> pl.DataFrame:
    """Make the table of these instances, in their order."""
    if isinstance(instances, StoredInstances):
        return instances.table
    values = [[getattr(one, field.name) for one in instances] for field in fields(StudyInstance)]
    return pl.DataFrame(values, schema_of(_COLUMNS), orient="col")


def table_to_store(instances: Sequence[StudyInstance]) -> pl.DataFrame:
    """Add the path of each instance's `archive`, which only other programs read."""
    archives = pl.Series(map(instance_file, instances), dtype=pl.String)
    return instance_table(instances).with_columns(archive=archives)
