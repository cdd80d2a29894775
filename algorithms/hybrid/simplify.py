"""Restate an instance with fewer fields, if every schedule keeps its makespan."""

from contextlib import suppress

import numpy as np

from instances.errors import InputError
from instances.instance import Instance


def simplified(instance: Instance) -> Instance:
    """Drop the tables that hold only zeros, and add setups to the times where that is the same."""
    tables = {name: table for name, table in instance.stored_tables.items() if table.any()}
    tables["times"] = instance.times
    # A setup may run before its job's release date, and the job itself may not.
    if "first_setups" in tables and "release" not in tables and _ignores_order(instance):
        rest = {name: table for name, table in tables.items() if "setups" not in name}
        with suppress(InputError):  # A sum may pass the limit on times.
            merged = Instance.of({**rest, "times": instance.times + tables["first_setups"].T})
            if merged.whole or not instance.whole:  # Or it may be too large to add exactly.
                return merged
    is_same = len(tables) == len(instance.stored_tables)
    return instance if is_same else instance.with_tables(tables)


def _ignores_order(instance: Instance) -> bool:
    """Whether each job's setup equals its first setup, whichever job runs before it."""
    setups, first_setups = instance.family_setups, instance.first_setups
    if setups is None or first_setups is None:
        return False
    for machine, (first, times) in enumerate(zip(first_setups, instance.times.T, strict=True)):
        runs = np.flatnonzero(times < np.inf)
        counts = np.bincount(setups.family[runs], minlength=setups.table.shape[1])
        may_precede = counts[:, None] > (np.arange(len(counts))[:, None] == setups.family[runs])
        if (setups.table[machine][:, setups.family[runs]] != first[runs])[may_precede].any():
            return False
    return True
