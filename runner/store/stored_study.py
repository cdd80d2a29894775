"""Makes a study from a results folder alone, so that anyone can do its runs again."""

import logging
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from algorithms.catalogue import find
from instances.errors import InputError
from runner.store import layout
from runner.store.lookup import stored_instance
from runner.store.manifest import stored_design
from runner.store.results import Results, open_results
from runner.study.design import Code, CodeFile, StudyAlgorithm
from runner.study.resolve import GivenStudy, Study
from runner.study.source import StudyFile, builtin_studies
from runner.study.user_code import file_digest

_log = logging.getLogger("makespan")


def named_folder(study: GivenStudy) -> Path | None:
    """Give the folder that `study` names, if any. The name of a built-in study wins."""
    if isinstance(study, Mapping) or str(study) in builtin_studies() or not Path(study).is_dir():
        return None
    return Path(study)


def stored_study(folder: Path, target: Path) -> Study:
    """Make a folder's study, for runs that will end up in the results folder `target`.

    Code that the target knows goes on running in its own folder, where it finds its data files.
    Any other code has only the stored copies.
    """
    results = open_results(folder)
    design = results.design
    if design.is_tuning:
        raise InputError(f"{folder} holds the runs of a tuning; use `makespan tune` on its study")
    stored = stored_design(target)
    known = {algorithm.key: algorithm.code for algorithm in stored.algorithms} if stored else {}
    algorithms = [_as_of_today(x, results, known.get(x.key)) for x in design.algorithms]
    path = folder / layout.STUDY
    return Study(
        StudyFile(path, results.read(layout.STUDY).decode() if path.exists() else ""),
        replace(design, algorithms=algorithms),
        [partial(stored_instance, results, instance) for instance in design.instances],
        positions={},
        read_code=lambda code, name: results.read(name),
    )


def _as_of_today(algorithm: StudyAlgorithm, results: Results, known: Code | None) -> StudyAlgorithm:
    """Give a built-in its present revision, and a user's code a folder to run in."""
    if (code := algorithm.code) is None:
        revision = find(algorithm.name).revision
        if revision != algorithm.revision:
            _log.warning(
                "%s has changed since these runs, so its results may differ", algorithm.name
            )
        return replace(algorithm, revision=revision)
    code = known or _without_home(code, results)
    files = []
    for file in code.files:
        is_data = file.carried and not file.program
        is_too_large = not file.carried and not Path(file.path).is_absolute()
        is_lost = (is_data or is_too_large) and not _is_in_place(file, code.folder)
        if is_lost and is_too_large:
            raise InputError(
                f"{algorithm.label} needs {file.path}, which was too large to be stored in "
                f"{results.folder}; run the original study file"
            )
        # A worker takes the stored copies only if a program has changed.
        files.append(replace(file, program=True) if is_lost else file)
    return replace(algorithm, code=replace(code, files=files))


def _without_home(code: Code, results: Results) -> Code:
    """Name a folder that does not exist, which a worker then rebuilds from the stored copies.

    It is as deep as the original, so that a path such as ../lib stays inside it.
    """
    depth = max((Path(file.path).parts.count(os.pardir) for file in code.files), default=0)
    absent = results.folder.resolve().joinpath(layout.PRIVATE, *["study"] * (depth + 1))
    return replace(code, folder=str(absent))


def _is_in_place(file: CodeFile, folder: str) -> bool:
    with suppress(OSError):
        return file_digest(Path(folder, file.path)) == file.digest
    return False
