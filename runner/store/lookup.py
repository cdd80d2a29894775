"""Finds a run of a results folder by its id, and loads a stored instance."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from os import PathLike

import polars as pl

from instances.bounds import Tolerance
from instances.errors import InputError
from instances.instance import Instance
from runner.store.layout import instance_file
from runner.store.results import Results, open_results
from runner.study.archive import unpack_instance
from runner.study.design import StudyAlgorithm, StudyInstance
from runner.study.plan import plan_runs


def instance(folder: str | PathLike[str], run_id: str) -> Instance:
    """Load the instance of a run, given the run's id or the first characters of it."""
    results = open_results(folder)
    _, known, _ = planned_run(results, [*results.algorithms, *results.design.earlier], run_id)
    return stored_instance(results, known)


def stored_tolerances(results: Results) -> Callable[[str, str], Tolerance]:
    """Give a function that finds an instance's tolerance by its group and its name."""
    by_name = cache(
        lambda: {(known.group, known.name): known for known in results.design.instances}
    )

    def tolerance_of(group: str, name: str) -> Tolerance:
        known = by_name()[group, name]
        with suppress(InputError):  # A damaged instance is left for `verify` to report.
            if not known.whole:
                return Tolerance.of(stored_instance(results, known))
        return Tolerance(known.whole)

    return tolerance_of


def stored_instance(results: Results, known: StudyInstance) -> Instance:
    return unpack_instance(results.read(instance_file(known)), known)


def planned_run(
    results: Results, algorithms: list[StudyAlgorithm], prefix: str
) -> tuple[StudyAlgorithm, StudyInstance, int]:
    """Give the algorithm, the instance and the seed of the run whose id starts with `prefix`."""
    if not isinstance(prefix, str):
        raise InputError(
            f"a run's id is one text of the column run_id, not {type(prefix).__name__}"
        )
    plan = plan_runs(replace(results.design, algorithms=algorithms))
    matches = plan.filter(pl.col("run_id").str.starts_with(prefix)).unique("run_id")
    if len(matches) != 1:
        raise InputError(
            f"the study in {results.folder} has {len(matches) or 'no'} runs whose id starts with "
            f"{prefix!r}; take one from `makespan status` or from the column run_id"
        )
    algorithm, position, seed = matches.select("algorithm", "instance", "seed").row(0)
    return algorithms[algorithm], results.design.instances[position], seed
