"""Does one run again in this process, where a debugger can reach it."""

import logging
import tempfile
from pathlib import Path

from algorithms.solving import Result
from instances.text import number
from runner.execution.code_folder import is_unchanged, restore
from runner.execution.older_seeds import warn_of_older_seeds
from runner.execution.worker.loading import load_algorithm, new_run
from runner.execution.worker_handle import Task
from runner.store import Results
from runner.store.layout import instance_file
from runner.store.lookup import planned_run
from runner.study.archive import unpack_instance
from runner.study.design import Code

_log = logging.getLogger("makespan")


def find_run(results: Results, prefix: str) -> tuple[Task, str]:
    """Find the run whose id starts with `prefix`. Also say in words how it ended before."""
    task = Task.of(*planned_run(results, results.algorithms, prefix), results.read)
    stored = "not run yet"
    runs = results.runs().filter(run_id=task.run_id)
    warn_of_older_seeds([task.algorithm], runs, lambda code, name: results.read(name))
    for status, value in runs.select("status", "value").collect().rows():
        stored = status if value is None else f"{number(value)}, {status}"
    return task, stored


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
        return run.execute_alone()


def _code_folder(code: Code, task: Task, scratch: Path) -> str:
    """Prefer the user's own files, even if they were edited, so that a breakpoint can be added."""
    paths = [Path(code.folder), *(Path(code.folder, file.path) for file in code.files)]
    if not all(path.exists() for path in paths):
        _log.info("The code is not in %s; using the copy in the results folder", code.folder)
        return restore(code, task.read, scratch)
    if not is_unchanged(code):
        _log.warning("the code has changed since this run; replaying it as it is now")
    return code.folder
