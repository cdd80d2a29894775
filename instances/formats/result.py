"""What a reader found in a file, with a record of how it was read."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from instances.errors import InputError
from instances.fields import COST_FIELDS, DUE, TIMES, Field
from instances.formats.caveats import Caveat
from instances.formats.layout import LEFT_OUT, Line, Role, SetupGroup
from instances.formats.units import convert
from instances.instance import Floats, Instance
from instances.objectives import MAKESPAN, Objective
from instances.working_time import Calendar

_NO_DETAILS = (Role.JOB, Role.MACHINE, Role.NAMES, Role.TIME, Role.UNIT, Role.ELIGIBLE)


class Detail(NamedTuple):
    """A row or column as the file has it, with one cell for each job."""

    line: Line
    cells: Sequence[str | float]


@dataclass
class Reading:
    """The numbers and names in a file, with a record of how they were read."""

    times: Floats
    jobs: Sequence[str] | None = None
    machines: Sequence[str] | None = None
    optional: dict[str, Any] = field(default_factory=dict)  # other fields, by name
    diagonal: str | None = None  # what the format says that the diagonal of the setups means
    is_bare: bool = False  # whether it is a matrix that nothing in the file shows to be times
    states_machines: bool = True  # False for a benchmark file that needs --machines
    goal: Objective = MAKESPAN
    costs: dict[str, Floats] = field(default_factory=dict)  # the due dates and weights, by name

    # A plan shows these, but they are no part of the instance.
    unit: str | None = None
    calendar: Calendar | None = None
    due: Floats | None = None  # inf for a job that has none. `costs` has them too, if they count.
    due_at: dict[int, datetime] = field(default_factory=dict)  # those that are clock times, by job
    sheet: str = ""  # that of the times, if the workbook has several
    # For each table of setups between families, its times as machines × names × names.
    changeovers: list[tuple[SetupGroup, Floats]] = field(default_factory=list)
    job_setups: Floats | None = None  # those that do not depend on the job before

    form: str = "jobs in rows"
    lines: Sequence[Line] = ()
    notes: list[str] = field(default_factory=list)  # what was done, such as a change of unit
    plan_notes: list[str] = field(default_factory=list)  # notes that leave the instance as it is
    caveats: list[Caveat] = field(default_factory=list)
    _is_unit_assumed: bool = False

    @property
    def ignored(self) -> list[str]:
        """The names of all the parts of the file that play no part in the instance."""
        roles = LEFT_OUT if self.goal.needs_due else (*LEFT_OUT, Role.DUE)
        return [line.title for line in self.lines if line.role in roles]

    @property
    def fields(self) -> list[str]:
        """The names of the instance's tables, except the times."""
        return [*self.optional, *(self.costs if self.goal.is_sum else ())]

    @property
    def job_details(self) -> list[Detail]:
        """The jobs' other columns. One with no heading is a running number or a stray remark."""
        return [
            Detail(line, cells)
            for line in self.lines
            if line.role not in (*_NO_DETAILS, Role.TOTAL, Role.EXCLUDED)
            and line.label
            and line.jobs is not None
            and (cells := line.cell_of_each_owner) is not None
        ]

    def instance(self, name: str = "") -> Instance:
        tables = {TIMES.name: self.times, **self.optional, **self.costs}
        names = {"jobs": self.jobs, "machines": self.machines, "name": name}
        return Instance.of(tables, objective=self.goal.name, **names)

    def add(self, declared: Field, table: Floats) -> None:
        """Add a table that the file states under the name of its field."""
        (self.costs if declared in COST_FIELDS else self.optional)[declared.name] = table
        if declared is DUE and (table < np.inf).any():
            self.due = table

    def raise_to(self, name: str, values: Floats) -> None:
        """Add to an optional field, in which the largest value counts. inf means no value."""
        known = np.where(values < np.inf, values, 0.0).clip(min=0)
        if known.any():  # Zeros change nothing, and not every algorithm supports the field.
            self.optional[name] = np.maximum(self.optional.get(name, 0), known)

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
