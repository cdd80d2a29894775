"""Open hours: how much a machine has worked at each moment, and the reverse.

The same table leads from the clock to a schedule's time, and from that to a machine's own time.
Kernels compile these functions too, so they must stay within what numba knows.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.instance import Floats


class Hours(NamedTuple):
    """Between two moments, each row is either open or closed.

    Before the first moment, the first week repeats. After the last one, the last week does.
    """

    moments: Floats
    worked: Floats  # rows × moments: the open time since 0
    week: float
    weekly: Floats  # each row's open time in such a week
    has_pauses: NDArray[np.bool_]  # False for a row that is always open
    margin: float  # Work that passes a closing time by no more than this is rounding error.

    @staticmethod
    def always(rows: int) -> "Hours":
        return Hours(
            np.zeros(0), np.zeros((rows, 0)), 0.0, np.zeros(rows), np.zeros(rows, bool), 0.0
        )


def worked_until(hours: Hours, row: int, moment: float) -> float:
    """The time for which a row is open from 0 to a moment. It is negative for an earlier one."""
    if not hours.has_pauses[row]:
        return moment
    worked, weeks = hours.worked[row], weeks_outside(hours.moments, moment, hours.week)
    moment -= weeks * hours.week
    at = period_of(hours.moments, moment)
    work: float = min(worked[at] + (moment - hours.moments[at]), worked[at + 1])
    weekly: float = hours.weekly[row]
    return work + weeks * weekly


def moment_of(hours: Hours, row: int, work: float, is_start: bool) -> float:
    """When a row has worked this long. At a pause, an end lies before it and a start after it."""
    if not hours.has_pauses[row]:
        return work
    worked, near = hours.worked[row], work + (hours.margin if is_start else -hours.margin)
    weeks = weeks_outside(worked, near, hours.weekly[row])
    past = weeks * hours.weekly[row]
    at = period_of(worked, near - past)
    moment: float = hours.moments[at] + (work - past - worked[at])
    return moment + weeks * hours.week


def weeks_outside(values: Floats, value: float, week: float) -> float:
    """By how many whole weeks a value must go back to lie among these, which are sorted."""
    weeks: float = 0.0
    if value > values[-1]:
        weeks = np.ceil((value - values[-1]) / week)
    elif value < values[0]:
        weeks = np.floor((value - values[0]) / week)
    return weeks


def period_of(values: Floats, value: float) -> int:
    """Find the last of these sorted values that is not above a value, but never the very last."""
    low, count = 0, len(values) - 1
    while count > 1:
        half = count >> 1
        low += half if values[low + half] <= value else 0
        count -= half
    return low
