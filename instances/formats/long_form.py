"""A table with a row for each pair: job, machine and time, in any order."""

from typing import NamedTuple

import numpy as np

from instances.errors import InputError
from instances.formats import extras, sides, words
from instances.formats.amounts import decimal_mark, read_amounts
from instances.formats.cells import NUMBER, TEXT
from instances.formats.grid import Grid, check_size
from instances.formats.meaning import quantity_column, read_quantities, to_times
from instances.formats.options import Options
from instances.formats.reading import Reading, listed
from instances.formats.table import Table
from instances.instance import Floats, Ints


class Columns(NamedTuple):
    job: int
    machine: int
    time: int


def long_columns(table: Table, options: Options) -> Columns | None:
    """Where job, machine and time stand, if the table is in long form."""
    headings, kinds = table.headings, table.body.kinds
    unwanted = {name.casefold() for name in options.ignore}
    columns = [i for i, heading in enumerate(headings) if heading.casefold() not in unwanted]
    textual = (kinds == TEXT).sum(axis=0) > (kinds == NUMBER).sum(axis=0)
    jobs, machines = (
        [i for i in columns if words.axis(headings[i]) == s] for s in ("job", "machine")
    )
    jobs.sort(key=lambda i: -len(set(table.body.column(i))))  # Orders may share a part.
    kinds_of_machine = [] if machines else _kind_of_machine(table, columns)
    machines += kinds_of_machine
    figures = [i for i in columns if (kinds[:, i] == NUMBER).any() and not textual[i]]
    figures = [i for i in figures if not (extras.is_quantity(headings[i]) or i in kinds_of_machine)]
    if len(figures) > 1:
        figures = [i for i in figures if not extras.is_no_machine(headings[i])]
    timed = [i for i in figures if words.senses(headings[i]) & {"time", "rate"}]
    if jobs and machines:
        if len(figures) == 1 or (len(timed) == 1 and _repeats(table, jobs[0])):
            return Columns(jobs[0], machines[0], (timed or figures)[0])
        if figures and _repeats(table, jobs[0]):
            raise InputError(
                f"the time may be in any of {listed([table.title(i) for i in figures])}; "
                "leave out the others with --ignore NAME"
            )
        return None
    named = [i for i in columns if textual[i] or i in jobs or i in machines]
    if len(named) != 2 or len(figures) != 1:
        return None
    # Under Job, Tool and Time, a job may come only once.
    headed = (
        timed and jobs and not any(extras.is_no_machine(headings[i]) for i in set(named) - {*jobs})
    )
    if len(jobs) > 1 or not (headed or all(_repeats(table, i) for i in named)):
        return None
    first, second = named
    if options.jobs_in:
        jobs_first = options.jobs_in == "rows"
    elif jobs or machines:
        jobs_first = first in jobs or second in machines
    else:
        jobs_first = _jobs_first(table, first, second)
    return Columns(first, second, figures[0]) if jobs_first else Columns(second, first, figures[0])


def _kind_of_machine(table: Table, columns: list[int]) -> list[int]:
    """In `Job, Printer, Time`, the column that names a few printers over and over."""
    senses = {i: words.senses(table.headings[i]) - {"name"} for i in columns}
    trades = [i for i in columns if senses[i] in ({"trade"}, {"machine"})]
    if len(columns) != 3 or len(trades) != 1 or {"time"} not in senses.values():
        return []
    names = [i for i in columns if senses[i] != {"time"}]
    often = all(2 * len(set(table.body.column(i))) <= len(table.body.rows) for i in names)
    return trades if often else []


def _repeats(table: Table, column: int) -> bool:
    return len(set(table.body.column(column))) < len(table.body.rows)


def _jobs_first(table: Table, first: int, second: int) -> bool:
    try:
        return sides.jobs_in_rows(table.body.column(first), table.body.column(second), "", "")
    except InputError:
        raise InputError(
            "each row seems to be a job, a machine and a time; head the columns so, or give "
            f"--jobs-in rows if the jobs are in {table.title(first)!r}, and --jobs-in columns "
            f"if they are in {table.title(second)!r}"
        ) from None


