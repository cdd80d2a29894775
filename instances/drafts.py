"""Writes a file whole or not at all."""

import os
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """Give a path to write to, which replaces `path` if the block succeeds.

    An interruption or a full disk then leaves the old file as it was.
    """
    if not _is_replaceable(path):
        yield path
        return
    draft = path.with_name(f".makespan-{threading.get_native_id()}{path.suffix.lower()}")
    try:
        yield draft
        with suppress(OSError):
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _is_replaceable(path: Path) -> bool:
    """A link, a pipe, a device or a protected file must not be replaced."""
    if path.is_symlink() or not os.access(path.parent, os.W_OK):
        return False
    return not path.exists() or (path.is_file() and os.access(path, os.W_OK))
