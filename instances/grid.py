"""The grid on which all the numbers of some tables lie, such as hundredths or sixtieths."""

from collections.abc import Collection
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# How far a float such as 0.1 or 7 / 2.3 may lie from its point of a grid, as a share of itself.
REPRESENTATION = 2.0**-50
# Up to this many steps, floats tell the points of a grid apart with room to spare.
MOST_STEPS = 2.0**48
_MOST_DECIMALS, _MOST_PARTS = 6, 10**9


class Grid(NamedTuple):
    """Each number is a whole multiple of 1 / `scale`, within `REPRESENTATION`."""

    scale: float  # It is 0 if there is no grid.
    is_exact: bool = False  # whether the multiples are exact and floats add them without error

    @property
    def most_steps(self) -> float:
        """Below this many steps, each float stands for one point of the grid."""
        return 2.0**53 if self.is_exact else MOST_STEPS

    def steps(self, table: Floats) -> Floats:
        steps: Floats = np.multiply(table, self.scale, out=np.empty(np.shape(table)))
        return np.rint(steps, out=steps)


def find_grid(tables: Collection[Floats]) -> Grid:
    """Try the fractions of 1, and then those of the smallest number, which suit any scale."""
    smallest = min(float(abs(x).min(where=x != 0, initial=np.inf)) for x in tables)
    is_huge = 2.0**53 <= smallest < np.inf  # Any such float is whole.
    if not is_huge and all(map(is_whole, tables)):
        return Grid(1.0, is_exact=True)
    for base in [1.0] * (not is_huge) + [smallest] * (smallest > 1e-100):
        if parts := _parts_of(base, tables):
            grid = Grid(parts / base)
            is_binary = np.frexp(grid.scale)[0] == 0.5
            return grid._replace(
                is_exact=bool(is_binary) and all(is_whole(x * grid.scale) for x in tables)
            )
    return Grid(0.0)


def _parts_of(base: float, tables: Collection[Floats]) -> int:
    """Into how many steps `base` must be divided, so that every number fits. It is 0 if none do.

    A number that fits also fits each finer grid, so one pass is enough.
    """
    parts = 1
    for piece in (piece for table in tables for piece in pieces(table)):
        left = abs(piece[np.isfinite(piece)])
        while (left := left[~_fits(left * (parts / base))]).size:
            more = _denominator(float(left.min()) * (parts / base))
            if not more or (parts := parts * more) > _MOST_PARTS:
                return 0
    return parts


def _denominator(number: float) -> int:
    """The denominator of a simple fraction that this number stands for, or 0."""
    for decimals in range(1, _MOST_DECIMALS + 1):
        near = Fraction(number).limit_denominator(10**decimals)
        for denominator in Fraction(f"{number:.{decimals}f}").denominator, near.denominator:
            if denominator > 1 and _fits(np.array(number * denominator)):
                return denominator
    return 0


def _fits(steps: Floats) -> NDArray[np.bool_]:
    # The rest of `REPRESENTATION` covers the rounding of the scale and of the product.
    fits: NDArray[np.bool_] = abs(steps - np.rint(steps)) <= 0.75 * REPRESENTATION * steps
    return fits


def common_divisor(tables: Collection[Floats]) -> int:
    """The greatest common divisor of whole numbers below 2⁶³. It skips `inf`, and is never 0."""
    divisor = 0
    for part in (part for table in tables for part in pieces(table)):
        divisor = int(np.gcd.reduce(part[part < np.inf].astype(np.int64), initial=divisor))
        if divisor == 1:
            break
    return divisor or 1


def pieces(table: Floats) -> list[Floats]:
    """Split a table, so that a test needs little memory and can stop at the first failure."""
    return np.array_split(table.ravel(), 1 + table.size // 20_000)


def is_whole(table: Floats) -> bool:
    return all(np.array_equal(piece, np.floor(piece)) for piece in pieces(table))
