"""Apply the options in which the user names rows and columns: --ignore, --keep and --role."""

from collections.abc import Mapping

from instances.errors import InputError, unknown
from instances.formats.messages import option
from instances.formats.options import ReadingOptions
from instances.formats.roles import Line, Role
from instances.formats.spelling import loose_name
from instances.formats.tables.labels import is_not_job, is_not_machine

# Each group has the lines of one kind, under a word such as "row", "column" or "job".
Groups = Mapping[str, list[Line]]


def mark_named_lines(options: ReadingOptions, groups: Groups) -> None:
    """Exclude the lines that `--ignore` names, and note the roles that `--role` gives."""
    for name in options.ignore:
        for line in _find(name, groups, "ignore", ""):
            line.role = Role.EXCLUDED
    for name, role in options.roles.items():
        for line in _find(name, groups, "role", f"={role.name.lower()}"):
            if line.role is Role.EXCLUDED:
                raise InputError(f"{name!r} is in both --ignore and --role; keep one")
            line.given = role


def names_line(name: str, line: Line) -> bool:
    """Whether a name in an option is the label or the place of a line."""
    return loose_name(name) in (loose_name(line.label), loose_name(line.place))


def _find(name: str, groups: Groups, flag: str, suffix: str) -> list[Line]:
    """Find the lines that a name means. Refuse a name that fits lines of different kinds."""
    wanted = loose_name(name)
    tests = (
        lambda line, _: line.label == name,
        lambda line, _: loose_name(line.label) == wanted,
        lambda line, _: line.place.casefold() == wanted,
        lambda line, kind: wanted.startswith(kind) and loose_name(f"{kind} {line.label}") == wanted,
    )
    for test in tests:
        found = {kind: [x for x in lines if test(x, kind)] for kind, lines in groups.items()}
        found = {kind: lines for kind, lines in found.items() if lines}
        # A row and a column of totals are both left out in any case.
        is_harmless = test is tests[2] or (is_not_job(name) and is_not_machine(name))
        if len(found) > 1 and not is_harmless:
            places = [
                x[0].place if k in ("row", "column") else f"{k} {name}" for k, x in found.items()
            ]
            choices = " or ".join(option(flag, place + suffix) for place in places)
            raise InputError(f"{name!r} names a {' and a '.join(found)}; give {choices}")
        if found:
            return [line for lines in found.values() for line in lines]
    labels = dict.fromkeys(line.label for lines in groups.values() for line in lines[:30])
    raise InputError(f"--{flag}: {unknown('row or column', name, filter(None, labels))}")
