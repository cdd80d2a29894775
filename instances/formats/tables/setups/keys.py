"""Decide whether a table of setups is between jobs, or between the families in some column."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from instances.errors import InputError
from instances.formats.messages import listed
from instances.formats.roles import Line, Role
from instances.formats.sheets import vocabulary
from instances.formats.sheets.cells import as_text
from instances.formats.spelling import loose_name
from instances.formats.tables.setup_forms import is_idle, names_in, pair_columns
from instances.formats.tables.setups.names import SetupTarget, setup_name
from instances.formats.tables.setups.sources import Source
from instances.instance import Ints

_FIGURES = {"due", "attribute", "quantity", "measure", "time", "total"}


@dataclass(frozen=True)
class Key:
    """What a table of setups calls each job: its own name, or its family in the column `line`."""

    line: Line | None
    values: tuple[str, ...] = field(compare=False)

    @property
    def title(self) -> str:
        return "jobs" if self.line is None else f"the families in {self.line.title!r}"

    @cached_property
    def names(self) -> list[str]:
        """The distinct values. Families that differ only in case are one family."""
        if self.line is None:
            return list(self.values)
        return list({setup_name(value): value for value in reversed(self.values)}.values())

    @cached_property
    def of_job(self) -> Ints:
        """The position of each job's value among the names."""
        if self.line is None:
            return np.arange(len(self.values))
        position = {setup_name(name): i for i, name in enumerate(self.names)}
        return np.array([position[setup_name(value)] for value in self.values])

    @cached_property
    def spellings(self) -> set[str]:
        return set(map(setup_name, self.names)) - {""}


class _Evidence(NamedTuple):
    """Why a column may hold the families of a table. Earlier fields count for more."""

    share: float  # of its values that the table has
    is_named: bool  # whether the table's corner, title or name mentions it
    is_family: bool  # by its heading or by --role
    is_exact: bool  # whether the table has no other names


def choose_key(source: Source, target: SetupTarget) -> Key:
    """Choose the jobs or the column whose values are the names in the table."""
    jobs, table = Key(None, target.instance.jobs), source.table
    pairs = pair_columns(table)
    written = {name for name in names_in(table) if not target.left_out(name)}
    names = {setup_name(name) for name in written if not is_idle(name)} | (
        set(map(setup_name, written)) & jobs.spellings
    )
    if not (pairs or any(table.headings)):
        return jobs
    about = loose_name(" ".join([source.path.stem, table.headings[0], *table.titles]))
    about += loose_name(" ".join(table.headings)) if pairs else ""

    def evidence(key: Key) -> _Evidence:
        assert key.line is not None
        is_meant = bool(key.line.label) and loose_name(key.line.label) in about
        is_family = key.line.role is Role.FAMILY or "family" in vocabulary.facts(key.line.label)
        share = len(key.spellings & set(map(setup_name, written))) / max(len(key.spellings), 1)
        return _Evidence(share, is_meant, is_family, key.spellings == names)

    families = sorted(_columns(target), key=evidence, reverse=True)
    if not families or not (best := evidence(families[0])).share:
        return jobs
    is_labelled = best.is_named or best.is_family
    is_clear = best.share == 1 and is_labelled and (best.is_exact or names != jobs.spellings)
    if names <= jobs.spellings and (pairs or names == jobs.spellings) and not is_clear:
        return jobs
    if best.share < 1 and 2 * len(names & jobs.spellings) > len(names) and not is_labelled:
        return jobs
    rivals = [x for x in families if evidence(x) == best and x.values != families[0].values]
    if rivals:
        titles = [key.line.title for key in (families[0], *rivals) if key.line]
        raise InputError(
            f"the names fit each of {listed(titles)}; write the right one in the top left cell"
        )
    return families[0]


def _columns(target: SetupTarget) -> list[Key]:
    """List the columns that may hold families. Prices and priorities do not."""
    return [
        Key(line, tuple(map(as_text, cells)))
        for line, cells in target.reading.job_details
        if line.role is Role.FAMILY
        or (line.role is Role.ATTRIBUTE and not vocabulary.meanings(line.label) & _FIGURES)
    ]
