"""A row or column that says something about each job, each machine, or each pair of them."""

from dataclasses import dataclass, field

import numpy as np

from instances.errors import InputError
from instances.formats.messages import shortened
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading
from instances.formats.roles import Line, Role
from instances.formats.sheets.amounts import decimal_mark, read_amounts
from instances.formats.sheets.cells import BLANK, CANNOT_RUN, Cell
from instances.formats.sheets.grid import Grid, Mask
from instances.instance import Floats, Ints

# A line with one of these roles becomes a `Fact`.
FACT_ROLES = frozenset(
    {Role.QUANTITY, Role.RELEASE, Role.READY, Role.DUE, Role.SETUP, Role.FAMILY}
    | {Role.MOUNTED, Role.FIXED, Role.ELIGIBLE, Role.ATTRIBUTE}
)


@dataclass
class Fact:
    """The cells of a line, as one column, with the job or machine that each cell is about."""

    line: Line
    cells: Grid
    jobs: Ints | None = None
    machines: Ints | None = None

    @property
    def owners(self) -> Ints:
        """The job of each cell, or else its machine."""
        owners = self.machines if self.jobs is None else self.jobs
        assert owners is not None
        return owners

    @property
    def is_filled(self) -> Mask:
        """Mark the cells that hold something other than a blank or a dash."""
        return ~np.isin(self.cells.kinds[:, 0], (BLANK, CANNOT_RUN))

    def texts(self) -> list[str]:
        return self.cells.column(0)

    def amounts(self, options: ReadingOptions, notes: list[str]) -> tuple[Floats, str | None]:
        """Read the cells as numbers, with inf for a blank. Also return their unit."""
        cells = self.cells.with_all_written()
        mark = decimal_mark(cells, options.decimal, notes)
        name = repr(shortened(self.line.title))
        amounts = read_amounts(cells, mark, [self.line.unit], lambda *_: name, notes)
        return amounts.values[:, 0], amounts.unit

    def one_for_each(self) -> list[Cell] | None:
        """Give each owner its one cell. Return None if an owner has two that differ."""
        cells: list[Cell] = self.cells.cells[:, 0].tolist()
        if len(cells) == self.owners.max() + 1:
            return cells
        found: list[Cell] = [""] * (int(self.owners.max()) + 1)
        for owner, cell in zip(self.owners.tolist(), cells, strict=True):
            if cell != "" and found[owner] not in ("", cell):
                return None
            found[owner] = cell if cell != "" else found[owner]
        return found

    def collect(self, values: Floats) -> Floats:
        """Give each owner its one value, or inf if it has none. Refuse two that differ."""
        least = np.full(self.owners.max() + 1, np.inf)
        np.minimum.at(least, self.owners, values)
        differs = (values < np.inf) & (values != least[self.owners])
        if differs.any():
            raise InputError(
                f"{self.line.title!r}: {self.cells.quote(int(differs.argmax()), 0)}, but another "
                f"row of that {'machine' if self.jobs is None else 'job'} differs; make them equal"
            )
        return least


@dataclass
class TimesTable:
    """The times of a table, with the other lines that have yet to be applied to them."""

    reading: Reading
    facts: list[Fact]
    titles: list[str] = field(default_factory=list)
    is_long: bool = False
    has_durations: bool = False  # whether some times are written like 1:30
    job_lines: list[Line] = field(default_factory=list)  # in wide form

    def with_role(self, *roles: Role) -> list[Fact]:
        return [fact for fact in self.facts if fact.line.role in roles]

    def lines_with(self, role: Role) -> list[Line]:
        return [line for line in self.reading.lines if line.role is role]
