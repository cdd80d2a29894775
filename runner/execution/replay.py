"""Does one run again in this process, where a debugger can reach it."""

import logging
import tempfile
from pathlib import Path

import polars as pl

from algorithms.solving import Result
from instances.errors import InputError
from instances.text import number
from runner.execution.code_folder import is_unchanged, restore
from runner.execution.worker.loading import load_algorithm, new_run
from runner.execution.worker_handle import Task
from runner.store import Results
from runner.store.layout import instance_file
from runner.study.archive import unpack_instance
from runner.study.design import Code
from runner.study.plan import plan_runs

_log = logging.getLogger("makespan")


def find_run(results: Results, prefix: str) -> tuple[Task, str]:
    """Find the run whose id starts with `prefix`. Also say in words how it ended before."""
    design = results.design
    matches = plan_runs(design).filter(pl.col("run_id").str.starts_with(prefix))
    if len(matches) != 1:
        raise InputError(
            f"the study in {results.folder} has {len(matches) or 'no'} runs whose id starts with "
            f"{prefix!r}; take one from `makespan status` or from the column run_id"
        )
    run_id, instance, algorithm, seed = matches.drop("turn").row(0)
    stored = "not run yet"
    for status, makespan in (
        results.runs().filter(run_id=run_id).select("status", "makespan").collect().rows()
    ):
        stored = status if makespan is None else f"{number(makespan)}, {status}"
    chosen = (
        design.algorithms[algorithm].for_task(design.instances[instance]),
        design.instances[instance],
    )
    return Task(run_id, *chosen, seed, results.read), stored


def run_here(task: Task) -> Result:
    """Do the run in this process. Nothing is killed, and exceptions are not caught."""
    assert task.instance
    algorithm = task.algorithm
    _log.info("Replaying %s on %s, seed %d", algorithm.label, task.instance.name, task.seed)
    instance = unpack_instance(task.read(instance_file(task.instance)), task.instance)
    with tempfile.TemporaryDirectory(prefix="makespan-") as scratch:
        folder = _code_folder(algorithm.code, task, Path(scratch)) if algorithm.code else None
        loaded = load_algorithm(algorithm, folder, Path(scratch))
        run = new_run(algorithm, loaded, instance, task.seed)
        run.prepare()
        return run.execute()


def _code_folder(code: Code, task: Task, scratch: Path) -> str:
    """Prefer the user's own files, even if they were edited, so that a breakpoint can be added."""
    paths = [Path(code.folder), *(Path(code.folder, file.path) for file in code.files)]
    if not all(path.exists() for path in paths):
        _log.info("The code is not in %s; using the copy in the results folder", code.folder)
        return restore(code, task.read, scratch)
    if not is_unchanged(code):
        _log.warning("the code has changed since this run; replaying it as it is now")
    return code.folder
