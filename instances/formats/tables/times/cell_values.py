"""Turn the numbers in the cells into times, using the quantities and the meaning of a zero."""

from collections.abc import Callable

import numpy as np

from instances.errors import InputError
from instances.formats.messages import counted
from instances.formats.options import ReadingOptions
from instances.formats.roles import Role
from instances.formats.sheets.amounts import CellNamer, read_amounts
from instances.formats.sheets.grid import CellError
from instances.formats.tables.layout.lines import Layout
from instances.formats.units import round_near_whole
from instances.instance import Floats


def read_quantities(
    layout: Layout, row_role: Role, mark: str, job_name: Callable[[int], str]
) -> Floats | None:
    """Read the quantity in each row of a role. Return None if no column has the quantities."""
    if not layout.columns_with(Role.QUANTITY):
        return None
    column = layout.cells(row_role, Role.QUANTITY)

    def name(row: int, _: int) -> str:
        return f"the quantity of {job_name(row)!r}"

    values = read_amounts(column, mark, [None], name, []).values
    if np.isinf(values).any():
        row = int(np.isinf(values).argmax())
        raise InputError(f"{name(row, 0)}: {column.quote(row, 0)}; write a number")
    return values


def to_times(
    values: Floats,
    quantities: Floats | None,
    options: ReadingOptions,
    locate: CellNamer,
    notes: list[str],
) -> Floats:
    """Apply `--zero` and `--cells` to the numbers. `locate` describes a cell for a message."""
    values = _interpret_zeros(values, options, locate, notes)
    if quantities is None:
        return values
    runs = values < np.inf
    with np.errstate(all="ignore"):
        times = quantities / values if options.cells == "rate" else quantities * values
    notes.append(f"time = quantity {'÷' if options.cells == 'rate' else '×'} cell")
    return round_near_whole(np.where(runs, times, np.inf))


def _interpret_zeros(
    values: Floats, options: ReadingOptions, locate: CellNamer, notes: list[str]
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
