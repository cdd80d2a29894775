"""A table as a reader sees it, in no particular format. Each format escapes its text."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from rich.cells import cell_len

from instances.text import printable


class Cell(NamedTuple):
    text: str
    best: bool = False


class Row(NamedTuple):
    """A `heading` has one cell and opens a group; a `detail` adds to the row above it."""

    cells: list[Cell]
    kind: Literal["plain", "heading", "detail", "total"] = "plain"


@dataclass
class Table:
    title: str
    header: list[str]
    rows: list[Row]
    notes: list[str] = field(default_factory=list)
    stubs: int = 1  # leading columns that name the row
    stacked: bool = False  # whether a variant's label has a line for each parameter

    def __post_init__(self) -> None:
        self.title = printable(self.title)
        self.header = [printable(name) for name in self.header]
        self.notes = [printable(note) for note in self.notes]
        self.rows = [
            Row([Cell(printable(text), best) for text, best in row.cells], row.kind)
            for row in self.rows
        ]

    @property
    def has_best(self) -> bool:
        return any(cell.best for row in self.rows for cell in row.cells)

    def legend(self, mark: str) -> list[str]:
        """The notes, after one that explains this format's mark."""
        return [f"{mark} marks the best of a row."] * self.has_best + self.notes

    def header_lines(self) -> list[list[str]]:
        """The lines of each column's heading."""
        return [re.split(r"(?<=[(,])(?=\w+=)", h) if self.stacked else [h] for h in self.header]

    def fitted(self, width: int, length: Callable[[str], int] = cell_len) -> "Table":
        """With stacked headings, if fewer blocks then hold it."""
        choices = self, replace(self, stacked=True)
        return min(choices, key=lambda table: len(table.blocks(width, length)))

    def widths(self, length: Callable[[str], int] = cell_len) -> list[int]:
        """Each column's width in characters, with room for a mark."""
        widths = [max(map(length, lines)) for lines in self.header_lines()]
        marked = self.has_best
        for row in self.rows:
            for column, cell in enumerate(row.cells if row.kind != "heading" else []):
                room = marked and column >= self.stubs
                widths[column] = max(widths[column], length(cell.text) + room)
        return widths

    def blocks(self, width: int, length: Callable[[str], int] = cell_len) -> list["Table"]:
        """Split the columns into tables of at most `width` characters that repeat the stubs."""
        widths, stubs = self.widths(length), list(range(self.stubs))
        parts: list[list[int]] = []
        for column in range(self.stubs, len(widths)):
            if not parts or sum(widths[c] + 1 for c in parts[-1]) + widths[column] > width:
                parts.append(stubs.copy())
            parts[-1].append(column)
        return [self._only(columns) for columns in parts or [stubs]]

    def _only(self, columns: list[int]) -> "Table":
        rows = [
            row if row.kind == "heading" else Row([row.cells[c] for c in columns], row.kind)
            for row in self.rows
        ]
        return replace(self, header=[self.header[c] for c in columns], rows=rows)


def plain_row(*texts: str) -> Row:
    return Row([Cell(text) for text in texts])
