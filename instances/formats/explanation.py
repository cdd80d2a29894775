"""Tell the user how a file was read, as a short table or as one line."""

from instances.fields import describe_features
from instances.formats.messages import counted, listed
from instances.formats.result import Reading
from instances.formats.roles import Role
from instances.instance import Instance
from instances.text import printable

_NAMES_OF_ROLES = {
    Role.TIME: "times",
    Role.UNIT: "units",
    Role.QUANTITY: "quantities",
    Role.FIXED: "fixed machines",
    Role.RELEASE: "release dates",
    Role.READY: "ready times",
    Role.DUE: "due dates",
    Role.SETUP: "setups",
    Role.FAMILY: "families",
    Role.MOUNTED: "mounted now",
    Role.ATTRIBUTE: "not used",
    Role.TOTAL: "totals, not used",
    Role.EXCLUDED: "left out by --ignore",
}


def describe_size(reading: Reading) -> str:
    """Write a line such as `6 jobs × 3 machines, jobs in rows`."""
    n_jobs, n_machines = reading.times.shape
    return printable(f"{counted(n_jobs, 'job')} × {counted(n_machines, 'machine')}, {reading.form}")


def as_table(reading: Reading, instance: Instance) -> list[tuple[str, str]]:
    """List each role with the rows and columns that have it. The notes follow."""
    rows = [("jobs", listed(instance.jobs[:4]) + ", …" * (instance.n_jobs > 4))]
    rows.append(("machines", listed(instance.machines, 60)))
    for role, name in _NAMES_OF_ROLES.items():
        lines = [line for line in reading.lines if line.role is role]
        if titles := [title for line in lines for title in line.left_out_names or [line.title]]:
            rows.append((name, listed(titles, 40)))
    texts = [line.title for line in reading.lines if line.role is Role.NOTE]
    has_no_lines = not reading.lines and reading.optional
    others = {
        "also has": describe_features(reading.optional) if has_no_lines else "",
        "titles and notes": listed(texts, 3),
        "keys not used": listed(reading.ignored_keys, 40),
        "sheets not used": listed(reading.ignored_sheets),
        "unit": reading.unit or "",
    }
    rows += [(name, text) for name, text in others.items() if text]
    return rows + [
        ("note", printable(note)) for note in dict.fromkeys(reading.notes + reading.plan_notes)
    ]


def as_line(reading: Reading) -> str:
    """Write a line such as `6 jobs × 3 machines, jobs in rows; ignored: Customer, Total`."""
    parts = [describe_size(reading)]
    if reading.optional:
        parts.append(f"with {describe_features(reading.optional)}")
    if reading.ignored:
        parts.append(f"ignored: {listed(reading.ignored, 20)}")
    return printable("; ".join([*parts, *dict.fromkeys(reading.notes)]))
