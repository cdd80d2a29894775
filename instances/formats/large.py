"""The quick way through a large CSV file: its two ends show the layout, and polars reads the rest.

Anything unusual in between sends the file to the general reader, which names the cell.
"""

import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from instances.errors import InputError
from instances.formats import extras, words
from instances.formats.delimited import read_grid
from instances.formats.grid import CellError
from instances.formats.layout import Layout, lay_out
from instances.formats.long_form import long_columns
from instances.formats.meaning import to_times
from instances.formats.options import Options
from instances.formats.reading import Reading
from instances.formats.source import chunks
from instances.formats.table import Table, find_table, is_comment
from instances.formats.wide_form import block_mark, read_wide
from instances.instance import Floats

if TYPE_CHECKING:
    import polars as pl

# Below this many characters, importing polars takes longer than it saves.
LARGE = 2**19
_HEAD_LINES, _TAIL_LINES = 40, 15
_ROWS_IN_CACHE = 4096
_CANNOT_RUN = ["-", "x", "X", "n/a", "N/A", "NA", "null"]


def read_large(text: str, options: Options) -> Reading | None:
    if len(text) < LARGE or options.cells not in (None, "time") or _names_a_row(options):
        return None
    start, end = _after_lines(text, _HEAD_LINES), _before_lines(text, _TAIL_LINES)
    if not 0 < start < end:
        return None
    try:
        table = find_table(read_grid(text[:start] + text[end:]))
        if long_columns(table, options) or table.size:
            return None
        layout = lay_out(table, options)
        if not _is_plain(table, layout):
            return None
        read_rows = partial(_read_rows, table, layout, block_mark(layout, options, []))
    except InputError:
        return None
    with suppress(InputError):
        ends = read_wide(table, replace(layout), options)
        in_order = ends.times.shape == layout.block.kinds.shape and {ends.unit} == set(layout.units)
        if in_order and (middle := read_rows(text[start:end])) is not None:
            return _join(ends, layout, middle, options)
    for first, last in chunks(text, start, len(text)):
        rows = read_rows(text[first:last].lstrip("\n"))
        if rows is None or not (_times(rows, layout).fill_null(1).to_numpy() > 0).all():
            _refuse_faulty_cell(text, start, first, last, options)
            break
    return None


def _refuse_faulty_cell(text: str, start: int, first: int, last: int, options: Options) -> None:
    """Read the head and one suspect stretch, so that a typo does not cost a slow reading of all."""
    try:
        grid = read_grid(text[:start] + text[first:last])
        grid.rows[grid.rows >= _HEAD_LINES] += text.count("\n", start, first)
        table = find_table(grid)
        read_wide(table, lay_out(table, options), options)
    except CellError:
        raise
    except InputError:
        return


def _names_a_row(options: Options) -> bool:
    """With the middle cut out, the last rows have other numbers."""
    return any(name.lower().startswith("row ") for name in options.ignore)


def _after_lines(text: str, count: int) -> int:
    match = re.compile(rf"(?:.*\n){{{count}}}").match(text)
    return match.end() if match else 0


def _before_lines(text: str, count: int) -> int:
    end = len(text)
    for _ in range(count):
        end = text.rfind("\n", 0, max(end, 0))
    return end + 1


def _is_plain(table: Table, layout: Layout) -> bool:
    """Jobs in rows, with the table running on across the cut."""
    rows = layout.block.rows
    return (
        not layout.block.turned
        and table.body.separator in (",", ";", "\t", "|")
        and {_HEAD_LINES - 1, _HEAD_LINES} <= set(rows.tolist())
        and not any("\n" in name for name in (*table.headings, *layout.jobs))
    )


