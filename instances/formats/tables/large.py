"""Read a large CSV file quickly. Its two ends give the layout, and polars reads the middle.

If the middle has anything unusual, the file goes to the general reader, which names the cell.
"""

import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from instances.errors import InputError
from instances.formats.cannot_run import MARKS
from instances.formats.files import chunks
from instances.formats.options import ReadingOptions
from instances.formats.roles import Role
from instances.formats.sheets import vocabulary
from instances.formats.sheets.cells import CANNOT_RUN, kind
from instances.formats.sheets.delimited import read_grid
from instances.formats.sheets.grid import CellError
from instances.formats.tables.body import find_table, is_comment
from instances.formats.tables.fact import Fact, TimesTable
from instances.formats.tables.labels import is_not_job
from instances.formats.tables.layout.lines import Layout
from instances.formats.tables.layout.long import long_layout
from instances.formats.tables.layout.totals import could_be_total, is_sum
from instances.formats.tables.layout.wide import wide_layout
from instances.formats.tables.times.cell_values import to_times
from instances.formats.tables.times.wide import TIME_ROLES, read_wide, wide_decimal_mark
from instances.instance import Floats

if TYPE_CHECKING:
    import polars as pl

# Below this many characters, importing polars takes longer than it saves.
LARGE = 2**19
_HEAD_LINES, _TAIL_LINES = 40, 15
_ROWS_IN_CACHE = 4096


@dataclass
class _FileColumns:
    """What the two ends show about the columns, which are given by their positions in the file."""

    separator: str
    decimal_mark: str
    marks: list[str]  # the marks for "cannot run" that the two ends have
    names: int | None
    machines: list[int]
    used: list[int]

    def times(self, rows: "pl.DataFrame") -> "pl.DataFrame":
        return rows.select(map(str, self.machines))


def read_large(text: str, options: ReadingOptions) -> TimesTable | None:
    """Read a large table with jobs in rows. Return None if the general reader must do it."""
    if len(text) < LARGE or options.cells not in (None, "time") or _names_a_row(options):
        return None
    start, end = _after_lines(text, _HEAD_LINES), _before_lines(text, _TAIL_LINES)
    if not 0 < start < end:
        return None
    try:
        table = find_table(read_grid(text[:start] + text[end:]))
        if table.size or long_layout(table, options):
            return None
        layout = wide_layout(table, options)
        if not _suits_polars(layout):
            return None
        columns = _file_columns(layout, options)
    except InputError:
        return None
    with suppress(InputError):
        both_ends = read_wide(layout, options)
        ends = both_ends.reading
        units = {machine.unit for machine in layout.columns_with(*TIME_ROLES)}
        # Totals and changes of unit need all the rows, so they are left to the general reader.
        simple = units == {ends.unit} and all(line.role is not Role.TOTAL for line in ends.lines)
        if simple and (middle := _read_rows(columns, text[start:end])) is not None:
            return _join(both_ends, layout, columns, middle, options)
    for first, last in chunks(text, start, len(text)):
        rows = _read_rows(columns, text[first:last].lstrip("\n"))
        if rows is None or not (columns.times(rows).fill_null(1).to_numpy() > 0).all():
            _refuse_faulty_cell(text, start, first, last, options)
            break
    return None


def _refuse_faulty_cell(
    text: str, start: int, first: int, last: int, options: ReadingOptions
) -> None:
    """Look for a faulty cell in one part of the file, so that a typo is reported quickly."""
    try:
        grid = read_grid(text[:start] + text[first:last])
        grid.rows[grid.rows >= _HEAD_LINES] += text.count("\n", start, first)
        read_wide(wide_layout(find_table(grid), options), options)
    except CellError:
        raise
    except InputError:
        return


def _names_a_row(options: ReadingOptions) -> bool:
    """Whether an option may name a row by its number, which the two ends cannot look up."""
    names = [*options.ignore, *options.roles]
    return any(name.lower().startswith("row ") or name.isdigit() for name in names)


def _after_lines(text: str, count: int) -> int:
    match = re.compile(rf"(?:.*\n){{{count}}}").match(text)
    return match.end() if match else 0


def _before_lines(text: str, count: int) -> int:
    end = len(text)
    for _ in range(count):
        end = text.rfind("\n", 0, max(end, 0))
    return end + 1


def _suits_polars(layout: Layout) -> bool:
    """Whether the jobs are in rows, and continue from the first lines into the last lines."""
    jobs = layout.rows_with(Role.JOB)
    labels = *layout.table.headings, *(job.label for job in jobs)
    return (
        not layout.grid.transposed
        and layout.grid.separator in (",", ";", "\t", "|")
        and {_HEAD_LINES - 1, _HEAD_LINES} <= {job.index for job in jobs}
        and not any("\n" in label for label in labels)
    )


def _file_columns(layout: Layout, options: ReadingOptions) -> _FileColumns:
    block = layout.cells(Role.JOB, *TIME_ROLES)
    return _FileColumns(
        separator=str(layout.grid.separator),
        decimal_mark=wide_decimal_mark(layout, options, []),
        marks=sorted(set(block.cells[block.kinds == CANNOT_RUN])),
        names=next((column.index for column in layout.columns_with(Role.JOB_NAMES)), None),
        machines=[column.index for column in layout.columns_with(*TIME_ROLES)],
        used=[column.index for column in layout.columns],
    )


