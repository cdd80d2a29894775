"""Provides a folder with a user's code as it was when the study started."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from runner.store.layout import code_file
from runner.study.design import Code, CodeFile
from runner.study.pickled_function import PICKLE, pickle_of
from runner.study.user_code import file_digest

FileReader = Callable[[str], bytes]  # reads a file of the results folder, given its name


def is_unchanged(code: Code) -> bool:
    """Tell whether the study's own folder exists here, and its programs are unchanged."""
    carried = (file for file in code.files if file.carried)
    return Path(code.folder).is_dir() and all(
        _file_is_unchanged(code.folder, file) for file in carried
    )


def _file_is_unchanged(folder: str, file: CodeFile) -> bool:
    path = Path(folder, file.path)
    try:
        stat = path.stat()
        state = stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns
        return not file.program or _digest(path, state) == file.digest
    except OSError:
        return False


@lru_cache(maxsize=4096)
def _digest(path: Path, state: tuple[int, ...]) -> str:
    """Hash a file. `state` is only the key of the cache, so an edited file is hashed again."""
    return file_digest(path)


def restore(code: Code, read: FileReader, scratch: Path) -> str:
    """Rebuild the study's folder in `scratch` from the stored copies. Link to its other files.

    A pickled function goes to `scratch` itself, and runs in the study's own folder if it can.
    """
    if pickled := pickle_of(code):
        (scratch / PICKLE).write_bytes(read(code_file(pickled)))
        if is_unchanged(code := replace(code, files=code.files[1:])):
            return code.folder

    def mirrored(path: Path) -> Path:
        return scratch / "code" / path.relative_to(path.anchor)

    folders = {Path(code.folder)}
    for file in code.files:
        if file.carried:
            path = Path(os.path.normpath(Path(code.folder, file.path)))
            mirrored(path).parent.mkdir(parents=True, exist_ok=True)
            mirrored(path).write_bytes(read(code_file(file)))
            mirrored(path).chmod(0o700)
            folders.add(path.parent)
    for folder in folders:
        mirrored(folder).mkdir(parents=True, exist_ok=True)
    for folder in filter(Path.is_dir, folders):
        for path in folder.iterdir():
            if path.name != "__pycache__":
                with suppress(FileExistsError):
                    mirrored(path).symlink_to(path)
    return str(mirrored(Path(code.folder)))
