"""Refuse a table that has no one layout, and text that is no table at all."""

import re
from collections.abc import Collection, Sequence
from typing import NoReturn

import numpy as np

from instances.errors import InputError
from instances.formats.cells.grid import Grid
from instances.formats.cells.values import BLANK, NUMBER, TEXT, has_several_numbers
from instances.formats.guess.header import find_header
from instances.formats.guess.labels import axis, claim_about_machines, is_not_machine
from instances.formats.guess.named import Side
from instances.formats.guess.table import Table
from instances.formats.guess.vocabulary import stem
from instances.formats.layout import Layout, Line, Role
from instances.formats.messages import option, quoted, unknown_format
from instances.formats.options import ReadingOptions

_PROGRAM_LINE = re.compile(
    r"""^[ \t]*(?: (?:param\ |set\ |int\ )?[\w.\[\]]+\ *:?=\ *(?:[\d\[{(]|$)   # an assignment
                 | [\[{(]+\ *-?\d+(?:\.\d+)?[,\ ]+-?\d                         # a list of numbers
                 | (?i:param|sets?|scalar|table)\ .*[;:]
                 | \w+:\ .*[<>]?=\ *\d                                     # a constraint
                 | -\ \[ | [\w-]+:\ *\[ ).*$""",
    re.VERBOSE | re.MULTILINE,
)
# Numbers that are joined by signs which no table has between its cells, as in `2 : 6 : 5`.
_JOINED_NUMBERS = re.compile(
    r"^[ \t]*\d+(?:(?: [:/=>@*+&_~!-]+ |[/=>@*+&_~!]+)\d+){2,}.*|^[ \t]*\d+(?::\d+){3,}.*",
    re.MULTILINE,
)


