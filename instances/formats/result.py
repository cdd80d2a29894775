"""What a reader found in a file, and the line that explains it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from instances.fields import TIMES, describe_features
from instances.formats.messages import counted, listed
from instances.formats.roles import Line, ignored_names
from instances.instance import Floats, Instance
from instances.text import printable


@dataclass
class Reading:
    """The numbers and names in a file, with a record of how they were read."""

    times: Floats
    jobs: Sequence[str] | None = None
    machines: Sequence[str] | None = None
    optional: dict[str, Floats] = field(default_factory=dict)  # other fields, by name
    form: str = "jobs in rows"
    unit: str | None = None
    sheet: str | None = None
    # These are all the rows and columns of a table, except those of single jobs or pairs.
    lines: list[Line] = field(default_factory=list)
    ignored_keys: list[str] = field(default_factory=list)  # in JSON
    ignored_sheets: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what was done, such as a change of unit
    doubts: list[str] = field(default_factory=list)  # what could also be read in another way

    @property
    def ignored(self) -> list[str]:
        """The names of all the parts of the file that were left out."""
        sheets = [f"sheet {name!r}" for name in self.ignored_sheets]
        return [*ignored_names(self.lines), *self.ignored_keys, *sheets]

    def instance(self, name: str) -> Instance:
        tables = {TIMES.name: self.times, **self.optional}
        return Instance.of(tables, jobs=self.jobs, machines=self.machines, name=name)

    def explain(self) -> str:
        """Write a line such as `6 jobs × 3 machines, jobs in rows; ignored: Customer, Total`."""
        n_jobs, n_machines = self.times.shape
        parts = [f"{counted(n_jobs, 'job')} × {counted(n_machines, 'machine')}, {self.form}"]
        if self.optional:
            parts.append(f"with {describe_features(self.optional)}")
        if self.ignored:
            parts.append(f"ignored: {listed(self.ignored, 20)}")
        return printable("; ".join([*parts, *dict.fromkeys(self.notes + self.doubts)]))
