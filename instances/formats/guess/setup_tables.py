"""Decide from which name, to which name and on which machine each cell of setups is."""

import difflib
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from instances.errors import InputError
from instances.formats.cells.grid import Grid
from instances.formats.cells.values import BLANK, NUMBER
from instances.formats.guess.draft import Draft
from instances.formats.guess.setup_forms import list_columns, special_name
from instances.formats.guess.table import Table
from instances.formats.guess.units import title_unit, unit_of
from instances.formats.guess.vocabulary import words
from instances.formats.layout import Line, Role, SetupTable
from instances.formats.messages import GIVE_FAMILY, listed, naming
from instances.formats.spelling import loose_name
from instances.instance import Ints


class Source(NamedTuple):
    path: Path
    table: Table

    @contextmanager
    def naming(self) -> Iterator[None]:
        with naming(self.path), naming(self.table.sheet and f"sheet {self.table.sheet!r}"):
            yield


def key_of(name: str) -> str:
    """Remove case, spaces and a unit from a name, so that `Mill (min)` matches `mill`."""
    return loose_name(re.split(r"[(\[]", name)[0] if unit_of(name) else name).replace(" ", "")


class Names:
    """The names that some tables are between: the jobs, or the families of the column `line`."""

    def __init__(self, values: Sequence[str], line: Line | None, written: Sequence[str]) -> None:
        self.values, self.line, self.all = values, line, list(values)
        if line:  # A table may have families that no job has, since one may be mounted.
            others = [name for name in dict.fromkeys(written) if not special_name(name)]
            self.all = list({key_of(x): x for x in reversed([*values, *others])}.values())
        self.of_job = _indices(values, self.all, "job", "")


def _indices(names: Sequence[str], known: Sequence[str], noun: str, cure: str) -> Ints:
    """Look up names, and refuse an unknown one. A name such as `Start` gives a special index."""
    exact, loose = ({change(x): i for i, x in enumerate(known)} for change in (str, key_of))
    found = {x: exact.get(x, loose.get(key_of(x))) for x in dict.fromkeys(names)}
    found |= {x: special_name(x) for x, index in found.items() if index is None and noun == "job"}
    if missing := [name for name, index in found.items() if index is None]:
        nearest = difflib.get_close_matches(missing[0], known, n=1)
        hint = f"did you mean {nearest[0]!r}?" if nearest else f"they have {listed(known)}"
        cure = cure.removeprefix(".") if nearest else cure
        raise InputError(
            f"the times have no {noun} {listed(list(map(repr, missing)))}; {hint}{cure}"
        )
    return np.array([found[name] for name in names], dtype=np.int64)


def read_names(
    source: Source, machines: list[int], names: Names, left_out: Collection[str], draft: Draft
) -> SetupTable:
    """Look up the names of a table, without those that are left out of the times."""
    table, shared = source.table, np.array(machines)[:, None, None]
    cure = "" if names.line else GIVE_FAMILY

    def are_kept(labels: Sequence[str], are_jobs: bool = True) -> list[bool]:
        is_family = are_jobs and bool(names.line)
        return [
            (is_family or key_of(x) not in left_out) and not words(x).mean("total") for x in labels
        ]

    with source.naming():
        if columns := list_columns(table):
            blanks = [""] * len(table.body.rows)
            sides = [blanks if i is None else table.column(i) for i in columns[:3]]
            kept = np.all([are_kept(sides[0], False), *map(are_kept, sides[1:])], axis=0)
            own, down, across = (np.array(side, dtype=object)[kept].tolist() for side in sides)
            cells, unit = table.body.take(kept, [columns.time]), table.units[columns.time]
            if {*own} - {"", "*"}:
                shared = _indices(own, draft.machine_names, "machine", "")[:, None]
        else:
            cells, down, across = _matrix(table, names, draft.notes)
            cells, unit = cells.take(are_kept(down), are_kept(across)), unit_of(table.headings[0])
            down, across = ([x for x in side if are_kept([x])[0]] for side in (down, across))
        before = _indices(down, names.all, "job", cure)[:, None]
        after = _indices(
            across if columns else [name or "-" for name in across], names.all, "job", cure
        )
        if not columns:
            _check_matrix(cells, before[:, 0], after, names)
    unit = unit or title_unit(table.titles, Role.SETUP)
    after = after[:, None] if columns else after
    return SetupTable(source.path, table.sheet, cells, before, after, shared, unit, bool(columns))


def _matrix(table: Table, names: Names, notes: list[str]) -> tuple[Grid, list[str], list[str]]:
    """Return the cells, with the earlier name in rows, and the names of the rows and columns."""
    (corner, *across), body = table.headings, table.body
    is_bare = (body.kinds[:, 0] == NUMBER).all() and len(body.rows) == len(body.columns)
    if any(across) and not (is_bare and corner and not set(table.column(0)) <= {*across, "0"}):
        cells, down = body.take(columns=range(1, len(table.headings))), table.column(0)
    elif not any(across) and body.kinds.shape == (len(names.all),) * 2:
        cells, down, across = body, names.all, names.all
        notes.append("setups without names, read in the order of the jobs")
    else:
        raise InputError(
            "the table has no row names; write the names of the jobs or families down the first "
            "column and along the first row, or give rows headed machine, from, to and time"
        )
    if len(down) <= len(across):  # Then a blank is a name that is missing, and not any name.
        down = [name or "-" for name in down]
    if _is_later_job_in_rows(corner, table.titles):
        cells, down, across = cells.transpose(), across, down
    first, second = ("column", "row") if cells.transposed else ("row", "column")
    notes.append(f"each setup is from the name of its {first} to the name of its {second}")
    return cells, down, across


def _is_later_job_in_rows(corner: str, titles: list[str]) -> bool:
    """Whether each row is the later job. A corner names the rows first, unless it has arrows."""
    parts = re.findall(r"[^\W\d_]+|[↓→]", corner)
    are_later = [words(part).has("after") for part in parts if words(part).has("before after")]
    arrows = [part for part in parts if part in "↓→"]
    if are_later and len(arrows) == len(are_later):
        return bool(are_later[0] == (arrows[0] == "↓"))
    if are_later == [True] and not any(words(title).has("before") for title in titles):
        raise InputError(
            f"the corner {corner!r} may name either side; write From \\ To there if each row is "
            "the job before, or To \\ From if each column is"
        )
    return are_later[:1] == [True]


def _check_matrix(cells: Grid, before: Ints, after: Ints, names: Names) -> None:
    for side in before, after:
        indices, counts = np.unique(side, return_counts=True)
        if counts.max(initial=0) > 1:
            twice = [*names.all, "*", "Start"][indices[counts.argmax()]]
            raise InputError(f"{twice!r} is listed twice; keep one")
    # The empty half of a triangle may mean zeros, or the same setups in both directions.
    if len(before) > 2 and np.array_equal(before, after):
        upper = np.triu_indices(len(before), 1)
        halves = {frozenset(side[upper].tolist()) for side in (cells.kinds, cells.kinds.T)}
        if halves == {frozenset({BLANK}), frozenset({NUMBER})}:
            raise InputError(
                "only half of the table is filled; fill the other half, if only with 0"
            )
