"""Write the times of a schedule, as clock times or as amounts with their unit."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import NamedTuple

from instances.formats.units import MINUTES_IN, SYMBOLS
from instances.working_time import Calendar
from runner.planning.verdict import short_number

# The marks of an axis of clock times are one of these numbers of minutes apart.
_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 480, 720, 1440)
# A label such as `Mon 4 Jan` needs this many times the room of one such as `06:00`.
_DAY_ROOM = 1.75


class Tick(NamedTuple):
    """A mark on the time axis. The first mark of each day also has that day."""

    at: float
    label: str
    day: str = ""


@dataclass(frozen=True)
class Clock:
    """The unit of a schedule's times, and the calendar if they are to be shown as clock times."""

    unit: str | None = None
    calendar: Calendar | None = None

    @property
    def symbol(self) -> str | None:
        return SYMBOLS[self.unit] if self.unit else None

    @property
    def explanation(self) -> str:
        """A sentence that says what the times are."""
        if self.calendar is None:
            return f"Times count from 0, in {self.unit or 'the unit of the input'}."
        counted = f"Amounts are {self.unit} of working time."
        if len(own := set(self.calendar.own_shifts)) > 1 or self.calendar.closures:
            return (
                f"{counted} Time counts while any machine is open, and work pauses on the others."
            )
        if not (shifts := "; ".join(own.pop())):
            return f"Amounts of time are in {self.unit}."
        return f"{counted} Work pauses outside {shifts}."

    def amount(self, value: float) -> str:
        return " ".join(filter(None, [short_number(value), self.symbol]))

    def start_at(self, value: float) -> datetime:
        assert self.calendar is not None
        return self.calendar.start_at(value * self.seconds_per_unit)

    def end_at(self, value: float, start: float | None = None) -> datetime:
        """The clock time of an end. It is never before that of its start."""
        assert self.calendar is not None
        end = self.calendar.end_at(value * self.seconds_per_unit)
        return end if start is None else max(end, self.start_at(start))

    def start(self, value: float) -> str:
        return _written(self.start_at(value)) if self.calendar else short_number(value)

    def end(self, value: float, start: float | None = None) -> str:
        return _written(self.end_at(value, start)) if self.calendar else short_number(value)

    def ticks(self, first: float, last: float, most: float) -> list[Tick]:
        """Choose round times for an axis that has room for `most` labels such as `06:00`.

        matplotlib's locators know nothing of shifts, and the page would have to import them.
        """
        gap = max((last - first) / most, 1e-300)
        if self.calendar:
            return list(self._with_days(self._round_hours(first, last, gap), last, gap))
        gap *= max(1.5, len(short_number(round(last))) / 4)
        power = 10.0 ** math.floor(math.log10(gap))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= gap)
        counts = range(math.ceil(first / step), math.floor((last - gap / 2) / step) + 1)
        return [Tick(k * step, short_number(k * step)) for k in counts]

    def _round_hours(self, first: float, last: float, gap: float) -> list[float]:
        """Mark where each day's work begins, and then round hours wherever there is room."""
        begin, end = self.start_at(first), self.end_at(last)
        midnight = datetime.combine(begin.date(), time())
        days = min((end - midnight).days + 1, (datetime.max - midnight).days)
        moments = [midnight + timedelta(day) for day in range(0, days, 1 + days // 500)]
        step = next((x for x in _STEPS if 60 * x >= gap * self.seconds_per_unit), _STEPS[-1])
        if days * 1440 // step < 5000:
            # Counting from the start of work gives the changes of shift, such as 06:00 and 14:00.
            starts = [
                self.start_at(self._value(day)).replace(minute=0, second=0) for day in moments
            ]
            moments += [
                start + timedelta(minutes=x)
                for start in starts
                for x in range(0, 1440 - 60 * start.hour, step)
            ]
        marks = [first]
        for value in map(self._value, moments):
            if first < value <= last - gap and all(abs(value - x) > 0.999 * gap for x in marks):
                marks.append(value)
        return sorted(marks)

    def _with_days(self, marks: list[float], last: float, gap: float) -> Iterator[Tick]:
        """A mark on a new day is left out if the day has no room, since its hour would mislead."""
        day, free = None, -math.inf
        for value in marks:
            at = self.start_at(value)
            if at.date() == day:
                yield Tick(value, f"{at:%H:%M}")
            elif day is None or free <= value <= last - _DAY_ROOM * gap:
                day, free = at.date(), value + _DAY_ROOM * gap
                yield Tick(value, f"{at:%H:%M}", _written(at).rpartition(" ")[0])

    def _value(self, moment: datetime) -> float:
        assert self.calendar is not None
        return self.calendar.working_time(moment) / self.seconds_per_unit

    @property
    def seconds_per_unit(self) -> float:
        return 60 * MINUTES_IN[self.unit or "seconds"]


def _written(moment: datetime) -> str:
    return f"{moment:%a} {moment.day} {moment:%b %H:%M}"
