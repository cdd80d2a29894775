"""A table with jobs down one side and machines along the other."""

from dataclasses import replace

import numpy as np

from instances.errors import InputError
from instances.formats import extras, sides, words
from instances.formats.amounts import decimal_mark, read_amounts
from instances.formats.cells import BLANK
from instances.formats.grid import Grid
from instances.formats.header import is_counting
from instances.formats.layout import Layout
from instances.formats.meaning import read_quantities, to_times
from instances.formats.options import Options
from instances.formats.reading import Reading, listed
from instances.formats.table import Table
from instances.instance import Floats


def read_wide(table: Table, layout: Layout, options: Options) -> Reading:
    notes: list[str] = []
    mark = block_mark(layout, options, notes)
    amounts = read_amounts(layout.block, mark, layout.units, lambda *at: _name(layout, *at), notes)
    if options.cells == "rate" and len(set(layout.units)) > 1:
        raise InputError("the rates are in different units; write them all in one")
    rows = _without_totals(amounts.values, layout.jobs, layout.block, layout.ignored)
    values = amounts.values[rows]
    columns = _without_totals(values.T, layout.machines, layout.block.turn(), layout.ignored)
    layout.block = layout.block.take(rows, columns)
    layout.jobs = [layout.jobs[i] for i in rows]
    layout.machines = [layout.machines[i] for i in columns]
    _check_names(layout.jobs, layout.block, "job")
    _check_names(layout.machines, layout.block.turn(), "machine")
    _check_last_rows(layout)
    if table.size:
        _check_size(table.size, layout)
        options = replace(options, zero=options.zero or "time")
    quantities = None
    if layout.quantities:
        quantities = read_quantities(layout.quantities.take(rows), mark, layout.jobs)

    def locate(row: int, column: int) -> str:
        return f"{_name(layout, row, column)}: {layout.block.place(row, column)}"

    times = to_times(values[:, columns], quantities, options, locate, notes)
    if np.isinf(times).all(axis=1).any():
        _refuse_stranded(layout, int(np.isinf(times).all(axis=1).argmax()))
    return Reading(
        times,
        jobs=layout.jobs if any(layout.jobs) else None,
        machines=layout.machines if any(layout.machines) else None,
        form="jobs in columns" if layout.block.turned else "jobs in rows",
        unit=amounts.unit,
        ignored=layout.ignored + table.ignored,
        notes=notes + _doubts(table, layout),
    )


def block_mark(layout: Layout, options: Options, notes: list[str]) -> str:
    """The decimal mark of the times and quantities together."""
    block, extra = layout.block, layout.quantities
    if extra:
        block = replace(
            block,
            cells=np.hstack([block.cells, extra.cells]),
            kinds=np.hstack([block.kinds, extra.kinds]),
            columns=np.hstack([block.columns, extra.columns]),
        )
    return decimal_mark(block, options.decimal, notes)


def _name(layout: Layout, row: int, column: int) -> str:
    job, machine = layout.jobs[row][:40], layout.machines[column][:40]
    return (
        f"{repr(job) if job else layout.block.row_place(row)} on "
        f"{repr(machine) if machine else layout.block.column_place(column)}"
    )


def _without_totals(
    values: Floats, labels: list[str], block: Grid, ignored: list[str]
) -> list[int]:
    # In a bare matrix, a sum is an accident.
    found = extras.summaries(values, labels) if any(labels) else []
    ignored += [labels[i] or f"the totals in {block.row_place(i)}" for i in found]
    return sorted(set(range(len(labels))) - set(found))


def _check_names(names: list[str], block: Grid, side: str) -> None:
    if not any(names):
        return
    seen: dict[str, int] = {}
    for row, name in enumerate(names):
        place = block.row_place(row)
        if not name:
            column = int((block.kinds[row] != BLANK).argmax())
            raise InputError(
                f"{block.quote(row, column)}, but {place} has no name; name the {side}, mend a "
                f"line that has a separator too many, or give --ignore {place!r}"
            )
        if seen.setdefault(name, row) != row:
            raise InputError(
                f"two {side}s are named {name!r}, in {block.row_place(seen[name])} and {place}; "
                f"give each its own name, or leave one out with --ignore {place!r}"
            )


def _check_last_rows(layout: Layout) -> None:
    """`Shift length, 8`, set apart under a full table, is hardly a job for the first machine."""
    block, names = layout.block, layout.jobs
    if block.turned:
        block, names = block.turn(), layout.machines
    gaps = np.flatnonzero(np.diff(block.rows) > 1) + 1
    if len(gaps) and len(block.columns) > 1:
        lone = (block.kinds[:, 1:] == BLANK).all(axis=1)
        start = gaps[-1]
        if lone[start:].all() and not lone[:start].any() and not words.stem(names[start]):
            name = names[start] or block.row_place(start)
            raise InputError(
                f"{name!r} stands apart under the table, with one number; leave it out with "
                f"--ignore {name!r}, or fill its other cells with dashes if it belongs"
            )


def _check_size(size: tuple[int, int], layout: Layout) -> None:
    rows, columns = layout.block.kinds.shape
    if size != (rows, columns) and not (layout.block.turned and size == (columns, rows)):
        raise InputError(
            f"the first line says {size[0]} jobs × {size[1]} machines, but the table has {rows} × "
            f"{columns}; is the file cut short? If that line holds times, fill it up with dashes"
        )


def _refuse_stranded(layout: Layout, row: int) -> None:
    place = layout.block.row_place(row)
    name = layout.jobs[row] or place
    raise InputError(
        f"no machine can run the job {name!r} ({place}); give it a time, "
        f"or leave it out with --ignore {name!r}"
    )


def _doubts(table: Table, layout: Layout) -> list[str]:
    """What was read in the likelier of two ways."""
    doubts = [
        f"{name!r} read as a job" for name in layout.jobs[-1000:] if "total" in words.senses(name)
    ]
    if not any(table.headings) and not table.size:
        doubts.append("no row of headings")
    if not any(layout.jobs) and len(layout.jobs) > 3 and is_counting(layout.block.column(0)):
        place = layout.block.column_place(0)
        doubts.append(f"{place} read as times (--ignore {place!r} if it numbers the jobs)")
    strangers = [
        name for name in layout.machines if not sides.leaning([name]) and not words.stem(name)
    ]
    if strangers and len(layout.machines) - len(strangers) > 1:
        doubts.append(f"also read as machines: {listed(strangers)} (--ignore leaves one out)")
    return doubts
