"""Runs a study from Python."""

import logging
import sys
from collections.abc import Mapping
from contextlib import nullcontext
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from instances.errors import InputError
from runner.errors import StudyStopped
from runner.execution.run_study import RunOptions, run_study
from runner.store import load

_log = logging.getLogger("makespan")


def run(
    study: str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    *,
    retry_failed: bool = False,
    shard: str | None = None,
    scheduler: str | None = None,
) -> pl.DataFrame:
    """Do the runs of a study that are not yet in `out`, and return all its runs, as `load` does.

    `study` is a TOML file, the name of a built-in study, a results folder, or a dict with the keys
    of a study file. In a dict, `python` may be a function, and an entry of `instances` may be an
    `Instance`. The other arguments are the options of `makespan run`. A notebook shows the
    progress. Warnings go to the logger "makespan".
    """
    if not isinstance(study, str | PathLike | Mapping):
        raise InputError(f"a study is a path, a name or a dict; got {type(study).__name__}")
    options = RunOptions(
        None if out is None else Path(out), workers, retry_failed, shard, scheduler
    )
    if _is_in_notebook():
        from runner.cli.notebook import run_in_notebook

        try:
            summary = run_in_notebook(study, options)
        except (InputError, StudyStopped, KeyboardInterrupt) as error:
            raise error.with_traceback(None) from None  # Our frames would fill the screen.
    else:
        summary = run_study(study, options, lambda design, progress: nullcontext())
    runs = load(summary.folder)
    if late := runs["late_makespan"].count():
        _log.warning("%d runs made offers after their time limit; see late_makespan", late)
    return runs


def _is_in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")
