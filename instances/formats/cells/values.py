"""Read one cell as a number, a duration, a mark for "cannot run", an error or text."""

import math
import re
import unicodedata
from enum import IntEnum
from functools import lru_cache

from instances.formats.cannot_run import means_cannot_run
from instances.formats.spelling import fold
from instances.formats.units import unit_named

# The numbers of a workbook arrive as floats, so their decimal mark is never ambiguous.
Cell = str | float

BLANK, NUMBER, CANNOT_RUN, ERROR, TEXT = range(5)

CLOCK = "h:mm"
UNSAVED_FORMULA = "#FORMULA!"

_LONGEST_NUMBER = 100
_DIGITS = re.compile(
    r"""[+-]?(?: (?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?
               | [1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?:\.\d+)?
               | [1-9]\d{0,2}(?:\.\d{3})+(?:,\d+)?
               | [1-9]\d{0,2}(?:[ ']\d{3})+(?:[.,]\d+)? )""",
    re.VERBOSE | re.ASCII,
)
_WITH_UNIT = re.compile(r"(.*\d) ?([^\W\d_]+)\.?")
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(-?\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?: ?h)?")
# This also matches the durations of ISO 8601, such as P1DT2H, in which ods files store them.
_DURATION_IN_WORDS = re.compile(
    r"(?:p(?:(\d+)d)?t)?(?:(\d+) ?(?:h|hrs?|hours?|std\.?|시간|時間|小时) ?)?"
    r"(?:(\d+) ?(?:m|mins?\.?|minutes?|분|分钟?|$) ?)?(?:(\d+(?:\.\d+)?) ?(?:s|secs?|초|秒))?"
)
_ERROR = re.compile(r"#(?:[A-Z/0]+[!?]|N/A|NV|#+)|Err:\d+", re.IGNORECASE)
_AMBIGUOUS = re.compile(r"\+?[1-9]\d{0,2}[.,]\d{3}")
_SEVERAL_NUMBERS = re.compile(r"[\[({]? ?[\d.]+(?:(?:[,;|] ?| )[\d.]+)+ ?[\])}]?")
_YES = fold(
    "yes y true t s ok ✓ ✔ ☑ ● ○ o ja j wahr oui vrai sí sim tak evet да 예 가능 是 可"
).split()
_NO = fold("n false f falsch faux não nee nie hayır 아니오 否 ☐").split()  # noqa: RUF001


def kind(cell: Cell) -> int:
    """Classify a cell as BLANK, NUMBER, CANNOT_RUN, ERROR or TEXT."""
    if isinstance(cell, float):
        return NUMBER
    if not cell:
        return BLANK
    if len(cell) > _LONGEST_NUMBER:
        return TEXT
    if _is_simple(cell):
        return NUMBER
    if means_cannot_run(cell):
        return CANNOT_RUN
    if _ERROR.fullmatch(cell):
        return ERROR
    return NUMBER if digits(cell) or _minutes(cell) is not None else TEXT


def has_several_numbers(cell: Cell) -> bool:
    """Whether a cell is a list, such as `[55, 14]` or `3 4 5`."""
    return kind(cell) == TEXT and bool(_SEVERAL_NUMBERS.fullmatch(as_text(cell)[:200]))


class Flag(IntEnum):
    """What a cell says in a column of yes and no. People use a cross for either."""

    YES = 1
    NO = 2
    CROSS = 3


@lru_cache(maxsize=256)
def flag(cell: Cell) -> Flag | None:
    """Read a cell as yes or no. A blank is no. Return None for any other cell."""
    text = fold(as_text(cell))
    if text in ("x", "×"):
        return Flag.CROSS
    if re.fullmatch(r"1([.,]0+)?", text) or text in _YES:
        return Flag.YES
    is_no = re.fullmatch(r"0([.,]0+)?", text) or text in _NO
    return Flag.NO if is_no or means_cannot_run(text) else None


def as_text(cell: Cell) -> str:
    """Return a cell as text, so that the number 7 in a workbook becomes the name "7"."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def digits(cell: str) -> tuple[str, str | None] | None:
    """Split a cell into its number, as written, and its unit. Return None for other cells."""
    if _is_simple(cell):
        return cell, None
    text, unit = _normalized(cell), None
    if (match := _WITH_UNIT.fullmatch(text)) and (unit := unit_named(match[2])):
        text = match[1]
    return (text, unit) if _DIGITS.fullmatch(text) else None


def decimal_mark(number: str) -> str:
    """Return the decimal mark of a number: "" if it has none, and "?" for one like 1,200."""
    if number.isdigit():
        return ""
    if _AMBIGUOUS.fullmatch(number):
        return "?"
    marks = [character for character in number if character in ".,"]
    if not marks:
        return ""
    return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]


def amount(cell: Cell, mark: str) -> tuple[float, str | None]:
    """Return the number and the unit in a cell. `mark` is the decimal mark in cases like 1,200.

    A blank or a mark for "cannot run" gives infinity. Any other cell that is not a number gives
    NaN.
    """
    if isinstance(cell, float):
        return cell, None
    if mark == "." and len(cell) <= _LONGEST_NUMBER and _is_simple(cell):
        return float(cell), None
    if kind(cell) != NUMBER:
        return (math.inf if kind(cell) in (BLANK, CANNOT_RUN) else math.nan), None
    if (written := digits(cell)) is None:
        return _minutes(cell) or 0.0, CLOCK
    number, unit = written
    own = decimal_mark(number)
    decimal = mark if own == "?" else own or "."
    value = float(re.sub(f"[^0-9e+{decimal}-]", "", number).replace(",", "."))
    return (value if math.isfinite(value) else math.nan), unit


def _is_simple(cell: str) -> bool:
    """Whether a cell is like 12 or 12.5. Most cells are, and this test is fast."""
    return cell.isascii() and cell.replace(".", "", 1).isdigit()


def _normalized(cell: str) -> str:
    if not cell.isascii():
        # NFKC turns wide digits and no-break spaces into plain ones, but also 2² into 22.
        wide = unicodedata.normalize("NFKC", re.sub("[²³¹⁰-⁹]", "?", cell))
        cell = wide.replace("−", "-").replace("’", "'")  # noqa: RUF001
    return cell.lower().removeprefix("'")


def _minutes(cell: str) -> float | None:
    """Read a duration such as `1:30` or `1h 30m` as minutes. Return None for other cells."""
    text = _normalized(cell)
    if len(text) > 40:
        return None
    match = _CLOCK.fullmatch(text) or _DURATION_IN_WORDS.fullmatch(text)
    if not (match and any(match.groups())):
        return None
    days, hours, minutes, seconds = (abs(float(part or 0)) for part in match.groups())
    return (-1 if "-" in text else 1) * (days * 1440 + hours * 60 + minutes + seconds / 60)
