"""The roles that a row or a column of a table can have."""

from dataclasses import dataclass
from enum import Enum, auto


class Role(Enum):
    """What a row or a column holds."""

    UNDECIDED = auto()  # Every line starts with this role, and none keeps it.

    # These roles say where the instance is.
    JOB = auto()  # the times of one job
    MACHINE = auto()  # the times on one machine
    PAIR = auto()  # in long form, the time of one job on one machine
    JOB_NAMES = auto()
    MACHINE_NAMES = auto()
    TIME = auto()  # the one time of each job, or in long form of each pair
    UNIT = auto()  # in long form, the unit of each time
    QUANTITY = auto()
    HEADINGS = auto()  # also a row of units, a line of sizes, or a rule drawn with dashes

    # These roles add a fact about each job or each machine.
    RELEASE = auto()
    READY = auto()
    DUE = auto()
    SETUP = auto()  # a setup that does not depend on the job before
    FAMILY = auto()
    MOUNTED = auto()  # each machine's present family
    FIXED = auto()  # names the machines that a job may use
    ELIGIBLE = auto()  # stands for one machine, and says yes or no for each job

    # These roles say why a line is left out.
    EXCLUDED = auto()  # The user named it with --ignore.
    ATTRIBUTE = auto()  # It holds other facts, such as customers or capacities.
    TOTAL = auto()  # Its numbers are the sums, minima or maxima of the other lines.
    NOTE = auto()  # It is a title above the table, or a remark in or under it.


# The user may give these roles with --role.
GIVEN_ROLES = {
    name: Role[name.upper()]
    for name in "job machine time quantity release ready due family setup fixed".split()  # noqa: SIM905
}
LEFT_OUT = frozenset({Role.EXCLUDED, Role.ATTRIBUTE, Role.TOTAL, Role.NOTE})


@dataclass(slots=True, eq=False)
class Line:
    """A row or a column of a file, with its role."""

    label: str  # its heading or name, which may be empty
    index: int  # its position in the file, from 0
    is_column: bool = False
    role: Role = Role.UNDECIDED
    given: Role | None = None  # from --role or --keep
    unit: str | None = None
    left_out_names: tuple[str, ...] = ()  # in long form, the job or machine that is left out

    @property
    def place(self) -> str:
        return line_place(self.index, self.is_column)

    @property
    def title(self) -> str:
        """What messages call this line: its label, or else its place."""
        return self.label or f"{'the totals in ' if self.role is Role.TOTAL else ''}{self.place}"


def ignored_names(lines: list[Line]) -> list[str]:
    """List the titles of the lines that play no part in the instance."""
    left_out = (line for line in lines if line.role in LEFT_OUT or line.role is Role.DUE)
    return [name for line in left_out for name in line.left_out_names or [line.title]]


def line_place(index: int, is_column: bool) -> str:
    """Name a row or a column as a spreadsheet does, such as `row 9` or `column D`."""
    return f"column {column_letters(index)}" if is_column else f"row {index + 1}"


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
