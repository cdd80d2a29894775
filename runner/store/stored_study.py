"""Makes a study from a results folder alone, so that anyone can do its runs again."""

import logging
import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from algorithms.catalogue import find
from instances.errors import InputError
from instances.instance import Instance
from runner.store import layout
from runner.store.results import Results, open_results
from runner.study.archive import unpack_instance
from runner.study.design import StudyAlgorithm, StudyInstance
from runner.study.resolve import GivenStudy, Study
from runner.study.source import StudyFile, builtin_studies

_log = logging.getLogger("makespan")


def named_folder(study: GivenStudy) -> Path | None:
    """Give the folder that `study` names, if any. The name of a built-in study wins."""
    if isinstance(study, Mapping) or str(study) in builtin_studies() or not Path(study).is_dir():
        return None
    return Path(study)


def stored_study(folder: Path, is_at_home: bool = False) -> Study:
    """At home, a user's code runs in its own folder, where it finds its data files."""
    results = open_results(folder)
    design = results.design
    if design.is_tuning:
        raise InputError(f"{folder} holds the runs of a tuning; use `makespan tune` on its study")
    algorithms = [_as_of_today(algorithm, results, is_at_home) for algorithm in design.algorithms]
    path = folder / layout.STUDY
    return Study(
        StudyFile(path, results.read(layout.STUDY).decode() if path.exists() else ""),
        replace(design, algorithms=algorithms),
        [partial(_load, results, instance) for instance in design.instances],
        positions={},
        read_code=lambda code, name: results.read(name),
    )


def _load(results: Results, instance: StudyInstance) -> Instance:
    return unpack_instance(results.read(layout.instance_file(instance)), instance)


def _as_of_today(algorithm: StudyAlgorithm, results: Results, is_at_home: bool) -> StudyAlgorithm:
    """Give a built-in its present revision, and make a user's code come from the stored copies."""
    if (code := algorithm.code) is None:
        revision = find(algorithm.name).revision
        if revision != algorithm.revision:
            _log.warning(
                "%s has changed since these runs, so its results may differ", algorithm.name
            )
        return replace(algorithm, revision=revision)
    if is_at_home:
        return algorithm
    for file in code.files:
        if not file.carried and not Path(file.path).is_absolute():
            raise InputError(
                f"{algorithm.label} needs {file.path}, which was too large to be stored in "
                f"{results.folder}; run the original study file"
            )
    # A worker rebuilds a folder that does not exist from the copies. It is as deep as the original,
    # so that a path such as ../lib stays inside it.
    depth = max((Path(file.path).parts.count(os.pardir) for file in code.files), default=0)
    absent = results.folder.resolve().joinpath(layout.PRIVATE, *["study"] * (depth + 1))
    return replace(algorithm, code=replace(code, folder=str(absent)))
