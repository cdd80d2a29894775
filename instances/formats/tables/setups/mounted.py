"""Find each machine's present family, from which its first setup starts."""

from collections.abc import Iterable

from instances.errors import InputError
from instances.formats.cannot_run import means_cannot_run
from instances.formats.roles import Line, Role
from instances.formats.sheets import vocabulary
from instances.formats.sheets.cells import as_text
from instances.formats.spelling import loose_name, split_list
from instances.formats.tables.setup_forms import is_idle
from instances.formats.tables.setups.names import SetupTarget, look_up
from instances.formats.tables.setups.values import IDLE, Changes


def mounted_states(tables: list[Changes], target: SetupTarget) -> list[list[int]]:
    """For each table and machine, return the row from which the first setup is taken."""
    machines = target.instance.machines
    states = [[IDLE] * len(machines) for _ in tables]
    for line, cells in target.reading.machine_details:
        texts = ["" if means_cannot_run(text) else text for text in map(as_text, cells)]
        meant = _tables_for(line, texts, tables)
        if line.role in (Role.MOUNTED, Role.ATTRIBUTE):
            line.role = Role.MOUNTED if meant else Role.ATTRIBUTE
        if line.role is Role.MOUNTED:
            target.reading.caveats.pop(line.place, None)
        for machine, text in enumerate(texts if line.role is Role.MOUNTED else ()):
            for name in [text] if _rows_of(text, tables, meant) else split_list(text):
                found = _rows_of(name, tables, meant)
                if len(found) != 1 and not is_idle(name):
                    raise InputError(_fault(line, machines[machine], name, len(found)))
                for table, row in found.items():
                    states[table][machine] = row
    return states


def _rows_of(name: str, tables: list[Changes], among: Iterable[int]) -> dict[int, int]:
    """Find the row of a name in each of some tables that has it."""
    rows = {table: look_up([name], tables[table].names)[name] for table in among}
    return {table: row for table, row in rows.items() if row >= 0}


def _tables_for(line: Line, texts: list[str], tables: list[Changes]) -> list[int]:
    """Choose the tables that a row is about, by its label or else by the names in it."""
    label, every = loose_name(line.label), range(len(tables))
    by_names = sorted({table for text in texts for table in _rows_of(text, tables, every)})
    if line.role is not Role.MOUNTED:
        return [] if "".join(texts).isdigit() else by_names
    keys = [loose_name(table.key.line.label) if table.key.line else "" for table in tables]
    by_label = [table for table in every if set(keys[table].split()) & set(label.split())]
    # `Mounted colour` is passed over if there is no table of colours.
    is_specific = "family" in vocabulary.facts(label) and "family" not in label
    return by_label or (by_names if is_specific else list(every))


def _fault(line: Line, machine: str, name: str, count: int) -> str:
    where = f"{line.title!r} gives {name!r} for {machine!r}"
    if count:
        return f"{where}, which is in several tables; use a row for each, like 'Mounted mould'"
    return f"{where}, but no table of setups has it; correct the name, or add a row for it"
