"""Say in words how good a schedule's value is, and on what that depends."""

import math
from collections.abc import Sequence

from instances.bounds import Tolerance
from instances.formats.caveats import Caveat
from instances.text import number, printable

_MOST_NAMED = 3


def describe_quality(value: float, bound: float, tolerance: Tolerance) -> str:
    """Say how far above the optimum a value can be, given a lower bound."""
    if tolerance.meets(bound, value):
        return "proven optimal"
    if bound <= 0:
        return "not proven optimal"
    excess = 100 * (value - bound) / bound
    # Round up to two digits, so that "at most" stays true.
    places = max(0, 1 - math.floor(math.log10(excess)))
    shown = math.ceil(round(excess * 10**places, 9)) / 10**places
    return f"at most {shown:.{places}f}% above the optimum (lower bound {short_number(bound)})"


def with_caveats(quality: str, caveats: Sequence[Caveat]) -> str:
    """Add to a verdict what it assumes, with the option that confirms each assumption."""
    if not caveats:
        return quality
    named = [
        x.assumption + f" ({x.confirmation})" * bool(x.confirmation) for x in caveats[:_MOST_NAMED]
    ]
    more = f"; see all {len(caveats)} caveats" if len(caveats) > _MOST_NAMED else ""
    verdict = "optimal" if quality == "proven optimal" else f"{quality}, but"
    return printable(f"{verdict} only if {' and '.join(named)}{more}")


def short_number(value: float) -> str:
    """Write a time for a reader. One with endless decimals, such as a third, is rounded."""
    text = number(value)
    if len(text.partition(".")[2]) <= 6 or "e" in text:
        return text
    return number(round(value, 2)) if abs(value) >= 10 else f"{value:.4g}"
