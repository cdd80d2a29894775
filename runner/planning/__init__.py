"""What a planner gets from `solve`: tables, JSON, a Gantt chart or a web page."""

import os
from collections.abc import Collection, Iterable
from pathlib import Path
from pkgutil import resolve_name

from instances.drafts import draft_of
from instances.errors import InputError
from runner.planning.solution import Solution

__all__ = ["Solution", "check_output", "export", "writing_fault"]

_WRITERS = {
    ".csv": "tables:write_csv",
    ".xlsx": "workbook:write_xlsx",
    ".json": "tables:write_json",
    ".svg": "gantt:write_chart",
    ".png": "gantt:write_chart",
    ".pdf": "gantt:write_chart",
    ".html": "page:write_page",
}


def check_output(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse, before the search starts, an output that cannot be written or is an input."""
    if fault := writing_fault(path, inputs, _WRITERS):
        raise InputError(f"--output {path}: {fault}")


def writing_fault(
    path: Path, inputs: Iterable[Path], extensions: Collection[str] = ()
) -> str | None:
    """Say why the path cannot be an output, or give `None` if it can."""
    try:
        return _fault(path, inputs, extensions)
    except OSError as error:
        return f"cannot be written: {error.strerror}"


def export(solution: Solution, path: Path) -> list[str]:
    """Write the file that the extension asks for, whole or not at all. Return any warnings."""
    writer = resolve_name(f"runner.planning.{_WRITERS[path.suffix.lower()]}")
    try:
        with draft_of(path.resolve()) as draft:
            return list(writer(solution, draft) or [])
    except OSError as error:
        raise InputError(f"--output {path}: cannot be written: {error.strerror}") from None


def _fault(path: Path, inputs: Iterable[Path], extensions: Collection[str]) -> str | None:
    if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
        return "that would overwrite the input; choose another name"
    if extensions and path.suffix.lower() not in extensions:
        return f"the extension should be one of {', '.join(extensions)}"
    if path.exists() and not path.is_file():
        return "that is a folder or a device; name a file"
    if not path.resolve().parent.is_dir():
        return f"there is no folder {path.parent}; make it first"
    if not all(os.access(p, os.W_OK) for p in (path.resolve().parent, path) if p.exists()):
        return "there is no permission to write there"
    return None
