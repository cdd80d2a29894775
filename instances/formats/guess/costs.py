"""Decide which lines hold weights, and which unused ones may matter under the objective."""

import re

from instances.formats.guess.draft import Draft
from instances.formats.guess.vocabulary import BRACKETS, words
from instances.formats.layout import Doubt, Line, Role
from instances.formats.spelling import fold
from instances.objectives import Objective

_MASS = re.compile(
    r"(?<![a-z/])(?<!per )([km]?g|kgs|kilo\w*|gram\w*|t|tons?|tonnen?s?|lbs?|oz|net|gross|кг)\b"
)


def is_mass(label: str) -> bool:
    """Whether a label says that its weight is what a thing weighs, as `Weight (kg)` does."""
    return words(label).has("weight") and bool(_MASS.search(fold(label).replace("_", " ")))


def is_weight(label: str) -> bool:
    """Whether a heading says how much each job counts. A penalty may have a unit, such as €/h."""
    said = words(label)
    if said.has("cost"):
        is_penalty = any({"cost", "importance"} <= word for word in said.each)
        is_other = said.has("setup machine total date") or "earl" in fold(label)
        return is_penalty and not is_other
    is_plain = all(len(x) == 1 or x in ("w_j", "wj") for x in BRACKETS.findall(label))
    return said.mean("importance", "job weight priority") and is_plain and not is_mass(label)


def holds_weights(line: Line, draft: Draft) -> bool:
    """Whether a line has weights that count. If `--role` names one, no other line has."""
    if line.jobs is None or not draft.options.goal.is_sum:
        return False
    if Role.WEIGHT in draft.options.roles.values():
        return line.given is Role.WEIGHT
    is_claimed = draft.claims.get(line) is Role.WEIGHT or is_weight(line.label)
    return is_claimed and line.has_numbers and not line.given


def doubt_machine(line: Line, goal: Objective) -> Doubt | None:
    """Question a machine whose heading is too unusual to make it the weights, such as `Wt`."""
    if goal.is_sum and not line.given and re.fullmatch("w|wt|wgt|weightings?", fold(line.label)):
        return Doubt("it may hold weights", f"give {line.giving(Role.WEIGHT)}")
    return None


def may_be(label: str, goal: Objective) -> Role | None:
    """Say whether an unused line may have weights or due dates that this objective would use."""
    said = words(label)
    is_fee = said.has("cost") and bool(re.search(r"\b(late|delay)", fold(label)))
    if is_fee or (said.has("weight importance priority") and not is_mass(label)):
        return Role.WEIGHT if goal.is_sum else None
    return Role.DUE if goal.needs_due and said.has("due urgency") else None
