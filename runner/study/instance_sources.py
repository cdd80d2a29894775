"""Makes the instances of an [[instances]] section: from a family, files or a public set."""

import glob
import logging
import math
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from instances.bounds import simple_bound
from instances.errors import InputError
from instances.families import cost_fields, generate, has_setups, optional_fields
from instances.fields import FIELDS
from instances.formats.best_known import read_best_known
from instances.formats.explanation import as_line
from instances.formats.options import ReadingOptions
from instances.formats.reader import find_sheets, read_with_record
from instances.instance import Instance
from instances.objectives import MAKESPAN, find_objective
from instances.parameters import defaults
from instances.text import printable
from runner.study import factors
from runner.study.design import StudyInstance
from runner.study.model import READER_OPTIONS, GivenInstance, InstancesSection
from runner.study.naming import normal_name, with_params
from runner.study.own_family import OwnFamily
from runner.study.sets import find_set

Loader = Callable[[], Instance]
_BYTES_PER_ENTRY = 32  # a float64, and its copies while it is checked and sent to a worker
_log = logging.getLogger("makespan")


class _Loaded(NamedTuple):
    group: str
    instance: Instance
    loader: Loader
    caveats: list[str]
    levels: dict[str, Any]


def count_instances(section: InstancesSection, folder: Path) -> int:
    """Count a section's instances without making any. A size that is too large is refused."""
    if isinstance(section, GivenInstance):
        return 1
    if section.set is not None:
        return len(find_set(section.set).files(section.files))
    if section.family is None:
        return len(_matches(section, folder))  # A workbook may give more, but not many.
    jobs, machines = max(section.jobs), max(section.machines)
    names = _generated_fields(section.family, section.params | section.grid)
    entries = sum(math.prod(field.shape(jobs, machines)) for field in FIELDS if field.name in names)
    most = psutil.virtual_memory().total // _BYTES_PER_ENTRY
    if entries > most:
        raise InputError(
            f"{jobs:,} jobs × {machines:,} machines are too large for memory: the instance has "
            f"{entries:,} matrix entries, and the limit here is {most:,}; ask for fewer"
        )
    points = math.prod(map(len, section.grid.values()))
    return points * len(section.jobs) * len(section.machines) * section.count


def _generated_fields(family: str, params: dict[str, Any]) -> set[str]:
    """Name the fields that the instances of a family have with these parameters."""
    maxima = optional_fields(**{key: params.get(key, 0) for key in defaults(optional_fields)})
    present = {"times": True, "setups": has_setups(family), **maxima}
    present["first_setups"] = present["first_setups"] or bool(params.get("families"))
    return {name for name, value in present.items() if value}


def describe_instances(
    section: InstancesSection, folder: Path, objective: str | None
) -> Iterator[tuple[StudyInstance, Instance, Loader]]:
    """Yield each instance with its description, and a loader that makes it again.

    Without an `objective`, each instance has its own.
    """
    table = find_set(section.set).table if section.set else None
    table = resolved_path(folder, section.best_known) if section.best_known else table
    listed = {normal_name(x): y for x, y in read_best_known(table).items()} if table else {}
    found = False
    if isinstance(section, GivenInstance):
        loaded = _given(section.instance, section.name, objective)
    elif section.family is not None:
        loaded = _generated(section, section.family, folder, objective)
    else:
        loaded = _read(section, folder, objective)
    for group, instance, loader, caveats, levels in loaded:
        best_known, optimal = listed.get(normal_name(instance.name), (None, False))
        found |= best_known is not None
        described = StudyInstance(
            printable(group),
            printable(instance.name),
            instance.digest,
            instance.n_jobs,
            instance.n_machines,
            instance.whole,
            best_known,
            optimal,
            "\n".join(caveats) or None,
            factors.encoded(levels),
            None if best_known is None else simple_bound(instance),
        )
        yield described, instance, loader
    if section.best_known and not found:
        _log.warning(
            "%s lists none of the instances, such as %s", section.best_known, instance.name
        )


def _given(given: Instance, name: str, objective: str | None) -> Iterator[_Loaded]:
    goal = objective or given.objective
    loader = partial(Instance.of, given.tables, objective=goal, name=name, **given.given_names)
    yield _Loaded("instances", loader(), loader, [], {})


