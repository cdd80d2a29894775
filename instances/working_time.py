"""Clock times and working time. A schedule counts working time, which pauses outside the shifts.

Clock times are local and have no time zone, so a change to or from summer time is not seen.
"""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta
from itertools import accumulate

from instances.errors import InputError

_DAY, _WEEK = 86400, 7 * 86400
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_CLOCK = r"(\d{1,2})(?::([0-5]\d))?"
_EXAMPLE = 'write it like "Mon-Fri 06:00-22:00" or "Sat,Sun 22:00-06:00"'


class Calendar:
    """The clock time of 0, and the working hours of every week. Working time is in seconds."""

    def __init__(self, begin: datetime, shifts: Iterable[str] = ()) -> None:
        self.begin = begin
        self.shifts = tuple(shifts)
        periods = _merged(period for shift in self.shifts for period in _periods(shift))
        periods = periods or [(0, _WEEK)]
        self._starts = [start for start, _ in periods]
        # The working time of a week before each period, and at last the week's total.
        self._before = [0, *accumulate(end - start for start, end in periods)]
        self._monday = datetime.combine(begin.date() - timedelta(begin.weekday()), time())
        self._zero = self._since_monday(begin)

    def working_time(self, moment: datetime) -> float:
        """The working time from the beginning to a moment. It is negative for an earlier one."""
        return self._since_monday(moment) - self._zero

    def start_at(self, seconds: float) -> datetime:
        """The clock time at which work goes on after this much working time."""
        weeks, rest = divmod(self._position(seconds), self._before[-1])
        return self._moment(weeks, bisect_right(self._before, rest) - 1, rest)

    def end_at(self, seconds: float) -> datetime:
        """The clock time at which this much working time is complete, such as a shift's end."""
        if self._position(seconds) <= self._position(0):
            return self.start_at(seconds)
        weeks, rest = divmod(self._position(seconds), self._before[-1])
        if rest == 0:
            weeks, rest = weeks - 1, self._before[-1]
        return self._moment(weeks, bisect_left(self._before, rest) - 1, rest)

    def _position(self, seconds: float) -> int:
        """Count from the first Monday in whole seconds, so that rounding cannot skip a shift."""
        return round(self._zero + seconds)

    def _moment(self, weeks: int, period: int, rest: int) -> datetime:
        seconds = weeks * _WEEK + self._starts[period] + rest - self._before[period]
        try:
            return self._monday + timedelta(seconds=seconds)
        except OverflowError:
            return datetime.max.replace(microsecond=0)

    def _since_monday(self, moment: datetime) -> float:
        weeks, rest = divmod((moment - self._monday).total_seconds(), _WEEK)
        period = bisect_right(self._starts, rest) - 1
        if period < 0:
            return weeks * self._before[-1]
        within = min(self._before[period] + rest - self._starts[period], self._before[period + 1])
        return weeks * self._before[-1] + within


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


def _periods(shift: str) -> Iterator[tuple[int, int]]:
    """Yield a shift's periods in seconds from Monday 00:00. A shift without days is daily."""
    text = re.sub(r"\s*[-–]\s*", "-", shift.strip().lower())
    days, hours = re.split(r"(?=\d)|$", text, maxsplit=1)
    for span in re.split(r"[,\s]+", hours):
        match = re.fullmatch(f"{_CLOCK}-{_CLOCK}", span)
        parts = [int(part or 0) for part in match.groups()] if match else [25, 0, 0, 0]
        start, end = 3600 * parts[0] + 60 * parts[1], 3600 * parts[2] + 60 * parts[3]
        if start >= _DAY or end > _DAY:
            raise InputError(f"--shifts: the hours in {shift!r} cannot be read; {_EXAMPLE}")
        if match and re.fullmatch(r"[1-9].*-[1-9].*", span) and end < start < 13 * 3600:
            late = f"{parts[0]:02}:{parts[1]:02}-{{:02}}:{parts[3]:02}"
            raise InputError(
                f"--shifts: {span!r} may end in the afternoon or on the next morning; "
                f"write {late.format(parts[2] + 12)} or {late.format(parts[2])}"
            )
        length = (end - start) % _DAY or _DAY
        for day in _days(days, shift):
            first = day * _DAY + start
            yield first, min(first + length, _WEEK)
            if first + length > _WEEK:
                yield 0, first + length - _WEEK


def _days(text: str, shift: str) -> Iterator[int]:
    for span in re.findall(r"[^,\s]+", text) or ["mon-sun"]:
        ends = [
            [day for day, name in enumerate(_DAYS) if name.startswith(word)]
            for word in span.split("-", 1)
        ]
        if any(len(days) != 1 for days in ends):
            raise InputError(f"--shifts: {span!r} in {shift!r} does not name days; {_EXAMPLE}")
        first, last = ends[0][0], ends[-1][0]
        yield from ((first + step) % 7 for step in range((last - first) % 7 + 1))


def _merged(periods: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Join the periods that touch or overlap."""
    merged: list[tuple[int, int]] = []
    for start, end in sorted(periods):
        if merged and start <= merged[-1][1]:
            start, earlier_end = merged.pop()
            end = max(end, earlier_end)
        merged.append((start, end))
    return merged
