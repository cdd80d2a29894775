"""Decide whether the jobs of a table are in its rows or in its columns."""

import re
from collections import Counter
from collections.abc import Sequence

from instances.errors import InputError
from instances.formats.messages import counted, listed
from instances.formats.options import ReadingOptions
from instances.formats.roles import Role
from instances.formats.sheets import vocabulary
from instances.formats.tables.labels import is_not_job, is_time, job_fact, textbook_roles
from instances.formats.tables.layout.lines import Layout

# A score is positive for jobs and negative for machines. A score of ±2 decides by itself. A score
# of ±1 depends on the other side: P1 is a processor opposite T1, but a product opposite M1.
_LETTERS = {"j": 2, "m": -2, "t": 1, "p": -1}
_MACHINE_KIND = -0.5


def orientation_by_roles(layout: Layout, options: ReadingOptions) -> bool | None:
    """Say whether the jobs are in rows, if --role or a line of one time for each job shows it."""
    for line in layout.columns + layout.rows:
        if line.given and line.role is Role.JOB_NAMES:
            return line.given is Role.JOB
        if line.given in (Role.JOB, Role.READY):
            return not line.is_column
        if line.given and line.given not in (Role.SETUP, Role.FAMILY, Role.RELEASE):
            return line.is_column
    rows, columns = layout.rows_with(Role.UNDECIDED), layout.columns_with(Role.UNDECIDED)
    across, down = (_has_time([line.label for line in lines]) for lines in (columns, rows))
    if across != down and not (across and job_score([row.label for row in rows]) == -2):
        return across
    corner = next((line.label for line in layout.columns_with(Role.JOB_NAMES)), "")
    has_machines = job_score([row.label for row in rows]) < 0
    if len(columns) == 1 < len(rows) and vocabulary.axis(corner) == "job" and not has_machines:
        return True
    is_unnamed = not any(line.label for line in (columns if len(columns) == 1 else rows))
    if min(len(rows), len(columns)) == 1 and (options.speeds or is_unnamed):
        return len(columns) == 1
    return True if options.speeds and len(rows) > len(columns) else None


def _has_time(labels: Sequence[str]) -> bool:
    """Whether one label is that of each job's time, among few labels that are not those of jobs."""
    if len(labels) > 50 or job_score(labels) > 0:
        return False
    return sum(map(is_time, labels)) == 1 or Role.TIME in textbook_roles(labels)


def jobs_are_in_rows(
    rows: Sequence[str], columns: Sequence[str], corner: str, caption: str
) -> bool:
    """Decide from the labels of the two sides, or else from the corner cell, or else refuse."""
    # Only jobs have due dates and priorities, so a column of them suggests that rows are jobs.
    due_dates = any("due" in vocabulary.meanings(x) for x in columns[:200]) - any(
        "due" in vocabulary.meanings(x) for x in rows[:200]
    )
    rows, columns = _without_attributes(rows), _without_attributes(columns)
    down, across = job_score(rows), job_score(columns)
    strong = max(abs(down), abs(across)) == 2 and abs(down) != abs(across)
    if down * across < 0 or (strong and _MACHINE_KIND not in (down, across)):
        return down > across
    corner_score = _corner_score(corner) or -job_score([caption])
    if not corner_score and due_dates and (across if due_dates > 0 else down) == _MACHINE_KIND:
        return due_dates > 0
    if not corner_score:
        raise InputError(
            f"{_describe(rows, columns)}; give --jobs-in rows if each row is a job, "
            "or --jobs-in columns if each column is"
        )
    # The corner may name either side, so labels such as Mill and Lathe count for more.
    if _MACHINE_KIND in (down, across) and min(down, across) > -2 and down != across:
        return across == _MACHINE_KIND
    return corner_score > 0


def _corner_score(corner: str) -> float:
    """Return the score that the corner gives the rows. With two words, it names the rows first."""
    parts = *re.split(r"[\\/|×]| x | vs\.? | - ", corner), corner
    return next((score for part in parts if abs(score := job_score([part])) == 2), 0)


def _without_attributes(labels: Sequence[str]) -> list[str]:
    head = [
        label
        for label in labels[:200]
        if not (is_not_job(label) or job_fact(label) or vocabulary.meanings(label) == {"detail"})
    ]
    return [*head, *labels[200:]]


def job_score(labels: Sequence[str]) -> float:
    """Return the score that most of the labels have: above 0 for jobs, below 0 for machines."""
    votes = Counter(_vote(label) for label in labels[:200] if label)
    for kinds in ((2,), (-2,), (1,), (-1,), (_MACHINE_KIND, -2)):
        if 2 * sum(votes[kind] for kind in kinds) > votes.total():
            return kinds[0]
    return 0


def _vote(label: str) -> float:
    meanings = vocabulary.meanings(label)
    if ("job" in meanings) != ("machine" in meanings):
        return 2 if "job" in meanings else -2
    if meanings - {"numbered"} == {"machine_kind"}:
        return _MACHINE_KIND
    return _LETTERS.get(vocabulary.stem(label), 0)


def _describe(rows: Sequence[str], columns: Sequence[str]) -> str:
    sides = [
        counted(len(labels), side) + (f" ({listed(labels, 3)})" if any(labels) else "")
        for side, labels in (("row", rows), ("column", columns))
    ]
    return f"no label shows which side has the jobs in its {' and '.join(sides)}"