def _generated(
    section: InstancesSection, family: str, folder: Path, objective: str | None
) -> Iterator[_Loaded]:
    names = section.params.keys() | section.grid.keys()
    if own := sorted(names & {"family", "jobs", "machines", "seed", "index"}):
        raise InputError(f"{own[0]!r} is not a parameter of a family; remove it from params")
    factors.check_names(section.grid)
    users = OwnFamily(family, folder, objective) if ":" in family else None
    if "objective" in names and not users:
        raise InputError("a study has one objective; move that key to the top of the file")
    goal = find_objective(objective or MAKESPAN.name)
    if not users and not goal.is_sum and (idle := sorted(names & defaults(cost_fields).keys())):
        _log.warning("%s has no effect on the %s; see the key objective", idle[0], goal.label)
    for values in product(*section.grid.values()):
        point = dict(zip(section.grid, values, strict=True))
        params, name = section.params | point, users.name if users else family
        group = with_params(section.group, point) if section.group else with_params(name, params)
        for jobs, machines, index in product(section.jobs, section.machines, range(section.count)):
            loader: Loader
            if users:
                loader = partial(users.generate, jobs, machines, section.seed, index, params)
            else:
                keywords: dict[str, Any] = {"index": index, "objective": goal.name, **params}
                loader = partial(generate, family, jobs, machines, section.seed, **keywords)
            yield _Loaded(group, loader(), loader, [], point)


def _files(
    section: InstancesSection, folder: Path, objective: str | None
) -> list[tuple[Path, ReadingOptions]]:
    """Find or download a section's files, and say how to read each."""
    if section.set is None:
        options = _reading_options(section, folder, objective)
        return [(path, options) for path in _matches(section, folder)]
    public = find_set(section.set)
    return [
        (path, ReadingOptions.of(objective=public.objective, machines=file.machines))
        for path, file in zip(public.fetch(section.files), public.files(section.files), strict=True)
    ]


def _read(section: InstancesSection, folder: Path, objective: str | None) -> Iterator[_Loaded]:
    readings: dict[str, list[str]] = defaultdict(list)
    try:
        for path, options in _files(section, folder, objective):
            # With the name of the study's own folder, moving the study would change the run ids.
            group = (
                section.group
                or section.set
                or ("files" if path.parent == folder else path.parent.name)
            )
            levels = factors.levels_in_name(section.factors, path.name) if section.factors else {}
            sheets_of: dict[str, list[str]] = defaultdict(list)
            sheets = _sheets(section, path)
            for name, sheet in sheets.items():
                # The study's other sheets are instances of their own, and no reason for a caveat.
                others = [f"sheet {other}" for other in sheets.values() if other != sheet]
                chosen = replace(options, sheet=sheet, ignore=(*options.ignore, *others))
                instance, reading = read_with_record(path, chosen, name)
                explanation = as_line(reading)
                readings[explanation.partition(", ")[2] or explanation].append(name)
                caveats = [_with_keys(str(caveat)) for caveat in reading.caveats]
                for caveat in caveats:
                    sheets_of[caveat].append(name)
                yield _Loaded(group, instance, partial(_load, path, chosen, name), caveats, levels)
            for caveat, names in sheets_of.items():
                _log.warning("%s: %s", path.name if names[1:] else names[0], caveat)
    except InputError as error:
        raise InputError(_with_keys(str(error))) from None
    for explanation, names in readings.items():
        more = f" and {len(names) - 1} more" if names[1:] else ""
        _log.info("Read %s%s: %s", names[0], more, explanation)


def _reading_options(
    section: InstancesSection, folder: Path, objective: str | None
) -> ReadingOptions:
    options = section.model_dump(include=READER_OPTIONS - {"sheet"}, exclude_unset=True)
    options["setups"] = [resolved_path(folder, name) for name in section.setups]
    options["machines"] = next(iter(section.machines), None)
    return ReadingOptions.of(objective=objective, **options)


def _sheets(section: InstancesSection, path: Path) -> dict[str, str | None]:
    """Name each instance of a file, and give its sheet. A list or a pattern may give several."""
    wanted = section.sheet
    if wanted is None or (isinstance(wanted, str) and not set(wanted) & set("*?[")):
        return {path.name: wanted}
    sheets = find_sheets(path, [wanted] if isinstance(wanted, str) else wanted)
    return {f"{path.name}:{sheet}": sheet for sheet in sheets} or {path.name: None}


def _load(path: Path, options: ReadingOptions, name: str) -> Instance:
    return read_with_record(path, options, name)[0]


def _with_keys(problem: str) -> str:
    """Where a reader's message names options of `solve`, add the keys that a study uses."""
    names = READER_OPTIONS | {"objective"}
    flags = {key: "--" + key.replace("_", "-").replace("roles", "role") for key in names}
    keys = sorted(key for key, flag in flags.items() if flag in problem)
    return f"{problem} (in a study, use the key {' or '.join(keys)})" if keys else problem


def _matches(section: InstancesSection, folder: Path) -> list[Path]:
    companions = {
        resolved_path(folder, name) for name in (section.best_known, *section.setups) if name
    }
    paths: dict[Path, None] = {}
    for pattern in section.files:
        matches = [resolved_path(folder, pattern)]
        if not matches[0].is_file():
            full_pattern = resolved_path(Path(glob.escape(str(folder))), pattern)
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


def resolved_path(folder: Path, name: str) -> Path:
    """Find a file that a study in this folder names."""
    return Path(os.path.normpath(folder / os.path.expanduser(name)))  # noqa: PTH111


def _natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path))
