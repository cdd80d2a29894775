"""Choose the sheet of a workbook that holds the times."""

from instances.errors import InputError
from instances.formats.messages import listed
from instances.formats.sheets import vocabulary
from instances.formats.sheets.cells import NUMBER
from instances.formats.sheets.grid import Grid
from instances.formats.tables.body import find_table
from instances.formats.tables.setups.forms import holds_setups

_COVER_FACTS = {"detail", "attribute", "due", "measure", "name"}


def choose_sheet(sheets: dict[str, Grid]) -> str:
    """Return the name of the one sheet with a table of times, or refuse the workbook."""
    filled = {name: grid for name, grid in sheets.items() if grid.cells.size}
    if not filled:
        raise InputError(
            "the workbook is empty, or its table is hidden; --sheet names a hidden sheet"
        )
    numeric = [name for name, grid in filled.items() if (grid.kinds == NUMBER).any()]
    tables = [name for name in numeric if _holds_times(filled[name])]
    likely = tables or numeric or list(filled)[:1]
    if len(likely) > 1:
        names = listed([repr(name) for name in likely], 30)
        raise InputError(f"several sheets hold a table: {names}; choose one with --sheet NAME")
    return likely[0]


def _holds_times(grid: Grid) -> bool:
    """Whether a sheet may hold times. A cover sheet and a sheet of setups do not."""
    try:
        table = find_table(grid)
    except InputError:
        return True
    numbers = table.body.kinds == NUMBER
    is_table = any(table.headings) or (numbers.sum(axis=1) > 1).sum() > 1
    facts = [vocabulary.meanings(name) for name in table.body.column(0)[:20]]
    is_cover = len(table.headings) == 2 and all(x and x <= _COVER_FACTS for x in facts)
    return bool(is_table) and not is_cover and not holds_setups(table)
