"""What the rows of a table stand for: sizes, instances, or the levels of factors."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import polars as pl

from instances.errors import InputError, unknown
from instances.text import number
from runner.report.wording import NO_VALUE, size

By = str | Sequence[str]

SIZE_KEYS = ["group", "n_jobs", "n_machines"]
_KEYS = {"size": SIZE_KEYS, "instance": ["group", "instance", "n_jobs", "n_machines"]}
_ALWAYS = ("group", "n_jobs", "n_machines")
# This keeps the column of a factor apart from those that a report adds to the instances.
_PREFIX = "factor:"


class Rows(NamedTuple):
    """The instances that agree in the columns `keys` form a row."""

    title: str
    keys: list[str]
    is_sorted: bool  # whether the rows are in order of their levels, and not of the study

    @property
    def outer(self) -> str | None:
        """The column whose levels divide the rows into parts, each with a subtotal."""
        return self.keys[0] if len(self.keys) > 1 else None

    def name(self, row: dict[str, Any]) -> str:
        if self.title in _KEYS:
            return str(row.get("instance") or size(row["n_jobs"], row["n_machines"]))
        return ", ".join(level_text(row[key]) for key in self.keys[bool(self.outer) :])

    def column_name(self, column: str) -> str:
        """Name a column of the CSV. A factor keeps its name, and a column of ours gives way."""
        name, factors = heading(column), set(map(heading, self.keys))
        while column not in self.keys and name in factors:
            name += "_"
        return name

    def part_name(self, level: Any) -> str:
        outer = heading(self.keys[0])
        return level_text(level) if outer == "group" else f"{outer} = {level_text(level)}"


def with_factors(instances: pl.DataFrame) -> pl.DataFrame:
    """Add a column for each factor. Its levels are numbers if they all are, and otherwise texts."""
    texts = instances["factors"].drop_nulls().unique(maintain_order=True).to_list()
    parsed = list(map(json.loads, texts))
    columns = []
    for name in dict.fromkeys(name for levels in parsed for name in levels):
        levels = [levels.get(name) for levels in parsed]
        if any(isinstance(level, str) for level in levels):
            levels = [None if level is None else level_text(level) for level in levels]
        lookup = pl.col("factors").replace_strict(
            texts, pl.Series(levels, strict=False), default=None
        )
        columns.append(lookup.alias(_PREFIX + name))
    return instances.with_columns(columns)


def factor_columns(instances: pl.DataFrame) -> dict[str, str]:
    """Give the column of each factor, by name."""
    own = {heading(column): column for column in instances.columns if column.startswith(_PREFIX)}
    return own | {name: name for name in _ALWAYS}


def rows_by(instances: pl.DataFrame, by: By) -> Rows:
    names = list(dict.fromkeys([by] if isinstance(by, str) else by)) or ["size"]
    if len(names) == 1 and names[0] in _KEYS:
        return Rows(names[0], _KEYS[names[0]], is_sorted=False)
    factors = factor_columns(instances)
    keys = []
    for name in names:
        if name not in factors and name not in _KEYS:
            raise InputError(unknown("kind of row", name, [*_KEYS, *factors]))
        keys += [factors[name]] if name in factors else _KEYS[name][1:]
    return Rows(" and ".join(names), list(dict.fromkeys(keys)), is_sorted=names != ["group"])


def heading(column: str) -> str:
    return column.removeprefix(_PREFIX)


def level_text(level: Any) -> str:
    return NO_VALUE if level is None else level if isinstance(level, str) else number(level)
