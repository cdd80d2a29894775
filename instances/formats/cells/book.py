"""Open a file as a book of sheets, for readers that take a workbook and a text file alike."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from instances.errors import InputError, unknown
from instances.formats.cells.delimited import read_grid
from instances.formats.cells.grid import Grid
from instances.formats.cells.workbook import Workbook, is_workbook
from instances.formats.files import decode, load


@dataclass(frozen=True)
class Book:
    """The sheets of a file. A text file has one, whose name is empty."""

    names: list[str]
    visible: list[str]
    grid: Callable[[str], Grid]  # It reads a sheet when that is first asked for.

    @staticmethod
    def of(content: bytes | Grid) -> "Book":
        if isinstance(content, Grid):
            return Book([""], [""], lambda _: content)
        workbook = Workbook(content)
        return Book(workbook.names, workbook.visible, workbook.grid)

    def find(self, wanted: str) -> str:
        """Return the exact name of the sheet that the user means. It may be a hidden one."""
        alike = [
            x for x in self.names if x.strip().casefold() == wanted.strip().casefold() or not x
        ]
        if not alike:
            raise InputError(f"--sheet: {unknown('sheet', wanted, self.names)}")
        return wanted if wanted in alike else alike[0]


def open_book(path: Path, encoding: str | None = None) -> Book:
    data = load(path)
    return Book.of(data if is_workbook(data) else read_grid(decode(data, encoding)[0]))
