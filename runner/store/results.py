"""Reads a results folder without changing it. The folder may be busy, read-only or moved."""

import json
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from instances.errors import InputError
from runner.errors import naming_damaged_tables
from runner.store import layout
from runner.store.instance_table import instance_table
from runner.store.journal import read_segment, segments
from runner.store.manifest import read_design
from runner.store.run_tables import first_of_each, flat_measurements, scan_tables
from runner.store.schema import among
from runner.store.shards import shard_folders
from runner.study.design import Design, StudyAlgorithm
from runner.study.plan import plan_runs


@dataclass(frozen=True)
class Results:
    """A results folder. Its runs are read once, so that all views of a busy folder agree."""

    folder: Path
    design: Design
    version_runs: tuple[pl.LazyFrame, ...] = ()  # of the versions that a report names, as `mine@3`

    @property
    def name(self) -> str:
        return self.design.name

    @property
    def algorithms(self) -> list[StudyAlgorithm]:
        return self.design.algorithms

    @cached_property
    def instances(self) -> pl.DataFrame:
        """The instance table, in the order of the study."""
        return instance_table(self.design.instances)

    @property
    def invocations(self) -> list[dict[str, Any]]:
        """The command line, library versions and hardware of each invocation that did runs."""
        return all_invocations(self.folder)

    def log_file(self, run_id: str) -> Path | None:
        """The file with what a run printed, if it printed anything. It may be in a shard."""
        path = self.folder / layout.log_file(run_id)
        return path if path.exists() else self._logs_in_shards.get(run_id)

    def runs(self) -> pl.LazyFrame:
        """Every finished run of the study, including those still in the journal or in a shard."""
        return pl.concat([self._runs, *self.version_runs])

    def retired(self) -> pl.LazyFrame:
        """The runs that the study no longer names."""
        return first_of_each(scan_tables(self.folder / layout.RETIRED))

    def runs_of(self, *algorithms: StudyAlgorithm) -> pl.LazyFrame:
        """The runs of present or earlier algorithms on the present instances."""
        is_theirs = among(plan_runs(replace(self.design, algorithms=list(algorithms)))["run_id"])
        return first_of_each([self._runs.filter(is_theirs), self.retired().filter(is_theirs)])

    def read(self, name: str) -> bytes:
        """Read one stored file, given its path within the folder."""
        try:
            return (self.folder / name).read_bytes()
        except OSError as error:
            raise InputError(
                f"cannot read {self.folder / name}: {error.strerror}; "
                "running the study again restores a missing file"
            ) from None

    @cached_property
    def _logs_in_shards(self) -> dict[str, Path]:
        return {path.stem: path for path in self.folder.glob(f"{layout.SHARDS}/*/{layout.LOGS}/*")}

    @cached_property
    def _runs(self) -> pl.LazyFrame:
        # The shards and the journal are read first, since a writer moves their rows to the table.
        in_shards = [table for shard in shard_folders(self.folder) for table in tables_of(shard)]
        return first_of_each([*tables_of(self.folder), *in_shards])


def tables_of(folder: Path) -> list[pl.LazyFrame]:
    """A folder's own runs, the newest first, without those of its shards."""
    recent = []
    for path in segments(folder / layout.JOURNAL):
        with suppress(FileNotFoundError):
            recent.append(read_segment(path).lazy())
    return [*recent, *scan_tables(folder / layout.RUNS)]


def all_invocations(folder: Path) -> list[dict[str, Any]]:
    """A folder's own invocations, and then those that are still in its shards."""
    in_shards = [x for shard in shard_folders(folder) for x in read_invocations(shard)]
    own = read_invocations(folder)
    return own + [invocation for invocation in in_shards if invocation not in own]


def read_invocations(folder: Path) -> list[dict[str, Any]]:
    try:
        return list(json.loads((folder / layout.INVOCATIONS).read_bytes()))
    except (OSError, ValueError):
        return []


def open_results(folder: str | PathLike[str]) -> Results:
    return Results(Path(folder), read_design(Path(folder)))


@naming_damaged_tables()
def load(folder: str | PathLike[str]) -> pl.DataFrame:
    """Read the runs in a results folder, one row each, sorted by instance, algorithm and seed."""
    order = "group", "n_jobs", "n_machines", "instance", "algorithm", "seed"
    return open_results(folder).runs().sort(order).collect()


@naming_damaged_tables()
def measurements(folder: str | PathLike[str]) -> pl.DataFrame:
    """Read what the runs stored with `search.record`, a row for each number.

    The columns are `run_id`, `name`, `generation`, `seconds` and `value`.
    """
    flat = flat_measurements(open_results(folder).runs())
    return flat.sort("run_id", maintain_order=True).collect()
