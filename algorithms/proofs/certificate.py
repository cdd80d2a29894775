"""A certificate in memory, and as the bytes of its file."""

import gzip
from decimal import ROUND_FLOOR, Context, Decimal
from typing import NamedTuple

import numpy as np

from algorithms.proofs import checker
from algorithms.units import Units
from instances.formats.plain import plain_lines
from instances.instance import Instance
from instances.objectives import MAKESPAN

_COMPRESSED_FROM = 200_000  # bytes
_MOST_DECIMALS = 12
EXACT = Context(prec=200)
_ROUND_DOWN = Context(prec=19, rounding=ROUND_FLOOR)


class Certificate(NamedTuple):
    unit: str  # for a sum over the jobs, that of the times and then that of the weights
    bound: str  # a decimal number
    steps: list[str]
    objective: str = MAKESPAN.name

    def lines(self, comment: str = "") -> list[str]:
        header = [f"{self.objective}-certificate 1", f"unit {self.unit}", f"bound {self.bound}"]
        return [*header, *[f"# {comment}"] * bool(comment), *self.steps]

    def content(self, comment: str = "") -> bytes:
        """The bytes of its file. They are compressed if there are many."""
        text = "".join(f"{line}\n" for line in self.lines(comment)).encode()
        return text if len(text) < _COMPRESSED_FROM else gzip.compress(text, 6, mtime=0)

    def holds_for(self, instance: Instance, seconds: float = checker.SECONDS) -> bool:
        """Ask the checker. It raises `TooSlow` if it cannot tell within these seconds."""
        try:
            checker.check(plain_lines(instance), self.lines(), seconds)
        except checker.Refusal:
            return False
        return True


def nothing_for(instance: Instance) -> Certificate:
    """The certificate of the bound 0, which always holds."""
    return Certificate("1 1" if instance.goal.is_sum else "1", "0", ["close"], instance.objective)


def checkers_unit(instance: Instance, units: Units) -> Decimal:
    """A unit to which the checker can round down, and get no less than the solver has."""
    unit = Decimal(repr(units.unit))
    decimals = max(-int(unit.normalize().as_tuple().exponent), 0)
    scale = 10.0 ** min(decimals, _MOST_DECIMALS)
    if units.on_grid and decimals <= _MOST_DECIMALS and units.ceiling * scale < 2.0**53:
        tables = [table[table <= units.ceiling] for table in instance.stored_tables.values()]
        if all(np.array_equal(np.rint(table * scale) / scale, table) for table in tables):
            return unit
    # The solver counts 0.29999999999999993 as 3 units of 0.1, so the unit must be a little less.
    return _ROUND_DOWN.multiply(Decimal(units.unit), 1 - Decimal(2) ** -49)


def certificate_for(unit: Decimal, target: int, steps: list[str]) -> Certificate:
    """The certificate whose steps rule out every makespan up to `target` units."""
    return Certificate(as_text(unit), as_text(_ROUND_DOWN.multiply(unit, target + 1)), steps)


def as_text(value: Decimal) -> str:
    value = value.normalize(EXACT)
    return format(value, "f" if -20 < value.adjusted() < 20 else "e")
