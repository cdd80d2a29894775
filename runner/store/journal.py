"""Finished runs, appended one line each until they are folded into Parquet.

A line is a CRC-32, a space and the row as JSON, so a line torn by a crash is simply skipped.
"""

import json
import os
import threading
import zlib
from io import FileIO
from pathlib import Path
from typing import Any

import polars as pl

from runner.store.schema import SCHEMA

SEGMENT_BYTES = 8 * 2**20  # a segment is parsed whole, so this bounds the memory of a fold
_JSON_SCHEMA = pl.Schema({**SCHEMA, "started_at": pl.Int64()})


class Journal:
    """Appends rows, from any thread. A row outlives a kill at once, a power cut after `sync`."""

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
            os.fsync(descriptor)  # outside the lock: a slow disk must not hold up the workers
        finally:
            os.close(descriptor)

    def seal(self) -> list[Path]:
        """Ends the current segment, and lists those that will never change again."""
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
    """The journal's files, newest first."""
    return sorted(directory.glob("[0-9]" * 9 + ".rows"), reverse=True)


def read_segment(path: Path) -> pl.DataFrame:
    lines = path.read_bytes().split(b"\n")
    intact = [line[9:] for line in lines if line[9:] and line[:8] == b"%08x" % zlib.crc32(line[9:])]
    if not intact:
        return SCHEMA.to_frame()
    rows = pl.read_ndjson(b"\n".join(intact), schema=_JSON_SCHEMA)
    return rows.cast(SCHEMA).unique("run_id", keep="last", maintain_order=True)


def sync_directory(directory: Path) -> None:
    """Makes a new or renamed file's name survive a power cut."""
    descriptor = os.open(directory, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
