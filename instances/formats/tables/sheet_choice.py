"""Tell the sheets of a workbook apart: times, setups, a plan, or a cover."""

from collections.abc import Iterable
from fnmatch import fnmatchcase

from instances.errors import InputError
from instances.formats.messages import listed
from instances.formats.sheets import vocabulary
from instances.formats.sheets.cells import NUMBER, TEXT
from instances.formats.sheets.grid import Grid
from instances.formats.sheets.workbook import Workbook
from instances.formats.spelling import loose_name
from instances.formats.tables.body import find_table
from instances.formats.tables.labels import is_time, machine_fact
from instances.formats.tables.setup_forms import holds_setups

_COVER_FACTS = {"detail", "attribute", "due", "measure", "name"}


def excluded_sheets(sheets: Iterable[str], ignore: Iterable[str]) -> dict[str, str]:
    """Find the sheet for each name in `--ignore` that means one, such as `sheet Costs`."""
    spellings = {loose_name(x): sheet for sheet in sheets for x in (sheet, f"sheet {sheet}")}
    return {name: spellings[loose_name(name)] for name in ignore if loose_name(name) in spellings}


def matching_sheets(book: Workbook, pattern: str) -> list[str]:
    """Find the sheets of times whose names match. The name of a sheet never has *, ? or [."""
    if not set(pattern) & set("*?["):
        return [book.find(pattern)]
    names = [name for name in book.visible if fnmatchcase(name.casefold(), pattern.casefold())]
    names = [x for x in names if holds_times(book.grid(x)) and not is_setup_sheet(x, book.grid(x))]
    if not names:
        raise InputError(f"no sheet of times matches {pattern!r}; there are {listed(book.visible)}")
    return names


def choose_sheet(sheets: dict[str, Grid]) -> str:
    """Return the name of the one sheet with a table of times, or refuse the workbook."""
    filled = [name for name, grid in sheets.items() if grid.cells.size]
    if not filled:
        raise InputError(
            "the workbook is empty, or its table is hidden; --sheet names a hidden sheet"
        )
    numeric = [name for name in filled if (sheets[name].kinds == NUMBER).any()]
    likely = [name for name in numeric if holds_times(sheets[name])] or numeric or filled[:1]
    likely = [name for name in likely if not is_setup_sheet(name, sheets[name])] or likely
    if len(likely) > 1:
        names = listed([repr(name) for name in likely], 30)
        raise InputError(f"several sheets hold a table: {names}; choose one with --sheet NAME")
    return likely[0]


def holds_times(grid: Grid) -> bool:
    """Whether a sheet may hold times. A cover, setups, a plan and a list of machines do not."""
    try:
        table = find_table(grid)
    except InputError:
        return bool((grid.kinds == NUMBER).any())
    numbers = table.body.kinds == NUMBER
    is_table = any(table.headings) or (numbers.sum(axis=1) > 1).sum() > 1
    facts = [vocabulary.meanings(name) for name in table.body.column(0)[:20]]
    is_cover = len(table.headings) == 2 and all(x and x <= _COVER_FACTS for x in facts)
    first, *others = table.headings
    lists_machines = vocabulary.axis(first) == "machine" and all(map(machine_fact, others))
    return bool(is_table) and not (
        is_cover or lists_machines or holds_setups(table) or is_plan(grid)
    )


def is_setup_sheet(name: str, grid: Grid) -> bool:
    """Whether a sheet has a table of setups, by its form or else by its name."""
    try:
        table = find_table(grid)
    except InputError:
        return False
    is_named_so = "setup" in vocabulary.meanings(name) and min(table.body.kinds.shape) > 1
    return holds_setups(table) or is_named_so


def is_plan(grid: Grid) -> bool:
    """Whether a sheet is a schedule. It has jobs and machines, perhaps starts, and no times."""
    row = plan_header(grid)
    if row is None:
        return False
    headings = list(filter(None, grid.row(row)))
    kinds = {kind for heading in headings for kind in vocabulary.facts(heading)}
    has_times = "release" in kinds or any(map(is_time, headings))
    is_short = len(headings) == 2 + bool(kinds & {"start", "step"})
    return kinds >= {"start", "end"} or (is_short and not has_times)


def plan_header(grid: Grid) -> int | None:
    """Find the row with a heading over names of jobs, and one over names of machines."""
    has_text = (grid.kinds == TEXT).sum(axis=0) > (grid.kinds == NUMBER).sum(axis=0)
    for row in range(min(len(grid.rows), 20)):
        # Over numbers, a heading such as `Mill` is one machine.
        pairs = zip(grid.row(row)[:30], has_text, strict=False)
        if {"job", "machine"} <= {
            plan_axis(x) if text else vocabulary.axis(x) for x, text in pairs
        }:
            return row
    return None


def plan_axis(heading: str) -> str | None:
    """Say whether a plan's column names the jobs or the machines, as `Order` and `Press` do."""
    is_kind = vocabulary.meanings(heading) - {"name"} == {"machine_kind"}
    return "machine" if is_kind else vocabulary.axis(heading)
