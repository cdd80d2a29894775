"""What is known of a file while the roles of its lines are being decided."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from instances.errors import InputError
from instances.formats.cells.amounts import decimal_mark, numbers_in
from instances.formats.cells.grid import Grid
from instances.formats.guess.units import rate_unit, title_rate, title_unit, unit_of
from instances.formats.layout import Doubt, Line, Role, Times
from instances.formats.options import ReadingOptions
from instances.instance import Floats


@dataclass
class Draft:
    """The lines of a file, and what the shape of its table shows about them."""

    options: ReadingOptions
    form: str
    shape: tuple[int, ...] = (0, 0)  # the numbers of jobs and machines
    jobs: Sequence[str] | None = None
    machines: Sequence[str] | None = None
    times: Times | None = None
    lines: list[Line] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)  # the corner cell, and then the titles
    notes: list[str] = field(default_factory=list)
    # `claims` are the roles that options or labels ask for. `found` are those that follow from
    # comparing the lines with each other, and with the tables of setups.
    claims: dict[Line, Role | None] = field(default_factory=dict)
    found: dict[Line, Role] = field(default_factory=dict)
    doubts: dict[Line, Doubt] = field(default_factory=dict)

    @property
    def is_long(self) -> bool:
        return self.times is not None and self.times.machines is not None

    @cached_property
    def job_names(self) -> Sequence[str]:
        """The names of the jobs, or else those that an instance gives them."""
        return self.jobs or [f"J{job}" for job in range(self.shape[0])]

    @cached_property
    def machine_names(self) -> Sequence[str]:
        return self.machines or [f"M{machine}" for machine in range(self.shape[1])]

    def with_role(self, *roles: Role) -> list[Line]:
        return [line for line in self.lines if self.found.get(line) in roles]

    def unit_of(self, line: Line) -> str | None:
        """Return the unit that a line states, or else that of the corner cell or the titles."""
        role = self.found.get(line) or self.claims.get(line) or Role.TIME
        role, (corner, *titles) = Role.TIME if role is Role.MACHINE else role, self.titles
        own = line.unit or unit_of(line.label)
        if role is Role.TIME and self.options.cells == "rate":
            own = rate_unit(line.label) or own or title_rate(self.titles)
        return own or unit_of(corner) or title_unit(titles, role)

    @cached_property
    def work(self) -> float:
        """The sum of the jobs' shortest times, in the unit of the cells."""
        assert self.times is not None
        numbers = rough_numbers(self.times.cells)
        for line in self.with_role(Role.QUANTITY):
            with np.errstate(all="ignore"):
                power = -1 if self.options.cells == "rate" else 1
                numbers = rough_numbers(line.cells) * numbers**power
        shortest = np.full(self.times.jobs.max() + 1, np.inf)
        np.fmin.at(shortest, self.times.jobs, np.fmin.reduce(numbers, axis=1))
        return float(shortest[shortest < np.inf].sum())


def rough_numbers(cells: Grid) -> Floats:
    """Read cells as numbers in order to compare them. Text gives NaN, and units do not count."""
    try:
        return numbers_in(cells, decimal_mark(cells, None, []))[0]
    except InputError:
        return numbers_in(cells, ".")[0]
