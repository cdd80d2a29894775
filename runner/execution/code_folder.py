"""Finds a folder that holds exactly the code that a run's id stands for."""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from runner.store.layout import code_file
from runner.study.design import Code, CodeFile
from runner.study.user_code import file_digest

Read = Callable[[str], bytes]  # gives a file of the results folder


def in_place(code: Code) -> bool:
    """Whether the study's own folder is here, and its programs are as they were."""
    carried = (file for file in code.files if file.carried)
    return Path(code.folder).is_dir() and all(_intact(code.folder, file) for file in carried)


def _intact(folder: str, file: CodeFile) -> bool:
    path = Path(folder, file.path)
    try:
        stat = path.stat()
        state = stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns
        return not file.program or _digest(path, state) == file.digest
    except OSError:
        return False


@lru_cache(maxsize=4096)
def _digest(path: Path, state: tuple[int, ...]) -> str:
    return file_digest(path)


def restore(code: Code, read: Read, scratch: Path) -> str:
    """Rebuilds the study's folder from the stored copies, and links to whatever else it holds."""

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
