"""Give a caveat for each unused sheet that has figures for the same jobs or machines."""

from collections.abc import Iterable
from contextlib import suppress

from instances.errors import InputError
from instances.formats.caveats import Caveat
from instances.formats.messages import option, shortened
from instances.formats.result import Reading
from instances.formats.roles import Role
from instances.formats.sheets import vocabulary
from instances.formats.sheets.cells import as_text
from instances.formats.sheets.grid import Grid
from instances.formats.sheets.workbook import Workbook
from instances.formats.spelling import loose_name
from instances.formats.tables.sheet_choice import is_plan, is_setup_sheet

# Names and headings are looked for in this many rows and columns of a sheet.
_MARGIN = 12
_HARMLESS = {"job", "machine", "name", "detail", "due", "attribute", "total"}


def report_other_sheets(reading: Reading, book: Workbook, names: list[str]) -> None:
    for name in names:
        with suppress(InputError):  # A sheet that cannot be read does not stop the chosen one.
            if (grid := book.grid(name)).cells.size:
                reading.ignored_sheets.append(name)
                if caveat := _caveat(reading, name, grid):
                    reading.caveats[f"sheet {name}"] = caveat


def _caveat(reading: Reading, name: str, grid: Grid) -> Caveat | None:
    shown = f"the sheet {shortened(name)!r}"
    if is_setup_sheet(name, grid):
        what, cure = "setups", "give this workbook again with --setups"
    elif is_plan(grid) or _is_another_instance(reading, name, grid):
        return None
    elif _has_figures_for(reading.jobs or (), grid):
        what, cure = "figures for the same jobs", "copy them beside the times"
    elif _has_figures_for(reading.machines or (), grid):
        what, cure = "figures for the same machines", "copy them into rows under the times"
    else:
        return None
    finding = f"The {shown.removeprefix('the ')} holds {what}, and is left out"
    return Caveat(finding, f"{shown} does not matter", option("ignore", f"sheet {name}"), cure)


def _is_another_instance(reading: Reading, name: str, grid: Grid) -> bool:
    """Whether a sheet has the same kind of table as the one that was read, such as another week."""
    if "setup" in vocabulary.meanings(name) or vocabulary.facts(name).keys() - {"present"}:
        return False
    times = [x for x in reading.lines if x.role in (Role.MACHINE, Role.TIME) and x.label]
    if not times:
        return False
    margin = grid.cells[:_MARGIN] if times[0].is_column else grid.cells[:, :_MARGIN]
    known = _names(line.label for line in reading.lines)
    has_new_facts = any(
        vocabulary.facts(text).keys() & {"ready", "mounted"}
        for text in _names(grid.cells[:_MARGIN].ravel().tolist()) - known
    )
    shared = _names(line.label for line in times) & _names(margin.ravel().tolist())
    return not has_new_facts and len(shared) >= min(len(times), 2)


def _has_figures_for(names: Iterable[str], grid: Grid) -> bool:
    """Whether a row or column has many of the names, beside more than customers or prices."""
    wanted = _names(names)
    for side in grid, grid.transpose():
        for column in range(min(len(side.columns), _MARGIN)):
            cells = [loose_name(text) for text in side.column(column)]
            shared = wanted.intersection(cells)
            if shared and 2 * len(shared) >= max(min(len(wanted), len(cells) - 1), 3):
                first = next(row for row, text in enumerate(cells) if text in shared)
                headings = side.row(first - 1) if first else ["?"] * len(side.columns)
                del headings[column]
                return not all(map(_is_harmless, filter(None, headings)))
    return False


def _is_harmless(heading: str) -> bool:
    meanings = vocabulary.meanings(heading)
    is_fact = vocabulary.facts(heading).keys() - {"due", "family"}
    return bool(meanings) and meanings <= _HARMLESS and not is_fact


def _names(cells: Iterable[str | float]) -> set[str]:
    return {loose_name(as_text(cell)) for cell in cells} - {""}
