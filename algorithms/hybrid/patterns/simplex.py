"""The primal simplex method with an explicit inverse, for columns that are made one at a time.

An LP solver from a library would spend longer on each call than this spends on twenty pivots, and
its path would change with its version. No proof rests on the accuracy of this one.
"""

from typing import NamedTuple

import numpy as np

from algorithms.compiled import kernel
from instances.instance import Floats, Ints

_LEAST_PIVOT = 1e-7


class Basis(NamedTuple):
    """A basis of: minimise c·x, subject to A·x = b and x ≥ 0."""

    inverse: Floats  # its transpose, so that each row is what a unit column adds to `direction`
    values: Floats  # of the basic columns
    labels: Ints  # the caller's name for each basic column
    duals: Floats
    direction: Floats  # how the entering column lowers each basic value


def first_basis(sides: Floats, costs: Floats, label: int) -> Basis:
    """Start from the unit columns, which have these costs."""
    rows = len(sides)
    return Basis(np.eye(rows), sides.copy(), np.full(rows, label), costs.copy(), np.zeros(rows))


@kernel
def express(basis: Basis, column: Floats, result: Floats) -> None:
    """Write a column as a sum of the basic ones."""
    result[:] = 0.0
    for row, entry in enumerate(column):
        if entry != 0:
            own = basis.inverse[row]
            for k in range(len(own)):
                result[k] += entry * own[k]


@kernel
def enter(basis: Basis, column: Floats, cost: float, label: int) -> bool:
    """Bring a column into the basis. Say whether there was a column that could leave."""
    express(basis, column, basis.direction)
    leaving, least = -1, np.inf
    for row, rate in enumerate(basis.direction):
        cost -= basis.duals[row] * column[row]
        # The small term prefers large pivots where the ratios tie.
        value = max(basis.values[row], 0.0) + 1e-10
        if rate > _LEAST_PIVOT and value < least * rate:
            leaving, least = row, value / rate
    if leaving >= 0:
        pivot(basis, leaving, cost, label)
    return leaving >= 0


@kernel
def pivot(basis: Basis, leaving: int, reduced_cost: float, label: int) -> None:
    """Replace a basic column by the one that `direction` describes."""
    direction = basis.direction
    for row in range(len(direction) + 1):
        own = basis.inverse[row] if row < len(direction) else basis.values
        amount = own[leaving] / direction[leaving]
        if amount != 0:
            for k in range(len(own)):
                own[k] -= amount * direction[k]
            own[leaving] = amount
            if row < len(direction):
                basis.duals[row] += reduced_cost * amount
    basis.labels[leaving] = label


def change_sides(basis: Basis, sides: Floats, penalty: float, label: int) -> None:
    """Go on with another b. One artificial column, at this cost, makes up for negative values."""
    express(basis, sides, basis.values)
    if (lowest := basis.values.min()) < -1e-9:
        basis.direction[:] = np.minimum(basis.values, 0.0) / -lowest
        pivot(basis, int(basis.values.argmin()), penalty, label)
