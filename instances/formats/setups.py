"""A planner's setup times: one from-to table, a sheet for each machine, or a row for each pair."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from instances.errors import InputError, unknown
from instances.formats import words
from instances.formats.amounts import MINUTES_IN, Namer, decimal_mark, read_amounts, tidy
from instances.formats.cells import BLANK, MARK, NUMBER
from instances.formats.delimited import read_grid
from instances.formats.grid import Grid
from instances.formats.long_form import scatter
from instances.formats.options import Options
from instances.formats.reading import counted, listed
from instances.formats.source import decode, load, naming
from instances.formats.table import Mask, Table, find_table
from instances.formats.workbook import is_workbook, read_sheets
from instances.instance import Floats, Instance, Ints

MAX_SETUPS = 200_000_000


@dataclass
class Shop:
    """What the setups must fit."""

    instance: Instance
    unit: str | None
    options: Options
    notes: list[str]


def holds_setups(table: Table) -> bool:
    """Whether both sides have the same names, or the headings say "from" and "to"."""
    names = set(table.body.column(0))
    return (len(names) > 1 and names == set(table.headings[1:]) and not _counts(names)) or bool(
        _pair_columns(table)
    )


def _counts(names: set[str]) -> bool:
    return all(name.isdigit() for name in names)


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
            matrices[machine] = _read(table, shop, [machine])[machine]
    if lacking := [name for i, name in enumerate(machines) if i not in matrices]:
        raise InputError(f"no sheet holds the setups of {listed(lacking)}; add one of that name")
    shop.notes.append("setups from a sheet for each machine")
    return np.stack([matrices[machine] for machine in range(len(machines))])


def _owner(sheet: str, machines: Sequence[str]) -> int | None:
    """The machine that a sheet such as `Mill` or `Setups Mill` is named after."""
    rest = " ".join(word for word in sheet.split() if words.senses(word) != {"setup"})
    keys = [_key(machine[:31]) for machine in machines]  # Excel cuts names at 31 characters.
    return next((keys.index(_key(x)) for x in (sheet, rest) if _key(x) in keys), None)


def _for_all(table: Table, shop: Shop) -> Floats:
    columns = _pair_columns(table)
    shop.notes.append(
        "setups from a row for each machine and pair of jobs"
        if len(columns) == 4
        else "the same setups on every machine"
    )
    return _read(table, shop, range(shop.instance.n_machines))


def _read(table: Table, shop: Shop, machines: Sequence[int]) -> Floats:
    if columns := _pair_columns(table):
        setups = _from_pairs(table, columns, shop)
    else:
        setups = _from_matrix(table, shop, machines)
    n_jobs = shop.instance.n_jobs
    return np.broadcast_to(setups, (shop.instance.n_machines, n_jobs, n_jobs))


def _pair_columns(table: Table) -> list[int]:
    """The columns of machine (if there is one), from, to and time; none in a from-to table."""
    senses = [words.senses(heading) for heading in table.headings]
    numeric = (table.body.kinds == NUMBER).any(axis=0)
    before, after = (
        [i for i, found in enumerate(senses) if found & {"before", "after"} == {side}]
        for side in ("before", "after")
    )
    if before and after:
        pair = [before[0], after[0]]
        machine = [i for i, found in enumerate(senses) if found - {"name"} == {"machine"}]
        rest = [i for i in range(len(senses)) if numeric[i] and i not in (*pair, *machine)]
        timed = [i for i in rest if senses[i] & {"time", "setup"}] or rest
        if len(timed) == 1:
            return [*machine[:1], *pair, *timed]
    # Without such headings, the order is the documented one.
    if numeric.tolist() == [False, False, False, True] and len(table.body.rows) > 3:
        return [0, 1, 2, 3] if len(set(table.body.column(0))) < len(table.body.rows) else []
    return []


def _from_pairs(table: Table, columns: list[int], shop: Shop) -> Floats:
    *machine, before, after, time = columns
    body, instance = table.body, shop.instance
    places = [_indices(body.column(i), instance.machines, "machine") for i in machine]
    places += [_indices(body.column(i), instance.jobs, "job") for i in (before, after)]

    def name(row: int, _: int = 0) -> str:
        cells = body.row(row)
        return f"from {cells[before]!r} to {cells[after]!r}" + "".join(
            f" on {cells[i]!r}" for i in machine
        )

    same = (places[-1] == places[-2])[:, None]
    values = _values(body.take(columns=[time]), same, [table.units[time]], name, shop)[:, 0]
    setups = np.full((instance.n_machines,) * len(machine) + (instance.n_jobs,) * 2, np.inf)
    if clash := scatter(setups, tuple(places), values):
        first, second = (body.quote(row, time) for row in clash)
        raise InputError(f"the setup {name(clash[0])} has two times: {first} and {second}")
    return setups


def _from_matrix(table: Table, shop: Shop, machines: Sequence[int]) -> Floats:
    instance, body = shop.instance, table.body
    corner, *across = table.headings
    if any(across):
        down, block = body.column(0), body.take(columns=range(1, len(table.headings)))
    elif body.kinds.shape == (instance.n_jobs, instance.n_jobs):
        down, across, block = list(instance.jobs), list(instance.jobs), body
        shop.notes.append("setups without names, read in the order of the jobs")
    else:
        raise InputError(
            "write the jobs' names down the first column and along the first row, "
            "or give rows headed machine, from, to and time"
        )
    sides = [
        s
        for word in corner.replace("\\", " ").replace("/", " ").split()
        for s in words.senses(word)
    ]
    if next((side for side in sides if side in ("before", "after")), "before") == "after":
        block, down, across = block.turn(), across, down
    first, second = ("column", "row") if block.turned else ("row", "column")
    shop.notes.append(f"a setup leads from its {first}'s job to its {second}'s")
    before, after = (_all_jobs(names, instance, machines) for names in (down, across))
    units = [words.unit_of(corner)] * len(after)
    same = before[:, None] == after
    setups = np.full((instance.n_jobs, instance.n_jobs), np.inf)
    setups[np.ix_(before, after)] = _values(
        block, same, units, lambda row, column: f"from {down[row]!r} to {across[column]!r}", shop
    )
    return setups


def _values(block: Grid, same: Mask, units: list[str | None], name: Namer, shop: Shop) -> Floats:
    """The setups of a block in the unit of the times. What a job has to itself does not count."""
    block = replace(
        block,
        cells=np.where(same, "", block.cells),
        kinds=np.where(same, BLANK, block.kinds),
        written=block.written | same,
    )
    for row, column in np.argwhere(block.kinds == MARK):
        if block.cells[row, column].strip("-–—"):
            raise InputError(
                f"{name(row, column)}: {block.quote(row, column)}, but an order of jobs cannot be "
                "forbidden; write a very long setup, or a dash for none"
            )
    mark = decimal_mark(block, shop.options.decimal, shop.notes)
    amounts = read_amounts(block, mark, units, name, shop.notes)
    if amounts.unit is None or amounts.unit == shop.unit:
        return amounts.values
    if amounts.unit not in MINUTES_IN or shop.unit not in MINUTES_IN:
        shop.notes.append(f"setups in {amounts.unit}, and the times taken to be so too")
        if shop.unit:
            raise InputError(f"the setups are in {amounts.unit} and the times in {shop.unit}")
        return amounts.values
    shop.notes.append(f"setups turned from {amounts.unit} into {shop.unit}")
    return tidy(amounts.values * MINUTES_IN[amounts.unit] / MINUTES_IN[shop.unit])


def _all_jobs(names: list[str], instance: Instance, machines: Sequence[int]) -> Ints:
    """A side of a from-to table must name, once each, every job that these machines can run."""
    jobs = _indices(names, instance.jobs, "job")
    counts = np.bincount(jobs, minlength=instance.n_jobs)
    if counts.max(initial=0) > 1:
        raise InputError(f"the job {instance.jobs[counts.argmax()]!r} is listed twice; keep one")
    lacking = (counts == 0) & np.isfinite(instance.times[:, list(machines)]).any(axis=1)
    if lacking.any():
        names = [instance.jobs[job] for job in np.flatnonzero(lacking)]
        raise InputError(
            f"there are no setups for {listed(names)}; add a row and a column for each"
        )
    return jobs


def _indices(names: list[str], known: Sequence[str], side: str) -> Ints:
    exact = {name: i for i, name in enumerate(known)}
    loose = {_key(name): i for i, name in enumerate(known)}
    found = {name: exact.get(name, loose.get(_key(name), -1)) for name in dict.fromkeys(names)}
    if strangers := [name for name, i in found.items() if i < 0]:
        nearest = difflib.get_close_matches(strangers[0], known, n=1)
        hint = f"did you mean {nearest[0]!r}?" if nearest else f"they have {listed(known)}"
        raise InputError(f"the times have no {side} {listed(list(map(repr, strangers)))}; {hint}")
    return np.array([found[name] for name in names], dtype=np.int64)


def _key(name: str) -> str:
    """A name without case, spaces or a unit: `Mill (min)` among the times is `mill` here."""
    if words.unit_of(name):
        name = name.partition("(")[0].partition("[")[0]
    return words.key(name).replace(" ", "")
