"""From a grid of cells to the times of an instance, in three steps.

    1. body, header   find the table among the titles and notes
    2. layout/        gives each row and column a role, with the help of `labels`
    3. times/         reads the cells that those roles point to

`sheet_choice` comes before these steps in a workbook. `large` takes the same steps on the two ends
of a large text file. `setups/` reads the file that is given with `--setups`.
"""

from instances.formats.messages import counted as counted
from instances.formats.messages import listed as listed
from instances.formats.messages import naming
from instances.formats.messages import shortened as shortened
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading
from instances.formats.roles import Line as Line
from instances.formats.roles import Role as Role
from instances.formats.sheets import vocabulary as vocabulary
from instances.formats.sheets.cells import BLANK as BLANK
from instances.formats.sheets.cells import CANNOT_RUN as CANNOT_RUN
from instances.formats.sheets.cells import ERROR as ERROR
from instances.formats.sheets.cells import NUMBER as NUMBER
from instances.formats.sheets.cells import TEXT as TEXT
from instances.formats.sheets.cells import amount as amount
from instances.formats.sheets.cells import as_text as as_text
from instances.formats.sheets.delimited import read_grid
from instances.formats.sheets.grid import CellError as CellError
from instances.formats.sheets.grid import Grid
from instances.formats.sheets.grid import Mask as Mask
from instances.formats.sheets.grid import check_size as check_size
from instances.formats.sheets.workbook import read_sheets
from instances.formats.spelling import loose_name as loose_name
from instances.formats.tables.body import find_table
from instances.formats.tables.large import read_large
from instances.formats.tables.layout.long import long_layout
from instances.formats.tables.layout.wide import wide_layout
from instances.formats.tables.sheet_choice import choose_sheet
from instances.formats.tables.times.long import read_long
from instances.formats.tables.times.wide import read_wide


def read_table(grid: Grid, options: ReadingOptions) -> Reading:
    """Read the table of times in a grid."""
    table = find_table(grid)
    if layout := long_layout(table, options):
        return read_long(layout, options)
    return read_wide(wide_layout(table, options), options)


def read_text_table(text: str, options: ReadingOptions) -> Reading:
    """Read the table of times in a text file."""
    return read_large(text, options) or read_table(read_grid(text), options)


def read_workbook(data: bytes, options: ReadingOptions) -> Reading:
    """Read the table of times in a workbook."""
    sheets = read_sheets(data, options.sheet)
    name = choose_sheet(sheets)
    with naming(f"sheet {name!r}"):
        reading = read_table(sheets[name], options)
    reading.sheet = name
    reading.form += f" of sheet {name!r}"
    reading.ignored_sheets = [x for x, grid in sheets.items() if x != name and grid.cells.size]
    return reading
