"""Read the rows of an earlier plan, and say how far each job has come at the new beginning."""

from collections.abc import Iterator
from datetime import datetime
from itertools import combinations, islice
from pathlib import Path
from typing import NamedTuple

from instances.errors import InputError
from instances.formats.cells.dates import from_serial, read_dates
from instances.formats.cells.grid import Grid
from instances.formats.cells.values import amount
from instances.formats.options import ReadingOptions
from instances.formats.plan_file import read_tables
from instances.working_time import Calendar, Closure

SETUP_AT_BESIDE_INPUT = "setup_at (plan)"  # our heading, if the input has a column `setup_at`
_NEEDED = ("job", "machine", "start_at", "end_at")
_OURS = (*_NEEDED, "setup", "setup_at", "done_before")
_MOST_CHOICES = 64
ROUNDING = 2.0  # A plan's clock times are rounded to whole seconds.


class Planned(NamedTuple):
    """One row of the earlier plan."""

    job: str
    machine: str
    setup_at: datetime
    start_at: datetime
    end_at: datetime
    setup: float  # in seconds, as the next is
    done_before: float  # the work that the job had had before that plan began
    cells: dict[str, str]  # by heading
    is_old: bool  # whether it was done before that plan began

    @property
    def was_running(self) -> bool:
        """Whether the job or its setup was under way when that plan began."""
        return bool(self.cells.get("done_before"))


class Left(NamedTuple):
    """What remains of a running job, in seconds."""

    setup: float
    worked: float  # since its start in the earlier plan
    is_as_planned: bool


def read_planned(
    path: Path, options: ReadingOptions, begin: datetime, unit: float
) -> list[Planned]:
    """`unit` is the number of seconds in one unit of the plan's amounts."""
    table, *older = read_tables(path, options)
    done = [row for grid in older if len(grid.rows) for row in _rows(grid, begin, unit, True)]
    return [*done, *_rows(table, begin, unit, False)]


def _rows(grid: Grid, begin: datetime, unit: float, is_old: bool) -> Iterator[Planned]:
    for header in range(min(len(grid.rows), 20)):
        headings = [x.lower() if x.lower() in _OURS else x for x in grid.row(header)]
        if set(_NEEDED) <= set(headings):
            break
    else:
        raise InputError(
            "--replan needs a plan that `solve` wrote with --begin, which has the columns "
            "job, machine, start_at and end_at; for your own plan, give --compare"
        )
    body = grid.take(range(header + 1, len(grid.rows)))
    titles = (
        SETUP_AT_BESIDE_INPUT if SETUP_AT_BESIDE_INPUT in headings else "setup_at",
        *_NEEDED[2:],
    )
    clocks = [headings.index(title) for title in titles if title in headings]
    dates = read_dates((text for column in clocks for text in body.column(column)), begin)
    for row in range(len(body.rows)):
        cells = dict(zip(headings, texts := body.row(row), strict=True))
        if not (cells["job"] and cells["machine"]):
            continue
        times = []
        for column in clocks:
            text = texts[column]
            if not (found := dates.get(text) or from_serial(amount(text, ".")[0], body.is_1904)):
                raise InputError(f"{body.quote(row, column)}; write a time like 2027-01-06 14:00")
            times.append(found.at)
        setup, before = (unit * _amount(body, row, headings, x) for x in ("setup", "done_before"))
        names, (setup_at, start, end) = (cells["job"], cells["machine"]), [times[0], *times[-2:]]
        yield Planned(*names, setup_at, start, end, setup, before, cells, is_old)


def _amount(body: Grid, row: int, headings: list[str], heading: str) -> float:
    """Read an amount of ours. Without `setup_at`, a column `setup` may be the planner's own."""
    if heading not in headings or (heading == "setup" and "setup_at" not in headings):
        return 0.0
    column = headings.index(heading)
    value = amount(body.row(row)[column].replace(",", ".") or "0", ".")[0]
    if not 0 <= value < float("inf"):
        raise InputError(f"{body.quote(row, column)}; write a number")
    return value


def left_of(row: Planned, machine: int, seconds: float, calendar: Calendar) -> Left:
    """Follow a plan's row up to the beginning. `seconds` is the job's whole time."""
    known, begin = _calendar_of_plan(row, machine, seconds, calendar), calendar.begin
    setup = _worked(known or calendar, max(begin, row.setup_at), row.start_at, machine)
    worked = _worked(known or calendar, row.start_at, begin, machine)
    return Left(max(setup, 0.0), max(worked, 0.0), known is not None)


def was_closed(row: Planned, machine: int, seconds: float, calendar: Calendar) -> bool:
    """Whether a closed time that the plan did not know hit this job before the beginning."""
    has_closures = _closures_during(row, machine, calendar)
    known = _calendar_of_plan(row, machine, seconds, calendar) if has_closures else None
    span = min(row.start_at, calendar.begin), min(row.end_at, calendar.begin)
    return bool(known and _worked(known, *span) - _worked(calendar, *span, machine) > ROUNDING)


def _worked(calendar: Calendar, start: datetime, end: datetime, machine: int = 0) -> float:
    return calendar.working_time(end, machine) - calendar.working_time(start, machine)


def _calendar_of_plan(
    row: Planned, machine: int, seconds: float, calendar: Calendar
) -> Calendar | None:
    """Find the closed times with which the job lasts from the row's start to its end.

    Those that have been stated since are not among them.
    """
    closures, own = _closures_during(row, machine, calendar), [calendar.own_shifts[machine]]
    choices = (x for size in range(len(closures) + 1) for x in combinations(closures, size))
    time = seconds - row.done_before
    known = (
        Calendar(calendar.begin, (), own, x) for x in (*islice(choices, _MOST_CHOICES), closures)
    )
    fitting = [x for x in known if abs(_worked(x, row.start_at, row.end_at) - time) < ROUNDING]
    return min(
        fitting, key=lambda x: abs(_worked(x, row.setup_at, row.start_at) - row.setup), default=None
    )


def _closures_during(row: Planned, machine: int, calendar: Calendar) -> list[Closure]:
    own = (x._replace(machine=None) for x in calendar.closures if x.machine in (None, machine))
    return [x for x in own if row.setup_at < x.end and x.start < row.end_at]
