"""Turns an [[instances]] table into instances."""

import glob
import logging
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path

import psutil

from instances.errors import InputError
from instances.families import MOST_CELLS, generate, has_setups
from instances.formats import read, read_explained
from instances.formats.best_known import read_best_known
from instances.instance import Instance
from instances.text import printable
from runner.study.design import StudyInstance
from runner.study.model import READER_OPTIONS, InstancesTable
from runner.study.naming import with_params

Loader = Callable[[], Instance]
_BYTES_A_CELL = 32  # a float64, and the copies made while it is checked and handed to a worker
_log = logging.getLogger("makespan")


def count_instances(table: InstancesTable, folder: Path) -> int:
    """How many instances the table names, without making any."""
    if table.family is None:
        return len(_matches(table, folder))
    jobs, machines = max(table.jobs), max(table.machines)
    most = min(MOST_CELLS, psutil.virtual_memory().total // _BYTES_A_CELL)
    if jobs * machines * (jobs if has_setups(table.family) else 1) > most:
        raise InputError(
            f"{jobs:,} jobs × {machines:,} machines are too large for memory: the limit is "
            f"{most:,} times and setups in an instance; ask for fewer"
        )
    return len(table.jobs) * len(table.machines) * table.count


def describe_instances(
    table: InstancesTable, folder: Path
) -> Iterator[tuple[StudyInstance, frozenset[str], Loader]]:
    """Each instance, its features, and how to load it again. None is kept in memory."""
    listed = read_best_known(_path(folder, table.best_known)) if table.best_known else {}
    found = False
    loaded = _generated(table, table.family) if table.family is not None else _read(table, folder)
    for group, instance, loader in loaded:
        best_known, optimal = listed.get(instance.name, (None, False))
        found |= best_known is not None
        described = StudyInstance(
            printable(table.group or group),
            printable(instance.name),
            instance.digest,
            instance.n_jobs,
            instance.n_machines,
            instance.whole,
            best_known,
            optimal,
        )
        yield described, instance.features, loader
    if table.best_known and not found:
        _log.warning("%s lists none of the instances, such as %s", table.best_known, instance.name)


def _generated(table: InstancesTable, family: str) -> Iterator[tuple[str, Instance, Loader]]:
    if own := sorted(table.params.keys() & {"family", "jobs", "machines", "seed", "index"}):
        raise InputError(f"{own[0]!r} is no parameter of a family; take it out of params")
    group = with_params(family, table.params)
    for jobs, machines, index in product(table.jobs, table.machines, range(table.count)):
        loader = partial(generate, family, jobs, machines, table.seed, index=index, **table.params)
        yield group, loader(), loader


def _read(table: InstancesTable, folder: Path) -> Iterator[tuple[str, Instance, Loader]]:
    options = table.model_dump(include=READER_OPTIONS, exclude_unset=True)
    if table.setups:
        options["setups"] = _path(folder, table.setups)
    readings = defaultdict(list)
    for path in _matches(table, folder):
        try:
            instance, reading = read_explained(path, **options)
        except InputError as error:
            raise InputError(_with_keys(str(error))) from None
        readings[reading.partition(", ")[2] or reading].append(path.name)
        # The name of the study's own folder would tie the ids of runs to one checkout.
        group = "files" if path.parent == folder else path.parent.name
        yield group, instance, partial(read, path, **options)
    for reading, names in readings.items():
        others = f" and {len(names) - 1} more" if names[1:] else ""
        _log.info("Read %s%s: %s", names[0], others, reading)


def _with_keys(problem: str) -> str:
    """The readers name options of `solve`; in a study these are keys."""
    keys = [key for key in sorted(READER_OPTIONS) if f"--{key.replace('_', '-')}" in problem]
    return f"{problem} (in a study, use the key {' or '.join(keys)})" if keys else problem


def _matches(table: InstancesTable, folder: Path) -> list[Path]:
    companions = {_path(folder, name) for name in (table.best_known, table.setups) if name}
    paths: dict[Path, None] = {}
    for pattern in table.files:
        matches = [_path(folder, pattern)]
        if not matches[0].is_file():
            wide = _path(Path(glob.escape(str(folder))), pattern)
            everything = map(Path, glob.glob(str(wide), recursive=True))  # noqa: PTH207
            matches = [p for p in everything if _holds_data(p) and p not in companions]
        if not matches:
            raise InputError(
                f'no file matches {pattern!r} in {folder}; give a pattern like "data/*.txt", '
                "relative to the study file"
            )
        paths.update(dict.fromkeys(sorted(matches, key=_natural_order)))
    return list(paths)


def _holds_data(path: Path) -> bool:
    return path.is_file() and path.suffix != ".toml" and not path.name.startswith("~$")


def _path(folder: Path, name: str) -> Path:
    return Path(os.path.normpath(folder / os.path.expanduser(name)))  # noqa: PTH111


def _natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path))
