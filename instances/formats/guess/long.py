"""Find the jobs, the machines and the times in long form, which has a row for each pair."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from instances.errors import InputError
from instances.formats.cells.amounts import decimal_mark
from instances.formats.cells.grid import Grid, check_size
from instances.formats.cells.values import NUMBER
from instances.formats.guess.doubts import doubtful_rows
from instances.formats.guess.draft import Draft, rough_numbers
from instances.formats.guess.labels import (
    MACHINE,
    axis,
    claim_about_jobs,
    claim_about_machines,
    claims_of_letters,
    ends_in_code,
    is_counting,
    is_not_job,
    is_not_machine,
    is_quantity,
    named_like_machines,
)
from instances.formats.guess.machines import names_other_jobs
from instances.formats.guess.named import Side, mark_given, roles_given
from instances.formats.guess.sides import by_labels, job_score
from instances.formats.guess.table import Table
from instances.formats.guess.times import find_quantity
from instances.formats.guess.vocabulary import words
from instances.formats.layout import Doubt, Line, Role, Times
from instances.formats.messages import listed, option
from instances.formats.options import ReadingOptions
from instances.formats.spelling import loose_name, split_list
from instances.formats.units import unit_named
from instances.instance import Ints

_MAIN_ROLES = Role.JOB, Role.MACHINE, Role.TIME


class _Main(NamedTuple):
    job: int
    machine: int
    time: int


def draft_long(table: Table, options: ReadingOptions, elsewhere: Collection[str]) -> Draft | None:
    """Make the draft. Return None if the table is not in long form."""
    columns = Side("column", table.headings, table.body.column_place)
    main = _main_columns(table, roles_given(columns, options), options.jobs_in)
    if main is None or _has_one_time(table, main, options):
        return None
    if main.time in (main.job, main.machine):
        raise InputError(
            "each row has a job and a machine, but the only numbers are the names in "
            f"{table.title(main.time)!r}; add a column headed Time"
        )
    if options.speeds:
        raise InputError("each row names its machine; leave out --machines and --speeds")
    draft = Draft(options, "a row for each job and machine", titles=["", *table.titles])
    body, left_out = _pairs(table, main, columns, options, elsewhere)
    draft.jobs, jobs = _distinct_names(body, main.job, draft.notes)
    draft.machines, machines = _distinct_names(body, main.machine, draft.notes)
    check_size(len(draft.jobs), len(draft.machines))
    letters = claims_of_letters(
        ["p" if i == main.time else x for i, x in enumerate(table.headings)]
    )
    for i, unit in enumerate(table.units):
        line = columns.line(i, [columns])
        claim = None if i in main else _claim(line, letters[i])
        line = replace(line, cells=body.take(columns=[i]), unit=unit, machines=machines)
        line = (
            line if claim in (Role.READY, Role.MOUNTED, Role.SHIFTS) else replace(line, jobs=jobs)
        )
        draft.lines.append(line)
        draft.claims[line] = claim
        if i in main:
            draft.found[line] = Role.TIME if i == main.time else Role.NAMES
        elif i == main.time + 1 and not claim and any(map(unit_named, set(line.texts))):
            draft.found[line] = Role.UNIT
    find_quantity(draft)
    numeric = [
        i for i, x in enumerate(draft.lines) if x in draft.with_role(Role.TIME, Role.QUANTITY)
    ]
    mark = decimal_mark(body.take(columns=numeric), options.decimal, draft.notes)
    draft.times = Times(body.take(columns=[main.time]), jobs, machines, mark, options.zero)
    names = draft.lines[main.machine]
    if len(draft.jobs) == len(jobs) > 2 and not names.given:
        draft.doubts[names] = Doubt(
            "it names only one machine for each job, so no job has a choice",
            f"give {names.ignoring} and --machines N",
            "no job may use another machine",
            names.giving(Role.MACHINE),
        )
    left_out += _doubtful_jobs(draft, options)
    draft.lines += left_out
    draft.found |= {line: line.role for line in left_out}
    return draft


def _doubtful_jobs(draft: Draft, options: ReadingOptions) -> list[Line]:
    """Question a first or last job that is an outlier, as in the other form."""
    assert draft.times is not None and draft.jobs and draft.machines
    times = np.full((len(draft.jobs), len(draft.machines)), np.inf)
    times[draft.times.jobs, draft.times.machines] = rough_numbers(draft.times.cells)[:, 0]
    lines = []
    for job, reason in dict(doubtful_rows(draft.jobs, times)).items():
        place = f"job {draft.jobs[job]}"
        if not {place, draft.jobs[job]} & options.roles.keys():
            lines.append(Line(draft.jobs[job], place, place, Role.JOB))
            draft.doubts[lines[-1]] = Doubt(reason)
    return lines


def _claim(line: Line, letter: Role | None) -> Role | None:
    if line.given in _MAIN_ROLES:
        raise InputError(f"--role: two columns have the role {line.given.name.lower()}; keep one")
    claims = [claim_about_jobs(line.label), claim_about_machines(line.label)]
    first, second = claims[::-1] if words(line.label).has(MACHINE) else claims
    return line.given or first or second or (None if letter is Role.TIME else letter)


def _pairs(
    table: Table, main: _Main, columns: Side, options: ReadingOptions, elsewhere: Collection[str]
) -> tuple[Grid, list[Line]]:
    """Keep the rows, except those of totals and those that are excluded. List what is left out."""
    jobs, machines = table.column(main.job), table.column(main.machine)
    sides = [
        Side("job", jobs, lambda row: f"job {jobs[row]}"),
        Side("machine", machines, lambda row: f"machine {machines[row]}"),
        Side("row", [""] * len(jobs), table.body.row_place),
    ]
    mark_given([columns, *sides], options, elsewhere)
    for side, others in (sides[0], machines), (sides[1], jobs):
        totals = {name for name in side.counts if words(name).has("total")}
        for row, name in enumerate(side.labels if totals else ()):
            if name in totals and (not others[row] or is_not_job(name)):
                side.given.setdefault(row, Role.TOTAL)
    is_pair, left_out = np.ones(len(jobs), dtype=bool), dict[str, Line]()
    for side in sides:
        for row, role in side.given.items():
            if role in (Role.EXCLUDED, Role.TOTAL):
                is_pair[row], place = False, side.place(row)
                left_out[place] = Line(side.labels[row], place, place, role)
    if not is_pair.any():
        titles = listed([line.title for line in left_out.values()])
        raise InputError(f"no times are left after leaving out {titles}")
    return table.body.take(is_pair), list(left_out.values())


def _distinct_names(body: Grid, column: int, notes: list[str]) -> tuple[list[str], Ints]:
    """Return the distinct names in a column, and the index of each row's name among them."""
    cells, first = body.column(column), dict[str, str]()
    for row in [row for row, name in enumerate(cells) if not name]:
        # A pivot table, or a merged cell, names only the first row of each group.
        if not row or column or not body.row(row)[1]:
            raise InputError(
                f"{body.quote(row, column)}; write the name, "
                f"or leave the row out with {option('ignore', body.row_place(row))}"
            )
        notes.append("an empty name read as the one above it")
        cells[row] = cells[row - 1]
    usual = {name: first.setdefault(loose_name(name), name) for name in dict.fromkeys(cells)}
    notes += [f"{name!r} read as {other!r}" for name, other in usual.items() if name != other][:5]
    index = {name: i for i, name in enumerate(first.values())}
    return list(index), np.array([index[usual[name]] for name in cells], dtype=np.int64)


