"""Assign the roles in a table in long form, which has a row for each job and machine."""

from typing import NamedTuple

from instances.errors import InputError
from instances.formats.messages import listed
from instances.formats.options import ReadingOptions
from instances.formats.roles import LEFT_OUT, Line, Role, ignored_names
from instances.formats.sheets import vocabulary
from instances.formats.sheets.cells import NUMBER, TEXT
from instances.formats.spelling import split_list
from instances.formats.tables.body import InputTable
from instances.formats.tables.labels import (
    is_not_job,
    is_not_machine,
    is_quantity,
    job_fact,
    machine_fact,
    textbook_roles,
)
from instances.formats.tables.layout.given import mark_named_lines, names_line
from instances.formats.tables.layout.lines import Layout, assign_units, row_lines, undecided_layout
from instances.formats.tables.layout.orientation import jobs_are_in_rows
from instances.formats.tables.layout.quantity import mark_quantity


class _MainColumns(NamedTuple):
    job: int
    machine: int
    time: int


def long_layout(table: InputTable, options: ReadingOptions) -> Layout | None:
    """Give each row and column its role. Return None if the table is not in long form."""
    main = _main_columns(table, options)
    if main is None or _is_one_time(table, main, options):
        return None
    if main.time in (main.job, main.machine):
        raise InputError(
            "each row has a job and a machine, but the only numbers are the names in "
            f"{table.title(main.time)!r}; add a column headed Time"
        )
    layout = undecided_layout(table, None)
    _mark_rows(layout, main, options)
    layout.columns[main.job].role = Role.JOB_NAMES
    layout.columns[main.machine].role = Role.MACHINE_NAMES
    layout.columns[main.time].role = Role.TIME
    others = layout.columns_with(Role.UNDECIDED)
    for column, letter in zip(
        others, textbook_roles(["p", *(x.label for x in others)])[1:], strict=True
    ):
        column.role = _role_of_fact(column, letter)
    quantities = [
        x
        for x in others
        if x.given is Role.QUANTITY or (is_quantity(x.label) and x.role is Role.ATTRIBUTE)
    ]
    mark_quantity(quantities, layout.columns_with(Role.TIME), options)
    _mark_units(layout, main.time + 1)
    assign_units(layout, options)
    return layout


def _is_one_time(table: InputTable, main: _MainColumns, options: ReadingOptions) -> bool:
    """Whether each job has one row, whose column of machines only limits where it may run."""
    if _repeats(table, main.job) or len(table.body.rows) < 2:
        return False
    cells = table.body.column(main.machine)
    lists = [split_list(cell) for cell in cells]
    names = [name for names in lists for name in names]
    has_lists = len(names) > len(cells) and len(set(names)) <= len(set(cells))
    return bool(options.speeds) or has_lists or not all(cells[:-1])


def _role_of_fact(column: Line, letter: Role | None) -> Role:
    if column.given in (Role.JOB, Role.MACHINE, Role.TIME):
        raise InputError(f"--role: two columns have the role {column.given.name.lower()}; keep one")
    if column.given:
        return Role.ATTRIBUTE if column.given is Role.QUANTITY else column.given
    of_jobs, of_machines = job_fact(column.label), machine_fact(column.label)
    is_of_machines = vocabulary.meanings(column.label) & {"machine", "machine_kind"}
    role = (of_machines or of_jobs) if is_of_machines else (of_jobs or of_machines)
    return role or (None if letter is Role.TIME else letter) or Role.ATTRIBUTE


def _mark_rows(layout: Layout, main: _MainColumns, options: ReadingOptions) -> None:
    """Make each row a pair, unless its job or its machine is a total or is excluded."""
    for row in layout.rows:
        row.role = Role.PAIR
    jobs, machines = layout.grid.column(main.job), layout.grid.column(main.machine)
    for names, others in (jobs, machines), (machines, jobs):
        totals = {name for name in set(names) if "total" in vocabulary.meanings(name)}
        for row, name, other in zip(layout.rows, names, others, strict=True):
            if name in totals and (not other or is_not_job(name)):
                _leave_out(row, Role.TOTAL, name)
    if options.ignore or options.roles:
        by_job, by_machine = row_lines(layout.grid, main.job), row_lines(layout.grid, main.machine)
        mark_named_lines(options, {"column": layout.columns, "job": by_job, "machine": by_machine})
        for row, line in zip(layout.rows * 2, by_job + by_machine, strict=True):
            if line.role is Role.EXCLUDED:
                _leave_out(row, Role.EXCLUDED, line.title)
    if not layout.rows_with(Role.PAIR):
        ignored = ignored_names(layout.columns + layout.rows)
        raise InputError(f"no times are left after leaving out {listed(ignored)}")


def _leave_out(row: Line, role: Role, name: str) -> None:
    row.role = role
    row.left_out_names += (name,)


def _mark_units(layout: Layout, column: int) -> None:
    """Give the role UNIT to the column after the times, if it has no other use and holds units."""
    if column < len(layout.columns) and layout.columns[column].role in LEFT_OUT:
        cells = zip(layout.rows, layout.grid.column(column), strict=True)
        if any(row.role is Role.PAIR and vocabulary.unit(text) for row, text in cells):
            layout.columns[column].role = Role.UNIT


