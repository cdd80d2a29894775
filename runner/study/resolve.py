"""Turns a study file into a design. Bad input is refused here, before anything is written."""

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
from runner.study.instance_sources import Loader, count_instances, describe_instances
from runner.study.model import MOST_RUNS, AlgorithmSection, StudySections
from runner.study.naming import with_params
from runner.study.source import StudyFile, find_study_file
from runner.study.user_code import command_code, python_code

MOST_INSTANCES = 1_000_000
MOST_ALGORITHMS = 100_000
_GRACE_SHARE, _SHORTEST_GRACE = 0.05, 0.25


@dataclass(frozen=True)
class Study:
    """A study whose algorithms are not loaded yet, so their `params` lack the defaults."""

    source: StudyFile
    design: Design
    loaders: list[Loader]  # one for each instance
    positions: dict[str, int]  # for each label, the position of its [[algorithms]] section


def read_study(name: str | PathLike[str]) -> Study:
    """Read and check a study, given the path of its file or the name of a built-in study."""
    source = find_study_file(name)
    study = source.parse()
    _check_size(source, study)
    algorithms, positions = [], {}
    for position, section in enumerate(study.algorithms):
        with source.locate_errors("algorithms", position):
            for algorithm in _variants(study, section, source.folder):
                if algorithm.label in positions:
                    raise InputError(
                        f"the label {algorithm.label!r} is used twice; give each its own label"
                    )
                algorithms.append(algorithm)
                positions[algorithm.label] = position
    instances, loaders = _instances(source, study)
    design = Design(study.name or printable(source.path.stem), instances, algorithms)
    return Study(source, design, loaders, positions)


def _check_size(source: StudyFile, study: StudySections) -> None:
    instances = algorithms = runs = 0
    for position, instances_section in enumerate(study.instances):
        with source.locate_errors("instances", position):
            instances += count_instances(instances_section, source.folder)
    for position, section in enumerate(study.algorithms):
        with source.locate_errors("algorithms", position, "name"):
            variants = math.prod(map(len, section.grid.values()))
            algorithms += variants
            runs += instances * variants * len(_seeds(study, section))
    for what, count, most in [
        ("runs", runs, MOST_RUNS),
        ("instances", instances, MOST_INSTANCES),
        ("algorithms", algorithms, MOST_ALGORITHMS),
    ]:
        if count > most:
            raise InputError(
                f"{source.path} plans {count:,} {what}, more than the limit of {most:,}; "
                "lower seeds or count, or use fewer values in a grid"
            )


def _seeds(study: StudySections, section: AlgorithmSection) -> list[int]:
    if section.name is not None and find(section.name).deterministic:
        return [0]
    return section.seeds or study.seeds


def _budget(study: StudySections, section: AlgorithmSection) -> Budget:
    merged = study.budget.model_copy(update=section.budget.model_dump(exclude_unset=True))
    if merged.grace is None:
        grace = max(_GRACE_SHARE * merged.time, _SHORTEST_GRACE)
    elif isinstance(merged.grace, str):
        grace = float(merged.grace.rstrip("%")) / 100 * merged.time
    else:
        grace = merged.grace
    return Budget(merged.time, merged.generations, merged.memory, grace)


def _variants(
    study: StudySections, section: AlgorithmSection, folder: Path
) -> Iterator[StudyAlgorithm]:
    """Yield the section's algorithm, or one variant for each combination of its grid."""
    budget = _budget(study, section)
    name = section.name or section.python or printable((section.command or [""])[0])
    label = section.label or Path(name).name or name
    plain = StudyAlgorithm(
        label,
        name,
        given={},
        params={},
        seeds=_seeds(study, section),
        budget=budget,
        grid=label if section.grid else None,
        revision=find(section.name).revision if section.name else None,
        code=python_code(section.python, folder) if section.python else None,
    )
    for values in product(*section.grid.values()):
        point = dict(zip(section.grid, values, strict=True))
        given = {**section.params, **point}
        variant = replace(plain, label=with_params(label, point), given=given, params=given)
        if section.command:
            code = command_code(section.command, given, budget.generations, folder)
            variant = replace(variant, code=code)
        yield variant


def _instances(source: StudyFile, study: StudySections) -> tuple[list[StudyInstance], list[Loader]]:
    """Describe all instances, and refuse a built-in algorithm that does not support one of them."""
    instances: dict[tuple[str, str], StudyInstance] = {}
    loaders: list[Loader] = []
    feature_sets: dict[frozenset[str], None] = {}  # each set of features that an instance has
    for position, section in enumerate(study.instances):
        with source.locate_errors("instances", position):
            for instance, features, loader in describe_instances(section, source.folder):
                if (instance.group, instance.name) in instances:
                    raise InputError(
                        f"the group {instance.group!r} has two instances named {instance.name!r}; "
                        "give each [[instances]] table its own group"
                    )
                instances[instance.group, instance.name] = instance
                loaders.append(loader)
                feature_sets[features] = None
    for position, algorithm in enumerate(study.algorithms):
        if algorithm.name:
            with source.locate_errors("algorithms", position):
                for features in feature_sets:
                    find(algorithm.name).check_support(features)
    return list(instances.values()), loaders
