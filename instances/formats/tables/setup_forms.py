"""Recognize a table of setups, and find which of its two forms it has."""

import re
from itertools import combinations

import numpy as np

from instances.formats.sheets import vocabulary
from instances.formats.sheets.cells import NUMBER, amount
from instances.formats.tables.body import InputTable
from instances.formats.tables.header import is_counting


def holds_setups(table: InputTable) -> bool:
    """Whether both sides of a table have the same names, or its headings say "from" and "to"."""
    down, across = table.body.column(0), table.headings[1:]
    extra = {name for name in set(down) ^ set(across) if is_idle(name)}
    names = [set(side) - extra for side in (down, across)]
    if len(names[0]) < 2 or names[0] != names[1]:
        return bool(pair_columns(table))
    # Jobs and machines may both be numbered from 1, but a job needs no setup after itself.
    diagonal = (
        table.body.cells[row, 1 + across.index(name)]
        for row, name in enumerate(down)
        if name in across
    )
    return not is_counting(across) or all(amount(x, ".")[0] in (0, np.inf) for x in diagonal)


def is_idle(name: str) -> bool:
    """Whether a name such as `Start` or `J0` may stand for a machine before its first job."""
    kinds = vocabulary.facts(name)
    is_zero = bool(re.fullmatch(r"(?i)(j|job|f)? ?0|-?", name))
    return is_zero or ("idle" in kinds and not kinds["idle"] & {"unknown", "numbered"})


def names_in(table: InputTable) -> list[str]:
    """List the names of the jobs or families that a table of setups is between."""
    sides = [table.body.column(column) for column in pair_columns(table)[-3:-1]]
    return [name for side in sides or (table.body.column(0), table.headings[1:]) for name in side]


def pair_columns(table: InputTable) -> list[int]:
    """Find the columns of the machine (if any), the earlier job, the later job and the time.

    The list is empty if the table does not have a row for each pair of jobs.
    """
    meanings = [vocabulary.meanings(heading) for heading in table.headings]
    numeric = (table.body.kinds == NUMBER).any(axis=0)
    before, after = (
        [i for i, found in enumerate(meanings) if found & {"before", "after"} == {side}]
        for side in ("before", "after")
    )
    machine = [i for i, found in enumerate(meanings) if found - {"name"} == {"machine"}]
    if before and after:
        pair = [before[0], after[0]]
        rest = [i for i in range(len(meanings)) if numeric[i] and i not in (*pair, *machine)]
        times = [i for i in rest if meanings[i] & {"time", "setup"}] or rest
        if len(times) == 1:
            return [*machine[:1], *pair, *times]
    if len(meanings) != 4 or numeric.sum() != 1:
        return []
    # Without such headings, two columns that share names have the jobs. The earlier job is first.
    names = {i: set(table.body.column(i)) for i in range(4) if not numeric[i]}
    for pair_of_jobs in combinations(names, 2):
        if names[pair_of_jobs[0]] & names[pair_of_jobs[1]]:
            pair = sorted(pair_of_jobs, key=lambda i: (i in after) - (i in before))
            return [*(i for i in names if i not in pair), *pair, int(numeric.argmax())]
    return []
