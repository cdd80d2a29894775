"""Small parts of the explanations and error messages that all readers share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from instances.errors import InputError
from instances.text import printable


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


def shortened(text: str, width: int = 40) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"
