"""Find the unit of time that a heading or a title states."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from instances.formats.guess.vocabulary import BRACKETS, words
from instances.formats.layout import Role
from instances.formats.spelling import fold
from instances.formats.units import unit_named

_WORD = re.compile(r"[^\W\d_]+")
# The whole of a bracket is the unit, as in `(min)`, `(time in h)` and `(s/piece)`.
_IN_BRACKETS = re.compile(
    rf"(?i)(?:(?:\w+ )?(?:in|en) |(?:units?|단위|単位|单位) ?: ?)?({_WORD.pattern})\.?"
    r"(?:(?: ?/ ?| per | pro | je | par | por )([\w. ]+)| each|, .*)?"
)
# These are also ordinary words or sizes, as in `Mill (second)` and `Press (S)`.
_AMBIGUOUS = ("second", "day", "tag", "S", "D")
# A unit may follow one of these, or a word such as `Setup` or `Machine`.
_LEADS_TO_UNIT = re.compile(
    r"(?i)(?:^|[:=]| /|\bв|\b(?:in|en|em|units?|einheit|단위|単位|单位))\s*$"
)


def unit_of(label: str) -> str | None:
    """Return the unit of time in a heading such as `Mill (min)` or `Mill_hours`."""
    label = unicodedata.normalize("NFKC", label[:100])
    for inside in BRACKETS.findall(label):
        match = _IN_BRACKETS.fullmatch(inside.strip())
        if match and match[1].lower() != "m" and not words(match[2] or "").has("period time"):
            is_clear = not {match[1], match[1].lower()} & {*_AMBIGUOUS}
            if unit_named(match[1]) and (is_clear or words(label).has("time setup release due")):
                return unit_named(match[1])
    *rest, last = _WORD.findall(fold(BRACKETS.sub(" ", label))) or [""]
    # Without brackets, the `S` of `Line S` and the `Day` of `Mill Day` are not units.
    may_be_unit = (
        (len(last) > 1 and bool(rest or last != "min"))
        or rest[-1:] == ["in"]
        or label.endswith(("_h", "_s", "/h"))
    )
    return unit_named(last) if may_be_unit and last not in (*_AMBIGUOUS, "std", "ms") else None


def without_unit(label: str) -> str:
    """Return `Mill` for `Mill (h)`."""
    bare = BRACKETS.sub(lambda x: "" if unit_of(x[0]) or rate_unit(x[0]) else x[0], label)
    return " ".join(bare.split()) or label if bare != label else label


def rate_unit(label: str) -> str | None:
    """Return the unit of time in a heading such as `Mill (pcs/h)` or `Pieces per hour`."""
    after = re.findall(r"(?:\([^)]*/|\[[^\]]*/|\bper |\bpro )\s*(\w+)", fold(label[:100]))
    return next(filter(None, map(unit_named, after)), None)


def title_unit(titles: Sequence[str], role: Role) -> str | None:
    """Return the one unit that the titles give the lines of a role, or else the whole table.

    `Times in seconds, changeovers in minutes` gives minutes for setups, and otherwise seconds.
    """
    stated = set(_statements(titles))
    units = {unit for subject, unit in stated if subject is role}
    units = units or {unit for subject, unit in stated if subject is Role.TIME}
    return units.pop() if len(units) == 1 else None


def title_rate(titles: Sequence[str]) -> str | None:
    """Return the unit of time in a title such as `Pieces per hour`, but not `8 hours per day`."""
    plain = (part for part in _parts(titles) if not re.search(r"\d|(?i:hours per)", part))
    return next(filter(None, map(rate_unit, plain)), None)


def _statements(titles: Sequence[str]) -> Iterator[tuple[Role, str]]:
    """Find each unit that a title states, with what it is the unit of."""
    for part in _parts(titles):
        start, part = 0, BRACKETS.sub(_opened, part)
        for word in _WORD.finditer(part):
            unit, subject = unit_named(word[0]), part[start : word.start()]
            if unit and _states_unit(subject, word[0], part[word.end() :]):
                yield from ((role, unit) for role in _subjects(subject, unit))
                start = word.end()


def _opened(bracket: re.Match[str]) -> str:
    """Write `Times (h)` as `Times : hours`. The words of any other bracket count as the rest do."""
    unit = unit_of(bracket[0])
    return f": {unit} " if unit else f" {bracket[1]} "


def _states_unit(before: str, word: str, after: str) -> bool:
    if word in ("m", "M", "S", "H", "D") or word.lower() in (*_AMBIGUOUS, "std"):
        return False
    if before.strip():
        is_plural = len(word) > 2 and words(before.split()[-1]).only("setup machine")
        return bool(_LEADS_TO_UNIT.search(before)) or (
            is_plural and not re.search(r"(?i)\b(per|pro|par|por) $", before)
        )
    return not after.strip(" .") or (len(word) > 2 and after.startswith((" per ", " pro ")))


def _subjects(text: str, unit: str) -> list[Role]:
    """Say what a unit after this text is for. It may be for nothing in the table."""
    text = re.sub(r":|^\W*(and|und|et|y)\b", " ", text)
    said = words(text)
    subjects = [
        x for x in (Role.RELEASE, Role.READY, Role.DUE, Role.SETUP) if said.has(x.name.lower())
    ]
    is_numbered_week = said.has("number") and unit != "days"
    is_other = (said.has("period") and not is_numbered_week) or said.has("capacity")
    is_other |= unit == "days" and not said.only("") and not said.has("time")
    is_general = not subjects or bool(re.search(r"\w (and|und|et|y|&) ", text))
    return subjects + [Role.TIME] * (is_general and not is_other)


def _parts(titles: Sequence[str]) -> list[str]:
    texts = (unicodedata.normalize("NFKC", title[:300]) for title in titles)
    return [part.strip() for text in texts for part in re.split(r"[,;]|\. | [-–] ", text)]
