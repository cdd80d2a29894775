"""Read an instance from a file, with the reader that fits its content."""

import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from instances.errors import InputError, unknown
from instances.fields import DUE
from instances.formats import guess
from instances.formats.benchmarks import read_benchmark
from instances.formats.benchmarks.pessoa import advising_options
from instances.formats.build import build
from instances.formats.build.setups import add_setups, apply_diagonal
from instances.formats.calendar_file import closed_sheet, with_calendar
from instances.formats.caveats import CaveatWarning, caveats_of
from instances.formats.cells import large
from instances.formats.cells.book import Book, open_book
from instances.formats.cells.delimited import read_grid
from instances.formats.cells.grid import Grid
from instances.formats.cells.workbook import is_workbook
from instances.formats.explanation import as_line
from instances.formats.files import decode, load
from instances.formats.guess.checks import check_is_table
from instances.formats.guess.sheets import matching_sheets
from instances.formats.json_file import is_json, read_json
from instances.formats.layout import Layout, Line, Role
from instances.formats.messages import NEEDS_UNIT, FileError, counted, naming
from instances.formats.options import File, ReadingOptions, ShopOptions
from instances.formats.result import Reading
from instances.formats.units import UNIT_OF_SYMBOL
from instances.instance import Instance
from instances.text import printable


