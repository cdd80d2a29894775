"""Turn the entries of a plan into a schedule, and list all that makes it invalid."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

from instances.errors import InputError, ScheduleError, unknown
from instances.formats.guess.units import without_unit
from instances.formats.messages import listed, shortened
from instances.formats.spelling import loose_name
from instances.instance import Instance
from instances.schedule import Schedule, as_lists, place
from instances.text import printable

_MOST_CHOICES = 30


class Plan(NamedTuple):
    """A given schedule. It can be timed only if it has no violations."""

    schedule: Schedule
    violations: list[str]
    ranks: Sequence[float] | None = None  # If the file has an order of all jobs, each one's place.
    starts: Mapping[int, float | datetime] = {}  # those that it states, by job


class Entry(NamedTuple):
    """One job on one machine. For a job or a machine that does not exist, a text says so."""

    place: str
    job: int | str
    machine: int | str


def checked_plan(entries: Iterable[Entry], instance: Instance, numbered: bool = False) -> Plan:
    """Check entries that are in running order. `numbered` says that the plan has no names."""

    def named(names: Sequence[str], index: int) -> str:
        return f"{names[index]!r}" + f" (number {index})" * numbered

    schedule: Schedule = [[] for _ in instance.machines]
    violations, places = [], dict[int, str]()
    for where, job, machine in entries:
        violations += [unknown for unknown in (job, machine) if isinstance(unknown, str)]
        if isinstance(job, str):
            continue
        if job in places:
            name = named(instance.jobs, job)
            violations.append(f"{name} is in {places[job]} and {where}; keep one")
        places.setdefault(job, where)
        if isinstance(machine, str):
            continue
        schedule[machine].append(job)
        if instance.times[job, machine] == float("inf"):
            violations.append(
                f"{where} puts {named(instance.jobs, job)} on {named(instance.machines, machine)}, "
                "which cannot run it; correct the plan or the times"
            )
    if lacking := [job for job in range(instance.n_jobs) if job not in places]:
        names = [instance.jobs[job] + f" (number {job})" * numbered for job in lacking]
        violations.append(f"the plan lacks {listed(names)}; give each job a machine")
    return Plan(schedule, list(dict.fromkeys(violations)))


def finder(names: Sequence[str], kind: str) -> Callable[[str], int | str]:
    """Make a function that gives the position of a name, or says that the name is unknown."""
    index = {loose_name(without_unit(x)): i for i, x in enumerate(names) if kind == "machine"}
    index = index if len(index) == len(names) else {}
    index |= {spell(x): i for spell in (loose_name, printable, str) for i, x in enumerate(names)}

    @cache
    def find(text: str) -> int | str:
        # In CSV, a name that looks like a formula has an apostrophe in front.
        for spelling in text, text.removeprefix("'"), loose_name(text):
            if spelling in index:
                return index[spelling]
        if len(names) > _MOST_CHOICES:
            return f"unknown {kind} {text!r}; spell it as in the table of times"
        return unknown(kind, text, names)

    return find


def numbered_plan(numbers: Any, instance: Instance) -> Plan:
    """Check a list of each job's machine, or of each machine's jobs. Both count from 0."""
    with suppress(ScheduleError):
        return Plan(as_lists(place(instance, numbers), instance.n_machines), [])
    entries = numbered_entries(numbers, instance.jobs, instance.machines)
    schedule, violations, *_ = checked_plan(entries, instance, numbered=True)
    count = (
        f"the plan has {len(numbers)} lists for {instance.n_machines} machines; give one for each"
    )
    return Plan(schedule, violations or [count])


def numbered_entries(numbers: Any, jobs: Sequence[str], machines: Sequence[str]) -> Iterator[Entry]:
    if not isinstance(numbers, list):
        raise InputError("a schedule is a list of each job's machine, or of each machine's jobs")
    for outer, item in enumerate(numbers):
        if not isinstance(numbers[0], list):
            yield Entry(
                f"entry {outer + 1}", _index(outer, jobs, "job"), _index(item, machines, "machine")
            )
        elif not isinstance(item, list):
            raise InputError("the schedule mixes lists and numbers; give a list for each machine")
        else:
            machine = _index(outer, machines, "machine")
            for inner, job in enumerate(item):
                where = f"entry {inner + 1} of list {outer + 1}"
                yield Entry(where, _index(job, jobs, "job"), machine)


def _index(value: Any, names: Sequence[str], kind: str) -> int | str:
    if type(value) in (int, float) and 0 <= value < len(names) and value == int(value):
        return int(value)
    shown = shortened(repr(value).removesuffix(".0"))
    return f"there is no {kind} {shown}; {kind}s are whole numbers from 0 to {len(names) - 1}"
