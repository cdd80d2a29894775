"""A table as a reader sees it, in no particular format. Each format escapes its text."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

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
    stacked: list[list[str]] | None = None  # the lines of each heading, once the table is fitted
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
        return list(self.stacked or ([name] for name in self.header))

    def only(self, columns: list[int]) -> "ReportTable":
        rows = [
            row if row.kind == "heading" else ReportRow([row.cells[c] for c in columns], row.kind)
            for row in self.rows
        ]
        header, lines = [self.header[c] for c in columns], self.header_lines()
        return replace(self, header=header, rows=rows, stacked=[lines[c] for c in columns])


def plain_row(*texts: str) -> ReportRow:
    return ReportRow([ReportCell(text) for text in texts])
