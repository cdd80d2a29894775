"""The one writer of a results folder.

Every change is an append to the journal or the renaming of a complete file, in an order that
leaves a valid folder after each step. Recovery is therefore the same code as a normal start.
"""

import json
import logging
import os
import shutil
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import polars as pl

from algorithms.locks import Busy, is_locked, locked
from instances.errors import InputError
from runner.errors import StudyStopped, naming_damaged_tables
from runner.store import layout
from runner.store.journal import Journal, read_segment, sync_directory
from runner.store.manifest import design_files, read_design, read_manifest, stored_design
from runner.store.migrations import FORMAT
from runner.store.queued_jobs import check_no_jobs
from runner.store.results import all_invocations, read_invocations, tables_of
from runner.store.run_tables import (
    TABLE,
    first_of_each,
    flat_measurements,
    lacks_columns,
    run_ids,
    scan_table,
    scan_tables,
)
from runner.store.schema import among
from runner.store.shards import idle_shards, shard_folders
from runner.store.versions import numbered
from runner.study.design import Design
from runner.study.plan import plan_runs

SYNC_SECONDS = 0.1
COMPACT_SECONDS = 60.0
_COMPACT_SHARE = 0.01  # At most this share of a study's time goes to rewriting a large table.
_ROW_GROUP = 10_000
_log = logging.getLogger("makespan")
_SHARDS_AT_A_TIME = 100  # Each lock that we hold takes a thread, which renews it.
_MERGE_PATIENCE = 60.0  # seconds; nobody is there to start a merge job again


