from datetime import datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from instances import InputError
from instances.working_time import Calendar

MONDAY, HOUR = datetime(2027, 1, 4), 3600
# For each way to write shifts, the hours of the week that it means.
SHIFTS = {
    (): set(range(168)),
    ("Mon-Fri 06:00-22:00",): {24 * d + h for d in range(5) for h in range(6, 22)},
    ("mon, Wed 6-14, 14:00 - 16:00", "Wednesday 15-24"): {*range(6, 16), *range(54, 72)},
    ("Sat-Mon 22:00-06:00",): {*range(142, 150), 166, 167, *range(6), *range(22, 30)},
    ("08:00-09:00",): set(range(8, 168, 24)),
}


@given(st.sampled_from(list(SHIFTS)), st.integers(0, 200), st.integers(1, 40))
def test_clock_times_agree_with_counting_hours(shifts, first, hours):
    calendar = Calendar(MONDAY + timedelta(hours=first), shifts)
    worked = [hour for hour in range(first, first + 1200) if hour % 168 in SHIFTS[shifts]]
    start, end = (MONDAY + timedelta(hours=h) for h in (worked[hours], worked[hours - 1] + 1))
    for error in 0, 1e-7, -1e-7:
        assert calendar.start_at(hours * HOUR + error) == start
        assert calendar.end_at(hours * HOUR + error) == end
    assert calendar.working_time(start) == calendar.working_time(end) == hours * HOUR
    assert calendar.start_at(0) == calendar.end_at(0) == MONDAY + timedelta(hours=worked[0])


@pytest.mark.parametrize("shift", ["", "Mon-Fri", "Mon 6", "Mon 25-26", "Mon-Fry 6-14", "S 6-14"])
def test_bad_shifts_are_refused_with_an_example(shift):
    with pytest.raises(InputError, match="Mon-Fri 06:00-22:00"):
        Calendar(MONDAY, [shift])