def _read_rows(table: Table, layout: Layout, mark: str, lines: str) -> "pl.DataFrame | None":
    """Plain rows of the table, with columns named by their places in the file; else None."""
    import polars as pl

    data, separator = lines.encode(), str(table.body.separator)
    if mark == "," and re.search(rb"\.[0-9]", data):
        return None
    width = data.count(separator.encode(), 0, data.find(b"\n")) + 1
    # Where the two ends show no decimal mark, a point in between may part thousands.
    first = pl.Float64 if mark else pl.UInt32
    second = pl.Float64 if separator == "," else first
    # Looking out for marks slows polars down, so it is left to the second try.
    for number, marks in (first, None), (second, _CANNOT_RUN):
        schema = {str(i): number if i in layout.block.columns else pl.String for i in range(width)}
        with suppress(pl.exceptions.PolarsError):
            frame = pl.read_csv(
                data,
                has_header=False,
                separator=separator,
                schema=schema,
                null_values=marks,
                decimal_comma=mark == ",",
            )
            # polars fills a short line with nulls, which would mean "cannot run".
            short = frame[str(layout.block.columns[-1])].has_nulls() and (
                _occurrences(data, separator) != frame.height * (width - 1)
            )
            spare = (frame[str(i)] for i in range(width) if i not in table.body.columns)
            return None if short or any(column.count() for column in spare) else frame
    return None


def _occurrences(data: bytes, character: str) -> int:
    """As `bytes.count`, but several times faster on a character as frequent as a separator."""
    parts = np.array_split(np.frombuffer(data, np.uint8), 1 + len(data) // 2**18)
    return sum(int(np.count_nonzero(part == ord(character))) for part in parts)


def _times(rows: "pl.DataFrame", layout: Layout) -> "pl.DataFrame":
    return rows.select(map(str, layout.block.columns))


def _join(
    ends: Reading, layout: Layout, middle: "pl.DataFrame", options: Options
) -> Reading | None:
    cut = int((layout.block.rows < _HEAD_LINES).sum())
    times, quickest = _stack(ends.times[:cut], _times(middle, layout), ends.times[cut:])
    if not ((quickest >= 0) & (quickest < np.inf)).all():
        raise InputError("a time is negative, or a job has none")
    if layout.names_in is not None:
        names = middle[str(layout.names_in)].fill_null("").str.strip_chars()
        # Of a series such as `Job 1`, `Job 2`, one name stands for all.
        if any(map(_is_unusual, names.str.replace_all("[0-9]+", "0").unique())):
            return None
        ends.jobs = jobs = [*layout.jobs[:cut], *names.to_list(), *layout.jobs[cut:]]
        if len(set(jobs)) < len(jobs) or (
            extras.could_be_total(times, jobs) and extras.is_sum(times[-1], times[:-1])
        ):
            return None
    ends.notes = [note for note in ends.notes if not re.match(r"\d+ zeros? read", note)]
    ends.times = (
        times if quickest.all() else to_times(times, None, options, "{}".format, ends.notes)
    )
    return ends


def _stack(head: Floats, middle: "pl.DataFrame", tail: Floats) -> tuple[Floats, Floats]:
    """All the times, and each job's least."""
    times = np.empty((len(head) + middle.height + len(tail), middle.width))
    times[: len(head)], times[len(times) - len(tail) :] = head, tail
    gaps = middle.null_count().to_numpy().sum()

    def copy(offset: int) -> tuple[Floats, int]:
        part = middle.slice(offset, _ROWS_IN_CACHE)
        rows = times[len(head) + offset :][: part.height]
        rows[:] = part.to_numpy()
        nulls = int(np.count_nonzero(np.isnan(rows))) if gaps else 0
        if nulls:
            np.fmin(rows, np.inf, out=rows)  # turns NaN, and nothing else, into inf
        return rows.min(axis=1), nulls

    with ThreadPoolExecutor(2) as pool:
        least, filled = zip(*pool.map(copy, range(0, middle.height, _ROWS_IN_CACHE)), strict=True)
    if sum(filled) != gaps:
        raise InputError("a cell holds NaN")
    return times, np.concatenate([head.min(axis=1), *least, tail.min(axis=1)])


def _is_unusual(name: str) -> bool:
    figure = extras.is_no_job(name) or words.senses(name) & {"total", "extreme"}
    return bool(figure) or not name or is_comment(name) or name.endswith(":")
