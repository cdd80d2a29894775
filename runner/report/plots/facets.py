"""Decides which instances share a panel of a plot."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from runner.report.analysis import Analysis
from runner.report.rows import SIZE_KEYS
from runner.report.wording import short_name, size

MOST_PANELS = 12


def facets(common: Analysis) -> list[tuple[str, NDArray[np.int64]]]:
    """List each panel's title and its rows of `common.instances`.

    Each size gets a panel. If the sizes are too many, several of them share one.
    """
    instances = common.instances.with_row_index("row")
    choices = [SIZE_KEYS, ["group"], ["n_jobs", "n_machines"], ["n_jobs"]]
    several_groups = instances["group"].n_unique() > 1
    for keys in choices:
        parts = instances.group_by(keys, maintain_order=True).agg("row").to_dicts()
        if 1 < len(parts) <= MOST_PANELS or (len(parts) == 1 and keys == SIZE_KEYS):
            return [(_title(part, several_groups), np.array(part["row"])) for part in parts]
    return [("all instances", np.arange(instances.height))]


def _title(part: dict[str, Any], several_groups: bool) -> str:
    if "n_jobs" not in part:
        return str(part["group"])
    if "n_machines" not in part:
        return f"{part['n_jobs']} jobs"
    group = f"{short_name(part['group'], most=20)}, " if several_groups and "group" in part else ""
    return group + size(part["n_jobs"], part["n_machines"])
