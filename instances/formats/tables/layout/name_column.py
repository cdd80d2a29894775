"""Find the column that holds the names of the rows."""

import re

from instances.formats.sheets import vocabulary
from instances.formats.sheets.cells import BLANK, NUMBER, TEXT, as_text
from instances.formats.tables.body import InputTable
from instances.formats.tables.header import is_counting
from instances.formats.tables.labels import is_time, job_fact
from instances.formats.tables.layout.orientation import job_score


def find_name_column(table: InputTable, left_out: set[int]) -> int | None:
    """Return the column that names the rows, or None. The `left_out` columns do not count."""
    columns = [column for column in range(len(table.headings)) if column not in left_out]
    ranks = {column: rank for column in columns if (rank := _rank(table, column))}

    def preference(column: int) -> tuple[bool, bool, int]:
        names = [name for name in table.body.column(column) if name]
        return ranks[column] > 2, len(set(names)) == len(names), ranks[column]

    return max(ranks, key=preference, default=None)


def _rank(table: InputTable, column: int) -> int:
    """Rate a column as the names of the rows, from 0 (it is not) to 4 (its heading says so)."""
    heading, kinds = table.headings[column], table.body.kinds[:, column]
    meanings = vocabulary.meanings(heading)
    mostly_text = (kinds == TEXT).sum() > (kinds == NUMBER).sum()
    if 2 * (kinds == BLANK).sum() > len(kinds) or (column > 0 and job_fact(heading)):
        return 0
    if vocabulary.axis(heading) or (
        column == 0 and meanings == {"machine"} and job_score(table.headings[1:]) > 0
    ):
        return 4
    if mostly_text:
        leading = column == 0 or not (table.body.kinds[:, 1:column] == NUMBER).any()
        if meanings & {"attribute", "due"} and not leading:
            return 0
        is_attribute = meanings & {"detail", "attribute", "due"}
        return 3 if meanings == {"name"} or (leading and not is_attribute) else 1
    if column > 0 or not any(table.headings) or len(table.headings) == 1:
        return 0
    if is_time(heading) and all(map(job_fact, table.headings[1:])):
        return 0
    is_corner = meanings <= {"name", "numbered"} and "name" in meanings
    is_corner |= (
        heading.lower() in ("", "i", "j") or meanings >= {"job", "machine"} or meanings == {"time"}
    )
    return 2 if is_corner or _differs_from_others(table) else 0


def _differs_from_others(table: InputTable) -> bool:
    """Whether a first column of numbers, under an unknown heading, is unlike the others."""
    first, *others = table.headings
    if (
        vocabulary.stem(first)
        or vocabulary.meanings(first) & {"machine", "machine_kind", "quantity"}
        or not others
    ):
        return False
    if vocabulary.meanings(first) - {"unknown", "name", "detail"} == {"job"}:
        # `Sales order` heads a column of names, but `Job A` beside `Job B` does not.
        return job_score(others) <= 0
    stems = {vocabulary.stem(heading) for heading in others}
    in_series = len(others) > 1 and len(stems) == 1 and "" not in stems
    names = table.body.column(0)
    return in_series or (len(names) > 3 and (is_counting(names) or _are_codes(names, table)))


def _are_codes(names: list[str], table: InputTable) -> bool:
    """Whether the names look like order numbers.

    They must be distinct, of one length, and at least two digits longer than any time.
    """
    lengths = set(map(len, names))
    if len(lengths) > 1 or len(set(names)) < len(names) or not "".join(names).isdigit():
        return False
    rest = table.body.cells[:, 1:][table.body.kinds[:, 1:] == NUMBER]
    wholes = (re.split("[.,]", as_text(cell))[0] for cell in rest)
    return min(lengths) >= 2 + max(map(len, wholes), default=min(lengths))
