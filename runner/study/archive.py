"""An instance as bytes: how it is stored with the results, and how it reaches a worker."""

import io
import json
import zipfile
import zlib

import numpy as np

from instances.errors import InputError
from instances.instance import Instance
from runner.study.design import StudyInstance


def pack_instance(instance: Instance) -> bytes:
    """A NumPy archive of `times`, `names` (JSON) and, if there are any, `setups`."""
    names = json.dumps({"jobs": instance.jobs, "machines": instance.machines}).encode()
    arrays = {"times": instance.times, "names": np.frombuffer(names, dtype=np.uint8)}
    if instance.setups is not None:
        arrays["setups"] = instance.setups
    packed = io.BytesIO()
    np.savez_compressed(packed, **arrays)  # type: ignore[arg-type]
    return packed.getvalue()


def unpack_instance(packed: bytes, expected: StudyInstance) -> Instance:
    problem = f"the stored instance {expected.name} (instances/{expected.key}.npz)"
    cure = "delete the file and run the study again"
    try:
        with np.load(io.BytesIO(packed)) as arrays:
            names = json.loads(arrays["names"].tobytes())
            instance = Instance(arrays["times"], arrays.get("setups"), name=expected.name, **names)
    except (ValueError, KeyError, EOFError, OSError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{problem} is damaged; {cure}") from None
    if instance.digest != expected.digest:
        raise InputError(f"{problem} was altered; {cure}")
    return instance
