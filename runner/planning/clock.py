"""Write the times of a schedule, as clock times or as amounts with their unit."""

import math
from dataclasses import dataclass
from datetime import datetime, time, timedelta

from instances.formats.units import MINUTES_IN, SYMBOLS
from instances.working_time import Calendar
from runner.planning.verdict import short_number

# The marks of an axis of clock times are one of these numbers of minutes apart.
_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720, 1440)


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

    def ticks(self, first: float, last: float, most: int) -> list[tuple[float, str]]:
        """Choose about `most` round times for an axis, each with its label.

        matplotlib's locators know nothing of shifts, and the page would have to import them.
        """
        if self.calendar is None:
            rough = max((last - first) / most, 1e-300)
            power = 10.0 ** math.floor(math.log10(rough))
            step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
            counts = range(math.ceil(first / step), math.floor(last / step) + 1)
            return [(k * step, short_number(k * step)) for k in counts]
        return self._clock_ticks(first, last, (last - first) / most)

    def _clock_ticks(self, first: float, last: float, gap: float) -> list[tuple[float, str]]:
        """Mark where each day's work begins, and then round hours wherever there is room."""
        assert self.calendar is not None
        begin, end = self.start_at(first), self.end_at(last)
        midnight = datetime.combine(begin.date(), time())
        days = min((end - midnight).days + 1, (datetime.max - midnight).days)
        moments = [midnight + timedelta(day) for day in range(0, days, 1 + days // 500)]
        step = next((x for x in _STEPS if 60 * x >= gap * self.seconds_per_unit), _STEPS[-1])
        if days * 1440 // step < 5000:
            moments += [midnight + timedelta(minutes=x) for x in range(0, days * 1440, step)]
        ticks: list[float] = []
        for moment in [begin, *moments]:
            value = self.calendar.working_time(moment) / self.seconds_per_unit
            is_inside = first - 1e-3 * gap <= value <= last
            if is_inside and all(abs(value - other) >= 0.8 * gap for other in ticks):
                ticks.append(value)
        labelled, day = [], None
        for value in sorted(ticks):
            at = self.start_at(value)
            labelled.append((value, f"{at:%H:%M}" if at.date() == day else _written(at)))
            day = at.date()
        return labelled

    @property
    def seconds_per_unit(self) -> float:
        return 60 * MINUTES_IN[self.unit or "seconds"]


def _written(moment: datetime) -> str:
    return f"{moment:%a} {moment.day} {moment:%b %H:%M}"
