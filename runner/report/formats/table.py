"""A table as a reader sees it, in no particular format. Each format escapes its text."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from rich.cells import cell_len

from instances.text import printable


class ReportCell(NamedTuple):
    text: str
    best: bool = False


class ReportRow(NamedTuple):
    """A row of kind `heading` has one cell and starts a group. A `detail` adds to the row above."""

    cells: list[ReportCell]
    kind: Literal["plain", "heading", "detail", "total"] = "plain"


@dataclass
class ReportTable:
    title: str
    header: list[str]
    rows: list[ReportRow]
    notes: list[str] = field(default_factory=list)
    label_columns: int = 1  # how many columns at the left describe the row
    best_in: str = "row"
    stacked: bool = False  # whether a variant's label has a line for each parameter
    lists_pairs: bool = False  # whether a row has two labels, and values that belong together

    def __post_init__(self) -> None:
        self.title = printable(self.title)
        self.header = [printable(name) for name in self.header]
        self.notes = [printable(note) for note in self.notes]
        self.rows = [
            ReportRow([ReportCell(printable(text), best) for text, best in row.cells], row.kind)
            for row in self.rows
        ]

    @property
    def has_best(self) -> bool:
        return any(cell.best for row in self.rows for cell in row.cells)

    def with_note(self, note: str) -> "ReportTable":
        """Return this table with one more note under it, unless the note is empty."""
        return replace(self, notes=[*self.notes, note]) if note else self

    def transposed(self, title: str, order: list[str]) -> "ReportTable":
        """Give each column of values a row, in this order. The last total comes first."""
        columns: list[tuple[str, list[ReportCell]]] = []
        part, kept = "", [row for row in self.rows if row.kind != "detail"]
        for row in kept:
            if row.kind == "heading":
                part = f"{row.cells[0].text}: "
            else:
                is_overall = row is kept[-1] and row.kind == "total"
                name = row.cells[0].text if is_overall else part + row.cells[0].text
                columns.insert(0 if is_overall else len(columns), (name, row.cells))
        positions = {name: column for column, name in enumerate(self.header)}
        shown = [positions[printable(name)] for name in order]
        rows = [
            ReportRow(
                [ReportCell(self.header[i]), *(cells[i] for _, cells in columns)],
                "plain" if i in shown else "total",
            )
            for i in [*shown, *range(1, self.label_columns)]
        ]
        header = [title, *(name for name, _ in columns)]
        return ReportTable(self.title, header, rows, self.notes, best_in="column")

    def legend(self, mark: str) -> list[str]:
        """List the notes. The first explains `mark`, with which a format shows the best value."""
        return [f"{mark} marks the best value in a {self.best_in}."] * self.has_best + self.notes

    def header_lines(self) -> list[list[str]]:
        """Split each column's heading into its lines."""
        return [
            re.split(r"(?<=[(,])(?=\w+=)| (?=\[.*\]$)", h) if self.stacked else [h]
            for h in self.header
        ]

    def fitted(self, width: int, length: Callable[[str], int] = cell_len) -> "ReportTable":
        """Stack the headings or shorten a pair's labels, if the table then needs fewer blocks."""
        plain = replace(self, lists_pairs=False)
        others = plain._abbreviated() if self.lists_pairs else [replace(self, stacked=True)]
        return min([plain, *others], key=lambda table: len(table.blocks(width, length)))

    def _abbreviated(self) -> Iterator["ReportTable"]:
        """Yield the table with only the values of each variant, and then with numbers as labels."""
        labels = list(dict.fromkeys(cell.text for row in self.rows for cell in row.cells[:2]))
        values = {x: re.sub(r"(?<=[(,])\w+=", "", x) for x in labels}
        if len(set(values.values())) == len(labels):
            forms = dict.fromkeys(
                re.sub(r"=.*?(?=,\w+=|\)(@\d+)?$)", "", x) for x in labels if values[x] != x
            )
            yield self._relabelled(values, f"Variants are written as {' and '.join(forms)}.")
        numbers = {label: f"[{k}]" for k, label in enumerate(labels, 1)}
        yield self._relabelled(numbers, " ".join(f"{numbers[x]} is {x}." for x in labels))

    def _relabelled(self, short: dict[str, str], note: str) -> "ReportTable":
        rows = [
            ReportRow([*(ReportCell(short[cell.text]) for cell in row.cells[:2]), *row.cells[2:]])
            for row in self.rows
        ]
        return replace(self, rows=rows, notes=[note, *self.notes])

    def widths(self, length: Callable[[str], int] = cell_len) -> list[int]:
        """Measure each column in characters, with room for the mark of the best value."""
        widths = [max(map(length, lines)) for lines in self.header_lines()]
        marked = self.has_best
        for row in self.rows:
            for column, cell in enumerate(row.cells if row.kind != "heading" else []):
                room = marked and column >= self.label_columns
                widths[column] = max(widths[column], length(cell.text) + room)
        return widths

    def blocks(self, width: int, length: Callable[[str], int] = cell_len) -> list["ReportTable"]:
        """Split the table into blocks of at most `width` characters, each with the row labels.

        rich would instead cut the cells of a table that is too wide. A list of pairs stays whole
        until it is `fitted`, since its two labels may leave no room for any value.
        """
        if self.lists_pairs:
            return [self]
        widths, repeated = self.widths(length), list(range(self.label_columns))
        parts: list[list[int]] = []
        for column in range(self.label_columns, len(widths)):
            if not parts or sum(widths[c] + 1 for c in parts[-1]) + widths[column] > width:
                parts.append(repeated.copy())
            parts[-1].append(column)
        return [self._only(columns) for columns in parts or [repeated]]

    def _only(self, columns: list[int]) -> "ReportTable":
        rows = [
            row if row.kind == "heading" else ReportRow([row.cells[c] for c in columns], row.kind)
            for row in self.rows
        ]
        return replace(self, header=[self.header[c] for c in columns], rows=rows)


def plain_row(*texts: str) -> ReportRow:
    return ReportRow([ReportCell(text) for text in texts])
