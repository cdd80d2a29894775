"""Read a schedule in the form that `solve` writes: a table with a row for each job, or JSON."""

import json
import re
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from instances.errors import InputError, unknown
from instances.formats.files import load
from instances.formats.json_file import is_json
from instances.formats.messages import listed, naming
from instances.formats.options import ReadingOptions
from instances.formats.sheets import vocabulary
from instances.formats.sheets.amounts import decimal_mark
from instances.formats.sheets.cells import BLANK, NUMBER, amount
from instances.formats.sheets.delimited import read_grid
from instances.formats.sheets.encodings import decode
from instances.formats.sheets.grid import Grid, make_grid
from instances.formats.sheets.workbook import Workbook, is_workbook
from instances.formats.spelling import loose_name
from instances.formats.tables.facts.dates import read_dates
from instances.formats.tables.sheet_choice import is_plan, plan_axis, plan_header
from instances.instance import Instance
from instances.schedule import Schedule

_FORM = "a plan needs the columns job and machine, and start unless its rows are in running order"


def read_plan(path: Path, instance: Instance, options: ReadingOptions) -> Schedule:
    """Read each machine's jobs, in order of their starts or else of their rows."""
    with naming(path):
        grid = _plan_grid(load(path), options)
        header = plan_header(grid)
        if header is None:
            raise InputError(_FORM)
        headings, body = grid.row(header), grid.take(range(header + 1, len(grid.rows)))
        axes = [plan_axis(heading) for heading in headings]
        # A plan may have a column of parts beside that of orders.
        candidates = [column for column, axis in enumerate(axes) if axis == "job"]
        column = max(candidates, key=lambda i: len({*body.column(i)} & {*instance.jobs}))
        body = body.take(rows=body.kinds[:, column] != BLANK)
        jobs = _look_up(body, column, instance.jobs, "job")
        machines = _look_up(body, axes.index("machine"), instance.machines, "machine")
        _check_jobs(body, jobs, machines, instance)
        schedule: Schedule = [[] for _ in instance.machines]
        for row in _running_order(body, headings, options):
            schedule[machines[row]].append(jobs[row])
    return schedule


def _plan_grid(data: bytes, options: ReadingOptions) -> Grid:
    if not is_workbook(data):
        text = decode(data, options.encoding, [])
        return _from_json(text) if is_json(text) else read_grid(text)
    grids = {x: g for x, g in Workbook(data).visible_grids().items() if plan_header(g) is not None}
    names = [x for x in grids if is_plan(grids[x])] or list(grids)
    names = [x for x in names if re.search("(?i)plan|schedule", x)] or names
    if len(names) > 1:
        raise InputError(f"several sheets hold a plan: {listed(names)}; save one in its own file")
    return grids[names[0]] if names else make_grid([])


def _from_json(text: str) -> Grid:
    try:
        plan = json.loads(text)
        pairs = zip(plan["machines"], plan["schedule"], strict=True)
        rows = [[str(plan["jobs"][job]), str(machine)] for machine, jobs in pairs for job in jobs]
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(
            "the JSON is not what `solve --json` writes; give that, or a table"
        ) from None
    return make_grid([["job", "machine"], *rows])


def _look_up(body: Grid, column: int, names: Sequence[str], kind: str) -> list[int]:
    index = {loose_name(name): i for i, name in enumerate(names)}
    index |= {name: i for i, name in enumerate(names)}
    found = []
    for row, text in enumerate(body.column(column)):
        # In CSV, a name that looks like a formula has an apostrophe in front.
        spellings = text, text.removeprefix("'"), loose_name(text)
        if (spelling := next((x for x in spellings if x in index), None)) is None:
            raise InputError(f"{body.place(row, column)}: {unknown(kind, text, names[:30])}")
        found.append(index[spelling])
    return found


def _check_jobs(body: Grid, jobs: list[int], machines: list[int], instance: Instance) -> None:
    rows: dict[int, int] = {}
    for row, (job, machine) in enumerate(zip(jobs, machines, strict=True)):
        name, place = instance.jobs[job], body.row_place(row)
        if rows.setdefault(job, row) != row:
            raise InputError(f"{name!r} is in {body.row_place(rows[job])} and {place}; keep one")
        if instance.times[job, machine] == float("inf"):
            raise InputError(
                f"{place} puts {name!r} on {instance.machines[machine]!r}, which cannot run it; "
                "correct the plan or the times"
            )
    if lacking := [name for job, name in enumerate(instance.jobs) if job not in rows]:
        raise InputError(f"the plan lacks {listed(lacking)}; add a row for each job")


def _running_order(body: Grid, headings: list[str], options: ReadingOptions) -> list[int]:
    """Sort the rows by the first column of starts or positions, if there is one."""
    rows = list(range(len(body.rows)))
    for column, heading in enumerate(headings):
        is_start = vocabulary.facts(heading).get("start", {"unknown"}) <= {"time"}
        if is_start or loose_name(heading) in ("sequence", "position", "seq", "pos"):
            keys = _sort_keys(body.take(columns=[column]), options)
            return rows if keys is None else sorted(rows, key=keys.__getitem__)
    return rows


def _sort_keys(cells: Grid, options: ReadingOptions) -> list[float] | None:
    if (cells.kinds == BLANK).all():
        return None
    if (cells.kinds == NUMBER).all():
        mark = decimal_mark(cells, options.decimal, []) or "."
        return [amount(cell, mark)[0] for cell in cells.cells[:, 0]]
    begin = options.calendar.begin if options.calendar else datetime(2001, 1, 1)
    dates = read_dates(cells.column(0), begin)
    for row, text in enumerate(cells.column(0)):
        if text not in dates:
            raise InputError(
                f"{cells.quote(row, 0)}; write each start as a number, or each as a date"
            )
    return [(dates[text].at - begin).total_seconds() for text in cells.column(0)]
