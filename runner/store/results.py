"""Reads a results folder without changing it. The folder may be busy, read-only or moved."""

import json
from contextlib import suppress
from dataclasses import dataclass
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
from runner.store.run_tables import first_of_each, scan_tables
from runner.store.shards import shard_folders
from runner.study.design import Design, StudyAlgorithm


@dataclass(frozen=True)
class Results:
    """A results folder. Its runs are read once, so that all views of a busy folder agree."""

    folder: Path
    design: Design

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
        return read_invocations(self.folder)

    def runs(self) -> pl.LazyFrame:
        """Every finished run of the study, including those still in the journal or in a shard."""
        return self._runs

    def retired(self) -> pl.LazyFrame:
        """The runs that the study no longer names."""
        return first_of_each(scan_tables(self.folder / layout.RETIRED))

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
