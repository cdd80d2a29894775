"""Read the setups that depend on the job or the machine, and not on the job before."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from instances.formats.diagonal import add_first_setups
from instances.formats.options import ReadingOptions
from instances.formats.roles import Role
from instances.formats.sheets import vocabulary
from instances.formats.sheets.cells import NUMBER
from instances.formats.spelling import loose_name
from instances.formats.tables.fact import Fact, TimesTable

_SUBJECTS = {"setup", "time", "job", "machine"}


def read_job_setups(table: TimesTable, options: ReadingOptions) -> None:
    """Collect the setups as machines × jobs. Where several lines give one, the longest counts."""
    reading = table.reading
    if not table.with_role(Role.SETUP):
        return
    every, first = np.zeros((2, *reading.times.shape[::-1]))
    for fact in table.with_role(Role.SETUP):
        places = _places(fact, reading.machines or ())
        if places is None or not (fact.line.given or (fact.cells.kinds == NUMBER).any()):
            fact.line.role = Role.ATTRIBUTE
            continue
        values, unit = fact.amounts(options, reading.notes)
        values = reading.in_unit(np.where(values < np.inf, values, 0), unit, "setups")
        is_for_machines = fact.jobs is None
        setups = first if "idle" in vocabulary.facts(fact.line.label) else every
        setups[places] = np.maximum(setups[places], values[:, None] if is_for_machines else values)
    add_first_setups(reading, first)
    if every.any():
        reading.job_setups = every


def _places(fact: Fact, machines: Sequence[str]) -> tuple[Any, ...] | None:
    """Index the setups that a line holds. Return None if its heading is not understood."""
    if fact.jobs is None:
        return (fact.machines,)
    if fact.machines is not None:
        return fact.machines, fact.jobs
    names = [_without_subjects(name) for name in machines]
    if (own := _without_subjects(fact.line.label)) and names.count(own) == 1:
        return names.index(own), fact.jobs
    is_general = (
        vocabulary.facts(fact.line.label).get("idle", vocabulary.meanings(fact.line.label))
        <= _SUBJECTS
    )
    return (slice(None), fact.jobs) if is_general or fact.line.given else None


def _without_subjects(label: str) -> str:
    """Reduce `Setup Mill (min)` and `Mill run time` to the same name."""
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"[(\[].*?[)\]]|(?i:set[ -]up)", " ", label))
    kept = (x for x in words if not vocabulary.meanings(x) <= {"setup", "time"})
    return loose_name("".join(x for x in kept if not vocabulary.is_exactly("idle", x)))
