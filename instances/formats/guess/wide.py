"""Find the jobs and the times in a table that has jobs on one side and machines on the other."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from instances.errors import InputError
from instances.formats.cells.amounts import decimal_mark
from instances.formats.cells.grid import Grid
from instances.formats.cells.values import NUMBER, TEXT
from instances.formats.guess import checks, sides
from instances.formats.guess.doubts import doubtful_jobs
from instances.formats.guess.draft import Draft
from instances.formats.guess.labels import (
    axis,
    claim_about_jobs,
    claim_about_machines,
    claims_of_letters,
    is_family,
    is_not_job,
)
from instances.formats.guess.machines import name_machines
from instances.formats.guess.named import Side, mark_given, roles_given
from instances.formats.guess.table import Table
from instances.formats.guess.times import find_quantity, find_times
from instances.formats.guess.totals import find_totals
from instances.formats.guess.units import unit_of
from instances.formats.guess.vocabulary import words
from instances.formats.layout import Line, Role, Times
from instances.formats.options import ReadingOptions
from instances.formats.spelling import where
from instances.instance import Ints

# What a role from --role means for a row, which has a cell for each machine.
_GIVEN_TO_ROWS = {x: x for x in (Role.JOB, Role.READY, Role.SETUP, Role.EXCLUDED)}
_GIVEN_TO_ROWS |= {Role.RELEASE: Role.READY, Role.FAMILY: Role.MOUNTED}


def draft_wide(table: Table, options: ReadingOptions, elsewhere: Collection[str]) -> Draft:
    """Make a draft in which a job is a row, whichever side the file has its jobs on."""
    grid, units = table.body, table.units
    columns = Side("column", table.headings, grid.column_place)
    names = sides.find_name_column(table, roles_given(columns, options))
    rows = Side("row", _row_labels(table, names), grid.row_place)
    both = rows, columns
    mark_given(both, options, elsewhere)
    aside = _columns_of_text(table, names, columns)
    checks.check_one_table(table, columns, aside)
    corner = "" if names is None else table.headings[names]
    draft = Draft(options, "jobs in rows", titles=[corner, *table.titles])
    if any(columns.labels[i] for i in _others(columns, aside)):
        # A line of text may end before a column that has no heading.
        is_bare = np.array([not label for label in columns.labels])
        grid = replace(grid, written=grid.written | is_bare) if is_bare.any() else grid
    in_rows = _are_jobs_in_rows(table, rows, columns, names, aside, options)
    if names is not None:
        columns.given[names] = Role.NAMES
    if not in_rows:
        grid, rows, columns, draft.form = grid.transpose(), columns, rows, "jobs in columns"
        units = list(map(unit_of, columns.labels))
    for side, role in (rows, Role.JOB), (columns, Role.MACHINE):
        side.given |= {i: role for name in options.keep for i in side.find(name)}
    rows_aside, columns_aside = (set(), aside) if in_rows else (aside, set[int]())
    jobs = _job_rows(grid, rows, rows_aside, _others(columns, columns_aside))

    def lines_over(jobs: Ints) -> list[Line]:
        block, owners = grid.take(jobs), np.arange(len(jobs))
        return [
            replace(columns.line(i, both), cells=block.take(columns=[i]), jobs=owners, unit=unit)
            for i, unit in enumerate(units)
        ]

    # Totals show only in the columns of times, and they are no part of any other column.
    lines = lines_over(jobs)
    claims = _claims_of_columns(lines)
    roles = find_times(lines, claims, columns_aside, table.size, options)
    timed = [i for i, role in roles.items() if role in (Role.MACHINE, Role.TIME)]
    labels = rows.labels_of(jobs)
    if totals := {*jobs[find_totals(grid.take(jobs, timed), labels)].tolist()} - {*rows.given}:
        jobs = np.setdiff1d(jobs, list(totals))
        lines, labels = lines_over(jobs), rows.labels_of(jobs)
    if Role.TIME not in roles.values():
        found = find_totals(grid.take(jobs, timed).transpose(), columns.labels_of(timed))
        summed = {timed[i] for i in found} - {*columns.given}
        roles |= dict.fromkeys(summed, Role.TOTAL)
        timed = [column for column in timed if column not in summed]
    draft.lines, draft.claims = lines, dict(zip(lines, claims, strict=True))
    draft.found = {lines[i]: role for i, role in roles.items()}
    find_quantity(draft)

    if roles.get(0) is Role.NAMES and not any(labels):
        labels = lines[0].texts
    draft.jobs = labels if any(labels) else None
    block = grid.take(jobs, timed)
    numeric = [i for i, line in enumerate(lines) if draft.found.get(line) is Role.QUANTITY]
    mark = decimal_mark(grid.take(jobs, timed + numeric), options.decimal, draft.notes)
    # A job's one time cannot mean that no machine can run it.
    zero = (
        "time" if Role.TIME in roles.values() or (table.size and not options.zero) else options.zero
    )
    draft.times = Times(block, np.arange(len(jobs)), None, mark, zero)
    draft.machines, draft.shape = name_machines(draft), block.kinds.shape
    checks.check_names(labels, block, "job")
    checks.check_names(columns.labels_of(timed), block.transpose(), "machine")
    checks.check_last_rows(block, labels if in_rows else columns.labels_of(timed))
    if table.size:
        checks.check_stated_size(table.size, block, rows, columns, options)
    elif not any(table.headings):
        draft.notes.append("no row of headings")

    machines = [i for i, role in roles.items() if role in (Role.MACHINE, Role.ELIGIBLE)]
    for row in np.delete(np.arange(len(rows.labels)), jobs).tolist():
        _add_row(draft, rows.line(row, both), grid.take([row], machines or timed), row in totals)
    for job, doubt in doubtful_jobs(draft, block, labels):
        if jobs[job] not in rows.given:
            line = rows.line(jobs[job], both)
            draft.lines.append(line)
            draft.found[line], draft.doubts[line] = Role.JOB, doubt
    return draft


def _row_labels(table: Table, names: int | None) -> list[str]:
    """Label each row. The label of one such as `Busy until` may be outside the column of names."""
    body = table.body
    labels = [""] * len(body.rows) if names is None else table.column(names).copy()
    for row in np.flatnonzero((body.kinds == TEXT).any(axis=1)).tolist() if "" in labels else ():
        if not labels[row] and claim_about_machines(first := next(filter(None, body.row(row)))):
            labels[row] = first
    return labels


def _columns_of_text(table: Table, names: int | None, columns: Side) -> set[int]:
    """Find the columns that are neither jobs nor machines, whichever side has the jobs."""
    numeric, has_text = table.body.numeric_columns(), (table.body.kinds == TEXT).any(axis=0)
    aside = {
        i
        for i in np.flatnonzero(has_text & ~numeric).tolist()
        if i < numeric.argmax()
        or not table.headings[i]
        or words(table.headings[i]).has("detail state")
    }
    if names and not table.headings[0] and any(table.headings):
        aside.add(0)  # pandas writes its index in such a column.
    return (aside - columns.given.keys()) | ({names} if names is not None else set())


def _others(side: Side, aside: Collection[int] = ()) -> list[int]:
    left_out = {*aside, *(i for i, role in side.given.items() if role is Role.EXCLUDED)}
    return np.delete(np.arange(len(side.labels)), list(left_out)).tolist()


def _are_jobs_in_rows(
    table: Table,
    rows: Side,
    columns: Side,
    names: int | None,
    aside: set[int],
    options: ReadingOptions,
) -> bool:
    """Decide from the options, or else from a line of times, or else from the labels."""
    if options.jobs_in or table.size:
        return options.jobs_in != "columns"
    for side in columns, rows:
        for index, role in sorted(side.given.items()):
            if side is columns and index == names:
                return role is Role.JOB
            if role not in (Role.SETUP, Role.FAMILY, Role.TOOL, Role.RELEASE, Role.EXCLUDED):
                return (side is rows) == (role in (Role.JOB, Role.READY))
    down = rows.labels_of(_others(rows)) if rows.given else rows.labels
    across = columns.labels_of(_others(columns, aside))
    corner = "" if names is None else table.headings[names]
    if (in_rows := sides.by_one_time(down, across, corner, bool(options.speeds))) is not None:
        return in_rows
    corner = next(filter(axis, [corner, *table.headings[:2]]), corner)
    return sides.by_labels(down, across, corner, table.caption)


def _job_rows(grid: Grid, rows: Side, aside: set[int], columns: list[int]) -> Ints:
    """Take each row for a job, unless an option, its label or its text says otherwise."""
    labels, is_job = rows.labels, np.ones(len(rows.labels), dtype=bool)
    is_job[where(labels, is_not_job)] = False
    kinds = grid.take(columns=columns).kinds
    has_numbers = (kinds == NUMBER).any(axis=1)
    is_alone = np.r_[False, ~is_job[1:-1] & is_job[:-2] & is_job[2:]]
    for row in np.flatnonzero(is_alone & has_numbers[: len(is_alone)]).tolist():
        # Between two parts with names of their own, `Weight` is the name of a part too.
        above, own, below = map(words, labels[row - 1 : row + 2])
        is_between = all(x.mean("unknown background") for x in (above, below))
        is_job[row] = is_between and own.mean("cost weight date figure measure setup")
    for row in np.flatnonzero(~has_numbers).tolist():
        said = words(labels[row])
        is_about_machines = said.has("mounted present idle") or said.mean("machine detail state")
        is_share = all(re.fullmatch(r"[\d.,]+ ?%", x) for x in grid.take([row], columns).row(0))
        if (kinds[row] == TEXT).any() and (is_about_machines or is_share or is_family(labels[row])):
            is_job[row] = False
    is_job[list(aside)] = False
    is_job[list(rows.given)] = [role is Role.JOB for role in rows.given.values()]
    if not is_job.any():
        raise InputError("no row is left for a job; if a row is one, give --role NAME=job")
    return np.flatnonzero(is_job)


def _claims_of_columns(lines: list[Line]) -> list[Role | None]:
    """Give each column the role that an option, its heading or its letter asks for."""
    counted = [
        line.label if line.given not in (Role.EXCLUDED, Role.NAMES) else "" for line in lines
    ]
    letters = iter(claims_of_letters(list(filter(None, counted))))
    claims: list[Role | None] = []
    for line, label in zip(lines, counted, strict=True):
        if line.given is Role.JOB:
            checks.refuse_role(line, "job")
        letter = next(letters) if label else None
        claim = line.given or claim_about_jobs(label) or (None if letter is Role.TIME else letter)
        claims.append(Role.RELEASE if claim is Role.READY else claim)
    return claims


def _add_row(draft: Draft, line: Line, cells: Grid, is_total: bool) -> None:
    """Add a row that is no job. It has a cell for each machine."""
    line = replace(line, cells=cells.transpose(), machines=np.arange(len(cells.columns)))
    is_mounted = is_family(line.label) or words(line.label).has("mounted")
    claim = Role.MOUNTED if is_mounted else claim_about_machines(line.label)
    if line.given is Role.NAMES or is_total:
        draft.found[line] = line.given or Role.TOTAL
    elif line.given:
        claim = _GIVEN_TO_ROWS.get(line.given) or checks.refuse_role(line, "machine")
    has_machines = draft.with_role(Role.MACHINE, Role.ELIGIBLE)
    if claim in (Role.READY, Role.MOUNTED, Role.SETUP) and not has_machines:
        raise InputError(
            f"{line.shown} needs a column for each machine; add columns of yes and no, "
            f"or give {line.ignoring}"
        )
    draft.lines.append(line)
    draft.claims[line] = claim