def _read_rows(columns: _FileColumns, lines: str) -> "pl.DataFrame | None":
    """Read rows with polars, naming the columns by position. Return None if a row is unusual."""
    import polars as pl

    data, separator, mark = lines.encode(), columns.separator, columns.decimal_mark
    if mark == "," and re.search(rb"\.[0-9]", data):
        return None
    width = data.count(separator.encode(), 0, data.find(b"\n")) + 1
    # If the two ends show no decimal mark, a point in the middle may be a thousands separator.
    first = pl.Float64 if mark else pl.UInt32
    second = pl.Float64 if separator == "," else first
    # Looking for other marks for "cannot run" takes time, so only the second try does it.
    for number, all_marks in (first, False), (second, True):
        marks = _marks_in(data, separator) if all_marks else columns.marks
        schema = {str(i): number if i in columns.machines else pl.String for i in range(width)}
        with suppress(pl.exceptions.PolarsError):
            frame = pl.read_csv(
                data,
                has_header=False,
                separator=separator,
                schema=schema,
                null_values=marks or None,
                decimal_comma=mark == ",",
            )
            # polars fills a short line with nulls, which would mean "cannot run".
            short = frame[str(columns.machines[-1])].has_nulls() and (
                _occurrences(data, separator) != frame.height * (width - 1)
            )
            unused = (frame[str(i)] for i in range(width) if i not in columns.used)
            return None if short or any(column.count() for column in unused) else frame
    return None


def _marks_in(data: bytes, separator: str) -> list[str]:
    """List the marks for "cannot run" that may occur, since polars is slower with each one."""
    numeric = f"0123456789.,{separator}".encode()
    rest = data.translate(None, numeric)
    spellings = {case(mark) for mark in MARKS for case in (str.lower, str.upper, str.title)}
    return [x for x in sorted(spellings) if x.encode().translate(None, numeric) in rest]


def _occurrences(data: bytes, character: str) -> int:
    """Count a character. For a frequent one, this is several times faster than `bytes.count`."""
    parts = np.array_split(np.frombuffer(data, np.uint8), 1 + len(data) // 2**18)
    return sum(int(np.count_nonzero(part == ord(character))) for part in parts)


def _join(
    table: TimesTable,
    layout: Layout,
    columns: _FileColumns,
    middle: "pl.DataFrame",
    options: ReadingOptions,
) -> TimesTable | None:
    """Insert the middle rows into the reading of the two ends. Return None if one is unusual."""
    ends = table.reading
    cut = sum(job.index < _HEAD_LINES for job in layout.rows_with(Role.JOB))
    times, shortest = _stack(ends.times[:cut], columns.times(middle), ends.times[cut:])
    if not ((shortest >= 0) & (shortest < np.inf)).all():
        raise InputError("a time is negative, or a job has none")
    if columns.names is not None:
        names = middle[str(columns.names)].fill_null("").str.strip_chars()
        # In a series such as `Job 1`, `Job 2`, it is enough to check one name.
        if any(map(_is_unusual, names.str.replace_all("[0-9]+", "0").unique())):
            return None
        outer = [job.label for job in layout.rows_with(Role.JOB)]
        ends.jobs = jobs = [*outer[:cut], *names.to_list(), *outer[cut:]]
        if len(set(jobs)) < len(jobs) or (
            could_be_total(times, jobs) and is_sum(times[-1], times[:-1])
        ):
            return None
    for fact in table.facts:
        if fact.jobs is not None:
            _insert_middle(fact, cut, middle[str(fact.line.index)])
    table.job_lines = []
    for line in ends.lines:
        if not line.is_column and line.index >= _HEAD_LINES:
            line.index += middle.height
    ends.notes = [note for note in ends.notes if not re.match(r"\d+ zeros? read", note)]
    ends.times = (
        times if shortest.all() else to_times(times, None, options, "{}".format, ends.notes)
    )
    return table


def _insert_middle(fact: Fact, cut: int, middle: "pl.Series") -> None:
    """Insert the cells of the middle rows into a column that has a cell for each job."""
    ends, texts = fact.cells, middle.fill_null("").str.strip_chars().to_list()
    cells = np.array([*ends.cells[:cut, 0], *texts, *ends.cells[cut:, 0]], dtype=object)
    kinds = np.fromiter(map(kind, cells), np.uint8)
    rows = [ends.rows[:cut], _HEAD_LINES + np.arange(len(texts)), ends.rows[cut:] + len(texts)]
    fact.cells = replace(
        ends,
        cells=cells[:, None],
        kinds=kinds[:, None],
        written=np.ones((len(cells), 1), dtype=bool),
        rows=np.concatenate(rows),
    )
    fact.jobs = np.arange(len(cells))


def _is_unusual(name: str) -> bool:
    """Whether the general reader might not take the row with this name for a job."""
    is_summary = bool(vocabulary.meanings(name) & {"total", "extreme"})
    return is_summary or is_not_job(name) or not name or is_comment(name) or name.endswith(":")


def _stack(head: Floats, middle: "pl.DataFrame", tail: Floats) -> tuple[Floats, Floats]:
    """Stack the three parts into one matrix. Also return the shortest time of each job."""
    times = np.empty((len(head) + middle.height + len(tail), middle.width))
    times[: len(head)], times[len(times) - len(tail) :] = head, tail
    gaps = middle.null_count().to_numpy().sum()

    def copy(offset: int) -> tuple[Floats, int]:
        part = middle.slice(offset, _ROWS_IN_CACHE)
        rows = times[len(head) + offset :][: part.height]
        rows[:] = part.to_numpy()
        nulls = int(np.count_nonzero(np.isnan(rows))) if gaps else 0
        if nulls:
            np.fmin(rows, np.inf, out=rows)  # This turns NaN, and nothing else, into inf.
        return rows.min(axis=1), nulls

    with ThreadPoolExecutor(2) as pool:
        least, filled = zip(*pool.map(copy, range(0, middle.height, _ROWS_IN_CACHE)), strict=True)
    if sum(filled) != gaps:
        raise InputError("a cell holds NaN")
    return times, np.concatenate([head.min(axis=1), *least, tail.min(axis=1)])
