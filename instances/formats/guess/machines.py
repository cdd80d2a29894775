"""Name the machines, and find the machines or the other jobs that the cells of a column name."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import islice

from instances.errors import InputError, unknown
from instances.formats.cannot_run import means_cannot_run
from instances.formats.cells.grid import check_size
from instances.formats.cells.values import Flag, flag
from instances.formats.guess.draft import Draft
from instances.formats.guess.labels import axis
from instances.formats.guess.vocabulary import words
from instances.formats.layout import Line, Role
from instances.formats.messages import counted, listed, shortened
from instances.formats.spelling import loose_name, split_list


def name_machines(draft: Draft) -> list[str] | None:
    """Return the machines' names. The list is empty if the table does not say what they are."""
    if not draft.with_role(Role.TIME):
        labels = [line.label for line in draft.with_role(Role.MACHINE)]
        return labels if any(labels) else None
    speeds = draft.options.speeds
    names = [line.label for line in draft.with_role(Role.ELIGIBLE)] or _names_in_lists(draft)
    if speeds and len(speeds) != len(names):
        raise InputError(
            f"the table has {counted(len(names), 'machine')} ({listed(names)}), but --machines or "
            f"--speeds gives {len(speeds)}; correct that option"
        )
    check_size(len(draft.lines[0].owners), len(names))
    return names


def _names_in_lists(draft: Draft) -> list[str]:
    """Name the machines M1, M2 and so on, unless a column of fixed machines has other names."""
    speeds = draft.options.speeds
    numbered = [f"M{number + 1}" for number in range(len(speeds))]
    lines = [x for x in draft.lines if x not in draft.found and is_headed_as_fixed(x, draft)]
    cells = [text for line in lines for text in _filled_texts(line)]
    names = list({loose_name(x): x for text in cells for x in split_list(text)}.values())
    if not speeds:
        has_lists = any(len(split_list(text)) > 1 for text in cells)
        return sorted(names, key=lambda name: (len(name), name)) if has_lists else []
    if len(set(speeds)) > 1 or len(names) > len(speeds) or any(flag(x) for x in names):
        return numbered
    if all(_look_up(numbered, text) is not None for text in cells):
        return numbered
    return [*names, *(name for name in numbered if name not in names)][: len(speeds)]


def is_headed_as_fixed(line: Line, draft: Draft) -> bool:
    """Whether a column is headed like `Fixed machine`, or like `Machine` and is no whole plan."""
    claim = draft.claims.get(line)
    return claim is Role.FIXED or (
        not claim and axis(line.label) == "machine" and leaves_choice(line)
    )


def leaves_choice(line: Line) -> bool:
    """Whether some job has no machine in a column, or several."""
    has_lists = any(len(split_list(text)) > 1 for text in line.texts[:200])
    return line.jobs is not None and (has_lists or not line.is_filled.all())


def names_machines(line: Line, draft: Draft, by_number: bool = False) -> bool:
    """Whether most of the texts in a column name machines. `by_number` lets 2 mean `Press 2`."""
    texts = _filled_texts(line)[:200]
    if (line.has_numbers and not by_number) or ("0" in texts and {*texts} <= {"0", "1"}):
        return False
    found = sum(_look_up(draft.machines or (), text, by_number) is not None for text in texts)
    return found > 0 and 2 * found >= len(texts)


def names_other_jobs(cells: Sequence[str], jobs: Sequence[str]) -> bool:
    """Whether the filled cells of a column, which has one for each job, all name other jobs."""
    filled = list(islice((i for i, x in enumerate(cells) if not means_cannot_run(x)), 200))
    known = set(jobs) if filled else set()
    for row in filled:
        names = {cells[row]} if cells[row] in known else set(split_list(cells[row]))
        if not (names <= known or set(cells[row].split()) <= known) or jobs[row] in names:
            return False
    if not all(cells[row].isdigit() for row in filled):
        return True
    # Times may be the numbers of jobs by chance, but hardly only of earlier or only of later ones.
    are_earlier = {jobs.index(cells[row]) < row for row in filled}
    return 1 < len(filled) < len(cells) and len(are_earlier) == 1


def barred_machines(line: Line, role: Role, draft: Draft) -> dict[str, list[int]]:
    """For each text in a column of the role FIXED or ELIGIBLE, list the machines that it bars."""
    machines = draft.machines or ()
    if role is Role.ELIGIBLE:
        own, yes = draft.with_role(Role.ELIGIBLE).index(line), mark_for_yes(draft)
        return {text: [own] for text in set(line.texts) if flag(text) is not yes}
    bars = {}
    for text in _filled_texts(line):
        if (allowed := _look_up(machines, text)) is None:
            raise InputError(
                f"{line.shown}: {line.cells.place(line.texts.index(text), 0)} names an "
                f"{unknown('machine', shortened(text), machines[:30])}; correct it, or "
                f"give {line.ignoring}"
            )
        bars[text] = [machine for machine in range(len(machines)) if machine not in allowed]
    return bars


def mark_for_yes(draft: Draft) -> Flag:
    """In columns of yes and no, an `x` means yes, unless there is another mark for it."""
    flags = (flag(text) for line in draft.with_role(Role.ELIGIBLE) for text in line.texts)
    return Flag.YES if Flag.YES in flags else Flag.CROSS


def _filled_texts(line: Line) -> list[str]:
    return [text for text in dict.fromkeys(line.texts) if not means_cannot_run(text)]


def _look_up(machines: Sequence[str], text: str, by_number: bool = True) -> list[int] | None:
    """Find the machines that a cell lists."""
    index = _index_of(tuple(machines), by_number)
    if loose_name(text) in index:
        return [index[loose_name(text)]]
    if by_number and words(text).mean("at_once"):
        return list(range(len(machines)))
    parts = split_list(text) if len(split_list(text)) > 1 else text.strip("[]{}").split()
    found = [index.get(loose_name(part), -1) for part in parts]
    return found if found and min(found) >= 0 else None


@lru_cache(maxsize=4)
def _index_of(machines: tuple[str, ...], by_number: bool) -> dict[str, int]:
    index = {loose_name(name): machine for machine, name in enumerate(machines)}
    short = [loose_name(re.sub(r"\s*[(\[].*", "", name)) for name in machines]
    numbers = [re.sub(r"\D", "", name) for name in short] if by_number else []
    for names in short, numbers:
        if all(names) and len(set(names)) == len(names):
            index = {name: machine for machine, name in enumerate(names)} | index
    return index
