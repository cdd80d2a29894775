"""The file that says what a results folder holds, and in which format."""

import json
from dataclasses import asdict
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from instances.errors import InputError
from runner.store.layout import MANIFEST, PRIVATE
from runner.study.design import Design

FORMAT = 1
_LITTER = {".DS_Store", ".gitkeep", "lost+found"}


def encode_manifest(design: Design) -> bytes:
    return json.dumps({"format": FORMAT, **asdict(design)}, indent=1).encode() + b"\n"


def read_manifest(folder: Path) -> Design:
    path = folder / MANIFEST
    damaged = f"{path} is damaged; restore it, or delete it and run the study again"
    try:
        content = json.loads(path.read_bytes())
        newer = content["format"] > FORMAT
    except (FileNotFoundError, NotADirectoryError):
        problem = f"it has no {MANIFEST}" if folder.exists() else "it does not exist"
        raise InputError(f"{folder} is not a results folder: {problem}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(damaged) from None
    if newer:
        raise InputError(
            f"{folder} has format {content['format']}, newer than the format {FORMAT} that this "
            "version reads; upgrade makespan. The folder was not changed"
        )
    try:
        return TypeAdapter(Design).validate_python(content)
    except ValidationError:
        raise InputError(damaged) from None


def stored_design(folder: Path) -> Design | None:
    """What an output folder holds so far. One that holds something else is refused."""
    try:
        if (folder / MANIFEST).exists():
            return read_manifest(folder)
        if not folder.exists() or (folder / PRIVATE).is_dir():
            return None
        others = sorted({path.name for path in folder.iterdir()} - _LITTER)
    except OSError as error:
        raise InputError(f"cannot keep results in {folder}: {error.strerror}") from None
    if others:
        raise InputError(
            f"{folder} is not a results folder, and holds other files ({others[0]}); "
            "give --out a new or empty folder"
        )
    return None
