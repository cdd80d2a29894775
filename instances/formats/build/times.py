"""Read the times, and give each job its time on each machine that can run it."""

from dataclasses import replace

import numpy as np

from instances.errors import InputError
from instances.formats.cells.amounts import Amounts, CellNamer, decimal_mark, read_amounts
from instances.formats.cells.grid import make_grid
from instances.formats.cells.values import NUMBER
from instances.formats.layout import Layout, Line, Role
from instances.formats.messages import NEEDS_MACHINES, counted, option, quoted
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading
from instances.formats.units import UNIT_OF_SYMBOL, round_near_whole, unit_named
from instances.instance import Floats, Ints


def read_times(layout: Layout, options: ReadingOptions) -> Reading:
    assert layout.times is not None
    cells, jobs, machines, mark, zero = layout.times
    lines, notes = layout.with_role(Role.MACHINE, Role.TIME), list(layout.notes)

    def job(row: int) -> str:
        return quoted(layout.jobs[jobs[row]]) if layout.jobs else cells.row_place(row)

    def name(row: int, column: int) -> str:
        if machines is None or layout.machines is None:
            return f"{job(row)} on {lines[column].shown}"
        return f"{job(row)} on {quoted(layout.machines[machines[row]])}"

    for line in layout.with_role(Role.UNIT):  # Each time gets the unit that stands beside it.
        texts = zip(cells.column(0), cells.kinds[:, 0], line.texts, strict=True)
        joined = make_grid(
            [[f"{x} {y}" if kind == NUMBER and unit_named(y) else x or "-"] for x, kind, y in texts]
        )
        cells = replace(cells, codes=joined.codes, pool=joined.pool)
    if options.cells == "rate" and len({line.unit for line in lines}) > 1:
        raise InputError("the rates are in different units; write them all in one")
    values, unit = read_amounts(cells, mark, [line.unit for line in lines], name, notes)
    if not values.all():
        # At a rate of zero, a job never ends.
        zero, is_zero = "ineligible" if options.cells == "rate" else zero, values == 0
        if zero is None:
            row, column = np.argwhere(is_zero)[0]
            raise InputError(
                f"{name(row, column)}: {cells.place(row, column)} is 0; give --zero ineligible if "
                "the machine cannot run such a job, or --zero time if the job takes no time there"
            )
        meaning = "no time" if zero == "time" else "cannot run"
        notes.append(f"{counted(int(is_zero.sum()), 'zero')} read as {meaning}")
        values = values if zero == "time" else np.where(is_zero, np.inf, values)
    for line in layout.with_role(Role.QUANTITY):
        values = _with_quantities(
            values, line, mark, options, lambda row, _: f"the quantity of {job(row)}"
        )
        notes.append(f"time = quantity {'÷' if options.cells == 'rate' else '×'} cell")
    if machines is not None:  # A pair that has no row cannot run.
        times = np.full((jobs.max() + 1, machines.max() + 1), np.inf)
        if rows := scatter(times, (jobs, machines), values[:, 0]):
            first, second = (cells.quote(row, 0) for row in rows)
            raise InputError(f"{name(rows[0], 0)} has two times: {first} and {second}; keep one")
    else:
        times = (
            values
            if lines[0].role is Role.MACHINE
            else _on_each_machine(values, layout, options, notes)
        )
    reading = Reading(times, layout.jobs, layout.machines, unit=unit, form=layout.form, notes=notes)
    if options.unit:
        reading.unit = UNIT_OF_SYMBOL[options.unit]
        reading.times = reading.in_unit(times, unit, "times")
        notes += [f"the times state no unit, and are read as {reading.unit}"] * (unit is None)
    reading.times = _without_barred(reading.times, layout)
    return reading


def _with_quantities(
    values: Floats, line: Line, mark: str, options: ReadingOptions, name: CellNamer
) -> Floats:
    quantities = read_amounts(line.cells, mark, [None], name, []).values
    if np.isinf(quantities).any():
        row = int(np.isinf(quantities).argmax())
        raise InputError(f"{name(row, 0)}: {line.cells.quote(row, 0)}; write a number")
    with np.errstate(all="ignore"):
        times = quantities / values if options.cells == "rate" else quantities * values
    return round_near_whole(np.where(values < np.inf, times, np.inf))


def _on_each_machine(
    work: Floats, layout: Layout, options: ReadingOptions, notes: list[str]
) -> Floats:
    if not layout.machines:
        (time,) = layout.with_role(Role.TIME)
        others = [x for x in layout.with_role(Role.UNKNOWN) if x.has_numbers and x.jobs is not None]
        cure = (
            f"; if {others[0].shown} is a machine, give {time.ignoring}"
            if others and not time.given
            else ""
        )
        raise InputError(f"{time.shown} has one time for each job; {NEEDS_MACHINES}{cure}")
    if set(options.speeds) - {1.0}:
        notes.append("time = work ÷ speed")
        return round_near_whole(work / np.array(options.speeds))
    notes.append("each job takes the same time on every machine that can run it")
    return np.repeat(work, len(layout.machines), axis=1)


def _without_barred(times: Floats, layout: Layout) -> Floats:
    """Apply the columns that limit a job's machines. Refuse a job that has none left."""
    assert layout.times is not None
    jobs, lines = layout.times.jobs, layout.with_role(Role.ELIGIBLE, Role.FIXED)
    times = times.copy() if lines else times
    for line in lines:
        for job, text in zip(jobs.tolist(), line.texts, strict=True):
            times[job, line.bars.get(text, [])] = np.inf
    for job in np.flatnonzero(times.min(axis=1) == np.inf).tolist():
        row = int((jobs == job).argmax())
        fixed = [x for x in layout.with_role(Role.FIXED) if x.bars.get(x.texts[row])]
        cause = f"{fixed[0].shown} leaves no machine for" if fixed else "no machine can run"
        place = layout.times.cells.row_place(row)
        name = layout.jobs[job] if layout.jobs else place
        ignoring = option("ignore", place if layout.times.machines is None else f"job {name}")
        raise InputError(
            f"{cause} the job {name!r} ({place}); let one run it, or leave it out with {ignoring}"
        )
    return times


def read_line(line: Line, options: ReadingOptions, notes: list[str], lowest: float = 0) -> Amounts:
    """Read the cells of a line as numbers, with inf for a blank."""
    cells = replace(line.cells, written=np.ones_like(line.cells.written))
    mark = decimal_mark(cells, options.decimal, notes)
    values, unit = read_amounts(cells, mark, [line.unit], lambda *_: line.shown, notes, lowest)
    return Amounts(values[:, 0], unit)


def by_owner(line: Line, values: Floats) -> Floats:
    """Give each job or machine the one value that its cells have, or inf if they have none."""
    found, rows = np.full(line.owners.max() + 1, np.inf), np.flatnonzero(values < np.inf)
    if conflict := scatter(found, (line.owners[rows],), values[rows]):
        first, second = (line.cells.quote(rows[row], 0) for row in conflict)
        owner = "machine" if line.jobs is None else "job"
        raise InputError(f"{line.shown}: {first} and {second} for one {owner}; make them equal")
    return found


def scatter(target: Floats, places: tuple[Ints, ...], values: Floats) -> list[int]:
    """Put each value in its place. Return two rows that give one place different values, if any."""
    target[places] = values
    lost = np.flatnonzero(target[places] != values)
    if not len(lost):
        return []
    same = np.logical_and.reduce([index == index[lost[0]] for index in places])
    return sorted([int(lost[0]), int(np.flatnonzero(same & (values != values[lost[0]]))[0])])
