"""Decide the `Layout` of a file. All guessing happens here, and only here are words looked up.

    sheets                 chooses the sheet, and judges the other sheets and the notes
    table, header          find the table among the titles and notes
    long, wide             find the jobs and the times, with `named`, `sides`, `times`, `totals`
    setups, setup_tables   find what the tables of `--setups` are between
    rules                  gives each row and column its role: start reading here
    costs, job_lists       find the weights, and other sheets with due dates or weights
    doubts                 questions each machine or job that is an outlier
    checks                 refuses what has no one layout

`vocabulary`, `labels` and `units` say what a label means, and the steps share a `Draft`.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from instances.errors import InputError
from instances.formats.cells.book import Book
from instances.formats.cells.grid import Grid, column_letters
from instances.formats.guess import costs, doubts, job_lists, rules, sheets
from instances.formats.guess.draft import Draft
from instances.formats.guess.labels import is_harmless
from instances.formats.guess.long import draft_long
from instances.formats.guess.machines import names_other_jobs
from instances.formats.guess.named import spellings
from instances.formats.guess.setups import find_setups, find_sources
from instances.formats.guess.table import find_table
from instances.formats.guess.wide import draft_wide
from instances.formats.layout import Doubt, Layout, Line, Role
from instances.formats.messages import SMALLEST_TABLE
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading
from instances.formats.spelling import loose_name

SetupBooks = Sequence[tuple[Path, Book]]


def choose_sheet(book: Book, options: ReadingOptions) -> str:
    if options.sheet is not None or book.names == [""]:
        return book.find(options.sheet or "")
    return sheets.choose_sheet(
        book, [x for x in book.visible if not _is_ignored(_sheet(x), options)], options
    )


def guess_layout(book: Book, sheet: str, options: ReadingOptions, setups: SetupBooks) -> Layout:
    """Decide the layout of the table in a sheet. `setups` may include the book itself."""
    table = find_table(book.grid(sheet), sheet)
    others = [_sheet(name) for name in book.names if name != sheet]
    books = [book, *(other for _, other in setups)]
    outside = [*table.notes, *(_sheet(name) for each in books for name in each.names)]
    elsewhere = {name for line in outside for name in spellings(line)}
    open_sheets = [x for x in book.visible if x != sheet and not _is_ignored(_sheet(x), options)]
    lists = sheets.job_lists_in(book, open_sheets, options)
    own = job_lists.for_main_table(options, lists, table.body)
    draft = draft_long(table, own, elsewhere) or draft_wide(table, own, elsewhere)
    draft.options = options
    draft.form += f" of sheet {sheet!r}" if sheet else ""
    doubts.doubt_machines(draft)
    layout, used = _with_setups(draft, setups, book, sheet)
    lines = [rules.decide(line, draft) for line in draft.lines]
    for line in *table.notes, *others:
        if _is_ignored(line, options):
            lines.append(replace(line, role=Role.EXCLUDED))
        elif line not in others:
            lines.append(sheets.decide_note(line, draft))
        elif line.label in book.visible and line.label not in used and not _is_empty(book, line):
            lines += sheets.decide_other_sheet(line, book, draft, lists)
    job_lists.check_one_source(lines, options)
    return replace(layout, lines=tuple(lines))


def guess_beside(reading: Reading, options: ReadingOptions, setups: SetupBooks) -> Layout:
    """Decide what is left to decide in JSON or a benchmark file: keys, outliers and setups."""
    times, lines = reading.times, list[Line]()
    for line in reading.lines:
        may_matter = not is_harmless(line.label) or costs.may_be(line.label, reading.goal)
        role = Role.UNKNOWN if may_matter else Role.HARMLESS
        lines.append(replace(line, role=Role.EXCLUDED if _is_ignored(line, options) else role))
    outliers: list[tuple[str, Role, str]] = []
    if reading.is_bare:
        sample, blanks = times[: doubts.SAMPLE_JOBS], [""] * max(times.shape[1], doubts.SAMPLE_JOBS)
        columns = doubts.doubtful_columns(blanks[: times.shape[1]], sample, True)
        outliers += [(f"column {column_letters(i)}", Role.MACHINE, why) for i, why in columns]
        rows = (
            doubts.doubtful_rows(blanks[: len(sample)], sample) if len(sample) == len(times) else ()
        )
        outliers += [(f"job {row + 1}", Role.JOB, why) for row, why in rows]
    doubted = {
        place: Line(
            "", place, place, role, doubt=Doubt(why, f"write the times as {SMALLEST_TABLE}")
        )
        for place, role, why in reversed(outliers)
    }
    sheets_of_setups = [_sheet(name) for _, book in setups for name in book.names]
    known = {name for line in [*lines, *sheets_of_setups] for name in spellings(line)}
    is_confirmed = all(x in doubted and doubted[x].role is y for x, y in options.roles.items())
    if not is_confirmed or set(map(loose_name, options.ignore)) - known:
        raise InputError("--ignore and --role apply only to the rows and columns of a table")
    lines += [line for place, line in sorted(doubted.items()) if place not in options.roles]
    draft = Draft(options, reading.form, times.shape, reading.jobs, reading.machines)
    return replace(_with_setups(draft, setups, None, "")[0], lines=tuple(lines))


def _with_setups(
    draft: Draft, setups: SetupBooks, book: Book | None, sheet: str
) -> tuple[Layout, set[str]]:
    """Make a layout that lacks only its lines. Also return the book's own sheets of setups."""
    sources, used = [], set()
    for path, other in setups if draft.machines != [] else ():
        names = [x for x in other.visible if not _is_ignored(_sheet(x), draft.options)]
        found = list(
            find_sources(path, other, [x for x in names if (other, x) != (book, sheet)], draft)
        )
        used |= {source.table.sheet for source in found if other is book}
        sources += found
    found_setups = find_setups(sources, draft)
    notes = tuple(draft.notes)
    return Layout(
        draft.form, draft.jobs, draft.machines, draft.times, (), found_setups, notes
    ), used


def numeric_columns(grid: Grid, options: ReadingOptions) -> list[int]:
    """Find the places of the columns that hold times or other amounts, if the jobs are in rows."""
    known = replace(options, ignore=(), keep=())  # They may name rows that this grid lacks.
    layout = guess_layout(Book.of(grid), "", known, ())
    lines = layout.with_role(Role.MACHINE, Role.TIME, Role.QUANTITY, Role.RELEASE, Role.DUE)
    lines += layout.with_role(Role.WEIGHT)
    cells = [line.cells for line in lines if line.jobs is not None and not line.is_clock.any()]
    return [int(column.columns[0]) for column in cells if not column.transposed]


def precedence_in(grid: Grid) -> str:
    """Say so, if a column of a table that is refused names other jobs."""
    try:
        table = find_table(grid)
    except InputError:
        return ""
    texts = [i for i, is_text in enumerate(table.is_text[:30]) if is_text]
    for column in texts[1:]:
        if names_other_jobs(table.column(column), table.column(texts[0])):
            return f". Also, {table.title(column)!r} names other jobs; precedence is not modelled"
    return ""


def _sheet(name: str) -> Line:
    return Line(name, f"sheet {name}", f"sheet {name}")


def _is_ignored(line: Line, options: ReadingOptions) -> bool:
    return bool(line.label) and not spellings(line).isdisjoint(map(loose_name, options.ignore))


def _is_empty(book: Book, sheet: Line) -> bool:
    try:
        return not book.grid(sheet.label).kinds.size
    except InputError:
        return False
