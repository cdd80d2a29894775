"""Recognize a table with one time for each job, and its columns of yes and no."""

import numpy as np

from instances.errors import InputError
from instances.formats.messages import listed, option
from instances.formats.options import ReadingOptions
from instances.formats.roles import Line, Role
from instances.formats.sheets import vocabulary
from instances.formats.sheets.cells import BLANK, NUMBER, TEXT, Flag, flag
from instances.formats.sheets.grid import Grid
from instances.formats.tables.header import is_counting
from instances.formats.tables.labels import (
    is_not_machine,
    is_quantity,
    is_time,
    job_fact,
    named_like_machines,
    textbook_roles,
)
from instances.formats.tables.layout.lines import Layout

NEEDS_MACHINES = "give --machines N for N identical machines, or their speeds, as in --speeds 1,1.5"


def mark_one_time(layout: Layout, options: ReadingOptions) -> None:
    """If the columns are not machines, give one the role TIME, and flags the role ELIGIBLE."""
    if 1 in (layout.table.size or ()) and not options.speeds:
        return  # The first line says that there is one machine, or one job.
    block = layout.cells(Role.JOB, *Role)
    flags, numeric = _flag_columns(layout, block), block.numeric_columns()
    with_numbers = [x for x, has_number in zip(layout.columns, numeric, strict=True) if has_number]
    candidates = [x for x in with_numbers if x.role is Role.MACHINE]
    others = [x for x in candidates if x not in flags and x.given is None]
    named = _named_times(layout, others)
    if not _are_machines(flags, named, others, options, block):
        flags, others = [], [x for x in candidates if x.given is None]
        named = _named_times(layout, others)
    if flags or options.speeds or layout.columns_with(Role.TIME):
        _mark_time(layout, _choose_time(named or others, with_numbers, layout, block), flags)
    elif len(named) == 1 and _has_machines_beside(named[0], layout):
        if vocabulary.meanings(named[0].label) == {"time"}:
            named[0].role = Role.ATTRIBUTE  # It is a standard time, for comparison.
    elif len(named) == 1 or (len(candidates) == 1 and not candidates[0].label):
        _mark_time(layout, (named or others or candidates)[0], [])
    elif not candidates and len(spare := _spare_columns(with_numbers)) == 1:
        _mark_time(layout, spare[0], [])


def _spare_columns(with_numbers: list[Line]) -> list[Line]:
    """List the unused columns that could hold an amount of work, such as `Length` or `Size`."""
    unused = [x for x in with_numbers if x.role is Role.ATTRIBUTE and not job_fact(x.label)]
    return [x for x in unused if not vocabulary.meanings(x.label) & {"name", "due", "total"}]


def _named_times(layout: Layout, columns: list[Line]) -> list[Line]:
    """Find the columns that the user or their headings call times. `P` may be a machine too."""
    letters = textbook_roles([line.label for line in columns])
    return layout.columns_with(Role.TIME) or [
        line
        for line, role in zip(columns, letters, strict=True)
        if role is Role.TIME or is_time(line.label)
    ]


def _flag_columns(layout: Layout, block: Grid) -> list[Line]:
    """Find the columns that could be machines, and hold only such marks as 1, 0, yes and x."""
    found = []
    for index, line in enumerate(layout.columns):
        may_be_machine = line.role is Role.MACHINE or (
            line.role is Role.ATTRIBUTE
            and line.label
            and not (job_fact(line.label) or is_not_machine(line.label))
        )
        cells = block.cells[:, index]
        if may_be_machine and flag(cells[0]) and all(map(flag, set(cells.tolist()))):
            is_unused = (block.kinds[:, index] == BLANK).all()
            found += [line] * (line.role is Role.MACHINE or not is_unused)
    marks = block.cells[:, np.isin(block.columns, [line.index for line in found])]
    has_yes = any(flag(cell) is not Flag.NO for cell in marks.ravel().tolist())
    return found if has_yes else []


def _are_machines(
    flags: list[Line], named: list[Line], others: list[Line], options: ReadingOptions, block: Grid
) -> bool:
    """Whether the columns of flags say which machines can run each job."""
    labels = [line.label for line in flags]
    if options.speeds:
        return len(flags) > 1 and (
            any(named_like_machines(labels)) or len(flags) == len(options.speeds)
        )
    if len(flags) < 2 or not (named or others):
        return False
    # Times may be 1 by chance, so the other columns must be of another kind.
    together = named_like_machines(labels + [line.label for line in others])
    if any(together[len(labels) :]) or not any(labels):
        return False
    if any(named_like_machines(labels)) or (len(named) == 1 and len(others) < 2):
        return True
    # Without such headings, only a word such as yes, or a 0, shows that the ones are not times.
    marks = block.take(columns=np.isin(block.columns, [line.index for line in flags]))
    is_plain = (marks.kinds == TEXT).any() or np.isin(
        marks.cells, np.array(["0", 0.0], object)
    ).any()
    return len(others) == 1 and len(block.rows) > 2 and bool(is_plain)


def _choose_time(likely: list[Line], with_numbers: list[Line], layout: Layout, block: Grid) -> Line:
    """Choose the column of times among the likely ones, or else among all that have numbers."""
    spare = _spare_columns(with_numbers)
    likely = likely or [x for x in spare if not is_quantity(x.label)] or spare
    if len(likely) == 2 and likely[0] is layout.columns[0] and is_counting(block.column(0)):
        likely[0].role = Role.JOB_NAMES
        for job, name in zip(layout.rows_with(Role.JOB), block.column(0), strict=True):
            job.label = job.label or name
        return likely[1]
    with_unit = [line for line in likely if line.unit]
    if len(likely) == 1 or len(with_unit) == 1:
        return (with_unit or likely)[0]
    if not likely:
        raise InputError("no column has a time for each job; name it with --role NAME=time")
    labels = [line.label for line in likely]
    if all(named_like_machines(labels)) and min(map(len, labels)) > 1:
        raise InputError(
            f"the table has a time for each of the machines {listed(labels)}; "
            "leave out --machines and --speeds"
        )
    raise InputError(
        f"each job's time may be in any of {listed([line.title for line in likely])}; name one, "
        f"as in {option('role', likely[0].title + '=time')}"
    )


def _has_machines_beside(time: Line, layout: Layout) -> bool:
    """Whether a column such as `Duration` stands beside the times of real machines."""
    others = [line for line in layout.columns_with(Role.MACHINE) if line is not time]
    has_numbers = (layout.cells(Role.JOB, Role.MACHINE).kinds == NUMBER).any(axis=0)
    is_named = any(named_like_machines([x.label for x in others])) or any(x.given for x in others)
    is_letter = len(vocabulary.letters(time.label)) == 1
    return int(has_numbers.sum()) > 1 and (is_named or (len(others) > 1 and not is_letter))


def _mark_time(layout: Layout, time: Line, flags: list[Line]) -> None:
    for line in layout.columns_with(Role.MACHINE):
        if line.given and line not in flags and line is not time:
            raise InputError(
                f"{line.title!r} cannot be a machine, since {time.title!r} is each job's one time; "
                f"leave that out with {option('ignore', time.title)}"
            )
        line.role = Role.ATTRIBUTE
    for line in flags:
        line.role = Role.ELIGIBLE
    time.role = Role.TIME
