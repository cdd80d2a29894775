"""Read when each machine works: the row `Shifts`, and the files of `--closed`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from instances.errors import InputError
from instances.formats.cannot_run import DASHES
from instances.formats.cells.book import Book, open_book
from instances.formats.cells.dates import Moment, from_serial, is_date, read_dates
from instances.formats.cells.grid import Grid
from instances.formats.cells.values import amount
from instances.formats.layout import Layout, Role
from instances.formats.messages import naming
from instances.formats.options import ReadingOptions
from instances.formats.plan_check import finder
from instances.formats.spelling import loose_name, split_list
from instances.working_time import Calendar, Closure, weekly_periods

_HEADINGS = ("machine", "from", "to")
_YEARS = 10  # Closed times are known for this long before and after the beginning.


def with_calendar(
    options: ReadingOptions, layout: Layout, names: Sequence[str] | None, n_machines: int
) -> ReadingOptions:
    """Give the options the shop's whole calendar, by which the table's dates are then read."""
    if (common := options.calendar) is None or options.shop is None:
        return options
    machines = names or [f"M{number}" for number in range(n_machines)]
    own = _own_shifts(layout, len(machines))
    begin = common.begin
    if options.shop.begins_today:
        begin = Calendar(begin, common.shifts, own).first_start
    left_out = {loose_name(name) for name in options.ignore}
    left_out |= {loose_name(line.label) for line in layout.with_role(Role.EXCLUDED)}
    closures = list[Closure]()
    for path in options.shop.closed:
        with naming(path):
            book = open_book(path, options.encoding)
            sheet = closed_sheet(book) or _only_sheet(book)
            with naming(sheet and f"sheet {sheet!r}"):
                closures += _closures(
                    book.grid(sheet), finder(machines, "machine"), left_out, begin
                )
    return replace(options, calendar=Calendar(begin, common.shifts, own, closures))


def closed_sheet(book: Book) -> str | None:
    return next((name for name in book.names if loose_name(name) == "closed"), None)


def _only_sheet(book: Book) -> str:
    if len(book.visible) != 1:
        raise InputError("--closed: no sheet is named 'Closed'; give that name to the right one")
    return book.visible[0]


def _own_shifts(layout: Layout, n_machines: int) -> list[list[str]]:
    """List the shifts that the table states for each machine."""
    shifts: list[dict[str, None]] = [{} for _ in range(n_machines)]
    for line in layout.with_role(Role.SHIFTS):
        for row, (machine, text) in enumerate(zip(line.owners, line.texts, strict=True)):
            if text and text not in shifts[machine]:
                with naming(f"{line.shown}, {line.cells.place(row, 0)}"):
                    if not text.strip(DASHES):
                        raise InputError(
                            "a dash may mean the usual hours or none; clear the cell, or leave "
                            "the machine out with --ignore"
                        )
                    weekly_periods([text])
                shifts[machine][text] = None
    return [list(own) for own in shifts]


def _closures(
    grid: Grid, find: Callable[[str], int | str], left_out: set[str], begin: datetime
) -> Iterator[Closure]:
    body = _under_headings(grid)
    dates = read_dates(filter(is_date, [*body.column(1), *body.column(2)]), begin)
    span = timedelta(days=365.25 * _YEARS)
    for row in range(len(body.rows)):
        names, first, last = body.row(row)
        if not (names or first or last):
            continue
        start = _moment(body, row, 1, dates)
        end = start if start.is_whole_day and not last else _moment(body, row, 2, dates)
        if start.at < begin + span < end.at:
            raise InputError(
                f"{body.quote(row, 2)}, which is over {_YEARS} years ahead; write a nearer date, "
                "or leave the machine out with --ignore"
            )
        if start.at >= begin + span:
            continue
        until = end.at + timedelta(days=end.is_whole_day)
        if until <= start.at:
            raise InputError(f"{body.quote(row, 2)}, which is not after {first!r}; correct one")
        for machine in _machines(body, row, find, left_out) if until > begin - span else ():
            yield Closure(machine, max(start.at, begin - span), until)


def _under_headings(grid: Grid) -> Grid:
    """Return the three columns, without their headings and any title."""
    for row in range(min(len(grid.rows), 20)):
        headings = [loose_name(text).rstrip(":") for text in grid.row(row)]
        if set(_HEADINGS) <= set(headings):
            return grid.take(range(row + 1, len(grid.rows)), list(map(headings.index, _HEADINGS)))
    raise InputError(
        "closed times need the headings machine, from and to, over rows such as "
        "'Press 1,2027-01-06 08:00,2027-01-07'. A blank machine means all"
    )


def _moment(body: Grid, row: int, column: int, dates: dict[str, Moment]) -> Moment:
    text = body.row(row)[column]
    moment = dates.get(text) or (from_serial(amount(text, ".")[0], body.is_1904) if text else None)
    if moment is None:
        raise InputError(f"{body.quote(row, column)}; write a date like 2027-01-06 14:00")
    return moment


def _machines(
    body: Grid, row: int, find: Callable[[str], int | str], left_out: set[str]
) -> Iterator[int | None]:
    """Yield the machines that a row names, or `None` for all."""
    if not (text := body.row(row)[0]):
        yield None
    is_one = isinstance(find(text), int) or loose_name(text) in left_out
    for name in [text] if is_one else split_list(text) or filter(None, [text]):
        if isinstance(found := find(name), int):
            yield found
        elif loose_name(name) not in left_out:
            raise InputError(f"{body.place(row, 0)}: {found}. A blank cell means all the machines")
