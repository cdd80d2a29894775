"""Find the column that names the rows, and decide whether the jobs are in rows or in columns."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from instances.errors import InputError
from instances.formats.cells.values import BLANK, NUMBER
from instances.formats.guess.draft import rough_numbers
from instances.formats.guess.labels import (
    FIGURES,
    MACHINE,
    axis,
    claim_about_jobs,
    claims_of_letters,
    is_counting,
    is_not_job,
    is_time,
)
from instances.formats.guess.table import Table
from instances.formats.guess.vocabulary import stem, words
from instances.formats.layout import Role
from instances.formats.messages import counted, listed

# A score is positive for jobs and negative for machines. A score of ±2 decides by itself. A score
# of ±1 depends on the other side: P1 is a processor opposite T1, but a product opposite M1.
_LETTERS = {"j": 2, "m": -2, "t": 1, "p": -1}
_MACHINE_KIND = -0.5


def find_name_column(table: Table, given: Mapping[int, Role]) -> int | None:
    """Return the column that names the rows, or None. The user's roles come before any guess."""
    for column, role in given.items():
        has_names = table.is_text[column] and len(set(table.column(column))) > 2
        if (role in (Role.JOB, Role.MACHINE) and has_names) or (role is Role.JOB and column == 0):
            return column
    ranks = {i: _rank(table, i) for i in range(len(table.headings)) if i not in given}
    likely = [column for column, rank in ranks.items() if rank]

    def preference(column: int) -> tuple[bool, bool, int]:
        names = [name for name in table.column(column) if name]
        return ranks[column] > 2, len(set(names)) == len(names), ranks[column]

    return max(likely, key=preference) if len(likely) > 1 else next(iter(likely), None)


def _rank(table: Table, column: int) -> int:
    """Rate a column as the names of the rows, from 0 (it is not) to 4 (its heading says so)."""
    heading, kinds = table.headings[column], table.body.kinds[:1000]
    said = words(heading)
    if 2 * (kinds[:, column] == BLANK).sum() > len(kinds) or (column and claim_about_jobs(heading)):
        return 0
    if axis(heading) or (not column and said.mean("machine") and job_score(table.headings[1:]) > 0):
        return 4
    if table.is_text[column]:
        is_leading = not (kinds[:, 1:column] == NUMBER).any()
        if (said.has(FIGURES) or is_time(heading)) and not is_leading:
            return 0
        is_detail = said.has(f"detail state {FIGURES}")
        return 3 if said.mean("name") or (is_leading and not is_detail) else 1
    if column > 0 or not any(table.headings) or len(table.headings) == 1:
        return 0
    if is_time(heading) and all(map(claim_about_jobs, table.headings[1:])):
        return 0
    is_corner = (
        heading.lower() in ("", "i", "j") or said.mean("name", "number") or said.mean("time")
    )
    return 2 if is_corner or (said.has("job") and said.has("machine")) or _is_unlike(table) else 0


def _is_unlike(table: Table) -> bool:
    """Whether a first column of numbers, under an unknown heading, is unlike the others."""
    first, *others = table.headings
    if stem(first) or words(first).has(f"{MACHINE} quantity"):
        return False
    if words(first).has("job") and not words(first).has(f"time measure {FIGURES}"):
        # `Sales order` heads a column of names, but `Job A` beside `Job B` does not.
        return job_score(others) <= 0
    stems, names = set(map(stem, others)), table.column(0)
    is_series = len(others) > 1 and len(stems) == 1 and "" not in stems
    if is_series or len(names) < 4:
        return is_series
    # Order numbers are distinct, of one length, and at least two digits longer than any time.
    are_alike = len(set(map(len, names))) == 1 and len(set(names)) == len(names)
    if are_alike and "".join(names).isdigit() and not is_counting(names):
        times = rough_numbers(table.body.take(columns=range(1, len(table.headings))))
        return len(f"{times[times < 1e99].max(initial=0) // 1:.0f}") + 2 <= len(names[0])
    return is_counting(names)