class Writer:
    """Changes a results folder while its lock is held. Use `writing` to get one."""

    def __init__(self, folder: Path, holds_lock: Callable[[], bool]) -> None:
        self.folder, self._holds_lock = folder, holds_lock
        self._journal = Journal(folder / layout.JOURNAL)
        self._staging = folder / layout.STAGING
        self._background_error: BaseException | None = None
        self._rewriting = threading.RLock()  # A tuning adopts its study while it is recording.

    def keep(self, name: str, content: Callable[[], bytes]) -> None:
        """Store a file whose content never changes, unless the folder already has it."""
        if not (self.folder / name).exists():
            self.put(name, content())

    def put(self, name: str, content: bytes) -> None:
        """Store a file, unless the folder has it with this content."""
        path = self.folder / name
        if path.exists() and path.read_bytes() == content:
            return
        self._begin_change()
        (self._staging / "file").write_bytes(content)
        _publish(self._staging / "file", path)

    def keep_files(self, source: Path, *patterns: str) -> None:
        """Copy the invocations and the matching files of another folder, and of its shards."""
        for part in *shard_folders(source), source:
            for path in (path for pattern in patterns for path in part.glob(pattern)):
                with suppress(FileNotFoundError, IsADirectoryError):  # A shard may be moved in.
                    self.keep(str(path.relative_to(part)), path.read_bytes)
        self.note_invocations(all_invocations(source))

    def note_invocations(self, invocations: list[dict[str, Any]]) -> None:
        known = read_invocations(self.folder)
        known += [invocation for invocation in invocations if invocation not in known]
        self.put(layout.INVOCATIONS, json.dumps(known, indent=1).encode() + b"\n")

    def runs(self) -> pl.LazyFrame:
        return first_of_each(scan_tables(self.folder / layout.RUNS))

    def migrate(self) -> None:
        """Store a folder of an earlier format in the current one.

        Readers migrate each file in memory, so they also understand a folder in which this has
        stopped halfway. The next writer then does the remaining steps.
        """
        has_manifest = (self.folder / layout.MANIFEST).exists()
        if has_manifest and read_manifest(self.folder)["format"] < FORMAT:
            self.put_design(read_design(self.folder))
        # The manifest came first, so an earlier version never opens a table with new columns.
        for directory in layout.RUNS, layout.RETIRED:
            if (path := self.folder / directory / TABLE).exists() and lacks_columns(path):
                self.replace(directory, scan_table(path))

    def put_design(self, design: Design) -> None:
        for name, content in design_files(design).items():
            self.put(name, content)

    def adopt(self, design: Design, planned: pl.Series) -> None:
        """Make this the folder's study, given the ids of its runs.

        Stored runs that it does not plan are retired, and retired runs that it plans come back.
        """
        with self._rewriting:
            self._adopt(design, planned)

    def _adopt(self, design: Design, planned: pl.Series) -> None:
        self.migrate()
        self.compact()
        design = numbered(design, stored_design(self.folder))
        runs, retired = self.runs(), first_of_each(scan_tables(self.folder / layout.RETIRED))
        if len(run_ids(runs.filter(~among(planned)))):
            retired = first_of_each([runs.filter(~among(planned)), retired])
            runs = runs.filter(among(planned))
            self.replace(layout.RETIRED, retired)
            self.replace(layout.RUNS, runs)
        elif not (self.folder / layout.RUNS / TABLE).exists():
            self.replace(layout.RUNS, runs)
        # A crash here can leave the new instances with the old algorithms. That is a valid study
        # too, and it plans every run that is left, since both the old and the new study do.
        self.put_design(design)
        if len(run_ids(retired.filter(among(planned)))):
            self.replace(layout.RUNS, first_of_each([runs, retired.filter(among(planned))]))
            self.replace(layout.RETIRED, retired.filter(~among(planned)))

    def gather_shards(self) -> None:
        """Move the runs of the idle shards in. Those that the study no longer names are retired."""
        folders = shard_folders(self.folder)
        for first in range(0, len(folders), _SHARDS_AT_A_TIME):
            with idle_shards(folders[first : first + _SHARDS_AT_A_TIME]) as shards:
                if not shards:
                    continue
                for shard in shards:
                    self.keep_files(shard, f"{layout.LOGS}/*")
                tables = [table for shard in shards for table in tables_of(shard)]
                self.replace(layout.RUNS, first_of_each([self.runs(), *tables]))
                if design := stored_design(self.folder):
                    self.adopt(design, plan_runs(design)["run_id"])

    def record(self, row: dict[str, Any], log: bytes) -> None:
        """Store a finished run and its log. Any thread may call this inside `recording`."""
        if self._background_error:
            raise self._background_error
        self._journal.append(row)
        if log:
            (self.folder / layout.LOGS).mkdir(exist_ok=True)
            (self.folder / layout.log_file(row["run_id"])).write_bytes(log)
        else:  # A failed attempt at the same run may have left a log.
            (self.folder / layout.log_file(row["run_id"])).unlink(missing_ok=True)

    @contextmanager
    def recording(self) -> Iterator[None]:
        """Sync and compact the journal in the background, and compact it again at the end."""
        finished = threading.Event()
        thread = threading.Thread(target=self._sync_and_compact, args=[finished], daemon=True)
        thread.start()
        try:
            yield
        finally:
            finished.set()
            thread.join()
            self.compact()

    def _sync_and_compact(self, finished: threading.Event) -> None:
        due = time.monotonic() + COMPACT_SECONDS
        try:
            while not finished.wait(SYNC_SECONDS):
                self._check_lock()
                self._journal.sync()
                if (start := time.monotonic()) > due:
                    with self._rewriting:
                        self.compact()
                    due = start + max(COMPACT_SECONDS, (time.monotonic() - start) / _COMPACT_SHARE)
        except BaseException as error:  # polars raises Ctrl-C in whichever thread is using it.
            self._background_error = error

    def compact(self) -> None:
        """Move the journal's rows into the table, where they replace rows of the same runs."""
        closed = self._journal.close_segments()
        if not closed:
            return
        staged = [self._stage(read_segment(path).lazy(), path.stem) for path in closed]
        self.replace(layout.RUNS, first_of_each([*map(scan_table, staged), self.runs()]))
        # The oldest segment goes first. If it stayed after a crash, it could hide a newer row.
        for path in [*reversed(closed), *staged]:
            path.unlink()

    def replace(self, directory: str, table: pl.LazyFrame) -> None:
        """Make this the table of a directory. With one file, no reader sees a run twice."""
        staged = self._stage(table, "table")
        # The copy comes first: after a crash, the step that led here is done again.
        if directory == layout.RUNS:
            self._copy_measurements(flat_measurements(scan_table(staged)))
        _publish(staged, self.folder / directory / TABLE)

    def _copy_measurements(self, measurements: pl.LazyFrame) -> None:
        """Write the plain table, unless the user has a file of that name."""
        path = self.folder / layout.MEASUREMENTS
        is_ours = _schema_of_file(path) == dict(measurements.collect_schema())
        if not is_ours and measurements.head(1).collect().is_empty():
            return
        if is_ours or not path.exists():
            _publish(self._stage(measurements, "measurements"), path)
        else:
            _log.warning("%s is not makespan's table, so it stays as it is; rename it", path)

    def _begin_change(self) -> None:
        self._check_lock()
        (self.folder / layout.PAGE).unlink(missing_ok=True)  # The report would be out of date.

    def _check_lock(self) -> None:
        if not self._holds_lock():
            raise StudyStopped(
                f"another makespan has taken {self.folder} over while this one slept"
            )

    def _stage(self, table: pl.LazyFrame, name: str) -> Path:
        self._begin_change()
        path = self._staging / name
        try:
            with naming_damaged_tables(), path.open("wb") as file:
                table.sink_parquet(file, row_group_size=_ROW_GROUP)
        except pl.exceptions.PolarsError as error:  # polars reports a failed write as bad Parquet.
            full = shutil.disk_usage(path).free < 2**20
            reason = "No space left on device" if full else str(error).splitlines()[0]
            raise OSError(reason) from error
        return path


