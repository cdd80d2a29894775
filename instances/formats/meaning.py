"""From the numbers in a table to times: what a zero means, and what a quantity does."""

from collections.abc import Callable

import numpy as np

from instances.errors import InputError
from instances.formats import words
from instances.formats.amounts import read_amounts, tidy
from instances.formats.grid import CellError, Grid
from instances.formats.options import Options
from instances.formats.reading import counted, listed
from instances.instance import Floats

_CELLS = (
    "give --cells time if a cell is the job's whole time, --cells unit-time if it is the time "
    "for one piece, or --cells rate if it is pieces in a unit of time"
)


def quantity_column(
    quantities: dict[int, str], headings: list[str], options: Options
) -> int | None:
    """Of the columns that hold quantities, the one by which to multiply or divide."""
    if options.cells == "time":
        return None
    if options.cells is None:
        if quantities:
            raise InputError(f"{next(iter(quantities.values()))!r} is a quantity; {_CELLS}")
        if rate := next(filter(words.is_rate, headings), None):
            raise InputError(f"{rate!r} looks like a rate, which needs a quantity; {_CELLS}")
        return None
    if not quantities:
        raise InputError(f"--cells {options.cells} needs a quantity for each job, headed Quantity")
    if len(quantities) > 1:
        raise InputError(
            f"there are several quantities ({listed(list(quantities.values()))}); "
            "leave out all but one with --ignore NAME"
        )
    return next(iter(quantities))


def read_quantities(column: Grid, mark: str, jobs: list[str]) -> Floats:
    def name(row: int, _: int) -> str:
        return f"the quantity of {jobs[row]!r}"

    values = read_amounts(column, mark, [None], name, []).values
    if np.isinf(values).any():
        row = int(np.isinf(values).argmax())
        raise InputError(f"{name(row, 0)}: {column.quote(row, 0)}; write a number")
    return values


def to_times(
    values: Floats,
    quantities: Floats | None,
    options: Options,
    locate: Callable[[int, int], str],
    notes: list[str],
) -> Floats:
    values = _settle_zeros(values, options, locate, notes)
    if quantities is None:
        return values
    runs = values < np.inf
    with np.errstate(all="ignore"):
        times = quantities / values if options.cells == "rate" else quantities * values
    notes.append(f"time = quantity {'÷' if options.cells == 'rate' else '×'} cell")
    return tidy(np.where(runs, times, np.inf))


def _settle_zeros(
    values: Floats, options: Options, locate: Callable[[int, int], str], notes: list[str]
) -> Floats:
    if values.all():
        return values
    zeros = values == 0
    meaning = options.zero
    if options.cells == "rate":
        meaning = "ineligible"  # At a rate of zero, a job never ends.
    if meaning is None:
        raise CellError(
            f"{locate(*np.argwhere(zeros)[0])} is 0; give --zero ineligible if a zero means that "
            "the machine cannot run the job, or --zero time if the job takes no time there"
        )
    what = "no time" if meaning == "time" else "cannot run"
    notes.append(f"{counted(int(zeros.sum()), 'zero')} read as {what}")
    return values if meaning == "time" else np.where(zeros, np.inf, values)
