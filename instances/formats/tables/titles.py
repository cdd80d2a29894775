"""Find the unit of time that a table's titles and notes state."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from instances.formats.roles import Role
from instances.formats.sheets import vocabulary

_WORD = re.compile(r"[^\W\d_]+")
# A unit may follow one of these, or a word such as `Setup` or `Machine`.
_LEADS_TO_UNIT = re.compile(
    r"(?:^|[(\[:=]| /|\bв|\b(?:in|en|em|units?|einheit|단위|単位|单位))\s*$", re.IGNORECASE
)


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
    return next(filter(None, map(vocabulary.rate_unit, plain)), None)


def _statements(titles: Sequence[str]) -> Iterator[tuple[Role, str]]:
    """Find each unit that a title states, with what it is the unit of."""
    for part in _parts(titles):
        start = 0
        for word in _WORD.finditer(part):
            unit, subject = vocabulary.unit(word[0]), part[start : word.start()]
            if unit and _states_unit(subject, word[0], part[word.end() :]):
                yield from ((role, unit) for role in _subjects(subject, unit))
                start = word.end()


def _states_unit(before: str, word: str, after: str) -> bool:
    if word in ("m", "M", "S", "H", "D") or word.lower() in ("day", "tag", "second", "std"):
        return False
    if before.strip():
        noun = vocabulary.meanings(before.split()[-1])
        is_plural = len(word) > 2 and noun in ({"setup"}, {"machine"}, set())
        return bool(_LEADS_TO_UNIT.search(before)) or (
            is_plural and not re.search(r"(?i)\b(per|pro|par|por) $", before)
        )
    return not after.strip(" .)]") or (len(word) > 2 and after.startswith((" per ", " pro ")))


def _subjects(text: str, unit: str) -> list[Role]:
    """Say what a unit after this text is for. It may be for nothing in the table."""
    text = re.sub(r"[(\[:]|^\W*(and|und|et|y)\b", " ", text)
    kinds, meanings = vocabulary.facts(text), vocabulary.meanings(text)
    subjects = [role for role in (Role.RELEASE, Role.READY, Role.DUE) if role.name.lower() in kinds]
    subjects += [Role.SETUP] * ("setup" in meanings)
    is_numbered_week = "numbered" in meanings and unit != "days"
    is_other = ("period" in kinds and not is_numbered_week) or "capacity" in kinds
    is_other |= unit == "days" and bool(meanings) and "time" not in meanings
    is_general = not subjects or bool(re.search(r"\w (and|und|et|y|&) ", text))
    return subjects + [Role.TIME] * (is_general and not is_other)


def _parts(titles: Sequence[str]) -> list[str]:
    texts = (unicodedata.normalize("NFKC", title[:300]) for title in titles)
    return [part.strip() for text in texts for part in re.split(r"[,;]|\. | [-–] ", text)]
