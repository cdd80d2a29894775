"""Turn the text of a benchmark file into numbers, and check how many there are."""

import math
import re
from itertools import chain

import numpy as np

from instances.errors import InputError
from instances.fields import FIELDS
from instances.formats.cannot_run import means_cannot_run
from instances.formats.files import chunks
from instances.instance import Floats, Ints

# This pattern matches the blank lines, comments and spaces that may come before the first number.
PREAMBLE = r"(?:\s*+#.*\n)*+\s*+"
SIZE = "([0-9]{1,18})"

_WORD = re.compile(r"\S+")


def read_numbers(text: str, start: int, end: int, lowest: float = 0) -> Floats:
    """Read all the numbers in a span of text. A mark for "cannot run" gives infinity."""
    parts = [np.empty(0)]
    for first, last in chunks(text, start, end):
        try:
            part = np.array(text[first:last].split(), dtype=np.float64)
            clean = (part >= lowest).all() and "_" not in text[first:last]
        except ValueError:
            clean = False
        parts.append(part if clean else _read_one_by_one(text, first, last, lowest))
    return np.concatenate(parts)


def word_value(word: str) -> float:
    """Return the value of one word: its number, infinity for "cannot run", or else NaN."""
    try:
        value = float(word.replace("_", "?"))  # Python would read 1_0 as 10.
    except ValueError:
        value = math.nan
    return math.inf if math.isnan(value) and means_cannot_run(word) else value


def first_lines(text: str, start: int, end: int) -> list[str]:
    """Return up to 50 lines from the start of a span, which is enough to show its layout."""
    return text[start : min(end, start + 2**20)].split("\n", 50)[:50]


def widths_of(lines: list[str]) -> list[int]:
    """Count the words on each line that is not empty."""
    return [width for line in lines if (width := len(line.split()))]


def all_widths(text: str, start: int, end: int) -> Ints:
    """Count the words on each line of a span that is not empty."""
    parts = (widths_of(text[a:b].split("\n")) for a, b in chunks(text, start, end))
    return np.fromiter(chain.from_iterable(parts), np.int64)


def line_number(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def check_count(found: int, expected: int, what: str) -> None:
    """Refuse a file that does not have as many numbers as its first line calls for."""
    if found != expected:
        cure = (
            "the file is cut short, or that line is wrong"
            if found < expected
            else "correct the first line or the data"
        )
        raise InputError(
            f"the first line calls for {what}, which is {expected:,} numbers, "
            f"but there are {found:,}; {cure}"
        )


def _read_one_by_one(text: str, start: int, end: int, lowest: float) -> Floats:
    numbers = []
    for word in _WORD.finditer(text, start, end):
        value = word_value(word[0])
        if not value >= lowest:
            raise InputError(_describe_bad_word(text, word))
        numbers.append(value)
    return np.array(numbers)


def _describe_bad_word(text: str, word: re.Match[str]) -> str:
    found = f"line {line_number(text, word.start())} holds {word[0][:40]!r}, which is not a time"
    starts_line = not text[text.rfind("\n", 0, word.start()) + 1 : word.start()].strip()
    if starts_line and re.match(r"[^\W\d]{3}", word[0]):
        titles = ", ".join([*(field.name for field in FIELDS[1:]), "objective"])
        return f"{found}; a section starts with a line that holds only one of the words {titles}"
    return f"{found}; write a number from 0 up, or inf where the machine cannot run the job"
