"""Turns a study file into a design. Bad input is refused here, before anything is written."""

import logging
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

from algorithms.catalogue import find
from instances.errors import InputError
from instances.text import printable
from runner.study.design import Budget, Code, Design, Published, StudyAlgorithm, StudyInstance
from runner.study.instance_sources import Loader, count_instances, describe_instances, resolved_path
from runner.study.model import MOST_RUNS, AlgorithmSection, GivenInstance, StudySections
from runner.study.naming import with_params
from runner.study.pickled_function import function_code, is_outdated
from runner.study.published import published_results
from runner.study.sets import find_set
from runner.study.source import StudyFile, find_study_file
from runner.study.study_dict import study_of_dict
from runner.study.tuned_values import TunedValues, describe_overlap, read_tuned
from runner.study.user_code import command_code, python_code, read_code

GivenStudy = str | PathLike[str] | Mapping[str, Any]
MOST_INSTANCES = 1_000_000
MOST_ALGORITHMS = 100_000
_GRACE_SHARE, _SHORTEST_GRACE = 0.05, 0.25
_log = logging.getLogger("makespan")


@dataclass(frozen=True)
class Study:
    """A study whose algorithms are not loaded yet, so their `params` lack the defaults."""

    source: StudyFile
    design: Design
    loaders: list[Loader]  # one for each instance
    positions: dict[str, int]  # for each label, the position of its [[algorithms]] section
    read_code: Callable[[Code, str], bytes]
    sections: StudySections | None = None  # A study from a results folder has none.

    def locate_errors(self, algorithm: StudyAlgorithm) -> AbstractContextManager[None]:
        position = self.positions.get(algorithm.label, self.positions.get(algorithm.grid or ""))
        return self.source.locate_errors(*(() if position is None else ("algorithms", position)))

    def variant(self, algorithm: StudyAlgorithm, point: dict[str, Any]) -> StudyAlgorithm:
        """Make the variant of a tuned algorithm that has these values."""
        assert self.sections is not None
        section = self.sections.algorithms[self.positions[algorithm.label]]
        with self.locate_errors(algorithm):
            return _variant(algorithm, point, section, self.source.folder)


def read_study(name: GivenStudy, *, for_tuning: bool = False) -> Study:
    """Read and check a study, given the path of its file, the name of a built-in one, or a dict.

    For tuning, it has only the algorithms with the key `tune`.
    """
    source = study_of_dict(name) if isinstance(name, Mapping) else find_study_file(name)
    study = source.parse()
    _check_size(source, study)
    _check_sets(source, study)
    if for_tuning and not any(section.tune for section in study.algorithms):
        raise InputError(
            f"{source.path}: no algorithm has the key tune; add one, such as "
            "tune = { heat = { low = 0.01, high = 10.0, log = true } }"
        )
    algorithms, positions, tuned = [], {}, {}
    pickles: dict[str, bytes] = {}
    for position, section in enumerate(study.algorithms):
        if for_tuning and not section.tune:
            continue
        with source.locate_errors("algorithms", position):
            plain, tuned[position] = _algorithm(study, section, source.folder, pickles)
            for algorithm in [plain] if for_tuning else _variants(plain, section, source.folder):
                if algorithm.label in positions:
                    raise InputError(
                        f"the label {algorithm.label!r} is used twice; give each its own label"
                    )
                algorithms.append(algorithm)
                positions[algorithm.label] = position
    instances, loaders, objective = _instances(source, study)
    for i, algorithm in enumerate(algorithms):
        position = positions[algorithm.label]
        with source.locate_errors("algorithms", position):
            algorithms[i] = _on_instances(algorithm, tuned[position], instances)
    sets = dict.fromkeys(find_set(section.set) for section in study.instances if section.set)
    design = Design(
        study.name or printable(source.path.stem),
        instances,
        algorithms,
        [] if for_tuning else _published(source, study, instances, set(positions)),
        citations=[f"{public.name}: {public.citation}." for public in sets],
        objective=objective,
    )
    return Study(source, design, loaders, positions, partial(read_code, pickles), study)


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


def _check_sets(source: StudyFile, study: StudySections) -> None:
    """Refuse a public set with another objective than the study's, before any download."""
    objective, owner = study.objective, "this study"
    for position, section in enumerate(study.instances):
        if section.set is None:
            continue
        own = find_set(section.set).objective
        if objective is None:
            objective, owner = own, f"the set {section.set}"
        if own != objective:
            with source.locate_errors("instances", position, "set"):
                raise InputError(
                    f"the set {section.set} has the objective {own}, and {owner} has {objective}. "
                    "A study has one objective, so give this set a study of its own"
                )


def _seeds(study: StudySections, section: AlgorithmSection) -> list[int]:
    if section.name is not None and find(section.name).deterministic:
        return [0]
    return section.seeds or study.seeds


def _budget(study: StudySections, section: AlgorithmSection) -> Budget:
    merged = study.budget.model_copy(update=section.budget.model_dump(exclude_unset=True))
    if merged.grace is None:
        share, least = _GRACE_SHARE, _SHORTEST_GRACE
    elif isinstance(merged.grace, str):
        share, least = float(merged.grace.rstrip("%")) / 100, 0.0
    else:
        share, least = 0.0, merged.grace
    budget = Budget(
        math.inf,
        merged.generations,
        merged.memory,
        least,
        threads=merged.threads,
        clock=merged.clock,
    )
    if isinstance(merged.time, str):  # `_on_instances` fills in the longest time.
        return replace(budget, formula=merged.time, grace_share=share)
    return replace(budget, time=merged.time, grace=max(share * merged.time, least))


