"""Decides which instances share a panel of a plot."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from runner.report.analysis import Analysis
from runner.report.names import short_names
from runner.report.plots.layout import LONGEST_TITLE
from runner.report.rows import SIZE_KEYS
from runner.report.wording import size

MOST_PANELS = 12


def facets(common: Analysis) -> list[tuple[str, NDArray[np.int64]]]:
    """List each panel's title and its rows of `common.instances`.

    Each size gets a panel. If the sizes are too many, several of them share one.
    """
    instances = common.instances.with_row_index("row")
    choices = [SIZE_KEYS, ["group"], ["n_jobs", "n_machines"], ["n_jobs"]]
    for keys in choices:
        parts = instances.group_by(keys, maintain_order=True).agg("row").to_dicts()
        if 1 < len(parts) <= MOST_PANELS or (len(parts) == 1 and keys == SIZE_KEYS):
            rows = [np.array(part["row"]) for part in parts]
            return list(zip(_titles(parts), rows, strict=True))
    return [("all instances", np.arange(instances.height))]


def _titles(parts: list[dict[str, Any]]) -> list[str]:
    groups = [part.get("group", "") for part in parts]
    if "n_jobs" not in parts[0]:
        return list(short_names(groups, LONGEST_TITLE).values())
    if "n_machines" not in parts[0]:
        return [f"{part['n_jobs']} jobs" for part in parts]
    sizes = [size(part["n_jobs"], part["n_machines"]) for part in parts]
    names = short_names(groups, LONGEST_TITLE - 2 - max(map(len, sizes)))
    if len(names) == 1:
        return sizes
    return [f"{names[group]}, {text}" for group, text in zip(groups, sizes, strict=True)]
