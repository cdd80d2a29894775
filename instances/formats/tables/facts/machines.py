"""Decide which machines there are, and which of them can run each job."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from instances.errors import InputError, unknown
from instances.formats.caveats import Caveat
from instances.formats.messages import counted, listed, option, shortened
from instances.formats.options import ReadingOptions
from instances.formats.roles import Role
from instances.formats.sheets import vocabulary
from instances.formats.sheets.cells import NUMBER, Flag, flag
from instances.formats.sheets.grid import Mask, check_size
from instances.formats.spelling import loose_name, split_list
from instances.formats.tables.fact import Fact, TimesTable
from instances.formats.tables.layout.one_time import NEEDS_MACHINES
from instances.formats.units import round_near_whole


def make_machines(table: TimesTable, options: ReadingOptions) -> None:
    """If the table has one time for each job, turn it into a time on each machine."""
    reading, flags, speeds = table.reading, table.with_role(Role.ELIGIBLE), options.speeds
    if table.is_long and speeds:
        raise InputError("each row names its machine; leave out --machines and --speeds")
    if table.is_long or not (times := table.lines_with(Role.TIME)):
        return
    names = [fact.line.label for fact in flags] or _names_in_lists(table, speeds)
    if not names:
        raise InputError(_ask_for_machines(table, times[0].title))
    if speeds and len(speeds) != len(names):
        raise InputError(
            f"the table has {counted(len(names), 'machine')} ({listed(names)}), but --machines or "
            f"--speeds gives {len(speeds)}; correct that option"
        )
    check_size(len(reading.times), len(names))
    reading.machines = names
    if set(speeds) - {1.0}:
        reading.times = round_near_whole(reading.times / np.array(speeds))
        reading.notes.append("time = work ÷ speed")
    else:
        reading.times = np.repeat(reading.times, len(names), axis=1)
        reading.notes.append("each job takes the same time on every machine that can run it")
    if flags:
        _allow_only(table, _read_flags(table, flags), flags[0], "no machine is marked for")


def _ask_for_machines(table: TimesTable, title: str) -> str:
    others = [
        fact.line.title
        for fact in table.with_role(Role.ATTRIBUTE)
        if fact.jobs is not None
        and (fact.cells.kinds == NUMBER).any()
        and "unknown" in vocabulary.meanings(fact.line.label)
    ]
    cure = f"; if {others[0]!r} is a machine, give {option('ignore', title)}" if others else ""
    return f"{title!r} has one time for each job; {NEEDS_MACHINES}{cure}"


def _names_in_lists(table: TimesTable, speeds: tuple[float, ...]) -> list[str]:
    """Name the machines M1, M2 and so on, unless a column of fixed machines has other names."""
    numbered = [f"M{number + 1}" for number in range(len(speeds))]
    fixed = [x for x in table.facts if x.line.role is Role.FIXED or _limits_machines(x)]
    cells = dict.fromkeys(text for fact in fixed for text in _filled_texts(fact))
    names = list({loose_name(x): x for text in cells for x in split_list(text)}.values())
    if not speeds:
        has_lists = any(len(split_list(text)) > 1 for text in cells)
        return sorted(names, key=lambda name: (len(name), name)) if has_lists else []
    if len(set(speeds)) > 1 or len(names) > len(speeds) or any(flag(x) for x in names):
        return numbered
    if all(_lookup(numbered, text) is not None for text in cells):
        return numbered
    return [*names, *(name for name in numbered if name not in names)][: len(speeds)]


def _read_flags(table: TimesTable, columns: list[Fact]) -> Mask:
    """Mark the machines that can run each job. An `x` means yes, unless there is another yes."""
    cells = np.concatenate([fact.cells.cells for fact in columns], axis=1)
    flags = np.array([[flag(cell) or 0 for cell in row] for row in cells.tolist()])
    if not flags.all():
        row, column = np.argwhere(flags == 0)[0]
        raise InputError(f"{columns[column].cells.quote(row, 0)}; write 1 or 0, or yes or no")
    if (flags == Flag.YES).any() or not (flags == Flag.CROSS).any():
        table.reading.notes.append("the machines' columns say which of them can run each job")
        return np.asarray(flags == Flag.YES)
    table.reading.notes.append("an x means that the machine can run the job")
    if not any(fact.line.given for fact in columns):
        table.reading.caveats["x"] = Caveat(
            "An x is read as 'can run the job', and a blank as 'cannot'",
            "x means 'can run'",
            option("role", f"{columns[0].line.title}=machine"),
            "write yes and no",
        )
    return np.asarray(flags == Flag.CROSS)


def apply_fixed_machines(table: TimesTable) -> None:
    """Keep each job to the machines that a column names for it."""
    machines = table.reading.machines or ()
    for fact in table.with_role(Role.FIXED, Role.ATTRIBUTE):
        if fact.jobs is None or not _is_fixed(fact, machines, table):
            fact.line.role = Role.ATTRIBUTE
            continue
        lookup = cache(lambda text: _lookup(machines, text))
        allowed, texts = np.ones(table.reading.times.shape, dtype=bool), fact.texts()
        for row in np.flatnonzero(fact.is_filled).tolist():
            if (found := lookup(texts[row])) is None:
                raise InputError(
                    f"{fact.line.title!r}: {fact.cells.place(row, 0)} names an "
                    f"{unknown('machine', shortened(texts[row]), machines[:30])}; correct it, or "
                    f"give {option('ignore', fact.line.title)}"
                )
            allowed[fact.jobs[row]] &= np.isin(np.arange(len(machines)), found)
        _allow_only(table, allowed, fact, f"{fact.line.title!r} leaves no machine for")


def names_machines(fact: Fact, machines: Sequence[str]) -> bool:
    """Whether most of the texts in a column are the names of machines."""
    texts = list(dict.fromkeys(_filled_texts(fact)[:200]))
    by_number = fact.line.role is Role.FIXED or _limits_machines(fact)
    found = sum(_lookup(machines, text, by_number) is not None for text in texts)
    return found > 0 and 2 * found >= len(texts)


def _is_fixed(fact: Fact, machines: Sequence[str], table: TimesTable) -> bool:
    """Whether a column fixes machines. If only its cells suggest that, there is a caveat."""
    line = fact.line
    if line.role is Role.FIXED:
        is_numbers = not set(_filled_texts(fact)) - {"0", "1"} and "0" in _filled_texts(fact)
        return bool(line.given) or (names_machines(fact, machines) and not is_numbers)
    is_text = not (fact.cells.kinds == NUMBER).any() or _limits_machines(fact)
    if not (is_text and _leaves_choice(fact) and names_machines(fact, machines)):
        return False
    line.role = Role.FIXED
    if not _limits_machines(fact):
        table.reading.caveats[line.place] = Caveat(
            f"{shortened(line.title)!r} names a machine for some jobs, and they may run only there",
            f"{shortened(line.title)!r} fixes the machine",
            option("role", f"{line.title}=fixed"),
            f"give {option('ignore', line.title)}",
        )
    return True


def _limits_machines(fact: Fact) -> bool:
    """Whether a column is headed like `Machine`, and is no complete plan."""
    label = fact.line.label
    is_headed_so = vocabulary.axis(label) == "machine" and not vocabulary.facts(label)
    return is_headed_so and fact.jobs is not None and _leaves_choice(fact)


def _leaves_choice(fact: Fact) -> bool:
    """Whether some job has no machine in this column, or several."""
    return not fact.is_filled.all() or any(len(split_list(x)) > 1 for x in fact.texts()[:200])


def _filled_texts(fact: Fact) -> list[str]:
    return [text for text, filled in zip(fact.texts(), fact.is_filled, strict=True) if filled]


def _lookup(machines: Sequence[str], text: str, by_number: bool = True) -> list[int] | None:
    """Find the machines that a cell lists. With `by_number`, `2` may stand for `Press 2`."""
    if vocabulary.is_exactly("at_once", text) and loose_name(text) not in map(loose_name, machines):
        return list(range(len(machines))) if by_number else None
    index = _index_of(tuple(machines), by_number)
    parts = [text] if loose_name(text) in index else split_list(text)
    if len(parts) == 1 and loose_name(text) not in index:
        parts = text.split()
    found = [index.get(loose_name(part), -1) for part in parts]
    return found if found and min(found) >= 0 else None


@cache
def _index_of(machines: tuple[str, ...], by_number: bool) -> dict[str, int]:
    index = {loose_name(name): machine for machine, name in enumerate(machines)}
    short = [loose_name(re.sub(r"\s*[(\[].*", "", name)) for name in machines]
    numbers = [re.sub(r"\D", "", name) for name in short] if by_number else []
    for names in short, numbers:
        if all(names) and len(set(names)) == len(names):
            index = {name: machine for machine, name in enumerate(names)} | index
    return index


def _allow_only(table: TimesTable, allowed: Mask, fact: Fact, fault: str) -> None:
    reading = table.reading
    reading.times = np.where(allowed, reading.times, np.inf)
    if (barred := np.isinf(reading.times).all(axis=1)).any():
        row = int((fact.owners == barred.argmax()).argmax())
        job = reading.jobs[int(barred.argmax())] if reading.jobs else fact.cells.row_place(row)
        raise InputError(
            f"{fault} the job {job!r} ({fact.cells.row_place(row)}); name one that can run it, or "
            f"leave the job out with {option('ignore', job)}"
        )
