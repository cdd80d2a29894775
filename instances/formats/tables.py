"""Reading times from a table, in a text file or a workbook."""

from instances.errors import InputError
from instances.formats import words
from instances.formats.cells import NUMBER
from instances.formats.delimited import read_grid
from instances.formats.grid import Grid
from instances.formats.large import read_large
from instances.formats.layout import lay_out
from instances.formats.long_form import long_columns, read_long
from instances.formats.options import Options
from instances.formats.reading import Reading, listed
from instances.formats.setup_table import holds_setups
from instances.formats.source import naming
from instances.formats.table import find_table
from instances.formats.wide_form import read_wide
from instances.formats.workbook import read_sheets

_FACTS = {"detail", "aside", "due", "measure", "name"}


def read_text_table(text: str, options: Options) -> Reading:
    return read_large(text, options) or read_table(read_grid(text), options)


def read_workbook(data: bytes, options: Options) -> Reading:
    sheets = read_sheets(data, options.sheet)
    name = _sheet_of_times(sheets)
    with naming(f"sheet {name!r}"):
        reading = read_table(sheets[name], options)
    reading.sheet = name
    reading.form += f" of sheet {name!r}"
    reading.ignored += [
        f"sheet {other!r}" for other, grid in sheets.items() if other != name and grid.cells.size
    ]
    return reading


def read_table(grid: Grid, options: Options) -> Reading:
    table = find_table(grid)
    if columns := long_columns(table, options):
        return read_long(table, columns, options)
    return read_wide(table, lay_out(table, options), options)


def _sheet_of_times(sheets: dict[str, Grid]) -> str:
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
    """Unlike a cover sheet with a date and a version, or a sheet of setups."""
    try:
        table = find_table(grid)
    except InputError:
        return True
    numbers = table.body.kinds == NUMBER
    is_table = any(table.headings) or (numbers.sum(axis=1) > 1).sum() > 1
    facts = [words.senses(name) for name in table.body.column(0)[:20]]
    is_cover = len(table.headings) == 2 and all(x and x <= _FACTS for x in facts)
    return bool(is_table) and not is_cover and not holds_setups(table)
