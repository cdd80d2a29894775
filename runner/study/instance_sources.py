"""Makes the instances of an [[instances]] section, from a family or from files."""

import glob
import logging
import math
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import psutil

from instances.errors import InputError
from instances.families import generate, has_setups, optional_fields
from instances.fields import FIELDS
from instances.formats import read, read_explained
from instances.formats.best_known import read_best_known
from instances.instance import Instance
from instances.parameters import defaults
from instances.text import printable
from runner.study.design import StudyInstance
from runner.study.model import READER_OPTIONS, InstancesSection
from runner.study.naming import with_params

Loader = Callable[[], Instance]
_BYTES_PER_ENTRY = 32  # a float64, and its copies while it is checked and sent to a worker
_log = logging.getLogger("makespan")


def count_instances(section: InstancesSection, folder: Path) -> int:
    """Count a section's instances without making any. A size that is too large is refused."""
    if section.family is None:
        return len(_matches(section, folder))
    jobs, machines = max(section.jobs), max(section.machines)
    names = _generated_fields(section.family, section.params)
    entries = sum(math.prod(field.shape(jobs, machines)) for field in FIELDS if field.name in names)
    most = psutil.virtual_memory().total // _BYTES_PER_ENTRY
    if entries > most:
        raise InputError(
            f"{jobs:,} jobs × {machines:,} machines are too large for memory: the instance has "
            f"{entries:,} matrix entries, and the limit here is {most:,}; ask for fewer"
        )
    return len(section.jobs) * len(section.machines) * section.count


def _generated_fields(family: str, params: dict[str, Any]) -> set[str]:
    """Name the fields that the instances of a family have with these parameters."""
    maxima = optional_fields(**{key: params.get(key, 0) for key in defaults(optional_fields)})
    present = {"times": True, "setups": has_setups(family), **maxima}
    return {name for name, value in present.items() if value}


def describe_instances(
    section: InstancesSection, folder: Path
) -> Iterator[tuple[StudyInstance, frozenset[str], Loader]]:
    """Yield each instance's description, features and loader, without keeping it in memory."""
    listed = read_best_known(_path(folder, section.best_known)) if section.best_known else {}
    found = False
    loaded = (
        _generated(section, section.family)
        if section.family is not None
        else _read(section, folder)
    )
    for group, instance, loader in loaded:
        best_known, optimal = listed.get(instance.name, (None, False))
        found |= best_known is not None
        described = StudyInstance(
            printable(section.group or group),
            printable(instance.name),
            instance.digest,
            instance.n_jobs,
            instance.n_machines,
            instance.whole,
            best_known,
            optimal,
        )
        yield described, instance.features, loader
    if section.best_known and not found:
        _log.warning(
            "%s lists none of the instances, such as %s", section.best_known, instance.name
        )


def _generated(section: InstancesSection, family: str) -> Iterator[tuple[str, Instance, Loader]]:
    if own := sorted(section.params.keys() & {"family", "jobs", "machines", "seed", "index"}):
        raise InputError(f"{own[0]!r} is not a parameter of a family; remove it from params")
    group = with_params(family, section.params)
    for jobs, machines, index in product(section.jobs, section.machines, range(section.count)):
        loader = partial(
            generate, family, jobs, machines, section.seed, index=index, **section.params
        )
        yield group, loader(), loader


def _read(section: InstancesSection, folder: Path) -> Iterator[tuple[str, Instance, Loader]]:
    options = section.model_dump(include=READER_OPTIONS, exclude_unset=True)
    if section.setups:
        options["setups"] = _path(folder, section.setups)
    readings = defaultdict(list)
    for path in _matches(section, folder):
        try:
            instance, reading = read_explained(path, **options)
        except InputError as error:
            raise InputError(_with_keys(str(error))) from None
        readings[reading.partition(", ")[2] or reading].append(path.name)
        # With the name of the study's own folder, moving the study would change the run ids.
        group = "files" if path.parent == folder else path.parent.name
        yield group, instance, partial(read, path, **options)
    for reading, names in readings.items():
        others = f" and {len(names) - 1} more" if names[1:] else ""
        _log.info("Read %s%s: %s", names[0], others, reading)


def _with_keys(problem: str) -> str:
    """Where a reader's error names options of `solve`, add the keys that a study uses for them."""
    keys = [key for key in sorted(READER_OPTIONS) if f"--{key.replace('_', '-')}" in problem]
    return f"{problem} (in a study, use the key {' or '.join(keys)})" if keys else problem


def _matches(section: InstancesSection, folder: Path) -> list[Path]:
    companions = {_path(folder, name) for name in (section.best_known, section.setups) if name}
    paths: dict[Path, None] = {}
    for pattern in section.files:
        matches = [_path(folder, pattern)]
        if not matches[0].is_file():
            full_pattern = _path(Path(glob.escape(str(folder))), pattern)
            everything = map(Path, glob.glob(str(full_pattern), recursive=True))  # noqa: PTH207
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
