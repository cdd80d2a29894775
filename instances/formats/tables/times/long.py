"""Read the times of a table in long form, which has a row for each job and machine."""

from functools import cache

import numpy as np

from instances.errors import InputError
from instances.formats.messages import option
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading
from instances.formats.roles import Role
from instances.formats.sheets import vocabulary
from instances.formats.sheets.amounts import decimal_mark, read_amounts
from instances.formats.sheets.cells import NUMBER
from instances.formats.sheets.grid import Grid, check_size
from instances.formats.spelling import loose_name
from instances.formats.tables.fact import FACT_ROLES, Fact, TimesTable
from instances.formats.tables.layout.lines import Layout
from instances.formats.tables.times.cell_values import read_quantities, to_times
from instances.instance import Floats, Ints


def read_long(layout: Layout, options: ReadingOptions) -> TimesTable:
    """Collect the rows into a matrix of times. A pair that has no row cannot run."""
    notes: list[str] = []
    body, roles = layout.cells(Role.PAIR, *Role), [column.role for column in layout.columns]
    jobs, job_of = _distinct_names(body, roles.index(Role.JOB_NAMES), notes)
    machines, machine_of = _distinct_names(body, roles.index(Role.MACHINE_NAMES), notes)
    check_size(len(jobs), len(machines))
    cells = layout.cells(Role.PAIR, Role.TIME)
    mark = decimal_mark(layout.cells(Role.PAIR, Role.TIME, Role.QUANTITY), options.decimal, notes)

    def name(row: int, _: int = 0) -> str:
        return f"{jobs[job_of[row]]!r} on {machines[machine_of[row]]!r}"

    def locate(row: int, _: int) -> str:
        return f"{name(row)}: {cells.place(row, 0)}"

    units = [column.unit for column in layout.columns_with(Role.TIME)]
    amounts = read_amounts(_times_with_units(layout), mark, units, name, notes)
    quantities = read_quantities(layout, Role.PAIR, mark, lambda row: jobs[job_of[row]])
    values = to_times(amounts.values, quantities, options, locate, notes)[:, 0]
    times = np.full((len(jobs), len(machines)), np.inf)
    if conflict := scatter(times, (job_of, machine_of), values):
        first, second = (cells.quote(row, 0) for row in conflict)
        raise InputError(f"{name(conflict[0])} has two times: {first} and {second}; keep one")
    reading = Reading(
        times,
        jobs,
        machines,
        form="a row for each job and machine",
        unit=amounts.unit,
        lines=layout.lines_to_report(),
        notes=notes,
    )
    facts = [
        Fact(
            column,
            body.take(columns=[i]),
            jobs=None if column.role in (Role.READY, Role.MOUNTED) else job_of,
            machines=machine_of,
        )
        for i, column in enumerate(layout.columns)
        if column.role in FACT_ROLES
    ]
    return TimesTable(reading, facts, layout.table.titles, True, amounts.has_durations)


def scatter(target: Floats, places: tuple[Ints, ...], values: Floats) -> list[int]:
    """Put each value in its place. Return two rows that give one place different values, if any."""
    target[places] = values
    lost = np.flatnonzero(target[places] != values)
    if not len(lost):
        return []
    same = np.logical_and.reduce([index == index[lost[0]] for index in places])
    return sorted([int(lost[0]), int(np.flatnonzero(same & (values != values[lost[0]]))[0])])


def _times_with_units(layout: Layout) -> Grid:
    """Return the column of times. If there is a column of units, each time gets its unit."""
    times = layout.cells(Role.PAIR, Role.TIME)
    if layout.columns_with(Role.UNIT):
        for row, unit in enumerate(layout.cells(Role.PAIR, Role.UNIT).column(0)):
            if times.kinds[row, 0] == NUMBER and vocabulary.unit(unit):
                times.cells[row, 0] = f"{times.row(row)[0]} {unit}"
    return times


def _distinct_names(body: Grid, column: int, notes: list[str]) -> tuple[list[str], Ints]:
    """Return the distinct names in a column, and the index of each row's name among them."""
    names: list[str] = []
    index: dict[str, int] = {}
    codes: list[int] = []
    loose = cache(loose_name)  # Most names come many times.
    for row, name in enumerate(body.column(column)):
        if not name:
            # A pivot table, or a merged cell, names only the first row of each group.
            if not codes or not all(body.row(row)[column + 1 : column + 2]) or column > 0:
                raise InputError(
                    f"{body.quote(row, column)}; write the name, "
                    f"or leave the row out with {option('ignore', body.row_place(row))}"
                )
            notes.append("an empty name read as the one above it")
            codes.append(codes[-1])
            continue
        codes.append(index.setdefault(loose(name), len(names)))
        if codes[-1] == len(names):
            names.append(name)
        elif names[codes[-1]] != name and len(notes) < 5:
            notes.append(f"{name!r} read as {names[codes[-1]]!r}")
    return names, np.array(codes, dtype=np.int64)
