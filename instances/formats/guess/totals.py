"""Find totals by their numbers, where the labels alone are not enough."""

from collections.abc import Sequence

import numpy as np

from instances.formats.cells.grid import Grid
from instances.formats.guess.draft import rough_numbers
from instances.formats.guess.vocabulary import words
from instances.formats.spelling import where
from instances.instance import Floats


def find_totals(block: Grid, labels: Sequence[str]) -> list[int]:
    """Find the rows of a block that hold the sums, minima or maxima of its other rows."""
    suspects = where(labels, lambda x: not x or words(x).has("total") or _is_extreme(x))
    suspects = [row for row in suspects if not labels[row][-1:].isdigit()]
    if len(labels) - 1 not in suspects and _stands_out(block, labels):
        suspects.append(len(labels) - 1)
    # In a matrix without labels, a row can be the sum of the others only by chance.
    if not (suspects and any(labels)):
        return []
    numbers, found = rough_numbers(block), list[int]()
    for row in suspects:
        if _is_extreme(labels[row]):  # Max may also be a person.
            others = numbers[[not _is_extreme(label) for label in labels]]
            least = others.min(axis=0, initial=np.inf)
            most = others.max(axis=0, initial=0, where=others < np.inf)
            is_total = np.allclose(numbers[row], least) or np.allclose(numbers[row], most)
        else:
            section = numbers[found[-1] + 1 if found else 0 : row]
            above = np.delete(numbers[:row], found, axis=0)
            is_total = _is_sum(numbers[row], section) or _is_sum(numbers[row], above)
        found += [row] * is_total
    return found


def _is_extreme(label: str) -> bool:
    return words(label).mean("extreme", "time")


def _stands_out(block: Grid, labels: Sequence[str]) -> bool:
    """Whether the last row has an unusual name, and the table is too large for a chance sum."""
    if min(block.kinds.shape) < 2 or block.kinds.size < 12:
        return False
    name, above = labels[-1], labels[-2]
    is_numbered = len(name) < 2 or any(character.isdigit() for character in name)
    is_alike = is_numbered or name.split()[:1] == above.split()[:1]
    return not is_alike and not words(name).has("machine_kind")


def _is_sum(row: Floats, others: Floats) -> bool:
    """Whether a row is the sum of the others, up to rounding."""
    sums = others.sum(axis=0, where=others < np.inf)
    return len(others) > 1 and np.allclose(np.where(np.isinf(row), 0, row), sums, rtol=1e-3, atol=0)
