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

    results, renamed, algorithms = results.including(wanted), {}, []
    for entry in results.algorithms:
        label, grid = entry.version_label, entry.grid and f"{entry.grid}@{entry.version}"
        if entry.grid and grid in wanted:
            renamed[entry.grid] = grid
        if {label, grid} & wanted and label not in taken:
            renamed[entry.label] = label
        new_grid = entry.grid and renamed.get(entry.grid, entry.grid)
        algorithms.append(
            replace(entry, label=renamed.get(entry.label, entry.label), grid=new_grid)
        )
    if not renamed:
        return results, {}
    label_of = pl.col("algorithm")
    runs = (
        results.runs().filter(label_of.is_in(list(renamed))).with_columns(label_of.replace(renamed))
    )
    design = replace(design, algorithms=algorithms)
    return Results(results.folder, design, (*results.earlier_runs, runs)), renamed
