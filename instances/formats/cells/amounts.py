"""Read a block of cells as numbers, with one decimal mark and one unit for all of them."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.errors import InputError
from instances.formats.cells import values
from instances.formats.cells.grid import Grid
from instances.formats.units import MINUTES_IN, round_near_whole
from instances.instance import Floats, Ints

# Times in these units may be mixed. Days may not, since a working day has no fixed length.
_MIXABLE = {unit: size for unit, size in MINUTES_IN.items() if unit != "days"} | {values.CLOCK: 1.0}
_UNITS = [None, "days", *_MIXABLE]
_MARK_NAMES = {".": "point", ",": "comma"}

# Such a function takes a row and a column, and describes their cell, as in "Housing on Lathe".
CellNamer = Callable[[int, int], str]


class Amounts(NamedTuple):
    values: Floats  # inf for a blank or a mark for "cannot run"
    unit: str | None


def _pooled(block: Grid) -> tuple[tuple[Ints, ...], list[values.Cell], Ints]:
    """Return the places of the cells in the pool, their contents, and each one's index in those."""
    rows = np.flatnonzero(block.codes.min(axis=1, initial=0) < 0)
    down, across = np.nonzero(block.codes[rows] < 0)
    codes, index = np.unique(-block.codes[rows[down], across].astype(np.int64), return_inverse=True)
    return (rows[down], across), block.pool[codes].tolist(), index


def _written_numbers(block: Grid) -> dict[str, str]:
    """Give the digits in each distinct text that is a number."""
    texts = dict.fromkeys(cell for cell in _pooled(block)[1] if isinstance(cell, str))
    return {text: found[0] for text in texts if (found := values.digits(text))}


def shown_marks(block: Grid) -> set[str]:
    return set(map(values.decimal_mark, _written_numbers(block).values()))


def decimal_mark(block: Grid, given: str | None, notes: list[str]) -> str:
    """Find the decimal mark of a block."""
    if given:
        return "." if given == "point" else ","
    written = _written_numbers(block)
    marks = {cell: values.decimal_mark(number) for cell, number in written.items()}
    shown = set(marks.values()) - {"", "?"}
    ambiguous = [cell for cell, mark in marks.items() if mark == "?"]
    if not ambiguous:
        if len(shown) > 1:
            notes.append("both points and commas read as decimal marks")
        return min(shown, default=".")
    if not shown:
        whole = [written[cell] for cell, mark in marks.items() if not mark]
        whole += [f"{x:.0f}" for x in block.codes[:1000].ravel().tolist() if 0 <= x < np.inf]
        shown = _likely_marks([written[cell] for cell in ambiguous], whole, block.separator)
    example = ambiguous[0]
    if len(shown) != 1:
        choices = [
            f"--decimal {name} to read it as {values.amount(example, mark)[0]:g}"
            for mark, name in _MARK_NAMES.items()
        ]
        place = np.argwhere(block.cells == example)[0]
        raise InputError(f"{block.quote(*place)}; give {', or '.join(choices)}")
    mark = shown.pop()
    if mark != "." or "," in example or block.separator != ",":
        value = values.amount(example, mark)[0]
        notes.append(f"{example} read as {value:g} (--decimal changes that)")
    return mark


def _likely_marks(ambiguous: list[str], whole: list[str], separator: str | None) -> set[str]:
    """Infer the decimal mark when there are only whole numbers and numbers like 1,200.

    The result is empty if the numbers do not tell.
    """
    used = {number[-4] for number in ambiguous}
    if len(used) > 1:
        return {"."} if separator == "," else set()
    mark = min(used)
    round_ones = [number.endswith("0") for number in ambiguous]
    # A person who writes 950 without decimals would write the decimal 1.2, and not 1.200.
    if any(round_ones) and any(re.fullmatch(r"[1-9]\d{0,2}", number) for number in whole):
        return set() if (separator, mark) == (",", ".") else set(_MARK_NAMES) - used
    if separator == "," or (mark == "." and separator in (" ", "  ")):
        return {"."}
    usual = "," if separator == ";" else "."
    hundreds = any(len(number) == 3 for number in whole)
    return {mark} if mark == usual and not all(round_ones) and not hundreds else set()


def numbers_in(block: Grid, mark: str) -> tuple[Floats, NDArray[np.uint8]]:
    """Return the number in each cell, which is NaN for text, and the index of its own unit."""
    units, (pooled, cells, index) = np.zeros(block.kinds.shape, dtype=np.uint8), _pooled(block)
    if not cells:
        return block.codes, units
    numbers = block.codes.copy()
    read = [values.amount(cell, mark) for cell in cells]
    numbers[pooled] = np.array([number for number, _ in read])[index]
    if any(unit for _, unit in read):
        units[pooled] = np.array([_UNITS.index(unit) for _, unit in read])[index]
    return numbers, units


def read_amounts(
    block: Grid,
    mark: str,
    units: Sequence[str | None],
    name: CellNamer,
    notes: list[str],
    lowest: float = 0,
) -> Amounts:
    """Read the numbers of a block. `units` has the unit in the heading of each column.

    A unit that all the numbers share is kept. Mixed units and durations become minutes.
    """
    numbers, own = numbers_in(block, mark)
    if not block.written.all():
        row, column = np.argwhere(~block.written)[0]
        raise InputError(
            f"the line ends before {block.place(row, column)} ({name(row, column)}); is the file "
            "cut short? Write a dash where a machine cannot run a job"
        )
    if numbers is not block.codes and not numbers.min() >= lowest:
        row, column = np.argwhere(~(numbers >= lowest))[0]
        fault = _fault(block.row(row)[column])
        raise InputError(f"{name(row, column)}: {block.quote(row, column)}, which is {fault}")
    if len(set(units)) == 1 and not own.any():
        return Amounts(numbers, units[0])
    codes = np.where(own > 0, own, [_UNITS.index(unit) for unit in units])
    is_counted = (numbers != 0) & (numbers < np.inf)
    counts = np.bincount(codes[is_counted])
    used = [_UNITS[code] for code in sorted(np.flatnonzero(counts), key=counts.__getitem__)]
    if len(used) <= 1 and values.CLOCK not in used:
        return Amounts(numbers, next(iter(used), None))
    if not set(used) <= set(_MIXABLE):
        row, column = np.argwhere((codes == _UNITS.index(used[0])) & is_counted)[0]
        rare, usual = (f"in {unit}" if unit else "without a unit" for unit in (used[0], used[-1]))
        raise InputError(
            f"{name(row, column)}: {block.quote(row, column)}, {rare}, among times {usual}; "
            "write them all one way, or leave out a column that is not a machine with --ignore NAME"
        )
    notes.append(f"{' and '.join(str(u) for u in used if u != 'minutes')} read as minutes")
    factors = np.array([_MIXABLE.get(unit or "", 1.0) for unit in _UNITS])
    return Amounts(round_near_whole(numbers * factors[codes]), "minutes")


def _fault(cell: str) -> str:
    if cell == values.UNSAVED_FORMULA or cell.startswith("="):
        return "a formula without its value; open the file in a spreadsheet and save it"
    if values.kind(cell) == values.ERROR:
        return "the error of a formula; correct the formula, or clear the cell"
    if values.amount(cell, ".")[0] < 0:
        return "negative; write a number from 0 up"
    if values.has_several_numbers(cell):
        return "several numbers; give each machine a column of its own"
    return "not a number; correct it, or leave out its row or column with --ignore NAME"
