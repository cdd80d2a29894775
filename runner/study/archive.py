"""Packs an instance into bytes, to store it with the results and to send it to a worker."""

import io
import json
import zipfile
import zlib
from typing import Any

import numpy as np

from instances.errors import InputError
from instances.fields import FIELDS
from instances.instance import Instance
from instances.objectives import MAKESPAN
from instances.setups import Setups
from runner.study.design import StudyInstance

_MOST_SETUPS = 10_000_000  # If there are more, those between the jobs' families are stored.
_DAMAGE = ValueError, TypeError, LookupError, EOFError, OSError, zipfile.BadZipFile, zlib.error


def pack_instance(instance: Instance) -> bytes:
    """Make a NumPy archive with each table of the instance, and its `names` as JSON or null.

    It also has the name of any `objective` but the makespan.
    """
    names = json.dumps(instance.given_names).encode()
    stored = instance.family_setups
    arrays: dict[str, Any]
    if stored and stored.size > max(_MOST_SETUPS, stored.table.size):
        arrays = {**instance.stored_tables, "family": stored.family}
    else:
        arrays = {**instance.tables}
    arrays["names"] = np.frombuffer(names, dtype=np.uint8)
    if instance.goal.is_sum:
        arrays["objective"] = np.array(instance.objective)
    packed = io.BytesIO()
    np.savez_compressed(packed, **arrays)
    return packed.getvalue()


def unpack_instance(packed: bytes, expected: StudyInstance) -> Instance:
    """Read an archive, and check that it holds the instance that the study expects."""
    problem = f"the stored instance {expected.name} (instances/{expected.key}.npz)"
    cure = "delete the file and run the study again"
    try:
        with np.load(io.BytesIO(packed)) as arrays:
            names = json.loads(arrays["names"].tobytes())
            tables = {field.name: arrays.get(field.name) for field in FIELDS}
            if "family" in arrays:
                tables["setups"] = Setups(arrays["family"], arrays["setups"])
            objective = str(arrays.get("objective", MAKESPAN.name))
            instance = Instance.of(tables, objective=objective, name=expected.name, **names)
    except _DAMAGE:
        raise InputError(f"{problem} is damaged; {cure}") from None
    if instance.digest != expected.digest:
        raise InputError(f"{problem} was altered; {cure}")
    return instance
