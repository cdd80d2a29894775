"""Read the numbers of a table of setups, which is a matrix or has a row for each pair."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from instances.errors import InputError
from instances.formats.cannot_run import DASHES
from instances.formats.messages import listed, naming
from instances.formats.roles import Role
from instances.formats.sheets import vocabulary
from instances.formats.sheets.amounts import CellNamer, decimal_mark, read_amounts
from instances.formats.sheets.cells import BLANK, CANNOT_RUN, NUMBER, amount
from instances.formats.sheets.grid import Grid, Mask
from instances.formats.tables.body import InputTable
from instances.formats.tables.setup_forms import is_idle, names_in, pair_columns
from instances.formats.tables.setups.keys import Key
from instances.formats.tables.setups.names import SetupTarget, look_up, not_in_times, setup_name
from instances.formats.tables.setups.sources import Source
from instances.formats.tables.times.long import scatter
from instances.formats.tables.titles import title_unit
from instances.instance import Floats, Ints

# The last row and column of a table of changes stand for a machine that has no job.
IDLE = -1
_GIVE_FAMILY = "If the table is between families, name their column with --role NAME=family"


@dataclass
class Changes:
    """The setups from each name to each name, as machines × names × names. inf is "not given"."""

    key: Key
    names: list[str]  # those of the key, and then the families that no job has
    values: Floats


def read_changes(sources: list[Source], key: Key, target: SetupTarget) -> Changes:
    """Read the table of each machine. One source may serve several machines."""
    distinct = list({id(source): source for source in sources}.values())
    names = list(key.names)
    if key.line:
        written = (name for source in distinct for name in names_in(source.table))
        others = {setup_name(x): x for x in written if x and not is_idle(x)}
        names += [name for spelling, name in others.items() if spelling not in key.spellings]
    changes = Changes(key, names, np.full((len(sources), len(names) + 1, len(names) + 1), np.inf))
    for source in distinct:
        machines = [i for i, other in enumerate(sources) if other is source]
        with naming(source.place):
            if columns := pair_columns(source.table):
                values = _from_pairs(source.table, columns, changes, target)
            else:
                values = _from_matrix(source.table, changes, target, machines)
            last = values[..., :IDLE, IDLE]
            if last[last < np.inf].any():
                raise InputError("a setup after the last job is not modelled; delete that column")
        changes.values[machines] = values[machines] if values.ndim == 3 else values
    return changes


def _from_pairs(
    table: InputTable, columns: list[int], changes: Changes, target: SetupTarget
) -> Floats:
    *machine, before, after, time = columns
    named = [*machine] if changes.key.line else columns[:-1]
    body, machines = _without_left_out(table, named, target).body, target.instance.machines
    places = [_indices(body.column(i), machines, "machine") for i in machine]
    places += [_indices(body.column(i), changes.names, "job") for i in (before, after)]
    if changes.key.line and len(changes.key.names) > 1:
        _check_all_listed(np.union1d(*places[-2:]), changes, target, range(len(machines)))

    def name(row: int, _: int = 0) -> str:
        cells = body.row(row)
        return f"from {cells[before]!r} to {cells[after]!r}" + "".join(
            f" on {cells[i]!r}" for i in machine
        )

    diagonal = (places[-1] == places[-2])[:, None]
    unit = table.units[time] or title_unit(table.titles, Role.SETUP)
    values = _values(body.take(columns=[time]), diagonal, unit, name, target)[:, 0]
    setups = np.full(changes.values.shape if machine else changes.values.shape[1:], np.inf)
    if conflict := scatter(setups, tuple(places), values):
        first, second = (body.quote(row, time) for row in conflict)
        raise InputError(f"the setup {name(conflict[0])} has two times: {first} and {second}")
    return setups


def _from_matrix(
    table: InputTable, changes: Changes, target: SetupTarget, machines: Sequence[int]
) -> Floats:
    table = table if changes.key.line else _without_left_out(table, [0], target)
    body, notes = table.body, target.reading.notes
    corner, *across = table.headings
    if any(across):
        down, block = body.column(0), body.take(columns=range(1, len(table.headings)))
    elif body.kinds.shape == (len(changes.names),) * 2:
        down, across, block = changes.names, changes.names, body
        notes.append("setups without names, read in the order of the jobs")
    else:
        raise InputError(
            "write the jobs' names down the first column and along the first row, "
            "or give rows headed machine, from, to and time"
        )
    if _later_job_in_rows(corner, [row.label for row in table.other_rows]):
        block, down, across = block.transpose(), across, down
    first, second = ("column", "row") if block.transposed else ("row", "column")
    notes.append(f"each setup is from the name of its {first} to the name of its {second}")
    before, after = (_indices(names, changes.names, "job") for names in (down, across))
    for side in before, after:
        if len(set(side.tolist())) < len(side):
            twice = [*changes.names, "Start"][np.bincount(side).argmax()]
            raise InputError(f"{twice!r} is listed twice; keep one")
        _check_all_listed(side, changes, target, machines)

    def name(row: int, column: int) -> str:
        return f"from {down[row]!r} to {across[column]!r}"

    _check_both_halves(block, before, after)
    unit = vocabulary.unit_of(corner) or title_unit(table.titles, Role.SETUP)
    setups = np.full(changes.values.shape[1:], np.inf)
    setups[np.ix_(before, after)] = _values(block, before[:, None] == after, unit, name, target)
    return setups


def _check_both_halves(block: Grid, before: Ints, after: Ints) -> None:
    """Refuse a triangle, whose empty half may mean zeros or the same setups in both directions."""
    if len(before) > 2 and np.array_equal(before, after):
        upper = np.triu_indices(len(before), 1)
        halves = {frozenset(side[upper].tolist()) for side in (block.kinds, block.kinds.T)}
        if halves == {frozenset({BLANK}), frozenset({NUMBER})}:
            raise InputError(
                "only half of the table is filled; fill the other half, if only with 0"
            )


def _without_left_out(table: InputTable, named: list[int], target: SetupTarget) -> InputTable:
    """Remove the rows and columns of the jobs and machines that were left out of the times."""
    if not (named and target.reading.ignored and any(table.headings)):
        return table
    names = [table.body.column(column) for column in named]
    left_out = {x for x in set().union(*names) if target.left_out(x) and not is_idle(x)}
    rows = [i for i, row in enumerate(zip(*names, strict=True)) if left_out.isdisjoint(row)]
    is_matrix = named == [0] and not pair_columns(table)
    columns = [i for i, name in enumerate(table.headings) if not (is_matrix and name in left_out)]
    headings = [table.headings[i] for i in columns]
    return replace(table, body=table.body.take(rows, columns), headings=headings)


def _later_job_in_rows(corner: str, titles: list[str]) -> bool:
    """Whether each row is the later job. A corner names the rows first, unless it has arrows."""
    parts = re.findall(r"[^\W\d_]+|[↓→]", corner)
    sides = [side for part in parts for side in vocabulary.meanings(part) & {"before", "after"}]
    arrows = [part for part in parts if part in "↓→"]
    if sides and len(arrows) == len(sides):
        return bool((sides[0] == "after") == (arrows[0] == "↓"))
    if sides == ["after"] and not any("before" in vocabulary.meanings(title) for title in titles):
        raise InputError(
            f"the corner {corner!r} may name either side; write From \\ To there if each row is "
            "the job before, or To \\ From if each column is"
        )
    return sides[:1] == ["after"]


def _values(
    block: Grid, diagonal: Mask, unit: str | None, name: CellNamer, target: SetupTarget
) -> Floats:
    """Read a block of setups in the unit of the times. A fault on the diagonal is passed over."""
    reading, is_faulty = target.reading, diagonal & (block.kinds != NUMBER)
    for row, column in np.argwhere(diagonal & ~is_faulty):
        is_faulty[row, column] = not amount(block.cells[row, column], ".")[0] >= 0
    block = block.cleared(is_faulty)
    for row, column in np.argwhere(block.kinds == CANNOT_RUN):
        if block.cells[row, column].strip(DASHES):
            raise InputError(
                f"{name(row, column)}: {block.quote(row, column)}, but an order of jobs cannot be "
                "forbidden; write a very long setup, or a dash for none"
            )
    mark = decimal_mark(block, target.options.decimal, reading.notes)
    amounts = read_amounts(block, mark, [unit] * len(block.columns), name, reading.notes)
    return reading.in_unit(amounts.values, amounts.unit, "setups")


def _check_all_listed(
    found: Ints, changes: Changes, target: SetupTarget, machines: Sequence[int]
) -> None:
    """Each job that `machines` can run must have its name, or its family's, in the table."""
    key, instance = changes.key, target.instance
    lacking = ~np.isin(key.of_job, found) & np.isfinite(instance.times[:, list(machines)]).any(1)
    if not lacking.any():
        return
    job = int(lacking.argmax())
    if key.line and not key.values[job]:
        raise InputError(f"the job {instance.jobs[job]!r} has no {key.line.title!r}; give it one")
    cure = "" if key.line else f". {_GIVE_FAMILY}"
    names = [key.values[job] for job in np.flatnonzero(lacking)]
    raise InputError(
        f"there are no setups for {listed(names)}; add a row and a column for each{cure}"
    )


def _indices(names: list[str], known: Sequence[str], side: str) -> Ints:
    """Look up names, and refuse an unknown one. A name such as `Start` comes after all others."""
    found = look_up(names, known)
    if side == "job":
        found |= {name: len(known) for name, i in found.items() if i < 0 and is_idle(name)}
    if missing := [name for name, i in found.items() if i < 0]:
        raise not_in_times(missing, known, side, _GIVE_FAMILY if side == "job" else "")
    return np.array([found[name] for name in names], dtype=np.int64)
