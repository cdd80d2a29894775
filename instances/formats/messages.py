"""Small parts of the explanations and error messages that all readers share."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike

from instances.errors import InputError
from instances.text import printable

NEEDS_MACHINES = "give --machines N for N identical machines, or their speeds, as in --speeds 1,1.5"
GIVE_FAMILY = ". If the table is between families, name their column with --role NAME=family"
GIVE_BEGIN = 'give the clock time of 0, as in --begin "2027-01-04 06:00"'
NEEDS_UNIT = "--begin needs the unit of the times; give --unit s, min, h or d"
SMALLEST_TABLE = (
    "a table with a row for each job and a column for each machine, such as the three lines "
    "'Job,M1,M2', 'J1,14,22' and 'J2,25,17'"
)


def unknown_format(evidence: str) -> InputError:
    return InputError(f"the format is unknown: {evidence}. Write the times as {SMALLEST_TABLE}")


class FileError(InputError):
    """An error that already names its file."""


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put the path of a file, or a place in it, in front of an `InputError` from the block."""
    try:
        yield
    except FileError:
        raise
    except InputError as error:
        named = FileError if isinstance(place, PathLike) else InputError
        raise (named(f"{printable(str(place))}: {error}") if place else error) from None


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, such as `1 job` or `6 jobs`."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 8) -> str:
    """Join the first few distinct names with commas, and count the others."""
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return printable(", ".join(map(shortened, distinct[:most]))) + more


def option(name: str, value: str) -> str:
    """Write an option so that it can be pasted into a shell, such as `--ignore 'row 4'`."""
    written = shlex.quote(value)
    written = f"'{value}'" if written.endswith((".", ",")) else written  # A sentence may follow.
    return f"--{name}{'=' if value.startswith('-') else ' '}{written}"


def quoted(text: str) -> str:
    return repr(shortened(text))


def shortened(text: str, width: int = 40) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"
