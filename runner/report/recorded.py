"""Reads the numbers that runs stored with `search.record`."""

import polars as pl

from instances.errors import InputError, unknown

NOTHING = pl.lit(None, pl.Float64)


def records_of(name: str | None) -> pl.Expr:
    """A run's measurements of this name, in the order in which it recorded them."""
    return pl.col("measurements").list.filter(pl.element().struct["name"] == pl.lit(name))


def last_number(runs: pl.LazyFrame, name: str | None) -> pl.Expr:
    """The number that a run recorded last under this name. Some run must have the name."""
    if name is None:
        return NOTHING
    names = pl.col("measurements").list.eval(pl.element().struct["name"]).list.unique()
    known = runs.select(names.explode().drop_nulls().unique().sort()).collect().to_series()
    if known.is_empty():
        raise InputError(
            f"no run has recorded {name!r} or any other measure; "
            "an algorithm stores one with search.record(name=number)"
        )
    if name not in known:
        raise InputError(unknown("measure", name, known))
    return records_of(name).list.last().struct["value"]
