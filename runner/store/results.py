"""Reads a results folder, which may be busy, read-only or moved."""

import json
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from instances.errors import InputError
from runner.store import layout
from runner.store.journal import read_segment, segments
from runner.store.manifest import read_manifest
from runner.store.tables import first_of_each, scan_tables
from runner.study.design import Design, StudyAlgorithm

_INSTANCE_COLUMNS = {
    "group": pl.String,
    "instance": pl.String,
    "n_jobs": pl.Int64,
    "n_machines": pl.Int64,
    "whole": pl.Boolean,
    "best_known": pl.Float64,
    "optimal": pl.Boolean,
}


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
        rows = [
            (i.group, i.name, i.n_jobs, i.n_machines, i.whole, i.best_known, i.optimal)
            for i in self.design.instances
        ]
        return pl.DataFrame(rows, schema=_INSTANCE_COLUMNS, orient="row")

    @property
    def invocations(self) -> list[dict[str, Any]]:
        """The command line, library versions and hardware of each start that had runs to do."""
        return read_invocations(self.folder)

    def runs(self) -> pl.LazyFrame:
        """Every finished run of the study, including those still in the journal."""
        return self._runs

    def retired(self) -> pl.LazyFrame:
        """The runs that the study no longer names."""
        return first_of_each(scan_tables(self.folder / layout.RETIRED))

    def read(self, name: str) -> bytes:
        try:
            return (self.folder / name).read_bytes()
        except OSError as error:
            raise InputError(
                f"cannot read {self.folder / name}: {error.strerror}; "
                "running the study again restores a missing file"
            ) from None

    @cached_property
    def _runs(self) -> pl.LazyFrame:
        # The journal comes first: a segment that vanishes meanwhile is in the table by then.
        recent = []
        for path in segments(self.folder / layout.JOURNAL):
            with suppress(FileNotFoundError):
                recent.append(read_segment(path).lazy())
        return first_of_each([*recent, *scan_tables(self.folder / layout.RUNS)])


def read_invocations(folder: Path) -> list[dict[str, Any]]:
    try:
        return list(json.loads((folder / layout.INVOCATIONS).read_bytes()))
    except (OSError, ValueError):
        return []


def open_results(folder: str | PathLike[str]) -> Results:
    return Results(Path(folder), read_manifest(Path(folder)))


def load(folder: str | PathLike[str]) -> pl.DataFrame:
    """The runs in a results folder, one row each, sorted by instance, algorithm and seed."""
    order = "group", "n_jobs", "n_machines", "instance", "algorithm", "seed"
    return open_results(folder).runs().sort(order).collect()
