"""The journal, which holds a line for each finished run until the run is moved to Parquet.

A line is a CRC-32, a space and the row as JSON, so a line that a crash left incomplete is skipped.
The journal's files are called segments. SQLite would need the locks that some clusters lack, and a
reader could not always open it in a read-only folder.
"""

import errno
import json
import os
import threading
import zlib
from io import FileIO
from pathlib import Path
from typing import Any

import polars as pl

from runner.store.schema import RUN_COLUMNS, SCHEMA

SEGMENT_BYTES = 8 * 2**20  # A segment is parsed at once, so this limits the memory that takes.
_JSON_SCHEMA = pl.Schema({**SCHEMA, "started_at": pl.Int64()})


class Journal:
    """Appends rows, from any thread.

    A row survives a kill as soon as it is appended. It survives a power cut after `sync`.
    """

    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._lock = threading.Lock()
        self._file: FileIO | None = None
        self._size = self._synced = 0

    def append(self, row: dict[str, Any]) -> None:
        text = json.dumps(row, separators=(",", ":")).encode()
        line = b"%08x %s\n" % (zlib.crc32(text), text)
        with self._lock:
            if self._size > SEGMENT_BYTES:
                self._close()
            file = self._file or self._open()
            while line:
                written = file.write(line)
                self._size += written
                line = line[written:]

    def sync(self) -> None:
        with self._lock:
            if self._file is None or self._synced == self._size:
                return
            descriptor, self._synced = os.dup(self._file.fileno()), self._size
        try:
            os.fsync(descriptor)  # This is outside the lock, so a slow disk delays no worker.
        finally:
            os.close(descriptor)

    def close_segments(self) -> list[Path]:
        """Close the current segment and list all segments. None of them will change again."""
        with self._lock:
            self._close()
            return segments(self._directory)

    def _open(self) -> FileIO:
        number = max((int(path.stem) for path in segments(self._directory)), default=0) + 1
        self._directory.mkdir(exist_ok=True)
        self._file = FileIO(self._directory / f"{number:09}.rows", "x")
        sync_directory(self._directory)
        return self._file

    def _close(self) -> None:
        file, self._file, self._size, self._synced = self._file, None, 0, 0
        if file:
            with file:
                os.fsync(file.fileno())


def segments(directory: Path) -> list[Path]:
    """List the journal's files, newest first."""
    return sorted(directory.glob("[0-9]" * 9 + ".rows"), reverse=True)


def read_segment(path: Path) -> pl.DataFrame:
    """Read the intact rows of a segment. Where a row has no value, the column's default applies."""
    lines = path.read_bytes().split(b"\n")
    intact = [line[9:] for line in lines if line[9:] and line[:8] == b"%08x" % zlib.crc32(line[9:])]
    if not intact:
        return SCHEMA.to_frame()
    rows = pl.read_ndjson(b"\n".join(intact), schema=_JSON_SCHEMA)
    defaults = [pl.coalesce(c.name, c.default) for c in RUN_COLUMNS if c.default is not None]
    return (
        rows.with_columns(defaults).cast(SCHEMA).unique("run_id", keep="last", maintain_order=True)
    )


def sync_directory(directory: Path) -> None:
    """Make the name of a new or renamed file survive a power cut."""
    descriptor = os.open(directory, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.EOPNOTSUPP, errno.ENOSYS):
            raise  # Those three say that this file system cannot sync a directory.
    finally:
        os.close(descriptor)