def read(
    path: File,
    jobs_in: str | None = None,
    sheet: str | None = None,
    *,
    zero: str | None = None,
    cells: str | None = None,
    ignore: Iterable[str] = (),
    keep: Iterable[str] = (),
    roles: Mapping[str, str] | None = None,
    machines: int | None = None,
    speeds: str | Iterable[float] | None = None,
    setups: File | Iterable[File] | None = None,
    diagonal: str | None = None,
    unit: str | None = None,
    begin: str | datetime | None = None,
    shifts: str | Iterable[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    objective: str | None = None,
) -> Instance:
    """Read an instance, or raise `InputError` with the cause and what to do about it.

    Whatever could change the best schedule and was left out or guessed gives a `UserWarning`.

    jobs_in:  "rows" or "columns", if the labels do not show which side has the jobs.
    sheet:    the sheet of a workbook that has several tables.
    zero:     "time" or "ineligible": what a zero in a table means.
    cells:    "time", "unit-time" or "rate": what the cells mean beside a quantity.
    ignore:   rows, columns or sheets to leave out, by label or as "row 9" or "column D".
    keep:     jobs or machines that are ignored for their labels, such as "Index" or "Color".
    roles:    the role of some rows or columns, such as {"Clay in": "release"}.
    machines: the number of identical machines, if the table has one time for each job.
    speeds:   the speed of each machine, if the table has the work of each job.
    setups:   a file of setup times, or several.
    diagonal: "first" or "ignore": whether a setup table's diagonal holds the first setups.
    unit:     "s", "min", "h" or "d": the instance's unit, and that of times that state none.
    begin:    the clock time of 0, which dates in the table need.
    shifts:   the working hours, such as "Mon-Fri 06:00-22:00".
    decimal:  "point" or "comma", if 1,200 could be read either way.
    encoding: the encoding of a text file, if its names are shown with wrong letters.
    objective: "makespan", "completion", "tardiness" or "tardy-jobs". The default is the makespan,
              unless the file was written by `write` and states another.
    """
    options = {name: value for name, value in locals().items() if name != "path"}
    instance, reading = read_with_record(Path(path), ReadingOptions.of(**options))
    for caveat in reading.caveats:
        warnings.warn(f"{printable(str(path))}: {caveat}", CaveatWarning, stacklevel=2)
    return instance


def read_explained(
    path: File, jobs_in: str | None = None, sheet: str | None = None, **options: Any
) -> tuple[Instance, str]:
    """Read an instance as `read` does. Also return a line that says how, with any caveats."""
    checked = ReadingOptions.of(jobs_in=jobs_in, sheet=sheet, **options)
    instance, reading = read_with_record(Path(path), checked)
    return instance, "; caveat: ".join([as_line(reading), *map(str, reading.caveats)])


def read_with_record(
    path: Path, options: ReadingOptions, name: str = ""
) -> tuple[Instance, Reading]:
    """Read an instance. Also return all that was found in its file, and how it was read."""
    with naming(path):
        data = load(path)
        if is_workbook(data):
            layout, reading = _read_table(Book.of(data), path, options)
        else:
            layout, reading = _read_text(data, path, options)
        reading.lines = layout.lines
        reading.caveats[:0] = caveats_of(layout)
        if reading.calendar and options.shop and options.shop.closed:
            reading.plan_notes.append(counted(len(reading.calendar.closures), "closed time"))
        instance = reading.instance(name or path.name)
        if options.calendar and reading.unit is None:
            raise InputError(NEEDS_UNIT)
        for kept in options.keep:
            if kept not in instance.jobs and kept not in instance.machines:
                raise InputError(f"--keep: {unknown('ignored label', kept, reading.ignored)}")
    return instance, reading


def find_sheets(path: Path, patterns: Iterable[str]) -> list[str]:
    """List the sheets that are named, and the sheets of times that match a pattern like `Week *`.

    A text file has none.
    """
    with naming(path):
        if not is_workbook(data := load(path)):
            return []
        book = Book.of(data)
        return list(dict.fromkeys(x for wanted in patterns for x in matching_sheets(book, wanted)))


def _read_text(data: bytes, path: Path, options: ReadingOptions) -> tuple[Layout, Reading]:
    # A large table in UTF-8 is not decoded as a whole. `text` then has only its two ends.
    grid, text, encoding = _split_large(data, options.encoding, options)
    if grid is None or grid.separator == "\t" or is_json(text):
        text, encoding = decode(data, options.encoding)
    if not text or text.isspace():
        raise InputError("the file is empty; it should hold a table of times")
    content = read_json(text, options) if is_json(text) else read_benchmark(text, options)
    if isinstance(content, Reading):
        layout, reading = _complete(content, path, options), content
    elif content is not None:
        in_json = replace(options, zero=options.zero or "time")
        layout, reading = _read_table(Book.of(content), path, in_json)
    else:
        with advising_options(text):
            try:
                if not encoding.lower().startswith("utf-8") or b"\n" not in data:
                    grid = _split_large(text.encode(), "utf-8", options)[0]  # Now polars can try.
                grid = grid or read_grid(text)
                layout, reading = _read_table(Book.of(grid), path, options)
            except FileError:
                raise
            except InputError:
                check_is_table(text, grid, None)  # Advice on how to read a table would mislead.
                raise
            check_is_table(text, grid, layout)
    if not (options.encoding or encoding.lower().startswith("utf")):
        reading.notes.append(f"text read as {encoding} (--encoding changes that)")
    if options.sheet is not None:
        reading.notes.append("--sheet does not apply to a text file")
    return layout, reading


def _split_large(
    data: bytes, encoding: str | None, options: ReadingOptions
) -> tuple[Grid | None, str, str]:
    """Split a large table with polars, which the layout of its two ends tells where numbers are.

    Also return the text of those ends, and their encoding.
    """
    with suppress(InputError):
        parts = large.LargeText(data, encoding)
        return parts.whole(guess.numeric_columns(parts.ends, options)), parts.text, parts.encoding
    return None, "", ""


def _read_table(book: Book, path: Path, options: ReadingOptions) -> tuple[Layout, Reading]:
    stated = _stated_sheets(book, path, options)
    book = replace(book, visible=[name for name in book.visible if name not in stated])
    setups, sheet = _open_setups(path, book, options), guess.choose_sheet(book, options)
    grid = book.grid(sheet)
    with naming(sheet and f"sheet {sheet!r}"):
        try:
            layout = guess.guess_layout(book, sheet, options, setups)
            lines = (Line(x, f"sheet {x}", f"sheet {x}", Role.STATED) for x in stated)
            layout = replace(layout, lines=(*layout.lines, *lines))
            n_columns = len(layout.times.cells.columns) if layout.times else 0
            options = with_calendar(options, layout, layout.machines, n_columns)
            return layout, replace(build(layout, options), sheet=sheet * (len(book.names) > 1))
        except InputError as error:
            raise type(error)(f"{error}{guess.precedence_in(grid)}") from None


def _stated_sheets(book: Book, path: Path, options: ReadingOptions) -> list[str]:
    """List the sheets that hold a shop's options and closed times, and so no part of its table."""
    shop = options.shop or ShopOptions()
    is_closed_file = any(other.exists() and other.samefile(path) for other in shop.closed)
    return list(filter(None, [shop.option_sheet, closed_sheet(book) if is_closed_file else None]))


def _complete(reading: Reading, path: Path, options: ReadingOptions) -> Layout:
    """Apply or refuse the options that are meant for tables, in JSON or a benchmark file."""
    if options.cells not in (None, "time"):
        raise InputError(f"--cells {options.cells} needs a table with a quantity for each job")
    if options.speeds and reading.states_machines:
        raise InputError("the file states its machines; leave out --machines and --speeds")
    if options.setups and "setups" in reading.optional:
        raise InputError("it has setups of its own; leave out --setups")
    reading.goal = options.goal if options.objective else reading.goal
    if reading.goal.needs_due and DUE.name not in reading.costs:
        raise InputError(
            f"the objective {reading.goal.name} needs due dates, and the file has none; list them "
            "under the key or in the section 'due', or use a table with a column 'Due'"
        )
    layout = guess.guess_beside(reading, options, _open_setups(path, None, options))
    reading.notes += layout.notes
    reading.unit = UNIT_OF_SYMBOL.get(options.unit or "")
    if options.zero == "ineligible":
        reading.times = np.where(reading.times == 0, np.inf, reading.times)
        reading.notes.append("zeros read as cannot run")
    if "setups" in reading.optional:
        diagonal = reading.optional["setups"].diagonal(axis1=1, axis2=2)
        apply_diagonal(reading, diagonal, options.diagonal or reading.diagonal, "left out")
    add_setups(layout, reading, options)
    n_machines = reading.times.shape[1]
    reading.calendar = with_calendar(options, layout, reading.machines, n_machines).calendar
    return layout


def _open_setups(path: Path, book: Book | None, options: ReadingOptions) -> guess.SetupBooks:
    """Open the files of `--setups`. One of them may be the workbook that has the times."""
    books = []
    for other in options.setups:
        with naming(other):
            is_same = book and other.exists() and other.samefile(path)
            books.append((other, book if book and is_same else open_book(other, options.encoding)))
    return books
