"""Decide which cells of release dates, ready times and due dates are clock times."""

import numpy as np

from instances.formats.cells.dates import from_serial, is_date, is_short_time, is_time_of_day
from instances.formats.cells.grid import Mask
from instances.formats.cells.values import CLOCK, amount, as_text
from instances.formats.guess.draft import Draft, rough_numbers
from instances.formats.guess.vocabulary import words
from instances.formats.layout import Line, Role
from instances.formats.spelling import where


def clock_cells(line: Line, draft: Draft) -> Mask:
    """Mark the dates and the times of day. Any other number is an amount of working time."""
    calendar, texts = draft.options.calendar, line.texts
    clocks = {texts[row] for row in where(texts, lambda shape: not shape.isdigit())}
    clocks = {text for text in clocks if is_date(text) or is_time_of_day(text)}
    if calendar is None and _has_durations(draft):  # Beside times such as 1:30, 14:00 is one too.
        clocks = {text for text in clocks if amount(text, ".")[1] != CLOCK}
    if calendar and not line.unit and (short := set(filter(is_short_time, set(texts)))):
        # `14h` and `1400` may be amounts too, so something must show that they are not.
        are_later = all(
            x.endswith("h") and int(x[:-1]) >= max(calendar.begin.hour, 6) for x in short
        )
        is_padded = any(x.startswith("0") for x in short) or any(map(is_time_of_day, clocks))
        are_far = (
            draft.options.unit in ("h", "d") and min(map(len, short)) == 4 and draft.work < 600
        )
        clocks |= short if are_later or is_padded or are_far else set()
    is_clock = np.array([text in clocks for text in texts])
    # Numbers such as 46391 are dates, if all are such and the work is far shorter.
    numbers = rough_numbers(line.cells)[:, 0]
    is_filled = (numbers > 0) & (numbers < np.inf) & ~is_clock
    if is_filled.any() and line.unit != "seconds":
        ends = numbers[is_filled].min(), numbers[is_filled].max()
        if all(from_serial(end, line.cells.is_1904) for end in ends) and ends[0] >= draft.work:
            is_clock |= is_filled
    return is_clock


def _has_durations(draft: Draft) -> bool:
    return any(amount(text, ".")[1] == CLOCK for text in _some_times(draft))


def times_have_unit(draft: Draft) -> bool:
    lines = draft.with_role(Role.MACHINE, Role.TIME)
    is_stated = draft.options.unit or draft.with_role(Role.UNIT) or any(map(draft.unit_of, lines))
    return bool(is_stated) or any(amount(text, ".")[1] for text in _some_times(draft))


def _some_times(draft: Draft) -> set[str]:
    assert draft.times is not None
    cells = draft.times.cells.take(range(min(len(draft.times.jobs), 200)))
    return set(map(as_text, cells.cells.ravel().tolist()))


def is_now(text: str) -> bool:
    return words(text).mean("at_once")
