"""The errors that bad input raises, and the wording that they share."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Something that the user gave is wrong. The message names the place and the cure."""


class ScheduleError(InputError):
    """A schedule or a bound cannot be true of its instance."""


def unknown(kind: str, name: object, valid: Iterable[str]) -> str:
    """Say that `name` is not a known `kind`, with the nearest valid name and the choices."""
    choices = list(valid)
    if not choices:
        return f"unknown {kind} {name!r}; there are none to choose from"
    folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.5)
    hint = f"did you mean {folded[nearest[0]]!r}? Choose" if nearest else "choose"
    return f"unknown {kind} {name!r}; {hint} from: {', '.join(choices)}"
