"""Numbers, durations and names, as people write and read them."""

import math
import re
import unicodedata
from collections.abc import Sequence

from instances.errors import InputError

_SECONDS_IN = {"": 1.0, "ms": 0.001, "s": 1.0, "m": 60.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_DURATION = re.compile(r"\s*([\d.]+(?:e[+-]?\d+)?)\s*([a-z]*)\s*")
_DIRECTION_MARKS = frozenset(map(chr, [*range(0x202A, 0x202F), *range(0x2066, 0x206A)]))


def number(value: float) -> str:
    """Write a time for a reader: whole numbers in full, and no rounding noise on the others."""
    if math.isfinite(value) and abs(value) < 1e16 and value == int(value):
        return str(int(value))
    if 1e9 <= abs(value) < 1e16:  # A date in Unix time keeps its milliseconds.
        return f"{value:.3f}".rstrip("0").rstrip(".")
    return f"{value:.12g}"


def joined(items: Sequence[str]) -> str:
    """Join items as 'a, b and c'."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def printable(text: str) -> str:
    """Escape the control characters, so that a terminal shows them and does not act on them."""
    return "".join(
        ascii(char)[1:-1]
        if char in _DIRECTION_MARKS or unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp")
        else char
        for char in text
    )


def spreadsheet_text(text: str) -> str:
    """Put an apostrophe before a CSV cell that a spreadsheet would read as a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) else text


def parse_seconds(value: object) -> float:
    """Read a time limit: a number of seconds, or text such as "90s", "5m" or "1h"."""
    match = _DURATION.fullmatch(str(value).lower())
    try:
        seconds = float(match[1]) * _SECONDS_IN[match[2]] if match else math.nan
    except (KeyError, ValueError):
        seconds = math.nan
    if not 0 < seconds < math.inf:
        raise InputError(
            f'{value!r} is not a time limit; give seconds above zero, or "90s", "5m" or "1h"'
        )
    return seconds
