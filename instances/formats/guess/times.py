"""Decide which columns hold the times: one for each machine, or one for all of them."""

from collections.abc import Collection, Sequence

from instances.errors import InputError
from instances.formats.cells.values import TEXT, Flag, flag
from instances.formats.guess.draft import Draft
from instances.formats.guess.labels import (
    claims_of_letters,
    is_counting,
    is_not_machine,
    is_quantity,
    is_rate,
    is_time,
    named_like_machines,
)
from instances.formats.guess.vocabulary import letters, words
from instances.formats.layout import Line, Role
from instances.formats.messages import listed
from instances.formats.options import ReadingOptions

_CELLS = (
    "give --cells time if a cell is the job's whole time, --cells unit-time if it is the time "
    "for one piece, or --cells rate if it is pieces in a unit of time"
)


def find_times(
    lines: list[Line],
    claims: Sequence[Role | None],
    aside: Collection[int],
    size: tuple[int, int] | None,
    options: ReadingOptions,
) -> dict[int, Role]:
    """Find the machines. Or else find the one time, and any columns of yes and no beside it."""
    claim = dict(zip(lines, claims, strict=True))
    for line in lines:  # `Dedicated line` is a machine, if it has too many numbers to name some.
        if claim[line] is Role.FIXED and not line.given and line.is_number.all():
            claim[line] = None if len(set(line.texts)) >= len(lines) else Role.FIXED
    unclaimed = [line for line in lines if not claim[line]]
    free = [x for x in unclaimed if not (is_not_machine(x.label) or is_quantity(x.label))]
    has_headings = any(line.label for line in unclaimed)
    fitting = {*free} - {lines[i] for i in aside}
    machines = [
        line
        for line in lines
        if line.given is Role.MACHINE or (line in fitting and _may_hold_times(line, has_headings))
    ]
    found = dict.fromkeys(machines, Role.MACHINE)
    if options.speeds or 1 not in (size or ()):  # The first line may say that there is one machine.
        flags = [x for x in lines if x in found or (x in free and x.label and x.is_filled.any())]
        spare = [x for x in unclaimed if x not in found and (x.has_numbers or is_time(x.label))]
        spare = [x for x in spare if not words(x.label).has("name urgency total")]
        found = _one_time(lines, machines, flags, spare, options) or found
    if not any(x.has_numbers or role is Role.TIME for x, role in found.items()):
        titles = listed([line.title for line in lines if line.given is not Role.NAMES], 20)
        raise InputError(
            f"no times are left after leaving out {titles or 'the names'}; if one of these holds "
            "each job's time, give --role NAME=time"
        )
    found |= {line: Role.NAMES for line in lines if line.given is Role.NAMES}
    return {i: found[line] for i, line in enumerate(lines) if line in found}


def _may_hold_times(line: Line, has_headings: bool) -> bool:
    """Whether a column has numbers, or is that of a machine that can run none of the jobs."""
    if line.has_numbers:
        return True
    has_text = any(
        x and x[0] != "=" for x, filled in zip(line.texts, line.is_filled, strict=True) if filled
    )
    return not has_text and bool(line.label or not has_headings or any(line.texts))


def _one_time(
    lines: list[Line],
    machines: list[Line],
    flags: list[Line],
    spare: list[Line],
    options: ReadingOptions,
) -> dict[Line, Role] | None:
    """Find the column with each job's one time. Return None if each machine has its own."""
    given = [line for line in lines if line.given is Role.TIME]
    numeric = [line for line in machines if line.has_numbers]
    flags = list(filter(_has_only_flags, flags))
    others = [x for x in numeric if x not in flags and not x.given]
    if not _say_who_can(flags, given or _named_times(others), others, options):
        flags, others = [], [line for line in numeric if not line.given]
    named = given or _named_times(others)
    found = dict.fromkeys(flags, Role.ELIGIBLE)
    if flags or options.speeds or given:
        likely = named or others or [x for x in spare if not is_quantity(x.label)] or spare
        if len(likely) == 2 and likely[0] is lines[0] and is_counting(lines[0].texts):
            found[likely.pop(0)] = Role.NAMES
        time = _choose_time(likely)
    elif len(named) == 1 and _has_machines_beside(named[0], machines):
        is_standard = words(named[0].label).mean("time")  # It is only there for comparison.
        return {x: Role.MACHINE for x in machines if not (is_standard and x is named[0])}
    elif len(named) == 1 or (len(numeric) == 1 and not numeric[0].label):
        time = (named or numeric)[0]
    elif not numeric and len(spare) == 1:
        time = spare[0]
    else:
        return None
    for line in machines:
        if line.given and line not in flags and line is not time:
            raise InputError(
                f"{line.shown} cannot be a machine, since {time.shown} is each job's one time; "
                "change the options that say so"
            )
    return found | {time: Role.TIME}


