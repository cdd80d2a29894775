"""A certificate in memory, and as the bytes of its file."""

import gzip
from decimal import ROUND_FLOOR, Context, Decimal
from typing import NamedTuple

import numpy as np

from algorithms.proofs import checker
from algorithms.units import Units
from instances.formats.plain import plain_lines
from instances.instance import Instance

_COMPRESSED_FROM = 200_000  # bytes
_ROUND_DOWN = Context(prec=19, rounding=ROUND_FLOOR)


class Certificate(NamedTuple):
    unit: str
    bound: str  # a decimal number
    steps: list[str]

    def lines(self, comment: str = "") -> list[str]:
        header = ["makespan-certificate 1", f"unit {self.unit}", f"bound {self.bound}"]
        return [*header, *[f"# {comment}"] * bool(comment), *self.steps]

    def content(self, comment: str = "") -> bytes:
        """The bytes of its file. They are compressed if there are many."""
        text = "".join(f"{line}\n" for line in self.lines(comment)).encode()
        return text if len(text) < _COMPRESSED_FROM else gzip.compress(text, 6, mtime=0)

    def holds_for(self, instance: Instance) -> bool:
        try:
            checker.check(plain_lines(instance), self.lines())
        except checker.Refusal:
            return False
        return True


NOTHING = Certificate("1", "0", ["close"])


def checkers_unit(instance: Instance, units: Units) -> Decimal:
    """A unit to which the checker can round down, and get no less than the solver has."""
    unit = Decimal(repr(units.unit))
    if units.on_grid:
        scale = 10.0 ** max(-int(unit.normalize().as_tuple().exponent), 0)
        tables = [table[table <= units.ceiling] for table in instance.tables.values()]
        if all(np.array_equal(np.rint(table * scale) / scale, table) for table in tables):
            return unit
    # The solver counts 0.29999999999999993 as 3 units of 0.1, so the unit must be a little less.
    return _ROUND_DOWN.multiply(Decimal(units.unit), 1 - Decimal(2) ** -49)


def certificate_for(unit: Decimal, target: int, steps: list[str]) -> Certificate:
    """The certificate whose steps rule out every makespan up to `target` units."""
    return Certificate(_text(unit), _text(_ROUND_DOWN.multiply(unit, target + 1)), steps)


def _text(value: Decimal) -> str:
    value = value.normalize(_ROUND_DOWN)
    return format(value, "f" if -20 < value.adjusted() < 20 else "e")
