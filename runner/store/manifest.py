"""The stored design of a study: the manifest, and the instance table beside it.

The manifest holds the number of the folder's format, the study's name, objective and algorithms.
"""

import io
import json
from dataclasses import asdict, replace
from pathlib import Path

import polars as pl
from pydantic import TypeAdapter

from instances.errors import InputError
from runner.store.instance_table import StoredInstances, table_to_store
from runner.store.layout import INSTANCE_TABLE, MANIFEST, PRIVATE
from runner.store.migrations import FORMAT, Manifest, migrate_manifest
from runner.study.design import Design

_IGNORED_FILES = {".DS_Store", ".gitkeep", "lost+found"}
# polars panics on some damaged files, and that exception is not a `PolarsError`.
_DAMAGE = ValueError, KeyError, TypeError, pl.exceptions.PolarsError, pl.exceptions.PanicException


def design_files(design: Design) -> dict[str, bytes]:
    """Encode a design as files, by name, in the order in which they must be written.

    The manifest comes last, because its format says that the instance table exists.
    """
    table = io.BytesIO()
    table_to_store(design.instances).write_parquet(table)
    manifest = {"format": FORMAT, **asdict(replace(design, instances=[]))}
    del manifest["instances"]
    text = json.dumps(manifest, indent=1) + "\n"
    return {INSTANCE_TABLE: table.getvalue(), MANIFEST: text.encode()}


def read_design(folder: Path) -> Design:
    """Read the design in a results folder of the current format, or of any earlier one."""
    manifest = read_manifest(folder)
    try:
        manifest = migrate_manifest(manifest)
        design = TypeAdapter(Design).validate_python(manifest | {"instances": []})
        if "instances" in manifest:  # An earlier format had them here.
            return replace(design, instances=StoredInstances(manifest["instances"]))
    except _DAMAGE:
        raise _damaged(folder, MANIFEST) from None
    return replace(design, instances=_read_instances(folder))


def read_manifest(folder: Path) -> Manifest:
    """Read a folder's manifest as it is stored. A format that is too new is refused."""
    path = folder / MANIFEST
    try:
        manifest: Manifest = json.loads(path.read_bytes())
        version = manifest["format"]
    except (FileNotFoundError, NotADirectoryError):
        problem = f"it has no {MANIFEST}" if folder.exists() else "it does not exist"
        raise InputError(f"{folder} is not a results folder: {problem}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except _DAMAGE:
        raise _damaged(folder, MANIFEST) from None
    if type(version) is not int or version < 1:
        raise _damaged(folder, MANIFEST)
    if version > FORMAT:
        raise InputError(
            f"{folder} has format {version}, and this version reads formats up to {FORMAT}; "
            "upgrade makespan. The folder was not changed"
        )
    return manifest


def _read_instances(folder: Path) -> StoredInstances:
    path = folder / INSTANCE_TABLE
    try:
        return StoredInstances(pl.read_parquet(path.read_bytes()))
    except FileNotFoundError:
        raise _damaged(folder, INSTANCE_TABLE, "missing") from None
    except PermissionError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (OSError, *_DAMAGE):
        raise _damaged(folder, INSTANCE_TABLE) from None


def _damaged(folder: Path, name: str, problem: str = "damaged") -> InputError:
    return InputError(
        f"{folder / name} is {problem}; restore it, or delete {folder / MANIFEST} and run the "
        "study again, which keeps the finished runs"
    )


def stored_design(folder: Path) -> Design | None:
    """Read the design in an output folder, if it has one. A folder of other files is refused."""
    try:
        if (folder / MANIFEST).exists():
            return read_design(folder)
        if not folder.exists() or (folder / PRIVATE).is_dir():
            return None
        others = sorted({path.name for path in folder.iterdir()} - _IGNORED_FILES)
    except OSError as error:
        raise InputError(f"cannot keep results in {folder}: {error.strerror}") from None
    if others:
        raise InputError(
            f"{folder} is not a results folder, and holds other files ({others[0]}); "
            "give --out a new or empty folder"
        )
    return None
