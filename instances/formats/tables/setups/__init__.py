"""Read a file of setup times, which has one table for all machines or a sheet for each.

`forms` recognizes a table of setups, `values` reads it, and `target` holds what it must match.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from instances.errors import InputError, unknown
from instances.formats.files import load
from instances.formats.limits import MAX_SETUPS
from instances.formats.messages import counted, listed, naming
from instances.formats.messages import shortened as shortened
from instances.formats.options import ReadingOptions as ReadingOptions
from instances.formats.roles import Line as Line
from instances.formats.roles import Role as Role
from instances.formats.sheets import vocabulary
from instances.formats.sheets.cells import BLANK as BLANK
from instances.formats.sheets.cells import CANNOT_RUN as CANNOT_RUN
from instances.formats.sheets.cells import ERROR as ERROR
from instances.formats.sheets.cells import NUMBER
from instances.formats.sheets.cells import TEXT as TEXT
from instances.formats.sheets.cells import amount as amount
from instances.formats.sheets.cells import as_text as as_text
from instances.formats.sheets.delimited import read_grid
from instances.formats.sheets.encodings import decode
from instances.formats.sheets.grid import CellError as CellError
from instances.formats.sheets.grid import Grid
from instances.formats.sheets.grid import Mask as Mask
from instances.formats.sheets.grid import check_size as check_size
from instances.formats.sheets.workbook import is_workbook, read_sheets
from instances.formats.spelling import loose_name as loose_name
from instances.formats.tables.body import InputTable, find_table
from instances.formats.tables.setups.forms import holds_setups, pair_columns
from instances.formats.tables.setups.target import SetupTarget, setup_name
from instances.formats.tables.setups.values import read_setup_table
from instances.instance import Floats


def read_setups(path: Path, target: SetupTarget, times_sheet: str | None) -> Floats:
    """Read setups as machines × jobs × jobs.

    If the same workbook also holds the times, `times_sheet` names their sheet, which is skipped.
    """
    instance = target.instance
    if instance.n_machines * instance.n_jobs**2 > MAX_SETUPS:
        raise InputError(f"machines × jobs × jobs is more than the limit of {MAX_SETUPS:,} setups")
    data = load(path)
    if is_workbook(data):
        setups = _from_sheets(read_sheets(data), target, times_sheet)
    else:
        text = decode(data, target.options.encoding, target.notes)
        setups = _for_all_machines(find_table(read_grid(text)), target)
    runs = np.isfinite(instance.times.T)
    needed = runs[:, :, None] & runs[:, None, :] & ~np.eye(instance.n_jobs, dtype=bool)
    if missing := int((np.isinf(setups) & needed).sum()):
        target.notes.append(f"{counted(missing, 'setup')} not given, read as 0")
    return np.where(np.isinf(setups), 0.0, setups)


def _from_sheets(sheets: dict[str, Grid], target: SetupTarget, times_sheet: str | None) -> Floats:
    tables = {}
    for name, grid in sheets.items():
        if name != times_sheet and (grid.kinds == NUMBER).any() and min(grid.kinds.shape) > 1:
            with naming(f"sheet {name!r}"):
                tables[name] = find_table(grid)
    machines = target.instance.machines
    tables = {n: t for n, t in tables.items() if not any(map(target.left_out, _spellings(n)))}
    machine_of = {name: _machine_of_sheet(name, machines) for name in tables}
    likely = {n: t for n, t in tables.items() if machine_of[n] is not None or holds_setups(t)}
    tables = likely or tables
    if not tables:
        raise InputError("no sheet holds a table of setups, with a row and a column for each job")
    if len(tables) == 1 and machine_of[name := next(iter(tables))] is None:
        with naming(f"sheet {name!r}"):
            return _for_all_machines(tables[name], target)
    matrices: dict[int, Floats] = {}
    for name, table in tables.items():
        if (machine := machine_of[name]) is None:
            raise InputError(
                f"name each sheet after its machine: {unknown('machine', name, machines)}"
            )
        if machine in matrices:
            raise InputError(f"two sheets hold the setups of {machines[machine]!r}; keep one")
        with naming(f"sheet {name!r}"):
            matrices[machine] = read_setup_table(table, target, [machine])[machine]
    if lacking := [name for i, name in enumerate(machines) if i not in matrices]:
        raise InputError(f"no sheet holds the setups of {listed(lacking)}; add one of that name")
    target.notes.append("setups from a sheet for each machine")
    return np.stack([matrices[machine] for machine in range(len(machines))])


def _machine_of_sheet(sheet: str, machines: Sequence[str]) -> int | None:
    """Find the machine that a sheet such as `Mill` or `Setups Mill` is named after."""
    keys = [setup_name(machine[:31]) for machine in machines]  # Excel cuts names at 31 characters.
    return next(
        (keys.index(setup_name(x)) for x in _spellings(sheet) if setup_name(x) in keys), None
    )


def _spellings(sheet: str) -> tuple[str, str]:
    """Return the name of a sheet with and without a word such as `Setups`."""
    rest = re.sub(
        r"[^\W\d_]+", lambda x: "" if vocabulary.meanings(x[0]) == {"setup"} else x[0], sheet
    )
    return sheet, rest.strip(" _-–")


def _for_all_machines(table: InputTable, target: SetupTarget) -> Floats:
    columns = pair_columns(table)
    target.notes.append(
        "setups from a row for each machine and pair of jobs"
        if len(columns) == 4
        else "the same setups on every machine"
    )
    return read_setup_table(table, target, range(target.instance.n_machines))
