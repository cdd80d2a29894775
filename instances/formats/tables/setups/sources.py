"""Find the tables in the files of `--setups`, and the machine that each is for."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from instances.errors import InputError, unknown
from instances.formats.files import load
from instances.formats.messages import counted, listed, naming
from instances.formats.sheets import vocabulary
from instances.formats.sheets.cells import NUMBER
from instances.formats.sheets.delimited import read_grid
from instances.formats.sheets.encodings import decode
from instances.formats.sheets.workbook import Workbook, is_workbook
from instances.formats.tables.body import InputTable, find_table
from instances.formats.tables.setup_forms import pair_columns
from instances.formats.tables.setups.names import SetupTarget, setup_name
from instances.formats.tables.sheet_choice import excluded_sheets, is_setup_sheet


@dataclass
class Source:
    """One table of setups in a file."""

    table: InputTable
    path: Path
    sheet: str | None = None

    @property
    def place(self) -> str:
        return str(self.path) if self.sheet is None else f"{self.path}: sheet {self.sheet!r}"


def find_sources(times_path: Path, target: SetupTarget) -> Iterator[Source]:
    reading = target.reading
    for path in target.options.setups:
        with naming(path):
            data = load(path)
            if not is_workbook(data):
                text = decode(data, target.options.encoding, reading.notes)
                sources = [Source(find_table(read_grid(text)), path)]
            elif path.samefile(times_path):
                sources = _sheets(Workbook(data), path, target, reading.sheet)
                for sheet in {source.sheet or "" for source in sources} & set(
                    reading.ignored_sheets
                ):
                    reading.ignored_sheets.remove(sheet)
                    reading.caveats.pop(f"sheet {sheet}", None)
            else:
                sources = _sheets(Workbook(data), path, target, None)
        yield from sources


def _sheets(book: Workbook, path: Path, target: SetupTarget, times: str | None) -> list[Source]:
    """Choose the sheets with setups. `times` names the sheet of the times, if it is here too."""
    skipped = {times, *excluded_sheets(book.visible, target.options.ignore).values()}
    grids = {
        name: grid
        for name, grid in book.visible_grids().items()
        if name not in skipped and (grid.kinds == NUMBER).any() and min(grid.kinds.shape) > 1
    }
    machines = target.instance.machines
    names = [name for name in grids if not _is_of_left_out_machine(name, target)]
    likely = [
        x for x in names if _machine_of(x, machines) is not None or is_setup_sheet(x, grids[x])
    ]
    if not names:
        raise InputError("no sheet holds a table of setups, with a row and a column for each job")
    sources = []
    for name in likely or names:
        with naming(f"sheet {name!r}"):
            sources.append(Source(find_table(grids[name], name), path, name))
    return sources


def _is_of_left_out_machine(sheet: str, target: SetupTarget) -> bool:
    return any(target.left_out(name) for name in _spellings(sheet)[:2] if name)


def one_for_each_machine(sources: list[Source], title: str, target: SetupTarget) -> list[Source]:
    """Return the table of each machine, given all the tables of setups between the same things."""
    machines, notes = target.instance.machines, target.reading.notes
    if len(sources) > 1 and (sources[0].sheet is None or sources[0].path != sources[-1].path):
        _check_order(sources, machines)
        notes.append(f"setups between {title} from a file for each machine, in order")
        return sources
    named = [_machine_of(source.sheet or "", machines) for source in sources]
    if named == [None]:
        by_row = len(pair_columns(sources[0].table)) == 4
        how = "from a row for each machine and pair" if by_row else "the same on every machine"
        notes.append(f"setups between {title}, {how}")
        return sources * len(machines)
    with naming(sources[0].path):
        for source, machine in zip(sources, named, strict=True):
            if machine is None:
                problem = unknown("machine", source.sheet, machines)
                raise InputError(f"name each sheet after its machine: {problem}")
            if named.count(machine) > 1:
                raise InputError(f"two sheets hold the setups of {machines[machine]!r}; keep one")
        if lacking := [name for i, name in enumerate(machines) if i not in named]:
            raise InputError(
                f"no sheet holds the setups of {listed(lacking)}; add one of that name"
            )
    notes.append(f"setups between {title} from a sheet for each machine")
    return [sources[named.index(machine)] for machine in range(len(machines))]


def _check_order(sources: list[Source], machines: Sequence[str]) -> None:
    """Refuse too few or too many files, and files whose names show another order."""
    cure = f"give --setups once for each of {listed(machines, 30)}, in that order"
    with naming(sources[-1].path):
        if len(sources) != len(machines):
            machines_counted = counted(len(machines), "machine")
            raise InputError(f"there are {len(sources)} such tables for {machines_counted}; {cure}")
        named = [_machine_of(source.path.stem, machines) for source in sources]
        if set(named) == set(range(len(machines))) and named != list(range(len(machines))):
            raise InputError(f"the files' names are in another order than the machines; {cure}")


def _machine_of(name: str, machines: Sequence[str]) -> int | None:
    """Find the machine that a sheet such as `Mill` or `Setups Mill` is named after."""
    keys = [setup_name(machine[:31]) for machine in machines]  # Excel cuts names at 31 characters.
    found = (keys.index(setup_name(x)) for x in _spellings(name) if x and setup_name(x) in keys)
    return next(found, None)


def _spellings(name: str) -> list[str]:
    """Return a name as it is, without a word such as `Setups`, and without one such as `Mould`."""
    words = re.compile(r"[^\W\d_]+")
    shorter = words.sub(lambda x: "" if vocabulary.meanings(x[0]) == {"setup"} else x[0], name)
    shortest = words.sub(lambda x: "" if "family" in vocabulary.facts(x[0]) else x[0], shorter)
    return [name, shorter.strip(" _-–"), shortest.strip(" _-–")]