def _has_one_time(table: Table, main: _Main, options: ReadingOptions) -> bool:
    """Whether each job has one row, whose column of machines only limits where it may run."""
    if _repeats(table, main.job) or len(table.body.rows) < 2:
        return False
    cells = table.column(main.machine)
    names = [name for cell in cells for name in split_list(cell)]
    has_lists = len(names) > len(cells) and len(set(names)) <= len(set(cells))
    is_precedence = names_other_jobs(cells, table.column(main.job))
    return bool(options.speeds) or has_lists or is_precedence or not all(cells[:-1])


def _main_columns(table: Table, given: Mapping[int, Role], jobs_in: str | None) -> _Main | None:
    """Find the columns of the job, the machine and the time, if the table is in long form."""
    headings, is_text = table.headings, table.is_text
    columns = [
        i
        for i, x in enumerate(headings)
        if (given[i] in _MAIN_ROLES if i in given else not _is_fact(x))
    ]
    jobs, machines, times = ([i for i in columns if given.get(i) is x] for x in _MAIN_ROLES)
    free = [i for i in columns if i not in given]
    jobs = jobs or [i for i in free if axis(headings[i]) == "job"]
    if machines[1:] or (
        machines and not is_text[machines[0]] and not any(_repeats(table, i) for i in jobs)
    ):
        return None
    machines = machines or [i for i in free if axis(headings[i]) == "machine"]
    if len(jobs) > 1:  # Several orders may be for one part.
        jobs.sort(key=lambda i: -len(set(table.column(i))))
    codes = _numbered_pairs(table, columns) if not (jobs and machines) else []
    has_numbers = (table.body.kinds[:1000] == NUMBER).any(axis=0)
    numeric = [i for i in columns if has_numbers[i] and not is_text[i] and i not in codes]
    numeric = [i for i in numeric if not is_quantity(headings[i])]
    if len(numeric) > 1:
        letters = claims_of_letters([headings[i] for i in numeric])
        numeric = [i for i, x in zip(numeric, letters, strict=True) if x in (None, Role.TIME)]
    if len(numeric) > 1:
        numeric = [i for i in numeric if not is_not_machine(headings[i])]
    numeric = times or numeric
    times = times or [i for i in numeric if words(headings[i]).has("time rate")]
    if jobs and machines:
        if len(numeric) == 1 or (len(times) == 1 and _repeats(table, jobs[0])):
            return _Main(jobs[0], machines[0], (times or numeric)[0])
        if numeric and _repeats(table, jobs[0]):
            raise InputError(
                f"the time may be in any of {listed([table.title(i) for i in numeric])}; "
                f"name one, as in {option('role', f'{table.title(numeric[0])}=time')}"
            )
        return None
    names = [
        i for i in columns if (is_text[i] and i not in times) or i in (*jobs, *machines, *codes)
    ]
    if len(names) != 2 or len(numeric) != 1 or len(jobs) > 1:
        return None
    # With headings such as Job, Tool and Time, the names need not repeat.
    is_headed = times and jobs and not any(is_not_machine(headings[i]) for i in {*names} - {*jobs})
    if not (is_headed or all(_repeats(table, i) for i in names)):
        return None
    first, second = names
    if jobs_in or jobs or machines:
        jobs_first = jobs_in == "rows" if jobs_in else first in jobs or second in machines
    else:
        jobs_first = _are_jobs_first(table, first, second)
    return _Main(first, second, numeric[0]) if jobs_first else _Main(second, first, numeric[0])


