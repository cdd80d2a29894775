"""Read release dates, ready times and due dates, which are amounts of time or clock times."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from instances.errors import InputError
from instances.fields import DUE
from instances.formats.build.times import by_owner, read_line
from instances.formats.cells.dates import from_serial, read_dates
from instances.formats.cells.values import amount
from instances.formats.layout import Layout, Line, Role
from instances.formats.messages import GIVE_BEGIN, NEEDS_UNIT, counted, naming
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading
from instances.formats.units import convert
from instances.instance import Floats
from instances.working_time import Calendar


class _NeedsOption(InputError):
    """The cells are right, but they mean nothing without `--begin` or `--unit`."""


def add_moments(layout: Layout, reading: Reading, options: ReadingOptions) -> None:
    """Add the release dates, ready times and due dates. Of several lines, the strictest counts."""
    for line in layout.with_role(Role.RELEASE, Role.READY):
        reading.raise_to(line.role.name.lower(), _read(line, reading, options))
    for line in layout.with_role(Role.DUE):
        try:
            due = _read(_without_words(line, reading), reading, options)
        except InputError as error:
            if reading.goal.needs_due:
                raise InputError(f"the due dates in {line.shown} cannot be used: {error}") from None
            # Here they only inform the plan, so a fault in them does not stop the file.
            if line.given and not isinstance(error, _NeedsOption):
                raise
            reading.plan_notes.append(f"the due dates in {line.shown} are not used: {error}")
            continue
        if (due < np.inf).any():
            reading.due = due if reading.due is None else np.minimum(reading.due, due)
    if reading.goal.needs_due:
        reading.costs[DUE.name] = _required_due(layout, reading)


def _required_due(layout: Layout, reading: Reading) -> Floats:
    if reading.due is None:
        unused = [x for x in layout.with_role(Role.UNKNOWN) if x.giving(Role.DUE) in x.cure]
        cure = f"give {unused[0].giving(Role.DUE) if unused else '--role NAME=due'}"
        raise InputError(
            f"the objective {reading.goal.name} needs due dates, and no job has one; fill a "
            f"column 'Due' beside the jobs' names, or {cure} if another column has them"
        )
    if len(layout.with_role(Role.DUE)) > 1:
        reading.notes.append("of several due dates for one job, the earliest counts")
    if blanks := int(np.isinf(reading.due).sum()):
        reading.notes.append(f"no due date for {counted(blanks, 'job')}")
    return reading.due


def _without_words(line: Line, reading: Reading) -> Line:
    """Clear the cells that hold a word such as `open` in place of a due date."""
    is_word = line.is_filled & ~line.is_number & ~line.is_clock
    if not is_word.any() or is_word.sum() == line.is_filled.sum():
        return line
    example = line.cells.quote(int(is_word.argmax()), 0)
    if reading.goal.needs_due:  # The word may also mean that the job is urgent.
        raise InputError(f"{example}; write a due date, or clear the cell if the job has none")
    reading.plan_notes.append(f"no due date for {counted(int(is_word.sum()), 'job')}: {example}")
    return replace(line, cells=line.cells.cleared(is_word[:, None]))


def _read(line: Line, reading: Reading, options: ReadingOptions) -> Floats:
    """Give each job or machine its working time from 0, or inf if it has none."""
    calendar, is_due = options.calendar, line.role is Role.DUE
    if line.is_clock.any() and not (calendar and reading.unit):
        raise _NeedsOption(GIVE_BEGIN if calendar is None else NEEDS_UNIT)
    amounts = replace(line, cells=line.cells.cleared(line.is_clock[:, None]))
    values, unit = read_line(amounts, options, reading.notes, -np.inf if is_due else 0)
    if unit and is_due and reading.unit is None:
        raise _NeedsOption(f"they are in {unit}, and the times state no unit; give --unit")
    if unit == "days" and calendar and reading.unit:
        # These are days of the calendar, and not 24 hours of work.
        seconds = [
            calendar.working_time(calendar.begin + timedelta(x)) if abs(x) < 10**5 else x * 86400
            for x in values.tolist()
        ]
        values = convert(np.array(seconds), "seconds", reading.unit)
    elif (values < np.inf).any():
        values = reading.in_unit(values, unit, line.role.value)
    if line.is_clock.any() and calendar and reading.unit:
        values, moments = values.copy(), _clock_times(line, calendar)
        seconds = list(map(calendar.working_time, moments))
        values[line.is_clock] = convert(np.array(seconds), "seconds", reading.unit)
        for job, at in zip(line.owners[line.is_clock].tolist(), moments, strict=True):
            if is_due:
                reading.due_at[job] = min(at, reading.due_at.get(job, at))
    return by_owner(line, values)


def _clock_times(line: Line, calendar: Calendar) -> list[datetime]:
    """Read the clock times. A job that is due on a day may end at that day's end."""
    rows, moments = np.flatnonzero(line.is_clock).tolist(), []
    with naming(line.shown):
        dates = read_dates((line.texts[row] for row in rows), calendar.begin)
        for row in rows:
            text = line.texts[row]
            moment = dates.get(text) or from_serial(amount(text, ".")[0], line.cells.is_1904)
            if moment is None or not 1900 < moment.at.year < 9000:
                raise InputError(
                    f"{line.cells.quote(row, 0)}, which is not a date; "
                    f"write it like 2027-01-06 14:00, or give {line.ignoring}"
                )
            is_day_end = moment.is_whole_day and line.role is Role.DUE
            moments.append(moment.at + timedelta(days=is_day_end))
    return moments
