"""Brings the versions that a report names, such as `mine@3`, into its results."""

from collections.abc import Collection
from dataclasses import replace

import polars as pl

from instances.errors import InputError, unknown
from runner.store import Results


def with_versions(results: Results, names: Collection[str]) -> tuple[Results, dict[str, str]]:
    """Add the earlier versions among `names`. A present one takes the name that it was given.

    Also return the new name of each label or grid that is renamed so. A real label always wins.
    """
    design = results.design
    taken = {name for x in design.algorithms for name in (x.label, x.grid)}
    taken |= {name for x in design.published for name in (x.label, x.name)}
    wanted = set(names) - taken
    for name in sorted(wanted):
        bare = name.rpartition("@")[0] or name
        own = [x for x in (*design.earlier, *design.algorithms) if bare in (x.label, x.grid)]
        versions = [f"{bare}@{k}" for k in sorted({x.version for x in own})]
        if versions and name not in versions:
            raise InputError(unknown("version", name, versions))

    algorithms, runs = [], []
    renamed: dict[str, str] = {}
    for k, entry in enumerate([*design.algorithms, *design.earlier]):
        label, grid = entry.version_label, entry.grid and f"{entry.grid}@{entry.version}"
        is_present = k < len(design.algorithms)
        if {label, grid} & wanted and label not in taken:
            if is_present:
                grid = grid if grid in wanted else entry.grid
                renamed |= {entry.label: label, entry.section: grid or label}
            algorithms.append(replace(entry, label=label, grid=grid))
            runs.append(results.runs_of(entry).with_columns(algorithm=pl.lit(label)))
        elif is_present:
            algorithms.append(entry)
    if runs:
        results = Results(results.folder, replace(design, algorithms=algorithms), tuple(runs))
    return results, renamed
