"""Matches the rows of a [[published]] table with the instances of a study."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from instances.errors import InputError
from instances.formats.options import ReadingOptions
from instances.formats.published import PublishedValue, read_published
from instances.text import printable
from runner.study.design import Published, StudyInstance
from runner.study.model import PublishedSection
from runner.study.naming import normal_name

_log = logging.getLogger("makespan")


def published_results(
    section: PublishedSection, path: Path, instances: Sequence[StudyInstance]
) -> list[Published]:
    """Read one table, and return the results of each of its algorithms."""
    options = ReadingOptions.of(**section.model_dump(include={"sheet", "decimal", "encoding"}))
    values, unused = read_published(path, options)
    if unused:
        _log.info("%s: the columns %s are not read as algorithms", path.name, ", ".join(unused))
    named: dict[str, list[StudyInstance]] = defaultdict(list)
    stems: dict[str, list[StudyInstance]] = defaultdict(list)
    for instance in instances:
        named[normal_name(instance.name)].append(instance)
        stems[normal_name(instance.name).rpartition(".")[0]].append(instance)
    results: dict[str, Published] = {}
    for value in values:
        name = printable(value.algorithm)
        result = results.setdefault(name, Published(name, section.source, [], []))
        # A paper often names a file without its extension.
        candidates = named.get(normal_name(value.instance)) or stems.get(
            normal_name(value.instance)
        )
        if match := _choose(value, candidates or [], path):
            result.makespans.append((match.group, match.name, value.makespan))
        elif printable(value.instance) not in result.unknown:
            result.unknown.append(printable(value.instance))
    return list(results.values())


def _choose(value: PublishedValue, named: list[StudyInstance], path: Path) -> StudyInstance | None:
    if value.group is not None:
        named = [one for one in named if normal_name(one.group) == normal_name(value.group)]
    if len(named) > 1:
        first, second = (f"{one.name} in {one.group}" for one in named[:2])
        raise InputError(
            f"{path}: {value.instance!r} may be {first} or {second}; add a column group, and "
            "write each name in full"
        )
    return next(iter(named), None)
