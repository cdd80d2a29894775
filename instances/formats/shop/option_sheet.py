"""Read the sheet `makespan` of a workbook, which holds rows of an option and its value."""

import difflib
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from instances.errors import InputError, unknown
from instances.formats.cells.book import Book
from instances.formats.cells.workbook import is_workbook
from instances.formats.files import load
from instances.formats.messages import naming
from instances.formats.spelling import loose_name

NAME = "makespan"


class Stated(NamedTuple):
    option: str  # without its dashes, and with `_` between its words
    value: str
    place: str


class OptionSheet(NamedTuple):
    name: str | None = None
    rows: Sequence[Stated] = ()
    stray_row: str | None = None


def _is_workbook_file(path: Path) -> bool:
    """A pipe can be read only once, so it is left to the reader, as any fault of the file is."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return is_workbook(file.read(8))
    return False


def read_option_sheet(path: Path, options: Collection[str]) -> OptionSheet:
    """Return the sheet's exact name and its rows, if its first column holds names of options.

    A heading, a row that begins with # and any further column are the user's own notes.
    """
    with naming(path):
        if not _is_workbook_file(path):
            return OptionSheet()
        book = Book.of(load(path))
        if not (sheet := next((x for x in book.names if loose_name(x) == NAME), None)):
            return OptionSheet()
        grid, rows = book.grid(sheet), list[Stated]()
        for row in range(len(grid.rows)):
            name, value, *_ = *grid.row(row), ""
            name = re.sub(r"[-_ ]+", "_", loose_name(name).strip("-–—: "))
            is_heading = not rows and name in ("option", "options", "name", "setting")
            if name and not name.startswith("#") and not is_heading:
                rows.append(Stated(name, value, f"sheet {sheet!r}, {grid.row_place(row)}"))
        strange = [row for row in rows if row.option not in options]
        if not strange:
            return OptionSheet(sheet if rows else None, [row for row in rows if row.value])
        # A slip of the pen must not switch all the options off in silence.
        are_near = all(difflib.get_close_matches(x.option, options, cutoff=0.8) for x in strange)
        if are_near and len(strange) < len(rows):
            names = [name.replace("_", "-") for name in options]
            raise InputError(f"{strange[0].place}: {unknown('option', strange[0].option, names)}")
        stray_row = strange[0].place.rpartition(", ")[2] if 2 * len(strange) <= len(rows) else None
        return OptionSheet(stray_row=stray_row)
