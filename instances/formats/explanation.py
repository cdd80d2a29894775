"""Tell the user how a file was read, as a short table or as one line."""

from instances.fields import describe_features
from instances.formats.layout import Role
from instances.formats.messages import counted, listed
from instances.formats.result import Reading
from instances.instance import Instance
from instances.text import printable

_LISTED_ANYWAY = (Role.JOB, Role.MACHINE, Role.NAMES, Role.ELIGIBLE)


def describe_size(reading: Reading) -> str:
    """Write a line such as `6 jobs × 3 machines, jobs in rows`."""
    n_jobs, n_machines = reading.times.shape
    return printable(f"{counted(n_jobs, 'job')} × {counted(n_machines, 'machine')}, {reading.form}")


def as_table(reading: Reading, instance: Instance) -> list[tuple[str, str]]:
    """List each role with the rows and columns that have it. The notes follow."""
    rows = [("jobs", listed(instance.jobs[:4]) + ", …" * (instance.n_jobs > 4))]
    rows.append(("machines", listed(instance.machines, 60)))
    for role in (role for role in Role if role not in _LISTED_ANYWAY):
        titles = [x.title for x in reading.lines if x.role is role or x.given is role is Role.TOOL]
        rows.append((role.value, listed(titles, 3 if role is Role.NOTE else 40)))
    has_table = any(line.jobs is not None for line in reading.lines)
    rows.append(("also has", "" if has_table else describe_features(reading.fields)))
    rows.append(("objective", reading.goal.label * reading.goal.is_sum))
    rows.append(("unit", reading.unit or ""))
    rows += [("note", printable(x)) for x in dict.fromkeys(reading.notes + reading.plan_notes)]
    return [(name, text) for name, text in rows if text]


def as_line(reading: Reading) -> str:
    """Write a line such as `6 jobs × 3 machines, jobs in rows; ignored: Customer, Total`."""
    parts = [describe_size(reading)]
    if features := [*reading.fields, *[reading.goal.name] * reading.goal.is_sum]:
        parts.append(f"with {describe_features(features)}")
    if reading.ignored:
        parts.append(f"ignored: {listed(reading.ignored, 20)}")
    return printable("; ".join([*parts, *dict.fromkeys(reading.notes)]))
