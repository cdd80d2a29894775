"""Read a list of best-known makespans.

Its columns are `instance`, `best_known` and, optionally, `optimal`.
"""

import math
import re
from os import PathLike
from pathlib import Path

import numpy as np

from instances.errors import InputError
from instances.formats.cells.amounts import decimal_mark
from instances.formats.cells.delimited import read_grid
from instances.formats.cells.grid import Grid
from instances.formats.cells.values import BLANK, NUMBER, amount
from instances.formats.files import decode, load
from instances.formats.messages import naming

_PROVEN = {"true", "yes", "y", "1", "optimal", "wahr", "vrai"}
_NOT_PROVEN = {"false", "no", "n", "0", "", "-", "falsch", "faux"}


def read_best_known(path: str | PathLike[str]) -> dict[str, tuple[float, bool]]:
    """Return the best-known makespan of each listed instance, and whether it is optimal."""
    with naming(Path(path)):
        rows = _columns(read_grid(decode(load(Path(path)))[0]))
        try:
            mark = decimal_mark(rows.take(columns=[1]), None, [])
        except InputError as error:
            cell = str(error).partition(";")[0]
            raise InputError(f"{cell}, which may be thousands or decimals; rewrite it") from None
        listed: dict[str, tuple[float, bool]] = {}
        for row, name in enumerate(rows.column(0)):
            entry = _entry(rows, row, mark)
            if entry and listed.setdefault(name, entry) != entry:
                raise InputError(f"{name!r} has another value in {rows.row_place(row)}; keep one")
        return listed


def _columns(grid: Grid) -> Grid:
    """Find the headings, and return the rows under them with the columns in a fixed order."""
    for row in range(min(len(grid.rows), 50)):
        headings = [re.sub(r"[\s-]+", "_", heading.lower()) for heading in grid.row(row)]
        if "instance" in headings and "best_known" in headings:
            wanted = [name for name in ("instance", "best_known", "optimal") if name in headings]
            stray = np.argwhere(grid.kinds[row + 1 :] * (grid.kinds[row] == BLANK) == NUMBER)
            if len(stray):
                raise InputError(
                    f"{grid.quote(row + 1 + stray[0, 0], stray[0, 1])} under no heading; "
                    "write decimals with a point"
                )
            return grid.take(range(row + 1, len(grid.rows)), list(map(headings.index, wanted)))
    raise InputError("it needs the columns instance and best_known and, if known, optimal")


def _entry(rows: Grid, row: int, mark: str) -> tuple[float, bool] | None:
    value, unit = amount(rows.cells[row, 1], mark)
    if value == math.inf:
        return None  # No value is known.
    if not value >= 0 or unit:
        raise InputError(f"{rows.quote(row, 1)}, which is not a makespan; write a number from 0 up")
    if not rows.cells[row, 0]:
        raise InputError(f"{rows.quote(row, 0)}; write the name of the instance's file")
    optimal = "".join(rows.row(row)[2:]).lower()
    if optimal not in _PROVEN | _NOT_PROVEN:
        raise InputError(f"{rows.quote(row, 2)}; write true or false")
    return value, optimal in _PROVEN
