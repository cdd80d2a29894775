"""An instance as groups of equal machines and types of equal jobs."""

from typing import NamedTuple

import numpy as np

from instances.instance import Floats, Instance, Ints

# With more types and groups than this together, the simplex method takes too long.
_MOST_ROWS = 400


class Groups(NamedTuple):
    group_of: Ints  # each machine's group
    type_of: Ints  # each job's type
    times: Floats  # types × groups
    ready: Floats  # of each group
    sizes: Ints  # the number of machines in each group
    demands: Ints  # the number of jobs of each type


def find_groups(instance: Instance) -> Groups:
    columns = np.vstack([instance.times, instance.table_or_default("ready")]).T
    group_of, firsts = _number_equal_rows(columns)
    times = instance.times[:, firsts]
    type_of, jobs = _number_equal_rows(times)
    ready = instance.table_or_default("ready")[firsts]
    return Groups(
        group_of, type_of, times[jobs], ready, np.bincount(group_of), np.bincount(type_of)
    )


def is_worth_grouping(groups: Groups) -> bool:
    """Whether grouping removes a quarter of the machines."""
    return 4 * len(groups.sizes) <= 3 * len(groups.group_of)


def has_small_lp(groups: Groups) -> bool:
    return len(groups.sizes) + len(groups.demands) <= _MOST_ROWS


def _number_equal_rows(table: Floats) -> tuple[Ints, Ints]:
    """Give equal rows the same number. Also return the first row that has each number."""
    known: dict[bytes, int] = {}
    numbers = np.array([known.setdefault(row.tobytes(), len(known)) for row in table])
    return numbers, np.unique(numbers, return_index=True)[1]
