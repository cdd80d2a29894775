"""Read a schedule: a table with a row for each job, what `solve` writes, or a program's lines."""

import html
import json
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

from instances.errors import InputError, unknown
from instances.formats.cells.amounts import decimal_mark
from instances.formats.cells.book import Book
from instances.formats.cells.dates import read_dates
from instances.formats.cells.delimited import read_grid
from instances.formats.cells.grid import Grid, make_grid
from instances.formats.cells.values import BLANK, NUMBER, amount
from instances.formats.cells.workbook import is_workbook
from instances.formats.files import decode, load
from instances.formats.guess.sheets import is_plan, plan_axis, plan_header
from instances.formats.guess.vocabulary import words
from instances.formats.json_file import is_json
from instances.formats.messages import listed, naming, quoted
from instances.formats.options import ReadingOptions
from instances.formats.plan_check import Entry, Plan, checked_plan, numbered_entries, numbered_plan
from instances.formats.spelling import loose_name
from instances.instance import Instance
from instances.text import printable
from instances.timing import evaluate

_FORM = (
    "a plan needs the columns job and machine, and start unless its rows are in running order; "
    "or give the JSON of `solve`, or a program's line such as 'schedule 0 2 1'"
)
_MOST_CHOICES = 30
_PROGRAM_LINE = re.compile(r"^[ \t]*schedule[ \t]+([\d\[+-].*)")
# This tells such a line from a table's title or job, such as "schedule 2027".
_HAS_PROGRAM_LINE = re.compile(r"(?m)^[ \t]*schedule[ \t]+(\[|\d *$|-?[\d.]+[ \t][-\d. \t]+$)")
_BARE_NUMBERS = re.compile(r"\[[-\d.,\s]+\]|\d[\d ]*")
# The heading of a machine, or the row of a job, in the page that `solve` writes.
_IN_PAGE = re.compile(r'<section id="machine-\d+">\s*<h2.*?>(.*?)<|<tr id="job-\d+"><td.*?>(.*?)<')


def read_plan(path: Path, instance: Instance, options: ReadingOptions) -> Plan:
    """Read and check each machine's jobs. Only a file that holds no schedule is an error."""
    with naming(path):
        if is_workbook(data := load(path)):
            return _from_table(_plan_sheet(data), instance, options)
        text = _text(data, options)
        if _IN_PAGE.search(text):
            return _from_page(text, instance)
        if _HAS_PROGRAM_LINE.search(text):
            return _from_program(text, instance)
        if is_json(text) or _BARE_NUMBERS.fullmatch(text.strip()):
            return _from_values(_values(text.strip()), instance)
        return _from_table(read_grid(text), instance, options)


def _text(data: bytes, options: ReadingOptions) -> str:
    """`solve` writes UTF-8, whatever `--encoding` says of the instance's file."""
    with suppress(InputError):
        return decode(data, "utf-8")[0]
    return decode(data, options.encoding)[0]


def _from_program(text: str, instance: Instance) -> Plan:
    """As in a study, the best of a program's schedules counts, and each must be valid."""
    plans = []
    for number, line in enumerate(text.split("\n"), 1):
        if found := _PROGRAM_LINE.match(line):
            with naming(f"line {number}"):
                plans.append(plan := numbered_plan(_values(found[1]), instance))
            if plan.violations:
                return plan._replace(violations=[f"line {number}: {x}" for x in plan.violations])
    return min(plans, key=lambda plan: evaluate(instance, plan.schedule))


def _values(text: str) -> Any:
    try:
        return json.loads(text) if text[0] not in "+-0123456789" else [*map(float, text.split())]
    except (ValueError, RecursionError):
        raise InputError(
            f"cannot read the schedule {quoted(text)}; it must be numbers or valid JSON"
        ) from None


def _from_values(given: Any, instance: Instance) -> Plan:
    """Take a bare schedule, or an object with a `schedule` and perhaps the names that it counts."""
    given = given if isinstance(given, dict) else {"schedule": given}
    numbers = given.get("schedule")
    if not isinstance(numbers, list) or any(isinstance(item, dict) for item in numbers):
        raise InputError("the JSON is not what `solve --json` writes; give that, or a table")
    jobs, machines = given.get("jobs", 0), given.get("machines", 0)
    has_names = isinstance(jobs, list) and isinstance(machines, list)
    if not has_names or (tuple(jobs), tuple(machines)) == (instance.jobs, instance.machines):
        return numbered_plan(numbers, instance)
    job_of, machine_of = _finder(instance.jobs, "job"), _finder(instance.machines, "machine")
    entries = (
        Entry(
            where,
            job if isinstance(job, str) else job_of(str(jobs[job])),
            machine if isinstance(machine, str) else machine_of(str(machines[machine])),
        )
        for where, job, machine in numbered_entries(numbers, jobs, machines)
    )
    return checked_plan(entries, instance)