def _schema_of_file(path: Path) -> dict[str, pl.DataType] | None:
    with suppress(OSError, pl.exceptions.PolarsError), path.open("rb") as file:
        return dict(pl.read_parquet_schema(file))
    return None


def _publish(staged: Path, target: Path) -> None:
    """Move a complete file into place, so that a crash leaves either the old or the new file."""
    with staged.open("rb+") as file:
        os.fsync(file.fileno())
    target.parent.mkdir(exist_ok=True)
    staged.replace(target)
    sync_directory(target.parent)


@contextmanager
def writing(folder: Path, is_merge_job: bool = False) -> Iterator[Writer]:
    """Lock a results folder for writing. The folder is created if it does not exist.

    While it has jobs on Slurm, only their merge may write to it.
    """
    stored_design(folder)
    with ExitStack() as stack:
        try:
            (folder / layout.PRIVATE).mkdir(parents=True, exist_ok=True)
            patience = _MERGE_PATIENCE if is_merge_job else 0
            holds_lock = stack.enter_context(locked(folder / layout.LOCK, patience))
            (folder / layout.STAGING).mkdir(exist_ok=True)
        except Busy:
            raise InputError(
                f"{folder} is busy: another makespan is already writing to it. "
                "Wait until it ends, or give --out another folder"
            ) from None
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error.strerror}") from None
        try:
            if not is_merge_job:
                check_no_jobs(folder)
            # From now on, the folder can leave the cluster.
            (folder / layout.SLURM_JOBS).unlink(missing_ok=True)
            writer = Writer(folder, holds_lock)
            writer.gather_shards()
            yield writer
        except OSError as error:
            raise StudyStopped(
                f"cannot write to {folder}: {error.strerror or error}. If the disk is full, free "
                "some space. Finished runs are kept, and the same command resumes the work"
            ) from error
        finally:
            if holds_lock():
                shutil.rmtree(folder / layout.STAGING, ignore_errors=True)


def is_busy(folder: Path) -> bool:
    return is_locked(folder / layout.LOCK)
