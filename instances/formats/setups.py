"""A planner's file of setup times: one table for all machines, or a sheet for each."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from instances.errors import InputError, unknown
from instances.formats import words
from instances.formats.cells import NUMBER
from instances.formats.delimited import read_grid
from instances.formats.grid import Grid
from instances.formats.reading import counted, listed
from instances.formats.setup_table import (
    Shop,
    holds_setups,
    name_key,
    pair_columns,
    read_setup_table,
)
from instances.formats.source import decode, load, naming
from instances.formats.table import Table, find_table
from instances.formats.workbook import is_workbook, read_sheets
from instances.instance import Floats

MAX_SETUPS = 200_000_000


def read_setups(path: Path, shop: Shop, times_sheet: str | None) -> Floats:
    """Machines × jobs × jobs. `times_sheet` is passed over, if this workbook also has the times."""
    instance = shop.instance
    if instance.n_machines * instance.n_jobs**2 > MAX_SETUPS:
        raise InputError(f"machines × jobs × jobs is more than the limit of {MAX_SETUPS:,} setups")
    data = load(path)
    if is_workbook(data):
        setups = _from_sheets(read_sheets(data), shop, times_sheet)
    else:
        text = decode(data, shop.options.encoding, shop.notes)
        setups = _for_all(find_table(read_grid(text)), shop)
    runs = np.isfinite(instance.times.T)
    needed = runs[:, :, None] & runs[:, None, :] & ~np.eye(instance.n_jobs, dtype=bool)
    if missing := int((np.isinf(setups) & needed).sum()):
        shop.notes.append(f"{counted(missing, 'setup')} not given, read as 0")
    return np.where(np.isinf(setups), 0.0, setups)


def _from_sheets(sheets: dict[str, Grid], shop: Shop, times_sheet: str | None) -> Floats:
    tables = {}
    for name, grid in sheets.items():
        if name != times_sheet and (grid.kinds == NUMBER).any() and min(grid.kinds.shape) > 1:
            with naming(f"sheet {name!r}"):
                tables[name] = find_table(grid)
    machines = shop.instance.machines
    tables = {n: t for n, t in tables.items() if not any(map(shop.left_out, _spellings(n)))}
    owners = {name: _owner(name, machines) for name in tables}
    tables = {n: t for n, t in tables.items() if owners[n] is not None or holds_setups(t)} or tables
    if not tables:
        raise InputError("no sheet holds a table of setups, from job down and to job across")
    if len(tables) == 1 and owners[name := next(iter(tables))] is None:
        with naming(f"sheet {name!r}"):
            return _for_all(tables[name], shop)
    matrices: dict[int, Floats] = {}
    for name, table in tables.items():
        if (machine := owners[name]) is None:
            raise InputError(
                f"name each sheet after its machine: {unknown('machine', name, machines)}"
            )
        if machine in matrices:
            raise InputError(f"two sheets hold the setups of {machines[machine]!r}; keep one")
        with naming(f"sheet {name!r}"):
            matrices[machine] = read_setup_table(table, shop, [machine])[machine]
    if lacking := [name for i, name in enumerate(machines) if i not in matrices]:
        raise InputError(f"no sheet holds the setups of {listed(lacking)}; add one of that name")
    shop.notes.append("setups from a sheet for each machine")
    return np.stack([matrices[machine] for machine in range(len(machines))])


def _owner(sheet: str, machines: Sequence[str]) -> int | None:
    """The machine that a sheet such as `Mill` or `Setups Mill` is named after."""
    keys = [name_key(machine[:31]) for machine in machines]  # Excel cuts names at 31 characters.
    return next((keys.index(name_key(x)) for x in _spellings(sheet) if name_key(x) in keys), None)


def _spellings(sheet: str) -> tuple[str, str]:
    """A sheet's name, with and without a word such as `Setups`."""
    rest = re.sub(r"[^\W\d_]+", lambda x: "" if words.senses(x[0]) == {"setup"} else x[0], sheet)
    return sheet, rest.strip(" _-–")


def _for_all(table: Table, shop: Shop) -> Floats:
    columns = pair_columns(table)
    shop.notes.append(
        "setups from a row for each machine and pair of jobs"
        if len(columns) == 4
        else "the same setups on every machine"
    )
    return read_setup_table(table, shop, range(shop.instance.n_machines))