def _from_page(text: str, instance: Instance) -> Plan:
    job_of, machine_of = _finder(instance.jobs, "job"), _finder(instance.machines, "machine")
    entries, machine = [], ""
    for heading, job in _IN_PAGE.findall(text):
        machine = html.unescape(heading) or machine
        if job:
            where = f"the list of {machine!r}"
            entries.append(Entry(where, job_of(html.unescape(job)), machine_of(machine)))
    return checked_plan(entries, instance)


def _from_table(grid: Grid, instance: Instance, options: ReadingOptions) -> Plan:
    """Each machine runs its jobs in the order of their starts, or else of their rows."""
    header = plan_header(grid)
    if header is None:
        raise InputError(_FORM)
    headings, body = grid.row(header), grid.take(range(header + 1, len(grid.rows)))
    axes = [plan_axis(heading) for heading in headings]
    # A plan may have a column of parts beside that of orders.
    candidates = [column for column, axis in enumerate(axes) if axis == "job"]
    column = max(candidates, key=lambda i: len({*body.column(i)} & {*instance.jobs}))
    # A row without both is a total or a note. If it was meant for a job, that job is missed later.
    body = body.take(rows=(body.kinds[:, [column, axes.index("machine")]] != BLANK).all(axis=1))
    jobs = _look_up(body, column, instance.jobs, "job")
    machines = _look_up(body, axes.index("machine"), instance.machines, "machine")
    rows = _running_order(body, headings, options)
    return checked_plan((Entry(body.row_place(x), jobs[x], machines[x]) for x in rows), instance)


def _plan_sheet(data: bytes) -> Grid:
    book = Book.of(data)
    grids = {x: book.grid(x) for x in book.visible if plan_header(book.grid(x)) is not None}
    names = [x for x in grids if is_plan(grids[x])] or list(grids)
    names = [x for x in names if re.search("(?i)plan|schedule", x)] or names
    if len(names) > 1:
        raise InputError(f"several sheets hold a plan: {listed(names)}; save one in its own file")
    return grids[names[0]] if names else make_grid([])


def _finder(names: Sequence[str], kind: str) -> Callable[[str], int | str]:
    """Make a function that gives the position of a name, or says that the name is unknown."""
    index = {spell(x): i for spell in (loose_name, printable, str) for i, x in enumerate(names)}

    @cache
    def find(text: str) -> int | str:
        # In CSV, a name that looks like a formula has an apostrophe in front.
        for spelling in text, text.removeprefix("'"), loose_name(text):
            if spelling in index:
                return index[spelling]
        if len(names) > _MOST_CHOICES:
            return f"unknown {kind} {text!r}; spell it as in the table of times"
        return unknown(kind, text, names)

    return find


def _look_up(body: Grid, column: int, names: Sequence[str], kind: str) -> list[int | str]:
    found = enumerate(map(_finder(names, kind), body.column(column)))
    return [f"{body.place(row, column)}: {x}" if isinstance(x, str) else x for row, x in found]


def _running_order(body: Grid, headings: list[str], options: ReadingOptions) -> list[int]:
    """Sort the rows by the first column of starts or positions, if there is one."""
    rows = list(range(len(body.rows)))
    for column, heading in enumerate(headings):
        is_start = words(heading).mean("start", "time neutral")
        if is_start or loose_name(heading) in ("sequence", "position", "seq", "pos"):
            keys = _sort_keys(body.take(columns=[column]), options)
            return rows if keys is None else sorted(rows, key=keys.__getitem__)
    return rows


def _sort_keys(cells: Grid, options: ReadingOptions) -> list[float] | None:
    if (cells.kinds == BLANK).all():
        return None
    if (cells.kinds == NUMBER).all():
        # `solve` writes decimal points, whatever `--decimal` says of the instance's file.
        has_points = cells.separator == "," and "," not in "".join(cells.column(0))
        mark = decimal_mark(cells, "point" if has_points else options.decimal, [])
        return [amount(cell, mark)[0] for cell in cells.cells[:, 0]]
    begin = options.calendar.begin if options.calendar else datetime(2001, 1, 1)
    dates = read_dates(cells.column(0), begin)
    for row, text in enumerate(cells.column(0)):
        if text not in dates:
            raise InputError(
                f"{cells.quote(row, 0)}; write each start as a number, or each as a date"
            )
    return [(dates[text].at - begin).total_seconds() for text in cells.column(0)]