def _is_fact(heading: str) -> bool:
    """Whether a column cannot be one of the main three. `Operator` may name the machines."""
    claim = claim_about_jobs(heading) or claim_about_machines(heading)
    return words(heading).has("precedence") if claim is Role.UNKNOWN else claim is not None


def _numbered_pairs(table: Table, columns: list[int]) -> list[int]:
    """Of three columns, find two that list most of the pairs of some jobs and machines once."""
    for names in (columns[:2], columns[1:]) if len(columns) == 3 and not table.size else ():
        headings, (first, second) = [table.headings[i] for i in names], map(table.column, names)
        sizes = len(set(first)), len(set(second))
        if (
            min(sizes) < 2
            or max(sizes) == len(first)
            or len({*zip(first, second, strict=True)}) < len(first)
        ):
            continue
        are_headed = all(ends_in_code(x) or words(x).mean(f"job {MACHINE}") for x in headings)
        # Without such headings, the numbers must count, and every pair must be there.
        are_counted = all(is_counting(list(dict.fromkeys(x))) for x in (first, second))
        is_whole = are_counted and sizes[0] * sizes[1] == len(first) > 5
        if are_headed or (is_whole and not all(named_like_machines(headings))):
            return names
    return []


def _repeats(table: Table, column: int) -> bool:
    return len(set(table.column(column))) < len(table.body.rows)


def _are_jobs_first(table: Table, first: int, second: int) -> bool:
    scores = job_score([table.headings[first]]), job_score([table.headings[second]])
    try:
        if scores[0] != scores[1]:
            return scores[0] > scores[1]
        return by_labels(table.column(first), table.column(second), "", "")
    except InputError:
        raise InputError(
            "each row seems to be a job, a machine and a time; add these three headings, or give "
            f"--jobs-in rows if the jobs are in {table.title(first)!r}, and --jobs-in columns "
            f"if they are in {table.title(second)!r}"
        ) from None
