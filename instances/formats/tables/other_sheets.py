"""Give a caveat for each unused sheet that has data for the same jobs or machines."""

from collections import Counter
from collections.abc import Iterable

from instances.errors import InputError
from instances.formats.caveats import Caveat
from instances.formats.messages import option, shortened
from instances.formats.result import Reading
from instances.formats.roles import Role
from instances.formats.sheets import vocabulary
from instances.formats.sheets.cells import NUMBER, as_text
from instances.formats.sheets.grid import Grid
from instances.formats.sheets.workbook import Workbook
from instances.formats.spelling import loose_name
from instances.formats.tables.facts.dates import is_date
from instances.formats.tables.labels import is_family, series_of
from instances.formats.tables.sheet_choice import is_plan, is_setup_sheet

# Names and headings are looked for in this many rows and columns of a sheet.
_MARGIN = 12
_HARMLESS = {"job", "machine", "name", "detail", "due", "attribute", "total"}


def report_other_sheets(reading: Reading, book: Workbook, names: list[str]) -> None:
    series = Counter(map(series_of, book.visible))
    for name in names:
        is_numbered = series_of(name) not in (None, "?") and series[series_of(name)] > 1
        try:
            if not (grid := book.grid(name)).cells.size:
                continue
            caveat = _caveat(reading, name, grid, is_numbered)
        except InputError:  # That does not stop the chosen sheet.
            caveat = _left_out(name, "cannot be read", "choose it with --sheet to see why")
        reading.ignored_sheets.append(name)
        if caveat:
            reading.caveats[f"sheet {name}"] = caveat


def _caveat(reading: Reading, name: str, grid: Grid, is_numbered: bool) -> Caveat | None:
    if is_setup_sheet(name, grid):
        what, cure = "setups", "give this workbook again with --setups"
    elif is_plan(grid) or _is_another_instance(reading, name, grid, is_numbered):
        return None
    elif _has_facts_of_jobs(reading, grid):
        what, cure = "data for the same jobs", "copy them beside the times"
    elif _has_facts_of(reading.machines or (), grid, _HARMLESS - {"detail"}):
        what, cure = "data for the same machines", "copy them into rows under the times"
    else:
        return None
    return _left_out(name, f"holds {what}", cure)


def _left_out(name: str, fact: str, cure: str) -> Caveat:
    shown, confirmation = f"sheet {shortened(name)!r}", option("ignore", f"sheet {name}")
    finding = f"The {shown} {fact}, and is left out"
    return Caveat(finding, f"the {shown} does not matter", confirmation, cure)


def _is_another_instance(reading: Reading, name: str, grid: Grid, is_numbered: bool) -> bool:
    """Whether a sheet has the same kind of table as the one that was read, such as another week."""
    times = [x for x in reading.lines if x.role in (Role.MACHINE, Role.TIME) and x.label]
    if not times or "setup" in vocabulary.meanings(name):
        return is_numbered and not times
    margin = grid.cells[:_MARGIN] if times[0].is_column else grid.cells[:, :_MARGIN].T
    labels = _names(line.label for line in times)
    if max(len(labels & _names(row)) for row in margin.tolist()) < min(len(times), 2):
        return False
    texts = _names(grid.cells.ravel()[:100_000].tolist())
    new = texts - _names(line.label for line in reading.lines)
    if any(vocabulary.facts(text).keys() & {"ready", "mounted"} for text in new):
        return False
    # A table of the very same jobs may hold anything, unless it is named like `Week 2`.
    has_other_jobs = (
        not _names(reading.jobs or ()) <= texts or len(grid.rows) > len(reading.times) + 5
    )
    return has_other_jobs or is_numbered or is_date(name) or is_date(f"1 {name}")


def _has_facts_of_jobs(reading: Reading, grid: Grid) -> bool:
    """Whether a sheet is about the jobs or their families, or is a bare list of as many numbers."""
    families = [cells for line, cells in reading.job_details if is_family(line.label)]
    is_bare = (grid.kinds == NUMBER).all() and len(reading.times) in grid.kinds.shape
    names = [reading.jobs or (), *families]
    return bool(is_bare) or any(_has_facts_of(some, grid, _HARMLESS) for some in names)


def _has_facts_of(names: Iterable[str | float], grid: Grid, harmless: set[str]) -> bool:
    """Whether a row or column lists some of the names, beside more than customers or prices."""
    wanted = _names(names)
    for side in grid, grid.transpose():
        for column in range(min(len(side.columns), _MARGIN)):
            cells = [loose_name(text) for text in side.column(column)]
            shared = wanted.intersection(cells)
            is_chance = len(shared) < 2 and "".join(shared).isdigit()
            if shared and not is_chance and 2 * len(shared) >= min(len(wanted), len(cells) - 1):
                first = next(row for row, text in enumerate(cells) if text in shared)
                headings = side.row(first - 1) if first else ["?"] * len(side.columns)
                del headings[column]
                return not all(_is_harmless(x, harmless) for x in headings if x)
    return False


def _is_harmless(heading: str, harmless: set[str]) -> bool:
    meanings = vocabulary.meanings(heading)
    is_fact = vocabulary.facts(heading).keys() - {"due", "family", "past", "neutral", "material"}
    return bool(meanings) and meanings <= harmless and not is_fact


def _names(cells: Iterable[str | float]) -> set[str]:
    return {loose_name(as_text(cell)) for cell in cells} - {""}