def _has_only_flags(line: Line) -> bool:
    top = line.cells.take(range(min(len(line.owners), 20)))  # Most columns fail at once.
    return all(map(flag, top.column(0))) and all(map(flag, set(line.texts)))


def _named_times(lines: list[Line]) -> list[Line]:
    """Find the columns that their headings call times. `P` may be a machine too."""
    pairs = zip(lines, claims_of_letters([line.label for line in lines]), strict=True)
    return [line for line, claim in pairs if claim is Role.TIME or is_time(line.label)]


def _say_who_can(
    flags: list[Line], named: list[Line], others: list[Line], options: ReadingOptions
) -> bool:
    """Whether columns with marks such as 1, 0, yes and x say which machines can run each job."""
    labels, marks = [line.label for line in flags], {x for line in flags for x in line.texts}
    if len(flags) < 2 or all(flag(mark) is Flag.NO for mark in marks):
        return False
    if options.speeds:
        return any(named_like_machines(labels)) or len(flags) == len(options.speeds)
    # Times may be 1 by chance, so the other columns must be of another kind.
    together = named_like_machines(labels + [line.label for line in others])
    if any(together[len(labels) :]) or not any(labels) or not (named or others):
        return False
    if any(named_like_machines(labels)) or (len(named) == 1 and len(others) < 2):
        return True
    # Without such headings, only a word such as yes, or a 0, shows that the ones are not times.
    is_plain = "0" in marks or any((line.cells.kinds == TEXT).any() for line in flags)
    return len(others) == 1 and len(others[0].texts) > 2 and is_plain


def _choose_time(likely: list[Line]) -> Line:
    with_unit = [line for line in likely if line.unit]
    if len(likely) == 1 or len(with_unit) == 1:
        return (with_unit or likely)[0]
    if not likely:
        raise InputError("no column has a time for each job; name it with --role NAME=time")
    labels = [line.label for line in likely]
    if all(named_like_machines(labels)) and min(map(len, labels)) > 1:
        raise InputError(
            f"the table has a time for each of the machines {listed(labels)}; "
            "leave out --machines and --speeds"
        )
    if likely[0].given:
        raise InputError("--role: two columns have the role time; keep one")
    raise InputError(
        f"each job's time may be in any of {listed([line.title for line in likely])}; name one, "
        f"as in {likely[0].giving(Role.TIME)}"
    )


def _has_machines_beside(time: Line, machines: list[Line]) -> bool:
    """Whether a column such as `Duration` stands beside the times of real machines."""
    others = [line for line in machines if line is not time]
    is_named = any(named_like_machines([x.label for x in others])) or any(x.given for x in others)
    are_many = len(others) > 1 and len(letters(time.label)) != 1
    return any(line.has_numbers for line in others) and (is_named or are_many)


def find_quantity(draft: Draft) -> None:
    """Find the column by which the cells are multiplied or divided, if `--cells` says so."""
    cells = draft.options.cells
    likely = [line for line in draft.lines if line.given is Role.QUANTITY] or [
        line
        for line in draft.lines
        if is_quantity(line.label) and line.has_numbers and not draft.claims.get(line)
        if line not in draft.found
    ]
    rates = [x for x in draft.with_role(Role.MACHINE, Role.TIME) if is_rate(x.label)]
    if cells is None and likely:
        raise InputError(f"{likely[0].shown} is a quantity; {_CELLS}")
    if cells is None and rates:
        raise InputError(
            f"{rates[0].shown} looks like a rate; add a column Quantity and give --cells rate, "
            "or give --cells time if its cells are times"
        )
    if cells in ("unit-time", "rate"):
        if not likely:
            raise InputError(
                f"--cells {cells} needs a quantity for each job, headed Quantity, "
                "or named with --role NAME=quantity"
            )
        if len(likely) > 1:
            raise InputError(
                f"there are several quantities ({listed([line.title for line in likely])}); "
                f"name one, as in {likely[0].giving(Role.QUANTITY)}"
            )
        draft.found[likely[0]] = Role.QUANTITY
