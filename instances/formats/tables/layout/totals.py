"""Find totals by their numbers, where the labels alone are not enough."""

from collections.abc import Sequence

import numpy as np

from instances.formats.roles import Line, Role
from instances.formats.sheets import vocabulary
from instances.formats.tables.layout.lines import Layout
from instances.instance import Floats


def mark_totals(layout: Layout, values: Floats) -> Floats:
    """Give the role TOTAL to the jobs and machines that are computed from the others.

    `values` has the numbers of all the jobs and machines. Return it without the totals.
    """
    values = _without_totals(values, layout.rows_with(Role.JOB))
    if not layout.columns_with(Role.MACHINE):
        return values
    return _without_totals(values.T, layout.columns_with(Role.MACHINE)).T


def _without_totals(values: Floats, lines: list[Line]) -> Floats:
    labels = [line.label for line in lines]
    # In a matrix without labels, a row can be the sum of the others only by chance.
    totals = _derived_rows(values, labels) if any(labels) else []
    totals = [row for row in totals if not lines[row].given]
    for row in totals:
        lines[row].role = Role.TOTAL
    return np.delete(values, totals, axis=0) if totals else values


def _derived_rows(values: Floats, labels: Sequence[str]) -> list[int]:
    """Find the rows whose numbers are the sums, minima or maxima of the other rows."""
    found: list[int] = []
    start = 0
    for row, label in enumerate(labels):
        last = row == len(labels) - 1
        meanings = vocabulary.meanings(label) if last or not label[-1:].isdigit() else frozenset()
        if meanings == {"extreme"} or meanings == {"extreme", "time"}:
            derived = _is_extreme(values, labels, row)
        elif "total" in meanings or not label or (last and could_be_total(values, labels)):
            others = [other for other in range(row) if other not in found]
            derived = is_sum(values[row], values[start:row]) or is_sum(values[row], values[others])
        else:
            continue
        if derived:
            found.append(row)
            start = row + 1
    return found


def could_be_total(values: Floats, labels: Sequence[str]) -> bool:
    """Whether the last row has an unusual name, and the table is too large for a chance sum."""
    if min(values.shape) < 2 or values.size < 12:
        return False
    name, above = labels[-1], labels[-2]
    numbered = len(name) < 2 or any(character.isdigit() for character in name)
    in_series = numbered or name.split()[:1] == above.split()[:1]
    return not in_series and "machine_kind" not in vocabulary.meanings(name)


def is_sum(row: Floats, others: Floats) -> bool:
    """Whether a row is the sum of the others, up to rounding."""
    sums = np.where(np.isinf(others), 0, others).sum(axis=0)
    return len(others) > 1 and np.allclose(np.where(np.isinf(row), 0, row), sums, rtol=1e-3, atol=0)


def _is_extreme(values: Floats, labels: Sequence[str], row: int) -> bool:
    """Whether a row holds the minima or maxima of the others. Max may also be a person."""
    others = values[["extreme" not in vocabulary.meanings(label) for label in labels]]
    least = others.min(axis=0, initial=np.inf)
    most = np.where(np.isinf(others), 0, others).max(axis=0, initial=0)
    return np.allclose(values[row], least) or np.allclose(values[row], most)
