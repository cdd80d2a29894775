"""Find each machine's present family, from which its first setup starts."""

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
        if line.role is not Role.MOUNTED:
            continue
        meant = _tables_for(line, tables)
        if not meant:
            line.role = Role.ATTRIBUTE
        for machine, cell in enumerate(map(as_text, cells) if meant else ()):
            is_whole = any(look_up([cell], tables[i].names)[cell] >= 0 for i in meant)
            for name in [cell] if is_whole else [] if means_cannot_run(cell) else split_list(cell):
                found = {
                    i: row for i in meant if (row := look_up([name], tables[i].names)[name]) >= 0
                }
                if len(found) != 1 and not is_idle(name):
                    raise InputError(_fault(line, machines[machine], name, len(found)))
                for i, row in found.items():
                    states[i][machine] = row
    return states


def _tables_for(line: Line, tables: list[Changes]) -> list[int]:
    """`Mounted colour` is only for the table of colours, and `Mounted` is for any."""
    label = loose_name(line.label)
    keys = [loose_name(table.key.line.label) if table.key.line else "" for table in tables]
    own = [i for i, key in enumerate(keys) if key and set(key.split()) & set(label.split())]
    is_specific = "family" in vocabulary.facts(label) and "family" not in label
    return own or ([] if is_specific else list(range(len(tables))))


def _fault(line: Line, machine: str, name: str, count: int) -> str:
    where = f"{line.title!r} gives {name!r} for {machine!r}"
    if count:
        return f"{where}, which is in several tables; use a row for each, like 'Mounted mould'"
    return f"{where}, but no table of setups has it; correct the name, or add a row for it"
