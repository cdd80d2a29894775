"""Read release dates, ready times and due dates, which are amounts of time or clock times."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from instances.errors import InputError
from instances.formats.caveats import left_out
from instances.formats.messages import counted, naming, option
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading
from instances.formats.roles import Role
from instances.formats.sheets import vocabulary
from instances.formats.sheets.cells import NUMBER
from instances.formats.sheets.grid import Mask
from instances.formats.tables.fact import Fact, TimesTable
from instances.formats.tables.facts.dates import from_serial, is_date, is_time_of_day, read_dates
from instances.formats.units import convert
from instances.instance import Floats
from instances.working_time import Calendar

_NAMES = {Role.RELEASE: "release dates", Role.READY: "ready times", Role.DUE: "due dates"}
_GIVE_BEGIN = 'give the clock time of 0, as in --begin "2027-01-04 06:00"'


class _UnusableError(Exception):
    """A line cannot be applied. The arguments are the reason and the cure."""


def read_moments(table: TimesTable, options: ReadingOptions) -> None:
    """Add the release dates, ready times and due dates. Of several lines, the strictest counts."""
    reading = table.reading
    for fact in table.with_role(Role.RELEASE, Role.READY):
        try:
            values = fact.collect(_read(_without_now(fact), table, options))
        except _UnusableError as error:
            fact.line.role = Role.ATTRIBUTE
            reading.caveats[fact.line.place] = left_out(fact.line.title, *error.args)
            continue
        name = fact.line.role.name.lower()
        values = np.where(values < np.inf, values, 0).clip(min=0)
        if values.any():  # Zeros change nothing, and not every algorithm supports the field.
            reading.optional[name] = np.maximum(reading.optional.get(name, 0), values)
    # Due dates cannot change the makespan, so a fault in them does not stop the file.
    for fact in table.with_role(Role.DUE):
        try:
            due = fact.collect(_read(_without_words(fact, reading), table, options))
        except (_UnusableError, InputError) as error:
            if fact.line.given and isinstance(error, InputError):
                raise
            fact.line.role = Role.ATTRIBUTE
            reason = "; ".join(error.args).removeprefix("because ")
            reading.plan_notes.append(
                f"the due dates in {fact.line.title!r} are not used: {reason}"
            )
            continue
        if (due < np.inf).any():
            reading.due = due if reading.due is None else np.minimum(reading.due, due)


def _without_now(fact: Fact) -> Fact:
    """Clear the cells that hold a word such as `now`."""
    is_now = [vocabulary.is_exactly("at_once", text) for text in fact.texts()]
    return replace(fact, cells=fact.cells.cleared(np.array(is_now)[:, None]))


def _without_words(fact: Fact, reading: Reading) -> Fact:
    """Clear the cells that hold a word such as `open` in place of a due date."""
    words = fact.is_filled & (fact.cells.kinds[:, 0] != NUMBER) & ~_are_clock_times(fact)
    if not words.any() or words.sum() == fact.is_filled.sum():
        return fact
    example = fact.cells.quote(int(words.argmax()), 0)
    reading.plan_notes.append(f"no due date for {counted(int(words.sum()), 'job')}: {example}")
    return replace(fact, cells=fact.cells.cleared(words[:, None]))


def _are_clock_times(fact: Fact) -> Mask:
    texts = fact.texts()
    is_clock = {text: is_date(text) or is_time_of_day(text) for text in set(texts)}
    return np.array([is_clock[text] for text in texts], dtype=bool)


def _read(fact: Fact, table: TimesTable, options: ReadingOptions) -> Floats:
    """Read a line as working time from 0, in the unit of the reading. A blank gives inf."""
    reading, is_number = table.reading, fact.cells.kinds[:, 0] == NUMBER
    is_clock = _are_clock_times(fact)
    if fact.is_filled.any() and not (is_number | is_clock).any() and not fact.line.given:
        raise _UnusableError(
            "because it holds no times or dates", "write times or dates in that line"
        )
    if options.calendar is None and table.has_durations:
        is_clock &= ~is_number  # Beside times such as 1:30, 14:00 is an amount of time too.
    values, unit = replace(fact, cells=fact.cells.cleared(is_clock[:, None])).amounts(
        options, reading.notes
    )
    is_serial = _are_serials(values, reading) & (fact.line.unit is None or unit != "seconds")
    if (is_clock | is_serial).any():
        if options.calendar is None:
            raise _UnusableError("because it holds dates or clock times", _GIVE_BEGIN)
        seconds = _working_seconds(fact, is_clock, np.where(is_serial, values, 0), options.calendar)
        if reading.unit is None:
            raise InputError("--begin needs the unit of the times; give --unit s, min, h or d")
        values = _in_unit(np.where(is_serial, np.inf, values), unit, fact, reading, options)
        return np.where(is_clock | is_serial, convert(seconds, "seconds", reading.unit), values)
    return _in_unit(values, unit, fact, reading, options)


def _are_serials(values: Floats, reading: Reading) -> Mask:
    """Mark numbers such as 46391 as dates, if all are such and the work is far shorter."""
    filled = (values > 0) & (values < np.inf)
    if not filled.any() or values[filled].min() < reading.times.min(axis=1).sum():
        return np.zeros_like(filled)
    return filled & all(map(from_serial, (values[filled].min(), values[filled].max())))


def _working_seconds(fact: Fact, is_clock: Mask, serials: Floats, calendar: Calendar) -> Floats:
    """Convert dates to working time. A job that is due on a day may end at that day's end."""
    texts, seconds = fact.texts(), np.zeros(len(serials))
    with naming(repr(fact.line.title)):
        dates = read_dates((texts[row] for row in np.flatnonzero(is_clock)), calendar.begin)
        for row in np.flatnonzero(is_clock | (serials > 0)).tolist():
            moment = dates.get(texts[row]) if is_clock[row] else from_serial(serials[row])
            if moment is None or not 1900 < moment.at.year < 9000:
                raise InputError(
                    f"{fact.cells.quote(row, 0)}, which is not a date; write it like 2027-01-06 "
                    f"14:00, or give {option('ignore', fact.line.title)}"
                )
            is_day_end = moment.is_whole_day and fact.line.role is Role.DUE
            seconds[row] = calendar.working_time(moment.at + timedelta(days=is_day_end))
    return seconds


def _in_unit(
    values: Floats, unit: str | None, fact: Fact, reading: Reading, options: ReadingOptions
) -> Floats:
    if unit and reading.unit is None and (unit == "days" or fact.line.role is Role.DUE):
        raise _UnusableError(f"because it is in {unit}, and the times state no unit", "give --unit")
    if unit == "days" and options.calendar and reading.unit:
        # These are days of the calendar, and not 24 hours of work.
        begin, working_time = options.calendar.begin, options.calendar.working_time
        days = values.tolist()
        seconds = [working_time(begin + timedelta(x)) if x < 10**5 else x * 86400 for x in days]
        return convert(np.array(seconds), "seconds", reading.unit)
    return reading.in_unit(values, unit, _NAMES[fact.line.role])
