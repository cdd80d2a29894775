"""What is known of a sheet before calamine loads it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from instances.errors import InputError
from instances.formats.cells.grid import check_size, column_letters
from instances.formats.limits import MAX_SPARSE_CELLS


class Merge(NamedTuple):
    """A range of merged cells, counted from 0. It includes `bottom` and `right`."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Survey:
    rows: int = 0
    columns: int = 0
    filled: int = 0
    faults: dict[tuple[int, int], str] = field(default_factory=dict)  # by row and column
    merges: list[Merge] = field(default_factory=list)  # only in ods, where calamine reports none

    def add(self, row: int, column: int, fault: str = "") -> None:
        """Count a filled cell. `fault` is the text to show if it has an error and no value."""
        self.rows, self.columns = max(self.rows, row + 1), max(self.columns, column + 1)
        self.filled += 1
        if fault:
            self.faults[row, column] = fault

    def checked(self) -> "Survey":
        """Refuse a sheet that is too large to load."""
        if self.rows * self.columns > max(MAX_SPARSE_CELLS, 100 * self.filled):
            raise InputError(
                f"it reaches to row {self.rows:,} and column {column_letters(self.columns - 1)}, "
                "which is beyond the limit for a sheet that is nearly empty; "
                "delete what lies outside the table"
            )
        check_size(self.rows, self.columns)
        return self


class Surveys(NamedTuple):
    sheets: list[Callable[[], Survey]]  # For each sheet in order, this surveys and checks it.
    is_1904: bool
    is_ods: bool = False
