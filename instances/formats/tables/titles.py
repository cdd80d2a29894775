"""Find the unit of time that a table's titles and notes state."""

import re
from collections.abc import Iterator, Sequence

from instances.formats.roles import Role
from instances.formats.sheets import vocabulary

_STATED = re.compile(
    r"(?:\b(?:in|en|em|units?|einheit|단위)\b[ :=,]*|[(\[]|^)"
    r"([^\W\d_]+)(?=\.?\s*(?:[)\]]|$|per |/))",
    re.IGNORECASE,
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
    plain = (part for part in _parts(titles) if not re.search(r"\d", part))
    return next(filter(None, map(vocabulary.rate_unit, plain)), None)


def _statements(titles: Sequence[str]) -> Iterator[tuple[Role, str]]:
    for part in _parts(titles):
        for word in _STATED.findall(part):
            if (unit := vocabulary.unit(word)) and word not in ("m", "M", "S", "H", "D"):
                yield from ((subject, unit) for subject in _subjects(part))


def _subjects(text: str) -> list[Role]:
    kinds, meanings = vocabulary.facts(text), vocabulary.meanings(text)
    subjects = [role for role in (Role.RELEASE, Role.READY, Role.DUE) if role.name.lower() in kinds]
    subjects += [Role.SETUP] * ("setup" in meanings)
    is_general = not subjects or bool(re.search(r" (and|und|et|y|&) ", text))
    return subjects + [Role.TIME] * is_general


def _parts(titles: Sequence[str]) -> list[str]:
    return [part.strip() for title in titles for part in re.split(r"[,;]|\. ", title[:300])]
