"""Recognize a table of setups, and find which of its forms it has."""

import re
from itertools import combinations
from typing import NamedTuple

import numpy as np

from instances.errors import InputError
from instances.formats.cells.grid import Grid
from instances.formats.cells.values import NUMBER, amount
from instances.formats.guess.labels import axis, is_counting
from instances.formats.guess.table import Table, find_table
from instances.formats.guess.vocabulary import words
from instances.formats.layout import ANY, START


class ListColumns(NamedTuple):
    """The columns of a list of setups. Without `before`, each setup is from any other family."""

    machine: int | None
    before: int | None
    after: int
    time: int


def is_setup_sheet(name: str, grid: Grid) -> bool:
    """Whether a sheet has a table of setups, by its form or else by its name."""
    try:
        table = find_table(grid)
    except InputError:
        return False
    return holds_setups(table) or (words(name).has("setup") and min(table.body.kinds.shape) > 1)


def holds_setups(table: Table) -> bool:
    """Whether both sides of a table have the same names, or its headings say "from" and "to"."""
    down, across = table.column(0), table.headings[1:]
    extra = {name for name in set(down) ^ set(across) if special_name(name)}
    names = [set(side) - extra for side in (down, across)]
    if len(names[0]) < 2 or names[0] != names[1]:
        columns = list_columns(table)
        return columns is not None and (
            columns.before is not None or words(table.headings[columns.time]).has("setup")
        )
    # Jobs and machines may both be numbered from 1, but a job needs no setup after itself.
    diagonal = (table.body.cells[i, 1 + across.index(x)] for i, x in enumerate(down) if x in across)
    return not is_counting(across) or all(amount(x, ".")[0] in (0, np.inf) for x in diagonal)


def special_name(name: str) -> int | None:
    """Return ANY for a name such as `*`, and START for one such as `Start` or `J0`."""
    said = words(name)
    if name in ("", "*") or said.mean("any", "job family"):
        return ANY
    is_zero = re.fullmatch(r"(?i)(j|job|f)? ?0|-", name)
    return START if is_zero or (said.has("idle") and not said.has("unknown number")) else None


def names_in(table: Table) -> list[str]:
    """List the names of the jobs or families that a table of setups is between."""
    if columns := list_columns(table):
        return [
            x for i in (columns.before, columns.after) if i is not None for x in table.column(i)
        ]
    return [*table.column(0), *table.headings[1:]]


def list_columns(table: Table) -> ListColumns | None:
    """Find the columns of a table that has a row for each setup. Return None for a matrix."""
    said, every = list(map(words, table.headings)), range(len(table.headings))
    numeric = (table.body.kinds == NUMBER).any(axis=0)
    before = [i for i in every if said[i].has("before") and not said[i].has("after")]
    before = before or [
        i for i in every if table.headings[i].lower() in ("de", "van", "från", "od")
    ]
    after = [i for i in every if said[i].has("after") and not said[i].has("before")]
    machine = next((i for i in every if axis(table.headings[i]) == "machine"), None)
    if before and after:
        rest = [i for i in every if numeric[i] and i not in (before[0], after[0], machine)]
        times = [i for i in rest if said[i].has("time setup")] or rest
        if len(times) == 1:
            return ListColumns(machine, before[0], after[0], times[0])
    rest = [i for i in every if i != machine]
    if len(rest) == 2 and numeric[rest[1]] and table.headings[rest[1]] not in table.column(rest[0]):
        is_headed = said[rest[1]].has("time setup")
        return ListColumns(machine, None, *rest) if is_headed or not numeric[rest[0]] else None
    # Without such headings, two columns that share names have the jobs. The earlier job is first.
    names = {i: set(table.column(i)) for i in every if not numeric[i]}
    for pair in combinations(names, 2) if len(said) == 4 == len(names) + 1 else ():
        if names[pair[0]] & names[pair[1]]:
            first, second = sorted(pair, key=lambda i: (i in after) - (i in before))
            return ListColumns(min(names.keys() - {*pair}), first, second, int(numeric.argmax()))
    return None
