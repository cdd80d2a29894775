"""Compare the lines of a benchmark file with those that its sizes call for."""

from typing import NamedTuple

import numpy as np

from instances.errors import InputError
from instances.formats.messages import SMALLEST_TABLE, counted
from instances.instance import Ints

NO_SIZE = "there must be at least one job and one machine; correct the sizes"


class Shape(NamedTuple):
    """The lines of one format, given the sizes at the top of a file."""

    description: str
    blocks: list[tuple[int, int]]  # for each block of data, its lines and the numbers on each
    n_sizes: int = 0  # how many of the compared lines, at the top, are not data
    cure: str = ""  # how the user can choose this format, if the numbers also fit another


class Fit(NamedTuple):
    """The first row of data in which a file leaves a shape. Past the end, a row has 0 numbers."""

    row: int
    is_cut_short: bool  # whether the file is the beginning of a longer one of that shape
    found: int
    expected: int


def compare(shape: Shape, widths: Ints) -> Fit:
    """`widths` counts the numbers on each line. If all are right, `found` equals `expected`."""
    found = np.append(widths[shape.n_sizes :], 0)
    blocks = [*shape.blocks, (len(found), 0)]
    expected = np.concatenate([np.full(min(lines, len(found)), width) for lines, width in blocks])
    row = int((found != expected[: len(found)]).argmax())
    is_cut_short = row >= len(found) - 2 and found[row] < expected[row]
    return Fit(row, bool(is_cut_short), int(found[row]), int(expected[row]))


def misfit(shapes: list[Shape], widths: Ints, other_cures: list[str]) -> InputError:
    """Say how a file differs from the shape that it follows for the most lines."""
    shape = max(shapes, key=lambda shape: compare(shape, widths)[:2])
    fit, total = compare(shape, widths), sum(lines * width for lines, width in shape.blocks)
    if not total:
        problem = NO_SIZE
    elif fit.is_cut_short:
        problem = (
            f"{shape.description} has {total:,} numbers after the sizes, but there are "
            f"{widths[shape.n_sizes :].sum():,}; the file is cut short, or the sizes are wrong "
            "or in the wrong order"
        )
    else:
        wanted = counted(fit.expected, "number") if fit.expected else "nothing"
        problem = (
            f"{shape.description} has {wanted} in row {fit.row + 1} after the sizes, but that row "
            f"has {fit.found}; correct the sizes or the data"
        )
        last_cure = f"otherwise the format is unknown, so write the times as {SMALLEST_TABLE}"
        other_cures = other_cures or [last_cure]
    return InputError("; ".join([problem, *other_cures]))


def size_of(n_jobs: int, n_machines: int) -> str:
    return f"{counted(n_jobs, 'job')} × {counted(n_machines, 'machine')}"
