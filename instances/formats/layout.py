"""The description of a file: the role of each row, column, sheet and key, with its evidence.

`guess/` makes a `Layout`, and nothing changes it afterwards. The instance (`build/`), the table
that `solve` prints (`explanation.py`) and the caveats (`caveats.py`) all follow from it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from instances.formats.cells.grid import Grid, Mask, make_grid
from instances.formats.cells.values import BLANK, CANNOT_RUN, NUMBER, Cell
from instances.formats.messages import option, quoted
from instances.instance import Ints


class Role(Enum):
    """What a line holds. The value is what `solve` calls the lines that have the role."""

    JOB = "jobs"  # the times of one job
    MACHINE = "machines"  # the times on one machine
    NAMES = "names"  # of the jobs or of the machines
    TIME = "times"  # the one time of each job, or of each pair of job and machine
    UNIT = "units"
    QUANTITY = "quantities"
    ELIGIBLE = "yes or no"  # It stands for one machine, and says which jobs that can run.
    FIXED = "fixed machines"
    RELEASE = "release dates"
    READY = "ready times"
    DUE = "due dates"
    WEIGHT = "weights"
    SETUP = "setups"  # They do not depend on the job before.
    FIRST_SETUP = "first setups"
    FAMILY = "families"
    MOUNTED = "mounted now"  # each machine's present family
    TOOL = "tools"  # Each exists once. Their column may have the role FAMILY instead.
    SHIFTS = "shifts"
    STATED = "options and closed times"  # the sheets that hold them
    HARMLESS = "not used"  # It is known not to change the best schedule.
    UNKNOWN = "left out"  # It may change the best schedule, so it gets a caveat.
    TOTAL = "totals, not used"
    EXCLUDED = "left out by --ignore"
    NOTE = "titles and notes"


# The user may give these roles with --role.
GIVEN_ROLES = {
    name: Role[name.upper()]
    for name in "job machine time quantity release ready due weight family setup fixed tool".split()  # noqa: SIM905
}
LEFT_OUT = (Role.HARMLESS, Role.UNKNOWN, Role.TOTAL, Role.EXCLUDED)


class Doubt(NamedTuple):
    """Why a line may not be what it is read as. The last two fields have usual wordings."""

    reason: str
    cure: str = ""  # what to do if it is something else
    assumption: str = ""
    confirmation: str = ""


@dataclass(frozen=True, eq=False)
class Line:
    """A row, a column, a sheet, or a key of JSON."""

    label: str  # its heading or name, which may be empty
    place: str  # such as `column D`
    name: str  # what an option calls it: its label, or its place if the label is not unique
    role: Role = Role.UNKNOWN
    evidence: str = ""  # why it has the role
    cure: str = ""  # how it could be used, if it is unknown
    doubt: Doubt | None = None
    given: Role | None = None  # the role that an option gives it
    unit: str | None = None
    sheet: str = ""  # its sheet, if that is not the one with the times

    # Its cells, as one column, with the job and the machine that each cell is about.
    cells: Grid = field(default=make_grid([]), repr=False)
    jobs: Ints | None = None
    machines: Ints | None = None
    is_clock: Mask = field(default_factory=lambda: np.zeros(0, bool))  # dates and times of day
    bars: Mapping[str, Sequence[int]] = field(default_factory=dict)  # the machines, by cell
    is_tool: bool = False  # whether its values are things such as moulds, which may exist once

    @property
    def title(self) -> str:
        """What a list calls this line."""
        is_elsewhere = self.sheet or self.place.startswith("sheet ")
        return self.shown if is_elsewhere else self.label or self.place

    @property
    def shown(self) -> str:
        """What a message calls this line."""
        if self.place.startswith("sheet "):
            return f"sheet {quoted(self.label)}"
        if self.sheet:
            return f"{quoted(self.label)} in sheet {quoted(self.sheet)}"
        return quoted(self.label) if self.label else self.place

    @property
    def ignoring(self) -> str:
        return option("ignore", self.name)

    def giving(self, role: Role) -> str:
        return option("role", f"{self.name}={role.name.lower()}")

    @cached_property
    def texts(self) -> list[str]:
        return self.cells.column(0)

    @cached_property
    def has_numbers(self) -> bool:
        return bool(self.cells.numeric_columns().any())

    @property
    def is_number(self) -> Mask:
        return np.asarray(self.cells.kinds[:, 0] == NUMBER)

    @property
    def is_filled(self) -> Mask:
        """Mark the cells that hold something other than a blank or a dash."""
        return ~np.isin(self.cells.kinds[:, 0], (BLANK, CANNOT_RUN))

    @property
    def owners(self) -> Ints:
        """The job of each cell, or else its machine."""
        owners = self.machines if self.jobs is None else self.jobs
        assert owners is not None
        return owners

    @cached_property
    def cell_of_each_owner(self) -> list[Cell] | None:
        """The one cell of each job or machine. It is None if one of them has two that differ."""
        found: list[Cell] = [""] * (int(self.owners.max()) + 1)
        for owner, cell in zip(self.owners.tolist(), self.cells.cells[:, 0], strict=True):
            if cell != "" and found[owner] not in ("", cell):
                return None
            found[owner] = cell if cell != "" else found[owner]
        return found


class Times(NamedTuple):
    """Where the times are."""

    cells: Grid  # with a column for each line of the role MACHINE or TIME
    jobs: Ints  # the job of each row
    machines: Ints | None  # the machine of each row, if each row is a job and a machine
    decimal_mark: str
    zero: str | None  # what a zero means, if that is known


# In a table of setups, these stand for a machine that has no job yet, and for any other family.
START, ANY = -1, -2


class SetupTable(NamedTuple):
    """One table of setups. `before`, `after` and `machines` broadcast to the shape of `cells`."""

    path: Path
    sheet: str
    cells: Grid
    before: Ints
    after: Ints
    machines: Ints  # It has a third axis in front, if the table holds for several machines.
    unit: str | None
    is_list: bool  # whether it has a row for each setup, and is no matrix


class SetupGroup(NamedTuple):
    """The tables of setups between the jobs, or between the families of one column."""

    names: list[str]
    of_job: Ints  # each job's position among the names
    family: str  # what messages call the column of families, or nothing for the jobs
    tables: list[SetupTable]
    mounted: list[int]  # for each machine, the name from which its first setup starts


@dataclass(frozen=True)
class Layout:
    form: str  # such as "jobs in rows"
    jobs: Sequence[str] | None
    machines: Sequence[str] | None
    times: Times | None  # None in JSON and benchmark files, which have their own readers
    lines: tuple[Line, ...]  # all of them, except the jobs that are in no doubt
    setups: tuple[SetupGroup, ...]
    notes: tuple[str, ...]

    def with_role(self, *roles: Role) -> list[Line]:
        return [line for line in self.lines if line.role in roles]
