"""Packs an instance into bytes, to store it with the results and to send it to a worker."""

import io
import json
import zipfile
import zlib

import numpy as np

from instances.errors import InputError
from instances.fields import FIELDS
from instances.instance import Instance
from runner.study.design import StudyInstance


def pack_instance(instance: Instance) -> bytes:
    """Make a NumPy archive with each table of the instance, and its `names` as JSON or null."""
    names = json.dumps(instance.given_names).encode()
    arrays = {**instance.tables, "names": np.frombuffer(names, dtype=np.uint8)}
    packed = io.BytesIO()
    np.savez_compressed(packed, **arrays)  # type: ignore[arg-type]
    return packed.getvalue()


def unpack_instance(packed: bytes, expected: StudyInstance) -> Instance:
    """Read an archive, and check that it holds the instance that the study expects."""
    problem = f"the stored instance {expected.name} (instances/{expected.key}.npz)"
    cure = "delete the file and run the study again"
    try:
        with np.load(io.BytesIO(packed)) as arrays:
            names = json.loads(arrays["names"].tobytes())
            tables = {field.name: arrays.get(field.name) for field in FIELDS}
            instance = Instance.of(tables, name=expected.name, **names)
    except (ValueError, KeyError, EOFError, OSError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{problem} is damaged; {cure}") from None
    if instance.digest != expected.digest:
        raise InputError(f"{problem} was altered; {cure}")
    return instance
