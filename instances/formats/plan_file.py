"""Read a schedule: a table with a row for each job, what `solve` writes, or a program's lines."""

import json
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from instances.errors import InputError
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
from instances.formats.plan_check import (
    Entry,
    Plan,
    checked_plan,
    finder,
    numbered_entries,
    numbered_plan,
)
from instances.formats.spelling import loose_name
from instances.instance import Instance
from instances.timing import evaluate

_FORM = (
    "a plan needs the columns job and machine, and start unless its rows are in running order; "
    "or give the JSON of `solve`, or a program's line such as 'schedule 0 2 1'"
)
_PROGRAM_LINE = re.compile(r"^[ \t]*schedule[ \t]+([\d\[+-].*)")
# This tells such a line from a table's title or job, such as "schedule 2027".
_HAS_PROGRAM_LINE = re.compile(r"(?m)^[ \t]*schedule[ \t]+(\[|\d *$|-?[\d.]+[ \t][-\d. \t]+$)")
_BARE_NUMBERS = re.compile(r"\[[-\d.,\s]+\]|\d[\d ]*")
_IN_PAGE = re.compile(r'<script type="application/json" id="plan">(.*?)</script>', re.DOTALL)
DONE = "Done"  # the sheet in which a new plan keeps the jobs that ended before it


def read_plan(
    path: Path, instance: Instance, options: ReadingOptions, done: Collection[str] = ()
) -> Plan:
    """Read and check each machine's jobs. Only a file that holds no schedule is an error.

    The jobs that are `done` are passed over.
    """
    with naming(path):
        if is_workbook(data := load(path)):
            return _from_table(_plan_sheet(Book.of(data)), instance, options, done)
        text = _text(data, options)
        if _HAS_PROGRAM_LINE.search(text):
            return _from_program(text, instance)
        if is_json(text) or _BARE_NUMBERS.fullmatch(text.strip()):
            return _from_values(_values(text.strip()), instance, done)
        return _from_table(read_grid(text), instance, options, done)


def read_tables(path: Path, options: ReadingOptions) -> list[Grid]:
    """Read a plan of `solve` as its table of jobs, and any table of those that were done before."""
    if is_workbook(data := load(path)):
        book = Book.of(data)
        return [_plan_sheet(book), *(book.grid(name) for name in book.names if name == DONE)]
    if not is_json(text := _text(data, options)):
        return [read_grid(text)]
    given = _values(text.strip())
    return [_grid_of(given, "table"), _grid_of(given, "done")]


def _grid_of(given: Any, key: str) -> Grid:
    """Make a table of a list of objects in the JSON."""
    rows = given.get(key) if isinstance(given, dict) else None
    if not (rows and isinstance(rows, list) and all(isinstance(row, dict) for row in rows)):
        return make_grid([])
    cells = ([row.get(heading, "") for heading in rows[0]] for row in rows)
    return make_grid(
        [list(rows[0]), *([x if type(x) is float else str(x) for x in row] for row in cells)]
    )


def _text(data: bytes, options: ReadingOptions) -> str:
    """`solve` writes UTF-8, whatever `--encoding` says of the instance's file.

    Of its page, only the JSON counts.
    """
    try:
        text = decode(data, "utf-8")[0]
    except InputError:
        text = decode(data, options.encoding)[0]
    return found[1] if (found := _IN_PAGE.search(text)) else text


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


def _from_values(given: Any, instance: Instance, done: Collection[str]) -> Plan:
    """Take a bare schedule, or an object with a `schedule` and perhaps the names that it counts."""
    given = given if isinstance(given, dict) else {"schedule": given}
    numbers = given.get("schedule")
    if not isinstance(numbers, list) or any(isinstance(item, dict) for item in numbers):
        raise InputError("the JSON is not what `solve --json` writes; give that, or a table")
    jobs, machines = given.get("jobs", 0), given.get("machines", 0)
    has_names = isinstance(jobs, list) and isinstance(machines, list)
    if not has_names or (tuple(jobs), tuple(machines)) == (instance.jobs, instance.machines):
        return _ranked(numbered_plan(numbers, instance), given, instance)
    job_of, machine_of = finder(instance.jobs, "job"), finder(instance.machines, "machine")
    entries = (
        Entry(
            where,
            job if isinstance(job, str) else job_of(str(jobs[job])),
            machine if isinstance(machine, str) else machine_of(str(machines[machine])),
        )
        for where, job, machine in numbered_entries(numbers, jobs, machines)
        if isinstance(job, str) or str(jobs[job]) not in done
    )
    return _ranked(checked_plan(entries, instance), given, instance)


def _ranked(plan: Plan, given: dict[str, Any], instance: Instance) -> Plan:
    """Take the order of all the jobs from the JSON's table, if it has one with all of them."""
    with suppress(KeyError, TypeError, ValueError):
        starts = {row["job"]: float(row["start"]) for row in given["table"]}
        ranks = [starts[job] for job in instance.jobs]
        return plan._replace(ranks=ranks, starts=dict(enumerate(ranks)))
    return plan


def _from_table(
    grid: Grid, instance: Instance, options: ReadingOptions, done: Collection[str]
) -> Plan:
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
    body = body.take(rows=np.array([name not in done for name in body.column(column)], dtype=bool))
    jobs = _look_up(body, column, instance.jobs, "job")
    machines = _look_up(body, axes.index("machine"), instance.machines, "machine")
    keys, are_starts = _sort_keys(body, headings, options)
    rows = sorted(range(len(jobs)), key=keys.__getitem__)
    plan = checked_plan((Entry(body.row_place(x), jobs[x], machines[x]) for x in rows), instance)
    if plan.violations:
        return plan
    starts = {int(job): key for job, key in zip(jobs, keys, strict=True) if are_starts}
    return plan._replace(ranks=np.argsort([jobs[row] for row in rows]).tolist(), starts=starts)


def _plan_sheet(book: Book) -> Grid:
    grids = {x: book.grid(x) for x in book.visible if plan_header(book.grid(x)) is not None}
    names = [x for x in grids if is_plan(grids[x])] or list(grids)
    names = [x for x in names if re.search("(?i)plan|schedule", x)] or names
    if len(names) > 1:
        raise InputError(f"several sheets hold a plan: {listed(names)}; save one in its own file")
    return grids[names[0]] if names else make_grid([])


def _look_up(body: Grid, column: int, names: Sequence[str], kind: str) -> list[int | str]:
    found = enumerate(map(finder(names, kind), body.column(column)))
    return [f"{body.place(row, column)}: {x}" if isinstance(x, str) else x for row, x in found]


def _sort_keys(body: Grid, headings: list[str], options: ReadingOptions) -> tuple[list[Any], bool]:
    """Read the first column of starts or positions, or else count the rows.

    Also say whether they are starts.
    """
    for column, heading in enumerate(headings):
        is_start = words(heading).mean("start", "time neutral")
        if is_start or loose_name(heading) in ("sequence", "position", "seq", "pos"):
            if ((cells := body.take(columns=[column])).kinds == BLANK).all():
                break
            return _numbers_or_dates(cells, options), is_start
    return list(range(len(body.rows))), False


def _numbers_or_dates(cells: Grid, options: ReadingOptions) -> list[float] | list[datetime]:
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
    return [dates[text].at for text in cells.column(0)]
