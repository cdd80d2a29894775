"""The one writer of a results folder.

Every change is an append to the journal or the renaming of a complete file, in an order that
leaves a valid folder after each step. Recovery is therefore the same code as a normal start.
"""

import json
import os
import shutil
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import polars as pl
from filelock import FileLock, Timeout

from instances.errors import InputError
from runner.errors import StudyStopped
from runner.store import layout
from runner.store.journal import Journal, read_segment, sync_directory
from runner.store.manifest import encode_manifest, stored_design
from runner.store.results import read_invocations
from runner.store.schema import among
from runner.store.tables import first_of_each, run_ids, scan_table, scan_tables, table_files
from runner.study.design import Design

SYNC_SECONDS = 0.1
FOLD_SECONDS = 60.0
_FOLD_SHARE = 0.01  # of the study's time, at most, goes to rewriting a large table
_ROW_GROUP = 10_000


class Writer:
    """Changes a folder whose lock is held; `writing` makes one."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.changed = False  # whether a report of the folder would now differ
        self._journal = Journal(folder / layout.JOURNAL)
        self._staging = folder / layout.STAGING
        self._had_logs = (folder / layout.LOGS).exists()
        self._trouble: BaseException | None = None

    def keep(self, name: str, content: Callable[[], bytes]) -> None:
        """Stores a file that never changes, unless it is there."""
        if not (self.folder / name).exists():
            self.put(name, content())

    def put(self, name: str, content: bytes) -> bool:
        """Stores a file, and tells whether it differed."""
        path = self.folder / name
        if path.exists() and path.read_bytes() == content:
            return False
        (self._staging / "file").write_bytes(content)
        _publish(self._staging / "file", path)
        return True

    def note_invocations(self, invocations: list[dict[str, Any]]) -> None:
        known = read_invocations(self.folder)
        known += [invocation for invocation in invocations if invocation not in known]
        self.put(layout.INVOCATIONS, json.dumps(known, indent=1).encode() + b"\n")

    def runs(self) -> pl.LazyFrame:
        return first_of_each(scan_tables(self.folder / layout.RUNS))

    def adopt(self, design: Design, planned: pl.Series) -> None:
        """Makes this the folder's study: runs that it does not name retire, and others return."""
        self.fold()
        runs, retired = self.runs(), first_of_each(scan_tables(self.folder / layout.RETIRED))
        if len(run_ids(runs.filter(~among(planned)))):
            retired = first_of_each([runs.filter(~among(planned)), retired])
            runs = runs.filter(among(planned))
            self.replace(layout.RETIRED, retired)
            self.replace(layout.RUNS, runs)
        elif not table_files(self.folder / layout.RUNS):
            self.replace(layout.RUNS, runs)
        self.changed |= self.put(layout.MANIFEST, encode_manifest(design))
        if len(run_ids(retired.filter(among(planned)))):
            self.replace(layout.RUNS, first_of_each([runs, retired.filter(among(planned))]))
            self.replace(layout.RETIRED, retired.filter(~among(planned)))

    def record(self, row: dict[str, Any], log: bytes) -> None:
        """Stores a finished run. Any thread may call it, inside `recording`."""
        if self._trouble:
            raise self._trouble
        self._journal.append(row)
        if log:
            (self.folder / layout.LOGS).mkdir(exist_ok=True)
            (self.folder / layout.log_file(row["run_id"])).write_bytes(log)
        elif self._had_logs:  # one may belong to the failed attempt that this run replaces
            (self.folder / layout.log_file(row["run_id"])).unlink(missing_ok=True)

    @contextmanager
    def recording(self) -> Iterator[None]:
        """Syncs and folds the journal in the background, and folds it at the end."""
        over = threading.Event()
        keeper = threading.Thread(target=self._keep_up, args=[over], daemon=True)
        keeper.start()
        try:
            yield
        finally:
            over.set()
            keeper.join()
            self.fold()

    def _keep_up(self, over: threading.Event) -> None:
        due = time.monotonic() + FOLD_SECONDS
        try:
            while not over.wait(SYNC_SECONDS):
                self._journal.sync()
                if (start := time.monotonic()) > due:
                    self.fold()
                    due = start + max(FOLD_SECONDS, (time.monotonic() - start) / _FOLD_SHARE)
        except BaseException as error:  # polars raises Ctrl-C in whichever thread is using it
            self._trouble = error

    def fold(self) -> None:
        """Moves the journal's rows into the table, where they replace rows of the same runs."""
        sealed = self._journal.seal()
        if not sealed:
            return
        staged = [self._stage(read_segment(path).lazy(), path.stem) for path in sealed]
        self.replace(layout.RUNS, first_of_each([*map(scan_table, staged), self.runs()]))
        for path in [*reversed(sealed), *staged]:  # oldest first, lest an old row outlive a new one
            path.unlink()

    def replace(self, directory: str, table: pl.LazyFrame) -> None:
        """Makes this a directory's only table. With one file, no reader meets a run twice."""
        target = self.folder / directory / "runs.parquet"
        _publish(self._stage(table, "table"), target)
        for path in set(table_files(target.parent)) - {target}:
            path.unlink()
        self.changed = True

    def _stage(self, table: pl.LazyFrame, name: str) -> Path:
        path = self._staging / name
        try:
            with path.open("wb") as file:
                table.sink_parquet(file, row_group_size=_ROW_GROUP)
        except pl.exceptions.PolarsError as error:  # polars words a failed write as bad Parquet
            full = shutil.disk_usage(path).free < 2**20
            reason = "No space left on device" if full else str(error).splitlines()[0]
            raise OSError(reason) from error
        return path


def _publish(staged: Path, target: Path) -> None:
    with staged.open("rb+") as file:
        os.fsync(file.fileno())
    target.parent.mkdir(exist_ok=True)
    staged.replace(target)
    sync_directory(target.parent)


@contextmanager
def writing(folder: Path) -> Iterator[Writer]:
    """Locks a results folder, making it if need be."""
    stored_design(folder)
    with ExitStack() as stack:
        try:
            (folder / layout.PRIVATE).mkdir(parents=True, exist_ok=True)
            # The wait outlasts the glance that `status` takes at the lock.
            stack.enter_context(FileLock(folder / layout.LOCK, timeout=0.5))
            (folder / layout.STAGING).mkdir(exist_ok=True)
        except Timeout:
            raise InputError(
                f"{folder} is busy: another makespan is already writing to it. "
                "Wait for that one, or give --out another folder"
            ) from None
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error.strerror}") from None
        stack.callback(shutil.rmtree, folder / layout.STAGING, ignore_errors=True)
        try:
            yield Writer(folder)
        except OSError as error:
            raise StudyStopped(
                f"cannot write to {folder}: {error.strerror or error}. If the disk is full, free "
                "some space. Finished runs are kept, and the same command resumes"
            ) from error


def is_busy(folder: Path) -> bool:
    """Whether a writer holds the folder."""
    with suppress(OSError):
        if (folder / layout.STAGING).exists():
            try:
                with FileLock(folder / layout.LOCK, timeout=0):
                    return False
            except Timeout:
                return True
    return False
