"""Read the files of `--setups`, and combine them with the setups in the table of times.

names     compares the names in a table of setups with those of the jobs and machines
sources   finds the tables in the files, and the machine that each is for
keys      decides whether a table is between jobs, or between the families of some column
values    reads the numbers of one table
mounted   finds each machine's present family
"""

from collections import defaultdict
from pathlib import Path

import numpy as np

from instances.errors import InputError
from instances.formats.diagonal import DIAGONAL_CAVEAT, add_first_setups, apply_diagonal
from instances.formats.limits import MAX_SETUPS
from instances.formats.messages import counted, naming
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading
from instances.formats.roles import Role
from instances.formats.tables.setups.keys import Key, choose_key
from instances.formats.tables.setups.mounted import mounted_states
from instances.formats.tables.setups.names import SetupTarget
from instances.formats.tables.setups.sources import Source, find_sources, one_for_each_machine
from instances.formats.tables.setups.values import Changes, read_changes
from instances.instance import Floats, Instance

# With more entries than this, setups for each job are added to the times where that is the same.
_LARGE = 20_000_000


def add_setups(reading: Reading, instance: Instance, path: Path, options: ReadingOptions) -> None:
    """Add the setups and first setups to the reading of `path`. Of several, the longest counts."""
    n_machines, n_jobs, own = instance.n_machines, instance.n_jobs, reading.job_setups
    entries = n_machines * n_jobs**2
    if own is not None and entries > _LARGE and not options.setups and instance.release is None:
        reading.times = reading.times + own.T
        reading.notes.append("each job's setup added to its time")
        return
    with naming(path):
        if "setups" in reading.optional:
            raise InputError("it has setups of its own; leave out --setups")
        if entries > MAX_SETUPS:
            raise InputError(f"machines × jobs × jobs is over the limit of {MAX_SETUPS:,} setups")
    setups = np.zeros((n_machines, n_jobs, n_jobs))
    if own is not None:
        setups[:] = own[:, None, :]
        add_first_setups(reading, own)
    target = SetupTarget(instance, reading, options)
    tables = _read_tables(path, target)
    with naming(path):
        states = mounted_states(tables, target)
    for changes, state in zip(tables, states, strict=True):
        _expand(changes, state, setups, target)
    if len(tables) + (own is not None) > 1:
        reading.notes.append("of several setups for one change, the longest counts")
    reading.optional["setups"] = setups


def _read_tables(path: Path, target: SetupTarget) -> list[Changes]:
    """Read one table of changes for the jobs, and one for each column of families, if given."""
    groups: dict[Key, list[Source]] = defaultdict(list)
    for source in find_sources(path, target):
        with naming(source.place):
            groups[choose_key(source, target)].append(source)
    tables = []
    for key, sources in groups.items():
        tables.append(read_changes(one_for_each_machine(sources, key.title, target), key, target))
        if key.line:
            key.line.role = Role.FAMILY
            target.reading.caveats.pop(key.line.place, None)
    return tables


def _expand(changes: Changes, states: list[int], setups: Floats, target: SetupTarget) -> None:
    """Raise the setups between jobs, and the first setups, to those of their families."""
    reading, meaning, of_job = target.reading, target.options.diagonal, changes.key.of_job
    values, missing = changes.values, 0
    diagonal = values.diagonal(axis1=1, axis2=2)[:, of_job]
    apply_diagonal(reading, diagonal, meaning)
    if changes.key.line and "diagonal" in reading.caveats:
        finding = (
            "The diagonal of the setups is not constant, and is read as setups within a family"
        )
        reading.caveats["diagonal"] = DIAGONAL_CAVEAT._replace(finding=finding)
    same = of_job[:, None] == of_job
    for machine, runs in enumerate(np.isfinite(reading.times.T)):
        between = values[machine][np.ix_(of_job, of_job)]
        missing += int((np.isinf(between) & ~same & runs & runs[:, None]).sum())
        between[np.isinf(between)] = 0.0
        # A number such as 9999 on the diagonal only fills the cell.
        is_filler = between > np.where(same, 0, between).max() if not same.all() else False
        between[same & (is_filler | (meaning == "first"))] = 0.0
        np.maximum(setups[machine], between, out=setups[machine])
    add_first_setups(reading, values[np.arange(len(states)), states][:, of_job])
    if missing:
        reading.notes.append(f"{counted(missing, 'setup')} not given, read as 0")