def by_one_time(rows: list[str], columns: list[str], corner: str, has_speeds: bool) -> bool | None:
    """Say whether the jobs are in rows, if a line with one time for each job shows it."""
    across, down = _has_time(columns), _has_time(rows)
    if across and not down and job_score(rows) != -2:
        return True
    # Among rows of jobs, a row such as `Hours` says something about the machines.
    has_jobs = axis(corner) == "job" and not has_speeds and len(_without_facts(rows)) > 3
    if down and not across and job_score(columns) >= 0 and not has_jobs:
        return False
    if len(columns) == 1 < len(rows) and axis(corner) == "job" and job_score(rows) >= 0:
        return True
    is_unnamed = not any(columns if len(columns) == 1 else rows)
    if min(len(rows), len(columns)) == 1 and (has_speeds or is_unnamed):
        return len(columns) == 1
    return True if has_speeds and len(rows) > len(columns) else None


def _has_time(labels: Sequence[str]) -> bool:
    """Whether one label is that of each job's time, among few labels that are not those of jobs."""
    if len(labels) > 50 or job_score(labels) > 0:
        return False
    return sum(map(is_time, labels)) == 1 or Role.TIME in claims_of_letters(labels)


def by_labels(rows: Sequence[str], columns: Sequence[str], corner: str, caption: str) -> bool:
    """Say whether the jobs are in rows, from the labels of both sides, or else from the corner."""
    # Only jobs have due dates and priorities, so a column of them suggests that rows are jobs.
    due_across, due_down = (any(words(x).has("urgency") for x in y[:200]) for y in (columns, rows))
    rows, columns = _without_facts(rows), _without_facts(columns)
    down, across = job_score(rows), job_score(columns)
    is_strong = max(abs(down), abs(across)) == 2 and abs(down) != abs(across)
    if down * across < 0 or (is_strong and _MACHINE_KIND not in (down, across)):
        return down > across
    # A corner with two words names the rows first.
    scores = (job_score([part]) for part in (*re.split(r"[\\/|×]| x | vs\.? | - ", corner), corner))
    if corner_score := next((x for x in scores if abs(x) == 2), -job_score([caption])):
        # The corner may name either side, so labels such as Mill and Lathe count for more.
        if _MACHINE_KIND in (down, across) and min(down, across) > -2 and down != across:
            return across == _MACHINE_KIND
        return corner_score > 0
    if due_across != due_down and (across if due_across else down) == _MACHINE_KIND:
        return due_across
    sides = [
        counted(len(labels), side) + (f" ({listed(labels, 3)})" if any(labels) else "")
        for side, labels in (("row", rows), ("column", columns))
    ]
    raise InputError(
        f"no label shows which side has the jobs in its {' and '.join(sides)}; "
        "give --jobs-in rows if each row is a job, or --jobs-in columns if each column is"
    )


def _without_facts(labels: Sequence[str]) -> list[str]:
    first = [x for x in labels[:200] if not (is_not_job(x) or claim_about_jobs(x))]
    return [*(x for x in first if not words(x).mean("detail state")), *labels[200:]]


def job_score(labels: Sequence[str]) -> float:
    """Return the score that most of the labels have: above 0 for jobs, below 0 for machines."""
    votes = Counter(_vote(label) for label in labels[:200] if label)
    for kinds in ((2,), (-2,), (1,), (-1,), (_MACHINE_KIND, -2)):
        if 2 * sum(votes[kind] for kind in kinds) > votes.total():
            return kinds[0]
    return 0


def _vote(label: str) -> float:
    said = words(label)
    if said.has("job") != said.has("machine"):
        return 2 if said.has("job") else -2
    return _MACHINE_KIND if said.mean("machine_kind", "number") else _LETTERS.get(stem(label), 0)
