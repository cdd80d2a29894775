"""Build a mixed-integer linear model for HiGHS from NumPy arrays, many rows at a time."""

from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike

from instances.instance import Floats, Ints

# HiGHS works to tolerances of about 1e-6. Its results are trusted only to this share of the first
# makespan, so it cannot prove an optimum of more than 200,000 units.
TOLERANCE = 5e-6
MAKESPAN = 0  # the column of the objective

# Entries of the matrix: their rows, columns and coefficients. The three are broadcast together.
Term = tuple[ArrayLike, ArrayLike, ArrayLike]


class Choices(NamedTuple):
    """Binary variables that each belong to a machine and a job, as parallel arrays."""

    machines: Ints
    jobs: Ints
    columns: Ints


class LinearModel:
    """A model that minimises the makespan, with each variable's value in a first solution."""

    def __init__(self, upper_bound: float, whole: bool) -> None:
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.initial: Floats = np.empty(0)
        self.add_variables([upper_bound], upper=upper_bound, integer=whole)
        self.highs.changeColCost(MAKESPAN, 1.0)

    def add_variables(
        self, initial: ArrayLike, lower: ArrayLike = 0, upper: ArrayLike = 1, integer: bool = True
    ) -> Ints:
        """Add a variable for each initial value, and return their columns. By default, binary."""
        first, self.initial = len(self.initial), np.append(self.initial, initial)
        columns = np.arange(first, len(self.initial))
        count = len(columns)
        self.highs.addVars(count, np.full(count, lower, float), np.full(count, upper, float))
        self.highs.changeColsIntegrality(count, columns, np.full(count, integer, np.uint8))
        return columns

    def add_rows(self, count: int, lower: ArrayLike, upper: ArrayLike, *terms: Term) -> None:
        """Add `count` constraints. The terms number these rows from 0, and repeat no entry."""
        parts = zip(*(np.broadcast_arrays(*term) for term in terms), strict=True)
        rows, columns, values = map(np.concatenate, parts)
        order = np.argsort(rows, kind="stable")
        starts = np.searchsorted(rows[order], np.arange(count))
        bounds = np.full(count, lower, float), np.full(count, upper, float)
        status = self.highs.addRows(
            count, *bounds, len(rows), starts, columns[order], values[order]
        )
        if status == highspy.HighsStatus.kError:
            raise RuntimeError("HiGHS refused some constraints of the model")
