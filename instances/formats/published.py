"""Read a table of other people's makespans, as it was printed in a paper.

It has a column `instance`, perhaps `group`, and either a column for each algorithm, or the columns
`algorithm` and `makespan` with a row for each repeat.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from instances.errors import InputError
from instances.formats.cells.amounts import decimal_mark
from instances.formats.cells.book import Book, open_book
from instances.formats.cells.grid import Grid
from instances.formats.cells.values import BLANK, NUMBER, amount, kind
from instances.formats.guess.vocabulary import words
from instances.formats.messages import listed, naming
from instances.formats.options import ReadingOptions

_HEADINGS = {
    "instance": {"instance", "instances", "instance_name", "instanz", "problem", "file", "name"},
    "group": {"group"},
    "algorithm": {"algorithm", "method", "solver"},
    "makespan": {"makespan", "cmax", "c_max", "value"},
}
# A paper prints these beside its algorithms.
_NOT_ALGORITHMS = {
    *("n", "m", "n_jobs", "n_machines", "jobs", "machines", "size", "seed", "no", "no.", "#"),
    *("lb", "ub", "lower_bound", "bound", "best_known", "bks", "opt", "optimal", "optimum"),
}


class PublishedValue(NamedTuple):
    algorithm: str
    group: str | None
    instance: str
    makespan: float


def read_published(path: Path, options: ReadingOptions) -> tuple[list[PublishedValue], list[str]]:
    """Return the makespans, and the headings of the columns that hold no algorithm's makespans."""
    with naming(path):
        grid = _grid(open_book(path, options.encoding), options)
        header = _header_row(grid)
        if header is None:
            raise InputError("it needs a column headed instance, and a column for each algorithm")
        headings, body = grid.row(header), _body(grid, header)
        columns = {role: _column(headings, role) for role in _HEADINGS}
        makespans = _makespan_columns(headings, body, columns)
        values = list(_values(body, headings, columns, makespans, options))
        if not values:
            raise InputError("it has no makespans; add a column of them for each algorithm")
    used = {*makespans, *columns.values()}
    return values, [name for i, name in enumerate(headings) if name and i not in used]


def _grid(book: Book, options: ReadingOptions) -> Grid:
    if options.sheet is not None or book.names == [""]:
        return book.grid(book.find(options.sheet or ""))
    names = [name for name in book.visible if _header_row(book.grid(name)) is not None]
    if len(names) != 1:
        raise InputError(f"choose its table with the key sheet: {listed(names or book.visible)}")
    return book.grid(names[0])


def _plain(heading: str) -> str:
    return re.sub(r"[\s-]+", "_", heading.lower())


def _column(headings: list[str], role: str) -> int | None:
    """Find the column of a role. Its own word comes before any other."""
    plain = list(map(_plain, headings))
    found = [i for i, x in enumerate(plain) if x == role] or [
        i for i, x in enumerate(plain) if x in _HEADINGS[role]
    ]
    return next(iter(found), None)


def _header_row(grid: Grid) -> int | None:
    for row in range(min(len(grid.rows), 50)):
        if _column(grid.row(row), "instance") is not None and (grid.kinds[row] != BLANK).sum() > 1:
            return row
    return None


def _body(grid: Grid, header: int) -> Grid:
    """Take the rows of results. A mark such as the star in `117*` is removed."""
    body = grid.take(range(header + 1, len(grid.rows)))
    pool = [re.sub(r"(?<=\d) ?[*†‡]+$", "", x) if isinstance(x, str) else x for x in body.pool]
    body = replace(body, pool=np.array(pool, dtype=object))
    body = replace(body, kinds=np.vectorize(kind, otypes=[np.uint8])(body.cells))
    names = body.column(_column(grid.row(header), "instance") or 0)
    is_summary = [words(name).mean("total average extreme") for name in names]
    return body.take((body.kinds == NUMBER).any(axis=1) & ~np.array(is_summary, dtype=bool))


def _makespan_columns(headings: list[str], body: Grid, columns: dict[str, int | None]) -> list[int]:
    if columns["algorithm"] is not None:
        if columns["makespan"] is None:
            raise InputError("it has a column algorithm, so it needs a column makespan")
        return [columns["makespan"]]
    found = [
        column
        for column in np.flatnonzero(body.numeric_columns()).tolist()
        if column not in (columns["instance"], columns["group"])
        and _plain(headings[column]) not in _NOT_ALGORITHMS
        and (headings[column] or column > 0)  # pandas writes its index there.
    ]
    for column in found:
        if not headings[column] or headings.count(headings[column]) > 1:
            raise InputError(f"{body.column_place(column)} needs a heading of its own; add one")
    return found


def _values(
    body: Grid,
    headings: list[str],
    columns: dict[str, int | None],
    makespans: list[int],
    options: ReadingOptions,
) -> Iterator[PublishedValue]:
    mark = decimal_mark(body.take(columns=makespans), options.decimal, [])
    for row in range(len(body.rows)):
        texts = body.row(row)
        names = {
            role: None if column is None else texts[column] for role, column in columns.items()
        }
        for column in makespans:
            value, unit = amount(body.cells[row, column], mark)
            if not body.written[row, column] and row == len(body.rows) - 1:
                raise InputError(
                    f"the last line ends before {body.place(row, column)}; complete it"
                )
            if not value >= 0 or unit:
                raise InputError(f"{body.quote(row, column)}; write a makespan, or a dash for none")
            if not names["instance"] or names["algorithm"] == "":
                raise InputError(f"{body.row_place(row)} lacks a name; write it")
            if value < math.inf:
                algorithm = names["algorithm"] or headings[column]
                yield PublishedValue(algorithm, names["group"] or None, names["instance"], value)