def _main_columns(table: InputTable, options: ReadingOptions) -> _MainColumns | None:
    """Find the columns of the job, the machine and the time, if the table is in long form."""
    headings, kinds = table.headings, table.body.kinds
    given = _given_roles(table, options)
    excluded = {name.casefold() for name in options.ignore}
    columns = [
        i
        for i, heading in enumerate(headings)
        if heading.casefold() not in excluded
        and given.get(i, Role.JOB) in (Role.JOB, Role.MACHINE, Role.TIME)
        and (i in given or not _is_fact(heading))
    ]
    mostly_text = (kinds == TEXT).sum(axis=0) > (kinds == NUMBER).sum(axis=0)
    jobs, machines = (
        [i for i in columns if vocabulary.axis(headings[i]) == s] for s in ("job", "machine")
    )
    jobs = [i for i in columns if given.get(i) is Role.JOB] or [i for i in jobs if i not in given]
    chosen = [i for i in columns if given.get(i) is Role.MACHINE]
    if chosen and (
        len(chosen) > 1 or not (mostly_text[chosen[0]] or any(_repeats(table, i) for i in jobs))
    ):
        return None
    machines = chosen or [i for i in machines if i not in given]
    # Several orders may be for one part, so the column with the most distinct names comes first.
    jobs.sort(key=lambda i: -len(set(table.body.column(i))))
    kinds_of_machine = [] if machines else _kind_of_machine(table, columns)
    machines += kinds_of_machine
    numeric = [i for i in columns if (kinds[:, i] == NUMBER).any() and not mostly_text[i]]
    numeric = [i for i in numeric if not (is_quantity(headings[i]) or i in kinds_of_machine)]
    if len(numeric) > 1:
        letters = textbook_roles([headings[i] for i in numeric])
        numeric = [i for i, x in zip(numeric, letters, strict=True) if x in (None, Role.TIME)]
    if len(numeric) > 1:
        numeric = [i for i in numeric if not is_not_machine(headings[i])]
    times = [i for i in numeric if vocabulary.meanings(headings[i]) & {"time", "rate"}]
    if chosen := [i for i in columns if given.get(i) is Role.TIME]:
        numeric = times = chosen
    if jobs and machines:
        if len(numeric) == 1 or (len(times) == 1 and _repeats(table, jobs[0])):
            return _MainColumns(jobs[0], machines[0], (times or numeric)[0])
        if numeric and _repeats(table, jobs[0]):
            raise InputError(
                f"the time may be in any of {listed([table.title(i) for i in numeric])}; "
                "name the right one with --role NAME=time"
            )
        return None
    names = [i for i in columns if mostly_text[i] or i in jobs or i in machines]
    if len(names) != 2 or len(numeric) != 1:
        return None
    # With headings such as Job, Tool and Time, the names need not repeat.
    by_headings = (
        times and jobs and not any(is_not_machine(headings[i]) for i in set(names) - {*jobs})
    )
    if len(jobs) > 1 or not (by_headings or all(_repeats(table, i) for i in names)):
        return None
    first, second = names
    if options.jobs_in:
        jobs_first = options.jobs_in == "rows"
    elif jobs or machines:
        jobs_first = first in jobs or second in machines
    else:
        jobs_first = _jobs_first(table, first, second)
    job, machine = (first, second) if jobs_first else (second, first)
    return _MainColumns(job, machine, numeric[0])


def _given_roles(table: InputTable, options: ReadingOptions) -> dict[int, Role]:
    columns = undecided_layout(table, None).columns if options.roles else []
    return {
        i: role
        for i, column in enumerate(columns)
        for name, role in options.roles.items()
        if names_line(name, column)
    }


def _is_fact(heading: str) -> bool:
    """Whether a column cannot be one of the main three. `Operator` may name the machines."""
    role = job_fact(heading) or machine_fact(heading)
    if role is Role.ATTRIBUTE:
        return "family" in vocabulary.facts(heading) or "before" in vocabulary.meanings(heading)
    return role is not None


def _kind_of_machine(table: InputTable, columns: list[int]) -> list[int]:
    """Find a column such as `Printer` in `Job, Printer, Time`, which repeats a few names."""
    meanings = {i: vocabulary.meanings(table.headings[i]) - {"name"} for i in columns}
    candidates = [i for i in columns if meanings[i] in ({"machine_kind"}, {"machine"})]
    if len(columns) != 3 or len(candidates) != 1 or {"time"} not in meanings.values():
        return []
    names = [i for i in columns if meanings[i] != {"time"}]
    repeated = all(2 * len(set(table.body.column(i))) <= len(table.body.rows) for i in names)
    return candidates if repeated else []


def _repeats(table: InputTable, column: int) -> bool:
    """Whether some name occurs more than once in a column."""
    return len(set(table.body.column(column))) < len(table.body.rows)


def _jobs_first(table: InputTable, first: int, second: int) -> bool:
    """Whether the first of two columns of names has the jobs."""
    try:
        return jobs_are_in_rows(table.body.column(first), table.body.column(second), "", "")
    except InputError:
        raise InputError(
            "each row seems to be a job, a machine and a time; add these three headings, or give "
            f"--jobs-in rows if the jobs are in {table.title(first)!r}, and --jobs-in columns "
            f"if they are in {table.title(second)!r}"
        ) from None
