"""What a reader found in a file, with a record of how it was read."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from instances.errors import InputError
from instances.fields import TIMES
from instances.formats.caveats import Caveat
from instances.formats.roles import Line, ignored_names
from instances.formats.units import convert
from instances.instance import Floats, Instance
from instances.working_time import Calendar


class Detail(NamedTuple):
    """A row or column as the file has it, with one cell for each job, or for each machine."""

    line: Line
    cells: Sequence[str | float]


@dataclass
class Reading:
    """The numbers and names in a file, with a record of how they were read."""

    times: Floats
    jobs: Sequence[str] | None = None
    machines: Sequence[str] | None = None
    optional: dict[str, Floats] = field(default_factory=dict)  # other fields, by name
    diagonal: str | None = None  # what the format says that the diagonal of the setups means
    job_setups: Floats | None = None  # machines × jobs; they do not depend on the job before

    # A plan shows these, but they are no part of the instance.
    unit: str | None = None
    calendar: Calendar | None = None
    due: Floats | None = None  # inf for a job that has no due date
    job_details: list[Detail] = field(default_factory=list)
    machine_details: list[Detail] = field(default_factory=list)

    form: str = "jobs in rows"
    sheet: str | None = None
    # These are all the rows and columns of a table, except those of single jobs or pairs.
    lines: list[Line] = field(default_factory=list)
    ignored_keys: list[str] = field(default_factory=list)  # in JSON
    ignored_sheets: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what was done, such as a change of unit
    plan_notes: list[str] = field(default_factory=list)  # notes that leave the instance as it is
    # Each caveat is stored under its subject, so that a later step that uses it can take it back.
    caveats: dict[str, Caveat] = field(default_factory=dict)
    _is_unit_assumed: bool = False

    @property
    def ignored(self) -> list[str]:
        """The names of all the parts of the file that were left out."""
        sheets = [f"sheet {name!r}" for name in self.ignored_sheets]
        return [*ignored_names(self.lines), *self.ignored_keys, *sheets]

    def instance(self, name: str = "") -> Instance:
        tables = {TIMES.name: self.times, **self.optional}
        return Instance.of(tables, jobs=self.jobs, machines=self.machines, name=name)

    def in_unit(self, values: Floats, unit: str | None, what: str) -> Floats:
        """Convert values to the unit of this reading. If it has none yet, it takes theirs."""
        if unit is None or unit == self.unit:
            return values
        if self.unit is None:
            self.notes.append(f"{what} in {unit}, and the times assumed to have that unit")
            self.unit, self._is_unit_assumed = unit, True
            return values
        if self._is_unit_assumed:
            raise InputError(
                f"there are {what} in {unit} and other numbers in {self.unit}, but the times state "
                "no unit; give it with --unit"
            )
        long_day = " (a day has 24 hours)" if "days" in (unit, self.unit) else ""
        self.notes.append(f"{what} converted from {unit} to {self.unit}{long_day}")
        return convert(values, unit, self.unit)
