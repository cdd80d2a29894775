"""Cholesky's method, for the steps of Newton's method.

LAPACK would use several cores, and the last bits of its results vary with their number.
"""

import numpy as np

from algorithms.compiled import kernel
from instances.instance import Floats


@kernel
def solve_in_place(matrix: Floats, side: Floats) -> None:
    """Replace `side` by the solution. The lower triangle of `matrix` is read and overwritten."""
    size = len(side)
    for row in range(size):
        own = matrix[row]
        for column in range(row):
            own[column] = (own[column] - _dot(own, matrix[column], column)) / matrix[column, column]
        own[row] = np.sqrt(max(own[row] - _dot(own, own, row), 1e-12 * own[row]))
        side[row] = (side[row] - _dot(own, side, row)) / own[row]
    for row in range(size - 1, -1, -1):
        side[row] /= matrix[row, row]
        for column in range(row):
            side[column] -= matrix[row, column] * side[row]


@kernel
def _dot(left: Floats, right: Floats, size: int) -> float:
    """The product of the first `size` entries. Two sums do not have to wait for each other."""
    even = odd = 0.0
    for k in range(size // 2):
        even += left[np.uint64(2 * k)] * right[np.uint64(2 * k)]
        odd += left[np.uint64(2 * k + 1)] * right[np.uint64(2 * k + 1)]
    return even + odd + (left[size - 1] * right[size - 1] if size % 2 else 0.0)
