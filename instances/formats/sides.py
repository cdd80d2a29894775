"""Telling a table's sides apart: which column holds the names, and which side the jobs."""

import re
from collections import Counter
from collections.abc import Sequence

from instances.errors import InputError
from instances.formats import words
from instances.formats.cells import BLANK, NUMBER, TEXT, label
from instances.formats.extras import is_no_job
from instances.formats.header import is_counting
from instances.formats.reading import listed
from instances.formats.table import Table

# Positive for jobs and negative for machines. A strength of 2 decides by itself, and 1 needs
# support: P1 is a processor beside T1, but a product beside M1.
_LETTERS = {"j": 2, "m": -2, "t": 1, "p": -1}
_TRADE = -0.5


def name_column(table: Table, left_out: set[int]) -> int | None:
    """The column that names the rows, if there is one."""
    columns = [column for column in range(len(table.headings)) if column not in left_out]
    ranks = {column: rank for column in columns if (rank := _rank(table, column))}

    def merit(column: int) -> tuple[bool, bool, int]:
        names = [name for name in table.body.column(column) if name]
        return ranks[column] > 2, len(set(names)) == len(names), ranks[column]

    return max(ranks, key=merit, default=None)


def _rank(table: Table, column: int) -> int:
    heading, kinds = table.headings[column], table.body.kinds[:, column]
    senses = words.senses(heading)
    textual = (kinds == TEXT).sum() > (kinds == NUMBER).sum()
    if 2 * (kinds == BLANK).sum() > len(kinds):
        return 0
    if words.axis(heading) or (
        column == 0 and senses == {"machine"} and leaning(table.headings[1:]) > 0
    ):
        return 4
    if textual:
        leading = column == 0 or not (table.body.kinds[:, 1:column] == NUMBER).any()
        if senses & {"aside", "due"} and not leading:
            return 0
        beside = senses & {"detail", "aside", "due"}
        return 3 if senses == {"name"} or (leading and not beside) else 1
    if column > 0 or not any(table.headings):
        return 0
    is_corner = senses <= {"name", "numbered"} and "name" in senses
    is_corner |= not heading or senses >= {"job", "machine"} or senses == {"time"}
    return 2 if is_corner or _stands_out(table) else 0


def _stands_out(table: Table) -> bool:
    """Whether a first column of numbers, under a word that is not known, is unlike the others."""
    first, *others = table.headings
    if words.stem(first) or words.senses(first) & {"machine", "trade", "quantity"} or not others:
        return False
    if words.senses(first) - {"unknown", "name", "detail"} == {"job"}:
        return leaning(others) <= 0  # `Sales order`, but not `Job A` beside `Job B`
    stems = {words.stem(heading) for heading in others}
    in_series = len(others) > 1 and len(stems) == 1 and "" not in stems
    names = table.body.column(0)
    return in_series or (len(names) > 3 and (is_counting(names) or _are_codes(names, table)))


def _are_codes(names: list[str], table: Table) -> bool:
    """Distinct numbers of one length, two digits longer than any time, as order numbers are."""
    lengths = set(map(len, names))
    if len(lengths) > 1 or len(set(names)) < len(names) or not "".join(names).isdigit():
        return False
    rest = table.body.cells[:, 1:][table.body.kinds[:, 1:] == NUMBER]
    wholes = (re.split("[.,]", label(cell))[0] for cell in rest)
    return min(lengths) >= 2 + max(map(len, wholes), default=min(lengths))


def jobs_in_rows(rows: Sequence[str], columns: Sequence[str], corner: str, caption: str) -> bool:
    """Decide from the labels of the two sides, and only then from the corner cell."""
    # A column of due dates or priorities has one for each job.
    dated = any("due" in words.senses(x) for x in columns[:200]) - any(
        "due" in words.senses(x) for x in rows[:200]
    )
    rows, columns = _without_figures(rows), _without_figures(columns)
    down, across = leaning(rows), leaning(columns)
    strong = max(abs(down), abs(across)) == 2 and abs(down) != abs(across)
    if down * across < 0 or (strong and _TRADE not in (down, across)):
        return down > across
    # A corner such as "Job \ Machine" names the rows first.
    named = [leaning([x]) for x in (*re.split(r"[\\/|×]| x | vs\.? | - ", corner), corner)]
    said = next((side for side in named if abs(side) == 2), 0) or -leaning([caption])
    if not said and dated and (across if dated > 0 else down) == _TRADE:
        return dated > 0
    if not said:
        raise InputError(
            f"{_describe(rows, columns)}; give --jobs-in rows if each row is a job, "
            "or --jobs-in columns if each column is"
        )
    # The corner may name either side, so labels such as Mill and Lathe come before it.
    if _TRADE in (down, across) and min(down, across) > -2 and down != across:
        return across == _TRADE
    return said > 0


def _without_figures(labels: Sequence[str]) -> list[str]:
    head = [x for x in labels[:200] if not (is_no_job(x) or words.senses(x) == {"detail"})]
    return [*head, *labels[200:]]


def leaning(labels: Sequence[str]) -> float:
    """What most of a side's labels say it is."""
    votes = Counter(_vote(label) for label in labels[:200] if label)
    for kinds in ((2,), (-2,), (1,), (-1,), (_TRADE, -2)):
        if 2 * sum(votes[kind] for kind in kinds) > votes.total():
            return kinds[0]
    return 0


def _vote(label: str) -> float:
    senses = words.senses(label)
    if ("job" in senses) != ("machine" in senses):
        return 2 if "job" in senses else -2
    if senses - {"numbered"} == {"trade"}:
        return _TRADE
    return _LETTERS.get(words.stem(label), 0)


def _describe(rows: Sequence[str], columns: Sequence[str]) -> str:
    sides = [
        f"{len(labels)} {side}" + (f" ({listed(labels, 3)})" if any(labels) else "")
        for side, labels in (("rows", rows), ("columns", columns))
    ]
    return f"nothing tells the jobs from the machines in these {' and '.join(sides)}"
