"""Give each cell of a merged range the value that the range shows."""

import re
from typing import NamedTuple

from instances.formats.sheets.cells import NUMBER, Cell, kind


class Merge(NamedTuple):
    """A range of merged cells, counted from 0. It includes `bottom` and `right`."""

    top: int
    left: int
    bottom: int
    right: int

    def value_in(self, rows: list[list[Cell]]) -> Cell:
        is_inside = self.top < len(rows) and self.left < len(rows[self.top])
        return rows[self.top][self.left] if is_inside else ""


def fill_merged(rows: list[list[Cell]], merge: Merge) -> None:
    """Copy a merged value into all its cells. A merged title or heading stays one cell."""
    value, covered = merge.value_in(rows), rows[merge.top : merge.bottom + 1]
    if value == "":
        return
    if merge.left == merge.right:
        is_data = all(NUMBER in map(kind, row) for row in covered)
    else:
        is_data = any(covered[0][: merge.left]) and bool(re.match(r"\d{4}-\d\d-\d\d", str(value)))
    if is_data or kind(value) == NUMBER:
        for row in covered:
            row[merge.left : merge.right + 1] = [value] * len(row[merge.left : merge.right + 1])
