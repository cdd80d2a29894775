"""Small parts of the explanations and error messages that all readers share."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from instances.errors import InputError
from instances.text import printable


class UnknownFormatError(InputError):
    """A text is in none of the formats that can be read."""

    def __init__(self, evidence: str) -> None:
        super().__init__(
            f"the format is unknown: {evidence}. The known ones are a table with a row or column "
            "for each job, JSON, the plain format, and the benchmark formats of Braun, "
            "Fanjul-Ruiz, Vallada-Ruiz, Rabadi, p_cmax and Frangioni; convert it to one of them"
        )


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put the name of a file or sheet in front of every `InputError` raised in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{printable(str(place))}: {error}") from None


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
    return f"--{name}{'=' if value.startswith('-') else ' '}{shlex.quote(value)}"


def shortened(text: str, width: int = 40) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"
