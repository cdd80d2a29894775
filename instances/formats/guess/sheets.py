"""Tell the sheets of a workbook apart, and decide whether an unused sheet or note may matter."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatchcase

from instances.errors import InputError
from instances.formats.cells.book import Book
from instances.formats.cells.dates import is_date
from instances.formats.cells.grid import Grid
from instances.formats.cells.values import NUMBER, TEXT, as_text, kind
from instances.formats.guess.draft import Draft
from instances.formats.guess.job_lists import JobList, decide_list, find_lists
from instances.formats.guess.labels import (
    FIGURES,
    axis,
    claim_about_machines,
    is_harmless,
    is_time,
    series_of,
)
from instances.formats.guess.setup_forms import holds_setups, is_setup_sheet
from instances.formats.guess.table import find_table
from instances.formats.guess.vocabulary import words
from instances.formats.layout import Line, Role
from instances.formats.messages import listed
from instances.formats.options import ReadingOptions
from instances.formats.spelling import loose_name

# Names and headings are looked for in this many rows and columns of a sheet.
_MARGIN = 12


def matching_sheets(book: Book, pattern: str) -> list[str]:
    """Find the sheets of times whose names match. The name of a sheet never has *, ? or [."""
    if not set(pattern) & set("*?["):
        return [book.find(pattern)]
    names = [name for name in book.visible if fnmatchcase(name.casefold(), pattern.casefold())]
    names = [x for x in names if _holds_times(book.grid(x)) and not is_setup_sheet(x, book.grid(x))]
    if not names:
        raise InputError(f"no sheet of times matches {pattern!r}; there are {listed(book.visible)}")
    return names


def choose_sheet(book: Book, names: list[str], options: ReadingOptions) -> str:
    """Return the one of these sheets that has a table of times, or refuse the workbook."""
    grids = {}
    for name in names:
        with suppress(InputError):  # A sheet that cannot be read gets a caveat.
            grids[name] = book.grid(name)
    numeric = [name for name, grid in grids.items() if (grid.kinds == NUMBER).any()]
    likely = [name for name in numeric if _holds_times(grids[name])] or numeric
    likely = [name for name in likely if not is_setup_sheet(name, grids[name])] or likely
    likely = [name for name in likely if not words(name).has("cost")] or likely
    if len(likely) > 1:
        lists = (x for name in likely for x in find_lists(name, grids[name], options))
        without_times = {x.sheet for x in lists if not x.has_times}
        likely = [name for name in likely if name not in without_times] or likely
    if len(likely) > 1:
        shown = listed([repr(name) for name in likely], 30)
        raise InputError(f"several sheets hold a table: {shown}; choose one with --sheet NAME")
    for name in likely or [x for x in names if x not in grids or grids[x].kinds.size]:
        return name
    raise InputError("the workbook is empty, or its table is hidden; --sheet names a hidden sheet")


def _holds_times(grid: Grid) -> bool:
    """Whether a sheet may hold times. A cover, setups, a plan and a list of machines do not."""
    try:
        table = find_table(grid)
    except InputError:
        return bool((grid.kinds == NUMBER).any())
    first, *others = table.headings
    is_table = any(table.headings) or ((table.body.kinds == NUMBER).sum(axis=1) > 1).sum() > 1
    labels = map(words, table.column(0)[:20])
    is_cover = len(others) == 1 and all(
        x.mean(f"detail state measure name {FIGURES}") for x in labels
    )
    lists_machines = axis(first) == "machine" and all(map(claim_about_machines, others))
    return bool(is_table) and not (
        is_cover or lists_machines or holds_setups(table) or is_plan(grid)
    )


def is_plan(grid: Grid) -> bool:
    """Whether a sheet is a schedule. It has jobs and machines, perhaps starts, and no times."""
    row = plan_header(grid)
    if row is None:
        return False
    headings = list(filter(None, grid.row(row)))
    has_start, has_end, has_step, has_release = (
        any(words(x).has(meaning) for x in headings)
        for meaning in ("start", "end", "step", "release")
    )
    is_short = len(headings) == 2 + (has_start or has_step)
    return (has_start and has_end) or (
        is_short and not has_release and not any(map(is_time, headings))
    )


def plan_header(grid: Grid) -> int | None:
    """Find the row with a heading over names of jobs, and one over names of machines."""
    has_text = (grid.kinds == TEXT).sum(axis=0) > (grid.kinds == NUMBER).sum(axis=0)
    for row in range(min(len(grid.rows), 20)):
        # Over numbers, a heading such as `Mill` is one machine.
        pairs = zip(grid.row(row)[:30], has_text, strict=False)
        if {"job", "machine"} <= {plan_axis(x) if text else axis(x) for x, text in pairs}:
            return row
    return None


def plan_axis(heading: str) -> str | None:
    """Say whether a plan's column names the jobs or the machines, as `Order` and `Press` do."""
    return "machine" if words(heading).mean("machine_kind", "name") else axis(heading)


def job_lists_in(book: Book, names: list[str], options: ReadingOptions) -> list[JobList]:
    """Find the tables of due dates or weights in these sheets, if the options call for any."""
    lists = list[JobList]()
    for name in names if options.goal.is_sum or Role.WEIGHT in options.roles.values() else ():
        with suppress(InputError):
            if not (is_plan(grid := book.grid(name)) or is_setup_sheet(name, grid)):
                lists += find_lists(name, grid, options)
    return lists


def decide_other_sheet(line: Line, book: Book, draft: Draft, lists: list[JobList]) -> list[Line]:
    """Give the columns of a sheet that lists the jobs, or else the sheet itself, their roles."""
    lists = [x for x in lists if x.sheet == line.label]
    if lists and all(x.has_times for x in lists):
        lists *= not _is_another_instance(line.label, book.grid(line.label), book, draft)
    for found in lists:
        if lines := decide_list(found, draft):
            return lines
    if lists and draft.options.goal.is_sum:
        evidence = "it may have due dates or weights, but it does not list the same jobs"
        return [replace(line, role=Role.UNKNOWN, evidence=evidence)]
    return [decide_sheet(line, book, draft)]


def decide_sheet(line: Line, book: Book, draft: Draft) -> Line:
    """Give its role to a sheet that has neither the times nor setups that are used."""
    name, unknown = line.label, replace(line, role=Role.UNKNOWN)
    try:
        grid = book.grid(name)
    except InputError:
        return replace(
            unknown, evidence="it cannot be read", cure="choose it with --sheet to see why"
        )
    if is_setup_sheet(name, grid) and not words(name).has("cost"):
        return replace(
            unknown, evidence="it has setups", cure="give this workbook with --setups too"
        )
    if loose_name(name) == "closed" and draft.options.shop:
        return replace(unknown, cure="give this workbook with --closed too")
    rows = [[as_text(x) for x in row if x != ""] for row in grid.cells[:1000, :1000].tolist()]
    names = _names([*(draft.jobs or ()), *(draft.machines or ())])
    names |= _names(
        x for line in draft.lines if draft.claims.get(line) is Role.FAMILY for x in line.texts
    )
    has_names = any(loose_name(cell) in names for row in rows for cell in row[:-1])
    figures = [row for row in rows if any(kind(x) == NUMBER or is_date(x) for x in row)]
    headings = next((row for row in rows if len(row) > 1), [""])
    reasons = {
        "it has costs": words(name).has("cost"),
        "it is a plan": is_plan(grid),
        "it is another instance": _is_another_instance(name, grid, book, draft),
        "it has customers, prices or such": all(is_harmless(x) or axis(x) for x in headings)
        and sum(not is_harmless(x) for x in headings) < 2,
        "it is a cover or a note": not has_names
        and (is_harmless(name) or all(is_harmless(row[0]) for row in figures)),
    }
    evidence = next((reason for reason, holds in reasons.items() if holds), None)
    return replace(line, role=Role.HARMLESS, evidence=evidence) if evidence else unknown


def _is_another_instance(name: str, grid: Grid, book: Book, draft: Draft) -> bool:
    """Whether a sheet has the same kind of table as the one that is read, such as another week."""
    series = series_of(name)
    is_numbered = series not in (None, "?") and Counter(map(series_of, book.visible))[series] > 1
    times = [line for line in draft.with_role(Role.MACHINE, Role.TIME) if line.label]
    if not times or not grid.kinds.size:
        return is_numbered
    margin = (grid.transpose() if times[0].cells.transposed else grid).cells[:_MARGIN]
    labels = _names(line.label for line in times)
    if max(len(labels & _names(row)) for row in margin.tolist()) < min(len(times), 2):
        return False
    texts = _names(grid.pool[:100_000].tolist())
    if any(words(x).has("ready mounted") for x in texts - _names(x.label for x in draft.lines)):
        return False
    # A table of the very same jobs may hold anything, unless it is named like `Week 2`.
    jobs = _names(draft.jobs or ())
    has_other_jobs = not jobs <= texts or len(grid.rows) > len(times[0].texts) + 5
    has_same_corner = _names(x.label for x in draft.with_role(Role.NAMES)) <= texts
    is_dated = is_numbered or is_date(name) or is_date(f"1 {name}")
    return is_dated or (has_other_jobs and 2 * len(grid.rows) > len(jobs) and has_same_corner)


def decide_note(line: Line, draft: Draft) -> Line:
    """Give its role to a title or a note. It is unknown if it has figures, or a busy machine."""
    text, first = " ".join(line.texts), next(filter(None, line.texts))
    said, numbers = words(text), line.is_number.sum()
    names_machine = any(name in loose_name(text) for name in _names((draft.machines or ())[:100]))
    if said.has("ready timing") and names_machine:
        evidence = "it speaks of a busy machine"
        return replace(line, role=Role.UNKNOWN, evidence=evidence, cure="add a row 'Busy until'")
    is_figure = numbers > 1 or (numbers and words(first).has("setup measure capacity timing"))
    is_remark = first.startswith(("#", "//")) or is_harmless(first) or line.cells.separator == " "
    return replace(line, role=Role.UNKNOWN if is_figure and not is_remark else Role.NOTE)


def _names(cells: Iterable[str | float]) -> set[str]:
    return {loose_name(as_text(cell)) for cell in cells} - {""}