def check_is_table(text: str, grid: Grid | None, layout: Layout | None) -> None:
    """Refuse text in somebody's own format. `layout` is None if it is refused as a table."""
    lines = _PROGRAM_LINE.findall(text[:20_000])
    has_lists = any(re.search(r"[\[{(]\W*\d+[,\s]+\d|[\[{(]\W*$|:=", line) for line in lines)
    if has_lists or (layout is None and len(lines) > 1):
        raise unknown_format(f"{quoted(lines[0].strip())} is not a row of a table")
    if grid is None:
        return
    grid = grid.take(range(min(len(grid.rows), 1000)))
    counts, has_spaces = (grid.kinds == NUMBER).sum(axis=1), grid.separator in (" ", "  ")
    if has_spaces or len(grid.columns) == 1:
        if (joined := _JOINED_NUMBERS.search(text[:20_000])) and not find_header(grid):
            raise unknown_format(f"{quoted(joined[0].strip())} is not a row of a table")
        signs = [x for x in grid.cells[grid.kinds == TEXT] if re.fullmatch(r"[-=>:|]+", x)]
        if signs and not find_header(grid):
            raise unknown_format(f"{quoted(signs[0])} stands between its numbers")
        # Remarks after the numbers can keep the numbers of a line together in one cell.
        unsplit = (len(x.split()) for x in grid.cells.ravel().tolist() if has_several_numbers(x))
        if sum(count for count in unsplit if count > 2) > max(counts.sum(), 3):
            raise unknown_format("its lines mix numbers and remarks")
    if layout is not None:
        notes = (x for x in layout.lines if x.cells.rows.size and x.jobs is x.machines is None)
        skipped = sum(line.is_number.sum() for line in notes)
        if skipped > 3 and 2 * skipped > counts.sum():
            raise unknown_format("most of its numbers are outside the table that it holds")
        if layout.with_role(Role.EXCLUDED) or not has_spaces:
            return
    has_header = find_header(grid) is not None
    if not counts.any() or (has_header and (layout or not has_spaces)):
        return
    # The rows of numbers may change in length only so often that a typo could explain it.
    rows = np.arange(counts.nonzero()[0][0], counts.nonzero()[0][-1] + 1)
    lengths = (grid.kinds[rows] != BLANK if has_spaces else grid.written[rows]).sum(axis=1)
    is_odd = lengths != np.bincount(lengths, weights=lengths).argmax()
    is_odd |= (grid.kinds[rows] == TEXT).all(axis=1)
    is_odd[-1] = False  # The last line may be cut short.
    is_odd[0] &= lengths[0] != 2 or has_header  # The first line may hold the sizes.
    if is_odd.sum() > (max(1, len(rows) // 10) if has_header else int(layout is not None)):
        line = grid.rows[rows[is_odd.argmax()]] + 1
        raise unknown_format(f"line {line} is unlike the lines of numbers near it")


def check_one_table(table: Table, columns: Side, aside: Collection[int]) -> None:
    """Refuse a second table at the side: an empty column, then new names, then more numbers."""
    grid, labels = table.body, columns.labels
    kept = [i for i in range(len(labels)) if columns.given.get(i) is not Role.EXCLUDED]
    for start in (np.flatnonzero(np.diff(grid.columns) > 1) + 1).tolist():
        numeric = grid.numeric_columns()
        times = [i for i in kept if numeric[i] and i not in aside and not is_not_machine(labels[i])]
        beyond = [i for i in kept if i >= start]
        is_about_machines = axis(labels[start]) == "machine" and any(
            claim_about_machines(labels[i]) for i in beyond
        )
        has_names = (grid.kinds[:, start] == TEXT).any()
        if has_names and times and times[0] < start and (times[-1] > start or is_about_machines):
            ignoring = " ".join(option("ignore", grid.column_place(i)) for i in beyond)
            raise InputError(
                f"a second table starts in {grid.column_place(start)}; move it to another sheet, "
                f"or leave it out with {ignoring}"
            )


def check_names(labels: Sequence[str], block: Grid, noun: str) -> None:
    """Refuse a missing or repeated name of a row, unless no row has a name."""
    distinct, seen = set(labels), dict[str, int]()
    if distinct == {""} or (len(distinct) == len(labels) and "" not in distinct):
        return
    for row, label in enumerate(labels):
        place = block.row_place(row)
        if not label:
            cell = block.quote(row, int((block.kinds[row] != BLANK).argmax()))
            raise InputError(
                f"{cell}, but {place} has no name; name the {noun}, correct a line that has too "
                f"many separators, or give {option('ignore', place)}"
            )
        if seen.setdefault(label, row) != row:
            raise InputError(
                f"two {noun}s are named {label!r}, in {block.row_place(seen[label])} and {place}; "
                f"give each its own name, or leave one out with {option('ignore', place)}"
            )


def check_last_rows(block: Grid, labels: Sequence[str]) -> None:
    """Refuse a row such as `Lunch break, 30` that follows the table after an empty row.

    It would otherwise be read as a job that only the first machine can run.
    """
    block = block.transpose() if block.transposed else block
    for start in np.flatnonzero(np.diff(block.rows) > 1)[-1:] + 1:
        is_single, place = (block.kinds[:, 1:] == BLANK).all(axis=1), block.row_place(start)
        if is_single[start:].all() and not is_single[:start].any() and not stem(labels[start]):
            raise InputError(
                f"{quoted(labels[start] or place)} has only one number, and follows the table "
                f"after a gap; leave it out with {option('ignore', place)}, or fill its other "
                "cells with dashes to keep it"
            )


def check_stated_size(
    size: tuple[int, int], block: Grid, rows: Side, columns: Side, options: ReadingOptions
) -> None:
    """Compare a first line `jobs machines` with the table. It may count lines that options name."""
    shape = block.kinds.shape
    jobs, machines = (
        {count, count + sum(role not in (Role.JOB, Role.MACHINE) for role in side.given.values())}
        for count, side in zip(shape, (rows, columns), strict=True)
    )
    if size[0] in jobs and shape[1] == 1 and not columns.given:
        if options.speeds and len(options.speeds) != size[1]:
            raise InputError(f"the first line says {size[1]} machines; give --machines {size[1]}")
    elif not machines & {*size} and shape[0] != size[1]:
        raise unknown_format(f"the line '{size[0]} {size[1]}' is not the size of its table")
    elif not (size[0] in jobs and size[1] in machines) and not (
        block.transposed and size == shape[::-1]
    ):
        raise InputError(
            f"the first line says {size[0]} jobs × {size[1]} machines, but the table has "
            f"{shape[0]} × {shape[1]}; is the file cut short? "
            "If that line holds times, fill it up with dashes"
        )


def refuse_role(line: Line, side: str) -> NoReturn:
    assert line.given is not None
    raise InputError(
        f"--role: {line.shown} has a cell for each {side}, so it cannot have the role "
        f"{line.given.name.lower()}; give another role, or the other --jobs-in"
    )
