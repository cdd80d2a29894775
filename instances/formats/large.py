"""The quick way through a large CSV file: its two ends show the layout, and polars reads the rest.

Anything unusual in between sends the file to the general reader, which names the cell.
"""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from instances.errors import InputError
from instances.formats import extras, words
from instances.formats.delimited import read_grid
from instances.formats.layout import Layout, lay_out
from instances.formats.long_form import long_columns
from instances.formats.meaning import to_times
from instances.formats.options import Options
from instances.formats.reading import Reading
from instances.formats.table import Table, find_table
from instances.formats.wide_form import block_mark, read_wide
from instances.instance import Floats

if TYPE_CHECKING:
    import polars as pl

# Below this many characters, importing polars takes longer than it saves.
LARGE = 2**19
_HEAD_LINES, _TAIL_LINES = 60, 20
_CANNOT_RUN = ["-", "x", "X", "n/a", "N/A", "NA", "null"]


def read_large(text: str, options: Options) -> Reading | None:
    if len(text) < LARGE or options.cells not in (None, "time"):
        return None
    start, end = _after_lines(text, _HEAD_LINES), _before_lines(text, _TAIL_LINES)
    if not 0 < start < end:
        return None
    try:
        table = find_table(read_grid(text[:start] + text[end:]))
        if long_columns(table, options) or table.size:
            return None
        reading, layout = read_wide(table, options), lay_out(table, options)
        if not _is_plain(table, layout, reading):
            return None
        middle = _read_middle(text[start:end].encode(), table, layout, options)
        return middle and _join(reading, layout, *middle, options)
    except InputError:
        return None


def _after_lines(text: str, count: int) -> int:
    match = re.compile(rf"(?:.*\n){{{count}}}").match(text)
    return match.end() if match else 0


def _before_lines(text: str, count: int) -> int:
    end = len(text)
    for _ in range(count):
        end = text.rfind("\n", 0, max(end, 0))
    return end + 1


def _is_plain(table: Table, layout: Layout, reading: Reading) -> bool:
    """Jobs in rows, in one unit, with the table running on across the cut."""
    rows = layout.block.rows
    return (
        not layout.block.turned
        and table.body.separator in (",", ";", "\t", "|")
        and reading.times.shape == layout.block.kinds.shape
        and set(layout.units) == {reading.unit}
        and {_HEAD_LINES - 1, _HEAD_LINES} <= set(rows.tolist())
        and not any("\n" in name for name in (*table.headings, *layout.jobs))
    )


def _read_middle(
    data: bytes, table: Table, layout: Layout, options: Options
) -> "tuple[pl.DataFrame, list[str]] | None":
    import polars as pl

    separator = str(table.body.separator)
    mark = block_mark(layout, options, [])
    if mark == "," and b"." in data:
        return None
    # Where the two ends show no decimal mark, a point in between may part thousands.
    number = pl.Float64 if mark else pl.UInt32
    width = data.count(separator.encode(), 0, data.find(b"\n")) + 1
    timed = [str(column) for column in layout.block.columns]
    schema = {str(i): number if str(i) in timed else pl.String for i in range(width)}
    spare = sorted(set(schema) - set(map(str, table.body.columns)))
    # Looking out for marks slows polars down, so it is the second try.
    for marks in (None, _CANNOT_RUN):
        try:
            frame = pl.read_csv(
                data,
                has_header=False,
                separator=separator,
                schema=schema,
                null_values=marks,
                decimal_comma=mark == ",",
            )
            times = frame.select(timed)
            names = [] if layout.names_in is None else frame[str(layout.names_in)].to_list()
        except pl.exceptions.PolarsError:
            continue
        # polars fills a short line with nulls, which would mean "cannot run".
        short = times[timed[-1]].has_nulls() and (
            data.count(separator.encode()) != frame.height * (width - 1)
        )
        if short or None in names or any(frame[column].count() for column in spare):
            return None
        return times, [name.strip() for name in names]
    return None


def _join(
    ends: Reading, layout: Layout, middle: "pl.DataFrame", names: list[str], options: Options
) -> Reading | None:
    cut = int((layout.block.rows < _HEAD_LINES).sum())
    times = _stack(ends.times[:cut], middle, ends.times[cut:])
    if not times.min() >= 0 or _any_label(names, _is_unusual):
        return None
    jobs = [*layout.jobs[:cut], *names, *layout.jobs[cut:]] if names else None
    if jobs and extras.could_be_total(times, jobs) and times[-1].min() > 10 * times[-2].min():
        return None
    ends.notes = [note for note in ends.notes if not re.match(r"\d+ zeros? read", note)]
    ends.times, ends.jobs = to_times(times, None, options, lambda *_: "", ends.notes), jobs
    return ends


def _stack(head: Floats, middle: "pl.DataFrame", tail: Floats) -> Floats:
    times = np.empty((len(head) + middle.height + len(tail), middle.width))
    times[: len(head)], times[len(times) - len(tail) :] = head, tail
    # A few thousand rows at a time stay in the cache while columns are turned into rows.
    for offset in range(0, middle.height, 4096):
        part = middle.slice(offset, 4096)
        if any(part.null_count().row(0)):
            part = part.cast(float).fill_null(np.inf)  # type: ignore[arg-type]
        times[len(head) + offset :][: part.height] = part.to_numpy()
    return times


def _any_label(names: list[str], test: Callable[[str], bool]) -> bool:
    """Test each name, and each series such as `Job 1`, `Job 2` only once."""
    return (
        any(map(test, set(re.sub("[0-9]+", "0", "\0".join(names)).split("\0")))) if names else False
    )


def _is_unusual(name: str) -> bool:
    return (
        not name
        or name.startswith(("# ", "//", "* "))
        or name.endswith(":")
        or extras.is_no_job(name)
        or bool(words.senses(name) & {"total", "extreme"})
    )
