"""Clock times and working time. A schedule counts the time in which at least one machine is open.

Clock times are local and have no time zone, so a change to or from summer time is not seen.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, time, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.errors import InputError
from instances.hours import Hours, moment_of, worked_until
from instances.instance import Floats

_DAY, _WEEK = 86400, 7 * 86400
_MARGIN = 0.001  # in seconds
_ANY = -1  # This row of the hours is open if any machine is.
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_CLOCK = r"(\d{1,2})(?::([0-5]\d))?"
_BETWEEN = r"[;\n][;\s]*|(?<=\d)[,\s]+(?=[^\W\d])"  # two shifts in one text
_EXAMPLE = 'write it like "Mon-Fri 06:00-22:00" or "Sat,Sun 22:00-06:00"'


class Closure(NamedTuple):
    """A time in which one machine does not work, or none does."""

    machine: int | None
    start: datetime
    end: datetime


class Calendar:
    """The clock time of 0, and when the machines work. Working time is in seconds.

    `own_shifts` has an entry for each machine. `shifts` hold for one whose entry is empty.
    """

    def __init__(
        self,
        begin: datetime,
        shifts: Iterable[str] = (),
        own_shifts: Sequence[Sequence[str]] = ((),),
        closures: Iterable[Closure] = (),
    ) -> None:
        self.begin, self.shifts, self.closures = begin, tuple(shifts), tuple(closures)
        self.own_shifts = [tuple(own) or self.shifts for own in own_shifts]
        self._weeks = {own: weekly_periods(own) for own in self.own_shifts}

    @property
    def has_pauses(self) -> bool:
        """Whether there are times in which no machine works, and which therefore do not count."""
        return bool(self._hours.has_pauses[_ANY])

    @property
    def first_start(self) -> datetime:
        """When the first shift of the beginning's day starts, or its midnight if none does."""
        day, shifts = self.begin.weekday(), self.own_shifts
        starts = [x % _DAY for own in shifts for x, _ in _periods(own) if x // _DAY == day]
        midnight = datetime.combine(self.begin.date(), time())
        return midnight + timedelta(seconds=min(starts, default=0))

    def working_time(self, moment: datetime, machine: int = _ANY) -> float:
        """The working time from the beginning to a moment. It is negative for an earlier one."""
        row = machine if len(self.own_shifts) > 1 else _ANY
        return float(worked_until(self._hours, row, self._seconds(moment)))

    def start_at(self, seconds: float) -> datetime:
        """The clock time at which work goes on after this much working time."""
        return self._moment(seconds, is_start=True)

    def end_at(self, seconds: float) -> datetime:
        """The clock time at which this much working time is complete, such as a shift's end."""
        return self._moment(seconds, is_start=round(seconds) == 0)

    def hours_of_machines(self, n_machines: int, seconds_per_unit: float) -> Hours:
        """When each machine is open, in the working time and the unit of a schedule."""
        hours = self._hours
        moments, kept = np.unique(hours.worked[_ANY], return_index=True)
        worked = hours.worked[:_ANY, kept]
        has_pauses = (worked != moments).any(axis=1)
        if not has_pauses.any():
            return Hours.always(n_machines)
        return Hours(
            moments / seconds_per_unit,
            np.ascontiguousarray(worked / seconds_per_unit),
            float(hours.weekly[_ANY] / seconds_per_unit),
            hours.weekly[:_ANY] / seconds_per_unit,
            has_pauses,
            _MARGIN / seconds_per_unit,
        )

    def _seconds(self, moment: datetime) -> float:
        return (moment - self.begin).total_seconds()

    def _moment(self, seconds: float, is_start: bool) -> datetime:
        """Count in whole seconds, so that rounding cannot skip a shift."""
        after = moment_of(self._hours, _ANY, float(round(seconds)), is_start)
        try:
            return self.begin + timedelta(seconds=after)
        except OverflowError:
            return datetime.max.replace(microsecond=0) if seconds > 0 else datetime.min

    @cached_property
    def _hours(self) -> Hours:
        """A row for each machine and one for any, from a week before all closures to one after."""
        closed = np.array([[*map(self._seconds, x[1:])] for x in self.closures]).reshape(-1, 2)
        day = datetime.combine(self.begin.date(), time())
        monday = self._seconds(day - timedelta(day.weekday()))
        first, last = (np.array([closed.min(initial=0), closed.max(initial=0)]) - monday) // _WEEK
        mondays = monday + _WEEK * np.arange(first - 1, last + 3)
        shifts = {
            own: (mondays[:-1, None, None] + periods).reshape(-1, 2)
            for own, periods in self._weeks.items()
        }
        moments = np.unique(np.r_[0, mondays, *(x.ravel() for x in [closed, *shifts.values()])])
        is_open = np.array([_covered(shifts[own], moments) for own in self.own_shifts])
        for closure, (start, end) in zip(self.closures, moments.searchsorted(closed), strict=True):
            is_open[slice(None) if closure.machine is None else closure.machine, start:end] = False
        is_open = np.vstack([is_open, is_open.any(axis=0)])
        worked = np.pad((is_open * np.diff(moments)).cumsum(axis=1), [(0, 0), (1, 0)])
        weekly = worked[:, moments.searchsorted(mondays[1])].copy()
        worked -= worked[:, [moments.searchsorted(0)]]
        return Hours(moments, worked, _WEEK, weekly, np.asarray(~is_open.all(axis=1)), _MARGIN)


def _covered(periods: Floats, moments: Floats) -> NDArray[np.bool_]:
    """Mark the times between two moments that lie in one of the periods, which may overlap."""
    begun, ended = (np.sort(ends).searchsorted(moments[:-1], "right") for ends in periods.T)
    return np.asarray(begun > ended)


def parse_begin(value: str | datetime) -> datetime:
    try:
        begin = datetime.fromisoformat(re.sub(r"(?<=[ T])(?=\d:)", "0", str(value).strip()))
    except ValueError:
        begin = None
    if begin is None or begin.tzinfo or not 1900 < begin.year < 9000:
        raise InputError(
            f'--begin takes a local date and time, such as "2027-01-04 06:00", not {str(value)!r}'
        )
    return begin


def weekly_periods(shifts: Sequence[str]) -> Floats:
    """List the periods of a week in seconds from Monday 00:00. Sunday night goes on from 0."""
    periods = [(start, start + length) for start, length in _periods(shifts)]
    periods += [(0, end - _WEEK) for _, end in periods if end > _WEEK]
    return np.array(periods, dtype=float).clip(max=_WEEK)


def _periods(shifts: Sequence[str]) -> Iterator[tuple[int, int]]:
    """Yield each period's start and length. Without days it is daily, and no shifts mean always."""
    for shift in (x for text in shifts or ["0-24"] for x in re.split(_BETWEEN, text.strip("; "))):
        text = re.sub(r"\s*[-–]\s*", "-", shift.strip().lower())
        days, hours = re.split(r"(?=\d)|$", text, maxsplit=1)
        for span in re.split(r"[,\s]+", hours):
            start, end = _hours_in(span, shift)
            yield from (
                (x * _DAY + start, (end - start) % _DAY or _DAY) for x in _days(days, shift)
            )


def _hours_in(span: str, shift: str) -> tuple[int, int]:
    match = re.fullmatch(f"{_CLOCK}-{_CLOCK}", span)
    parts = [int(part or 0) for part in match.groups()] if match else [25, 0, 0, 0]
    start, end = 3600 * parts[0] + 60 * parts[1], 3600 * parts[2] + 60 * parts[3]
    if start >= _DAY or end > _DAY:
        raise InputError(f"the hours in {shift!r} cannot be read; {_EXAMPLE}")
    if re.fullmatch(r"[1-9].*-([1-9](:.*)?|1\d)", span) and end < start < 13 * 3600:
        late = f"{parts[0]:02}:{parts[1]:02}-{{:02}}:{parts[3]:02}"
        raise InputError(
            f"{span!r} may end in the afternoon or on the next morning; "
            f"write {late.format(parts[2] + 12)} or {late.format(parts[2])}"
        )
    return start, end


def _days(text: str, shift: str) -> Iterator[int]:
    for span in re.findall(r"[^,\s]+", text) or ["mon-sun"]:
        ends = [
            [day for day, name in enumerate(_DAYS) if name.startswith(word)]
            for word in span.split("-", 1)
        ]
        if any(len(days) != 1 for days in ends):
            raise InputError(f"{span!r} in {shift!r} does not name days; {_EXAMPLE}")
        first, last = ends[0][0], ends[-1][0]
        yield from ((first + step) % 7 for step in range((last - first) % 7 + 1))
