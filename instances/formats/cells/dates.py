"""Read dates and times of day, as people write them."""

import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, time, timedelta
from typing import NamedTuple

from instances.errors import InputError

_ISO = re.compile(r"[12]\d{3}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?)?")
_YEAR_FIRST = re.compile(r"(\d{4})\D{1,2}(\d\d?)\D{1,2}(\d\d?)(?!\d)[.일日]?T?(.*)")
_DAY_AND_MONTH = re.compile(
    r"\d\d?([./-])\d\d?(?:\1(?:\d{4}|\d\d)|\.|(?<=/\d)|(?<=/\d\d))(?![\d,])"
)
_TIME_OF_DAY = re.compile(r"\d[:h][0-5]\d|\d ?[ap]\.?m\b", re.IGNORECASE)
# These are `14h`, `T14` and `1400`, alone or after a date. After `6 Jan`, `2027` is a year.
_SHORT_TIME = re.compile(
    r"(?:(?<![\d:])|(?<=\d)(?=T))(?:T?(\d\d?) ?(?:h|uhr|시|時|时)|T(\d\d))$"
    r"|(?:^|(?<=\d)[ T]|(?<=[a-z]) (?!20[2-9]\d))([01]\d|2[0-3])([0-5]\d)$",
    re.IGNORECASE,
)
_NAMES = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?\b"
    r"|\d\d?(?:st|nd|rd|th)?[ .-]*(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    r"|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[ .-]+\d)",
    re.IGNORECASE,
)
# A spreadsheet stores a date as a number of days. These are the years from 2000 to 2099.
_DAY_ZERO, _FIRST_SERIAL, _LAST_SERIAL = datetime(1899, 12, 30), 36526, 73050
_DAYS_TO_1904 = 1462
# Of two ways to read 06/01, the one whose dates are all this near to the beginning is taken.
_NEAR = timedelta(days=21)


class Moment(NamedTuple):
    at: datetime
    is_whole_day: bool  # whether the cell has no time of day


def is_date(text: str) -> bool:
    """Whether a text names a day. A time of day alone does not."""
    return len(text) < 50 and bool(
        _YEAR_FIRST.match(text) or _DAY_AND_MONTH.match(text) or _NAMES.search(text)
    )


def is_time_of_day(text: str) -> bool:
    """Whether a text is such as `14:00`, `2 pm` or `T14`."""
    hours = r"([01]?\d|2[0-3])"
    return bool(
        re.fullmatch(rf"(?i){hours}([:h][0-5]\d){{1,2}}|T{hours}|[\d:]{{1,8}} ?[ap]\.?m\.?", text)
    )


def is_short_time(text: str) -> bool:
    """Whether a text is such as `14h` or `1400`, which may be a time of day or an amount."""
    return bool(re.fullmatch(r"([01]?\d|2[0-3])h|([01]\d|2[0-3])[0-5]\d", text))


def from_serial(number: float, is_1904: bool) -> Moment | None:
    """Read a date that has lost its format, and shows as a number such as 46391 or 20270104."""
    if 2e7 < number < 2.1e7 and number.is_integer():
        with suppress(ValueError):
            return Moment(datetime.strptime(f"{number:.0f}", "%Y%m%d"), True)
    number += _DAYS_TO_1904 * is_1904
    if not _FIRST_SERIAL <= number <= _LAST_SERIAL:
        return None
    return Moment(_DAY_ZERO + timedelta(seconds=round(number * 86400)), number.is_integer())


def read_dates(texts: Iterable[str], begin: datetime) -> dict[str, Moment]:
    """Read the texts that are dates. A weekday, or a time alone, counts from the first day."""
    texts = [x for x in dict.fromkeys(texts) if is_date(x) or is_time_of_day(x) or is_short_time(x)]
    readings = [
        {text: moment for text in texts if (moment := _read(text, begin, day_first))}
        for day_first in (True, False)
    ]
    # dateutil reads 13/01 with the day first even if it is asked not to.
    numbers = [re.findall(r"\d+", x)[:2] for x in texts if _DAY_AND_MONTH.match(x)]
    possible = [r for side, r in enumerate(readings) if all(int(x[1 - side]) < 13 for x in numbers)]
    if len(possible) == 2 and readings[0] != readings[1]:
        doubtful = [text for text in readings[0] if readings[0][text] != readings[1].get(text)]
        possible = [
            r for r in readings if all(x in r and abs(r[x].at - begin) < _NEAR for x in doubtful)
        ]
        if len(possible) != 1:
            raise InputError(
                f"in {doubtful[0]!r}, either the day or the month may come first; "
                "write the dates like 2027-01-06"
            )
    if not possible:
        raise InputError("some dates have the day first and some the month; write them all one way")
    return possible[0]


def _read(text: str, begin: datetime, day_first: bool) -> Moment | None:
    if _ISO.fullmatch(text):  # dateutil takes a hundred times as long.
        with suppress(ValueError):
            return Moment(datetime.fromisoformat(text), len(text) == 10)
    from dateutil import parser
    from dateutil.relativedelta import relativedelta

    written = text = _SHORT_TIME.sub(_with_colon, text).strip()
    if match := _YEAR_FIRST.match(text):
        written, day_first = "{}-{:0>2}-{:0>2} {}".format(*match.groups()), False
    elif (match := _DAY_AND_MONTH.match(text)) and match[1] == ".":
        day_first = True  # Nobody who writes dates with points puts the month first.
        written = match[0].rstrip(".").replace(".", "/") + text[match.end() :]
    try:
        with warnings.catch_warnings(action="ignore"):
            default = datetime.combine(begin.date(), time())
            moment, other = (
                parser.parse(written, default=day, dayfirst=day_first, ignoretz=True)
                for day in (default, default + relativedelta(years=4))
            )
    except (ValueError, OverflowError):
        return None
    if is_time_of_day(text) and begin - moment > timedelta(hours=12):
        moment += timedelta(days=1)  # In a night shift, 02:00 comes after 22:00.
    if moment.year != other.year:  # It has no year, and takes the one nearest to the beginning.
        years = (moment + relativedelta(years=step) for step in (0, -1, 1))
        moment = min(years, key=lambda at: abs(at - begin))
    return Moment(moment, not _TIME_OF_DAY.search(text))


def _with_colon(short: re.Match[str]) -> str:
    return f" {short[1] or short[2] or short[3]}:{short[4] or '00'}"
