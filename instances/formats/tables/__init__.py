"""From a grid of cells to an instance, in four steps.

    1. body, header   find the table among the titles and notes
    2. layout/        gives each row and column a role, with the help of `labels`
    3. times/         reads the cells of the times, and cuts out each other line as a `Fact`
    4. facts/         applies the other rows and columns, or gives a caveat for leaving them out

`sheet_choice` comes before these steps in a workbook, and `other_sheets` after them. `large` takes
the same steps on the two ends of a large text file, and `unknown_format` refuses text that is no
table. `setups/` reads the files that are given with `--setups`.
"""

from dataclasses import replace

from instances.errors import InputError
from instances.formats.messages import naming
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading
from instances.formats.sheets.delimited import read_grid
from instances.formats.sheets.grid import Grid
from instances.formats.sheets.workbook import Workbook
from instances.formats.tables.body import find_table
from instances.formats.tables.facts import apply_facts
from instances.formats.tables.large import read_large
from instances.formats.tables.layout.long import long_layout
from instances.formats.tables.layout.wide import wide_layout
from instances.formats.tables.other_sheets import report_other_sheets
from instances.formats.tables.sheet_choice import choose_sheet, excluded_sheets
from instances.formats.tables.times.long import read_long
from instances.formats.tables.times.wide import read_wide
from instances.formats.tables.unknown_format import check_is_table, check_syntax


def read_table(grid: Grid, options: ReadingOptions, sheet: str = "") -> Reading:
    """Read the table of times in a grid."""
    table = find_table(grid, sheet)
    if layout := long_layout(table, options):
        return apply_facts(read_long(layout, options), options)
    return apply_facts(read_wide(wide_layout(table, options), options), options)


def read_text_table(text: str, options: ReadingOptions) -> Reading:
    """Read the table of times in a text file."""
    if large := read_large(text, options):
        return apply_facts(large, options)
    grid = None
    try:
        grid = read_grid(text)
        reading = read_table(grid, options)
    except InputError:
        # Advice on how to read a table would mislead, if the text is no table.
        check_syntax(text, is_refused=True)
        if grid is not None:
            check_is_table(grid, None)
        raise
    check_syntax(text, is_refused=False)
    check_is_table(grid, reading)
    return reading


def read_workbook(book: Workbook, options: ReadingOptions) -> Reading:
    """Read the table of times in a workbook."""
    excluded = excluded_sheets(book.names, options.ignore)
    others = [name for name in book.visible if name not in excluded.values()]
    if options.sheet is None:
        name = choose_sheet({name: book.grid(name) for name in others})
    else:
        name = book.find(options.sheet)
    grid = book.grid(name)
    # A name in --ignore may be that of a sheet, of a line of the table, or of both.
    ignore = tuple(x for x in options.ignore if x not in excluded or (grid.cells == x).any())
    with naming(f"sheet {name!r}"):
        reading = read_table(grid, replace(options, ignore=ignore), name)
    reading.sheet = name
    reading.form += f" of sheet {name!r}"
    report_other_sheets(reading, book, [other for other in others if other != name])
    reading.ignored_sheets += [other for other in excluded.values() if other != name]
    return reading