def _algorithm(
    study: StudySections, section: AlgorithmSection, folder: Path, pickles: dict[str, bytes]
) -> tuple[StudyAlgorithm, TunedValues | None]:
    """Make a section's algorithm without the values of its grid. Also return any tuned values.

    A function's pickle is added to `pickles`.
    """
    code: Code | None
    if callable(section.python):
        code, pickled = function_code(section.python, folder)
        name, pickles[code.files[0].digest] = code.function, pickled
        if not section.label and is_outdated(section.python):  # A label may keep an older version.
            _log.warning("the study holds an older definition of %s; make the dict again", name)
    elif section.python:
        name, code = section.python, python_code(section.python, folder)
    elif section.command:  # Its code depends on its parameters, so `_variant` adds that.
        name, code = printable(section.command[0]), Code("", str(folder), [], section.command)
    else:
        name, code = section.name or "", None
    usual_label = Path(name).name or name
    label, given, tuned = section.label or usual_label, section.params, None
    if isinstance(given, str):
        tuned = read_tuned(resolved_path(folder, given), [label, usual_label])
        given = tuned.params
    algorithm = StudyAlgorithm(
        label,
        name,
        given,
        params=given,
        seeds=_seeds(study, section),
        budget=_budget(study, section),
        revision=find(section.name).revision if section.name else None,
        code=code,
    )
    return algorithm, tuned


def _variants(
    plain: StudyAlgorithm, section: AlgorithmSection, folder: Path
) -> Iterator[StudyAlgorithm]:
    """Yield the section's algorithm, or one variant for each combination of its grid."""
    if section.tune:
        _log.warning(
            "%s runs with its defaults; only `makespan tune` uses its key tune", plain.label
        )
    for values in product(*section.grid.values()):
        yield _variant(plain, dict(zip(section.grid, values, strict=True)), section, folder)


def _variant(
    plain: StudyAlgorithm, point: dict[str, Any], section: AlgorithmSection, folder: Path
) -> StudyAlgorithm:
    given, code = plain.given | point, plain.code
    if section.command:
        code = command_code(section.command, given, plain.budget.generations, folder)
    label, grid = with_params(plain.label, point), plain.label if point else None
    return replace(plain, label=label, given=given, params=given, grid=grid, code=code)


def _on_instances(
    algorithm: StudyAlgorithm, tuned: TunedValues | None, instances: list[StudyInstance]
) -> StudyAlgorithm:
    """Add what depends on the instances: the longest time limit, and those used for tuning."""
    budget = algorithm.budget
    if budget.formula:
        sizes = dict.fromkeys((instance.n_jobs, instance.n_machines) for instance in instances)
        budget = replace(budget, time=max(budget.for_size(*size).time for size in sizes))
    seen = [one.name for one in instances if tuned.were_tuned_on(one)] if tuned else []
    if seen:
        _log.warning("%s", describe_overlap(algorithm.label, seen))
    return replace(algorithm, budget=budget, tuned_on=seen)


def _published(
    source: StudyFile, study: StudySections, instances: list[StudyInstance], labels: set[str]
) -> list[Published]:
    published = []
    for position, section in enumerate(study.published):
        with source.locate_errors("published", position):
            path = resolved_path(source.folder, section.file)
            for result in published_results(section, path, instances):
                if result.label in labels:
                    raise InputError(f"{result.label!r} is there twice; give each table its source")
                labels.add(result.label)
                published.append(result)
    return published


def _instances(
    source: StudyFile, study: StudySections
) -> tuple[list[StudyInstance], list[Loader], str]:
    """Describe all instances, and find their objective.

    A built-in algorithm that does not support one of them is refused.
    """
    instances: dict[tuple[str, str], StudyInstance] = {}
    loaders: list[Loader] = []
    feature_sets: dict[frozenset[str], None] = {}  # each set of features that an instance has
    objective = study.objective
    for position, section in enumerate(study.instances):
        with source.locate_errors("instances", position):
            described = describe_instances(section, source.folder, study.objective)
            for instance, data, loader in described:
                objective = objective or data.objective
                if data.objective != objective:
                    raise InputError(
                        f"{instance.name} has the objective {data.objective}, and the instances "
                        f"before it have {objective}. A study has one objective: state it with the "
                        "key objective at the top of the file, or write a study for each"
                    )
                if (instance.group, instance.name) in instances:
                    raise InputError(
                        f"the group {instance.group!r} has two instances named {instance.name!r}; "
                        + (
                            "list it once"
                            if isinstance(section, GivenInstance)
                            else "give each [[instances]] table its own group"
                        )
                    )
                instances[instance.group, instance.name] = instance
                loaders.append(loader)
                feature_sets[data.features] = None
    for position, algorithm in enumerate(study.algorithms):
        if algorithm.name:
            with source.locate_errors("algorithms", position):
                given = algorithm.params if isinstance(algorithm.params, dict) else {}
                starts = [given.get("start"), *algorithm.grid.get("start", [])]
                names = [algorithm.name, *(name for name in starts if isinstance(name, str))]
                for name, features in product(names, feature_sets):
                    find(name).check_support(features)
    assert objective, "a study has an instance"
    return list(instances.values()), loaders, objective
