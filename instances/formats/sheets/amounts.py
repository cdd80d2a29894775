"""Read a block of cells as numbers, with one decimal mark and one unit for all of them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from instances.errors import InputError
from instances.formats.sheets import cells
from instances.formats.sheets.grid import CellError, Grid
from instances.formats.units import MINUTES_IN, round_near_whole
from instances.instance import Floats

# Times in these units may be mixed. Days may not, since a working day has no fixed length.
_MIXABLE = {unit: size for unit, size in MINUTES_IN.items() if unit != "days"} | {cells.CLOCK: 1.0}
_UNITS = [None, "days", *_MIXABLE]
_MARK_NAMES = {".": "point", ",": "comma"}

# Such a function takes a row and a column, and describes their cell, as in "Housing on Lathe".
CellNamer = Callable[[int, int], str]


@dataclass
class Amounts:
    values: Floats  # inf for a blank or a mark for "cannot run"
    unit: str | None
    has_durations: bool = False  # whether some are written like 1:30


def decimal_mark(block: Grid, given: str | None, notes: list[str]) -> str:
    """Find the decimal mark of a block. Return "" if no cell shows one."""
    written = {
        cell: found[0]
        for cell in dict.fromkeys(block.cells[block.kinds == cells.NUMBER].tolist())
        if isinstance(cell, str) and (found := cells.digits(cell))
    }
    marks = {cell: cells.decimal_mark(number) for cell, number in written.items()}
    shown = set(marks.values()) - {"", "?"}
    ambiguous = [cell for cell, mark in marks.items() if mark == "?"]
    if given:
        return "." if given == "point" else ","
    if not ambiguous:
        if len(shown) > 1:
            notes.append("both points and commas read as decimal marks")
        return min(shown, default="")
    if not shown:
        whole = [written[cell] for cell, mark in marks.items() if not mark]
        shown = _likely_marks([written[cell] for cell in ambiguous], whole, block.separator)
    example = ambiguous[0]
    if len(shown) != 1:
        choices = [
            f"--decimal {name} to read it as {cells.amount(example, mark)[0]:g}"
            for mark, name in _MARK_NAMES.items()
        ]
        place = np.argwhere(block.cells == example)[0]
        raise InputError(f"{block.quote(*place)}; give {', or '.join(choices)}")
    mark = shown.pop()
    if mark != "." or "," in example or block.separator != ",":
        value = cells.amount(example, mark)[0]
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


def read_amounts(
    block: Grid, mark: str, units: Sequence[str | None], name: CellNamer, notes: list[str]
) -> Amounts:
    """Read the numbers of a block. `units` has the unit in the heading of each column."""
    flat = block.cells.ravel().tolist()
    codes = {cell: code for code, cell in enumerate(dict.fromkeys(flat))}
    index = np.fromiter(map(codes.__getitem__, flat), np.int64).reshape(block.cells.shape)
    read = [cells.amount(cell, mark or ".") for cell in codes]
    values = np.array([value for value, _ in read], dtype=np.float64)[index]
    own = np.array([_UNITS.index(unit) for _, unit in read], dtype=np.int8)[index]
    _check_cells(block, values, name)
    of_headings = np.array([_UNITS.index(unit) for unit in units], dtype=np.int8)
    return _in_one_unit(block, values, np.where(own > 0, own, of_headings), name, notes)


def _check_cells(block: Grid, values: Floats, name: CellNamer) -> None:
    """Refuse the first cell that is missing, negative or not a number."""
    if not block.written.all():
        row, column = np.argwhere(~block.written)[0]
        raise CellError(
            f"the line ends before {block.place(row, column)} ({name(row, column)}); is the file "
            "cut short? Write a dash where a machine cannot run a job"
        )
    wrong = np.argwhere(~(values >= 0))
    if not len(wrong):
        return
    row, column = wrong[0]
    cell = str(block.cells[row, column])
    if cell == cells.UNSAVED_FORMULA or cell.startswith("="):
        fault = "which is a formula without its value; open the file in a spreadsheet and save it"
    elif block.kinds[row, column] == cells.ERROR:
        fault = "which is the error of a formula; correct the formula, or clear the cell"
    elif values[row, column] < 0:
        fault = "which is negative; write a number from 0 up"
    else:
        fault = (
            "which is not a number; correct it, or leave out its row or column with --ignore NAME"
        )
    raise CellError(f"{name(row, column)}: {block.quote(row, column)}, {fault}")


def _in_one_unit(
    block: Grid, values: Floats, units: NDArray[np.int8], name: CellNamer, notes: list[str]
) -> Amounts:
    """Keep a unit that all the numbers share. Convert mixed units and durations to minutes."""
    counts = np.bincount(units[(values > 0) & (values < np.inf)])
    codes = sorted(np.flatnonzero(counts), key=lambda code: counts[code])
    used = [_UNITS[code] for code in codes]
    if len(used) <= 1 and cells.CLOCK not in used:
        return Amounts(values, next(iter(used), None))
    if not set(used) <= set(_MIXABLE):
        row, column = np.argwhere((units == codes[0]) & (values > 0) & (values < np.inf))[0]
        own, other = (f"in {unit}" if unit else "without a unit" for unit in (used[0], used[-1]))
        raise InputError(
            f"{name(row, column)}: {block.quote(row, column)}, {own}, among times {other}; "
            "write them all one way, or leave out a column that is not a machine with --ignore NAME"
        )
    notes.append(f"{' and '.join(str(u) for u in used if u != 'minutes')} read as minutes")
    factors = np.array([_MIXABLE.get(unit or "", 1.0) for unit in _UNITS])
    return Amounts(round_near_whole(values * factors[units]), "minutes", cells.CLOCK in used)