def read_long(table: Table, columns: Columns, options: Options) -> Reading:
    notes: list[str] = []
    body, others, ignored = _wanted(table, columns, options)
    jobs, job_of = _numbered(body, columns.job, notes)
    machines, machine_of = _numbered(body, columns.machine, notes)
    check_size(len(jobs), len(machines))
    counts = {i: table.headings[i] for i in others if extras.is_quantity(table.headings[i])}
    quantity = quantity_column(counts, [table.headings[columns.time]], options)
    numeric = [columns.time] if quantity is None else [columns.time, quantity]
    mark = decimal_mark(body.take(columns=numeric), options.decimal, notes)

    def name(row: int, _: int = 0) -> str:
        return f"{jobs[job_of[row]]!r} on {machines[machine_of[row]]!r}"

    def locate(row: int, _: int) -> str:
        return f"{name(row)}: {body.place(row, columns.time)}"

    units = [table.units[columns.time]]
    amounts = read_amounts(_with_units(table, body, columns.time), mark, units, name, notes)
    quantities = None
    if quantity is not None:
        quantities = read_quantities(body.take(columns=[quantity]), mark, [jobs[j] for j in job_of])
    values = to_times(amounts.values, quantities, options, locate, notes)[:, 0]
    times = np.full((len(jobs), len(machines)), np.inf)
    if clash := scatter(times, (job_of, machine_of), values):
        first, second = (body.quote(row, columns.time) for row in clash)
        raise InputError(f"{name(clash[0])} has two times: {first} and {second}; keep one")
    return Reading(
        times,
        jobs,
        machines,
        form="a row for each job and machine",
        unit=amounts.unit,
        ignored=[table.title(i) for i in others if i != quantity] + ignored + table.ignored,
        notes=notes,
    )


def scatter(target: Floats, places: tuple[Ints, ...], values: Floats) -> list[int]:
    """Put each value in its place; return two rows that disagree about a place, if any."""
    target[places] = values
    lost = np.flatnonzero(target[places] != values)
    if not len(lost):
        return []
    same = np.logical_and.reduce([index == index[lost[0]] for index in places])
    return sorted([int(lost[0]), int(np.flatnonzero(same & (values != values[lost[0]]))[0])])


def _with_units(table: Table, body: Grid, column: int) -> Grid:
    """The column of times, each with the unit that the next column gives it, if that is one."""
    block = body.take(columns=[column])
    if column + 1 < len(table.headings) and any(map(words.unit, body.column(column + 1))):
        for row, unit in enumerate(body.column(column + 1)):
            if block.kinds[row, 0] == NUMBER and words.unit(unit):
                block.cells[row, 0] = f"{block.row(row)[0]} {unit}"
    return block


def _wanted(table: Table, columns: Columns, options: Options) -> tuple[Grid, list[int], list[str]]:
    """The rows to read, the other columns that may hold a quantity, and what is left out."""
    body = table.body
    names = body.column(columns.job), body.column(columns.machine)
    heads = [(heading, body.column_place(i)) for i, heading in enumerate(table.headings)]
    stubs = [[(x, body.row_place(i)) for i, x in enumerate(side)] for side in names]
    no_columns, *no_rows = extras.asked_to_ignore(options, heads, *stubs)
    ignored = [table.title(i) for i in sorted(no_columns)]
    for side, other, rows in zip(names, reversed(names), no_rows, strict=True):
        rows |= {
            i
            for i, name in enumerate(side)
            if "total" in words.senses(name) and (not other[i] or extras.is_no_job(name))
        }
        ignored += [side[i] for i in sorted(rows)]
    kept = sorted(set(range(len(body.rows))).difference(*no_rows))
    if not kept:
        raise InputError(f"no times are left after leaving out {listed(ignored)}")
    others = [i for i in range(len(heads)) if i not in columns and i not in no_columns]
    return body.take(kept), others, ignored


def _numbered(body: Grid, column: int, notes: list[str]) -> tuple[list[str], Ints]:
    """A column's distinct names, and each row's index among them."""
    names: list[str] = []
    index: dict[str, int] = {}
    codes: list[int] = []
    for row, name in enumerate(body.column(column)):
        if not name:
            # A pivot table, or a merged cell, names only the first row of each group.
            if not codes or not all(body.row(row)[column + 1 : column + 2]) or column > 0:
                raise InputError(
                    f"{body.quote(row, column)}; write the name, "
                    f"or leave the row out with --ignore {body.row_place(row)!r}"
                )
            notes.append("an empty name read as the one above it")
            codes.append(codes[-1])
            continue
        codes.append(index.setdefault(words.key(name), len(names)))
        if codes[-1] == len(names):
            names.append(name)
        elif names[codes[-1]] != name and len(notes) < 5:
            notes.append(f"{name!r} read as {names[codes[-1]]!r}")
    return names, np.array(codes, dtype=np.int64)
