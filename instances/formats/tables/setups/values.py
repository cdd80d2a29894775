"""Read one table of setups, which is a jobs × jobs matrix or has a row for each pair of jobs."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from instances.errors import InputError
from instances.formats.cannot_run import DASHES
from instances.formats.messages import listed
from instances.formats.sheets import vocabulary
from instances.formats.sheets.amounts import (
    MINUTES_IN,
    CellNamer,
    decimal_mark,
    read_amounts,
    round_near_whole,
)
from instances.formats.sheets.cells import BLANK, CANNOT_RUN
from instances.formats.sheets.grid import Grid, Mask
from instances.formats.tables.body import InputTable
from instances.formats.tables.setups.forms import pair_columns
from instances.formats.tables.setups.target import SetupTarget, setup_name
from instances.formats.tables.times.long import scatter
from instances.instance import Floats, Instance, Ints


def read_setup_table(table: InputTable, target: SetupTarget, machines: Sequence[int]) -> Floats:
    """Return setups as machines × jobs × jobs, with inf for those that are not given.

    `machines` are the machines that the table is for.
    """
    if columns := pair_columns(table):
        setups = _from_pairs(_without_left_out(table, columns[:-1], target), columns, target)
    else:
        setups = _from_matrix(_without_left_out(table, [0], target), target, machines)
    n_jobs = target.instance.n_jobs
    return np.broadcast_to(setups, (target.instance.n_machines, n_jobs, n_jobs))


def _without_left_out(table: InputTable, names_in: list[int], target: SetupTarget) -> InputTable:
    """Remove the rows and columns of the jobs and machines that were left out of the times."""
    if not target.ignored or not any(table.headings):
        return table
    names = [table.body.column(column) for column in names_in]
    left_out = set(filter(target.left_out, set().union(*names)))
    rows = [i for i, row in enumerate(zip(*names, strict=True)) if left_out.isdisjoint(row)]
    columns = [i for i, name in enumerate(table.headings) if name not in left_out or len(names) > 1]
    headings = [table.headings[i] for i in columns]
    return replace(table, body=table.body.take(rows, columns), headings=headings)


def _from_pairs(table: InputTable, columns: list[int], target: SetupTarget) -> Floats:
    *machine, before, after, time = columns
    body, instance = table.body, target.instance
    places = [_indices(body.column(i), instance.machines, "machine") for i in machine]
    places += [_indices(body.column(i), instance.jobs, "job") for i in (before, after)]

    def name(row: int, _: int = 0) -> str:
        cells = body.row(row)
        return f"from {cells[before]!r} to {cells[after]!r}" + "".join(
            f" on {cells[i]!r}" for i in machine
        )

    diagonal = (places[-1] == places[-2])[:, None]
    values = _values(body.take(columns=[time]), diagonal, [table.units[time]], name, target)[:, 0]
    setups = np.full((instance.n_machines,) * len(machine) + (instance.n_jobs,) * 2, np.inf)
    if conflict := scatter(setups, tuple(places), values):
        first, second = (body.quote(row, time) for row in conflict)
        raise InputError(f"the setup {name(conflict[0])} has two times: {first} and {second}")
    return setups


def _from_matrix(table: InputTable, target: SetupTarget, machines: Sequence[int]) -> Floats:
    instance, body = target.instance, table.body
    corner, *across = table.headings
    if any(across):
        down, block = body.column(0), body.take(columns=range(1, len(table.headings)))
    elif body.kinds.shape == (instance.n_jobs, instance.n_jobs):
        down, across, block = list(instance.jobs), list(instance.jobs), body
        target.notes.append("setups without names, read in the order of the jobs")
    else:
        raise InputError(
            "write the jobs' names down the first column and along the first row, "
            "or give rows headed machine, from, to and time"
        )
    if _later_job_in_rows(corner, [row.label for row in table.other_rows]):
        block, down, across = block.transpose(), across, down
    first, second = ("column", "row") if block.transposed else ("row", "column")
    target.notes.append(f"each setup is from the job of its {first} to the job of its {second}")
    before, after = (_all_jobs(names, instance, machines) for names in (down, across))
    units = [vocabulary.unit_of(corner)] * len(after)
    diagonal = before[:, None] == after
    setups = np.full((instance.n_jobs, instance.n_jobs), np.inf)

    def name(row: int, column: int) -> str:
        return f"from {down[row]!r} to {across[column]!r}"

    setups[np.ix_(before, after)] = _values(block, diagonal, units, name, target)
    return setups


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
    block: Grid, diagonal: Mask, units: list[str | None], name: CellNamer, target: SetupTarget
) -> Floats:
    """Read a block of setups in the unit of the times. Cells on the diagonal are not read."""
    block = replace(
        block,
        cells=np.where(diagonal, "", block.cells),
        kinds=np.where(diagonal, BLANK, block.kinds),
        written=block.written | diagonal,
    )
    for row, column in np.argwhere(block.kinds == CANNOT_RUN):
        if block.cells[row, column].strip(DASHES):
            raise InputError(
                f"{name(row, column)}: {block.quote(row, column)}, but an order of jobs cannot be "
                "forbidden; write a very long setup, or a dash for none"
            )
    mark = decimal_mark(block, target.options.decimal, target.notes)
    amounts = read_amounts(block, mark, units, name, target.notes)
    if amounts.unit is None or amounts.unit == target.unit:
        return amounts.values
    if amounts.unit not in MINUTES_IN or target.unit not in MINUTES_IN:
        target.notes.append(f"setups in {amounts.unit}, and the times assumed to have that unit")
        if target.unit:
            raise InputError(f"the setups are in {amounts.unit} and the times in {target.unit}")
        return amounts.values
    target.notes.append(f"setups converted from {amounts.unit} to {target.unit}")
    return round_near_whole(amounts.values * MINUTES_IN[amounts.unit] / MINUTES_IN[target.unit])


def _all_jobs(names: list[str], instance: Instance, machines: Sequence[int]) -> Ints:
    """Look up the jobs on one side of a matrix. Each job that `machines` can run must be there."""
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
    """Look up names among the jobs or machines of the instance, and refuse an unknown one."""
    exact = {name: i for i, name in enumerate(known)}
    loose = {setup_name(name): i for i, name in enumerate(known)}
    found = {
        name: exact.get(name, loose.get(setup_name(name), -1)) for name in dict.fromkeys(names)
    }
    if missing := [name for name, i in found.items() if i < 0]:
        nearest = difflib.get_close_matches(missing[0], known, n=1)
        hint = f"did you mean {nearest[0]!r}?" if nearest else f"they have {listed(known)}"
        raise InputError(f"the times have no {side} {listed(list(map(repr, missing)))}; {hint}")
    return np.array([found[name] for name in names], dtype=np.int64)
