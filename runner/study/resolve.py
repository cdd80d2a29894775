"""From a study file to its design. Bad input is refused here, before anything is written."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from os import PathLike
from pathlib import Path

from algorithms.catalogue import find
from instances.errors import InputError
from instances.text import printable
from runner.study.design import Budget, Design, StudyAlgorithm, StudyInstance
from runner.study.instance_tables import Loader, count_instances, describe_instances
from runner.study.model import MOST_RUNS, AlgorithmTable, StudyTable
from runner.study.naming import with_params
from runner.study.source import Source, find_source
from runner.study.user_code import command_code, python_code

MOST_INSTANCES = 1_000_000
MOST_ALGORITHMS = 100_000
_GRACE_SHARE, _LEAST_GRACE = 0.05, 0.25


@dataclass(frozen=True)
class Study:
    """A study whose algorithms are not loaded yet, so their `params` lack the defaults."""

    source: Source
    design: Design
    loaders: list[Loader]  # one for each instance
    tables: dict[str, int]  # the position of the [[algorithms]] table behind each label


def read_study(name: str | PathLike[str]) -> Study:
    source = find_source(name)
    study = source.parse()
    _check_size(source, study)
    algorithms, tables = [], {}
    for position, table in enumerate(study.algorithms):
        with source.blame("algorithms", position):
            for algorithm in _variants(study, table, source.folder):
                if algorithm.label in tables:
                    raise InputError(
                        f"the label {algorithm.label!r} is used twice; give each its own label"
                    )
                algorithms.append(algorithm)
                tables[algorithm.label] = position
    instances, loaders = _instances(source, study)
    design = Design(study.name or printable(source.path.stem), instances, algorithms)
    return Study(source, design, loaders, tables)


def _check_size(source: Source, study: StudyTable) -> None:
    instances = algorithms = runs = 0
    for position, block in enumerate(study.instances):
        with source.blame("instances", position):
            instances += count_instances(block, source.folder)
    for position, table in enumerate(study.algorithms):
        with source.blame("algorithms", position, "name"):
            variants = math.prod(map(len, table.grid.values()))
            algorithms += variants
            runs += instances * variants * len(_seeds(study, table))
    for what, count, most in [
        ("runs", runs, MOST_RUNS),
        ("instances", instances, MOST_INSTANCES),
        ("algorithms", algorithms, MOST_ALGORITHMS),
    ]:
        if count > most:
            raise InputError(
                f"{source.path} plans {count:,} {what}, past the limit of {most:,}; "
                "lower seeds or count, or thin out a grid"
            )


def _seeds(study: StudyTable, table: AlgorithmTable) -> list[int]:
    if table.name is not None and find(table.name).deterministic:
        return [0]
    return table.seeds or study.seeds


def _budget(study: StudyTable, table: AlgorithmTable) -> Budget:
    merged = study.budget.model_copy(update=table.budget.model_dump(exclude_unset=True))
    if merged.grace is None:
        grace = max(_GRACE_SHARE * merged.time, _LEAST_GRACE)
    elif isinstance(merged.grace, str):
        grace = float(merged.grace.rstrip("%")) / 100 * merged.time
    else:
        grace = merged.grace
    return Budget(merged.time, merged.generations, merged.memory, grace)


def _variants(study: StudyTable, table: AlgorithmTable, folder: Path) -> Iterator[StudyAlgorithm]:
    budget = _budget(study, table)
    name = table.name or table.python or printable((table.command or [""])[0])
    label = table.label or Path(name).name or name
    plain = StudyAlgorithm(
        label,
        name,
        given={},
        params={},
        seeds=_seeds(study, table),
        budget=budget,
        grid=label if table.grid else None,
        revision=find(table.name).revision if table.name else None,
        code=python_code(table.python, folder) if table.python else None,
    )
    for values in product(*table.grid.values()):
        point = dict(zip(table.grid, values, strict=True))
        given = {**table.params, **point}
        variant = replace(plain, label=with_params(label, point), given=given, params=given)
        if table.command:
            code = command_code(table.command, given, budget.generations, folder)
            variant = replace(variant, code=code)
        yield variant


def _instances(source: Source, study: StudyTable) -> tuple[list[StudyInstance], list[Loader]]:
    instances: dict[tuple[str, str], StudyInstance] = {}
    loaders: list[Loader] = []
    mixes: dict[frozenset[str], None] = {}  # each set of features that an instance has
    for position, table in enumerate(study.instances):
        with source.blame("instances", position):
            for instance, features, loader in describe_instances(table, source.folder):
                if (instance.group, instance.name) in instances:
                    raise InputError(
                        f"the group {instance.group!r} has two instances named {instance.name!r}; "
                        "give each table its own group"
                    )
                instances[instance.group, instance.name] = instance
                loaders.append(loader)
                mixes[features] = None
    for position, algorithm in enumerate(study.algorithms):
        if algorithm.name:
            with source.blame("algorithms", position):
                for features in mixes:
                    find(algorithm.name).check_support(features)
    return list(instances.values()), loaders
