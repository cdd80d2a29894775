"""Submits what a results folder lacks, and joins the shards to it afterwards.

The study is stored in the folder first, and the shards read it from there. So edits to the study's
files do not reach jobs that are still waiting.
"""

import shlex
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import polars as pl

from instances.errors import InputError
from instances.parameters import check_whole
from runner.execution.pool import Pool
from runner.execution.run_study import (
    RunOptions,
    checked_study,
    note_changes,
    reusable_runs,
    store_study,
)
from runner.slurm import commands
from runner.slurm.commands import Job, Queued
from runner.store import layout, queued_jobs
from runner.store.manifest import stored_design
from runner.store.run_tables import run_ids
from runner.store.schema import FAILED, among
from runner.store.writer import Writer, writing
from runner.study.design import Design
from runner.study.plan import plan_runs

_MOST_SHARDS = 100_000


class Submission(NamedTuple):
    folder: Path
    runs: int  # that are missing
    failed: int  # of the stored runs
    shards: list[int]  # those that have missing runs
    core_seconds: float  # the most that one shard's runs may take, on one core
    jobs: list[Job]
    queued: Queued | None = None  # None in a dry run


def submit_study(
    name: str | PathLike[str],
    n_shards: int,
    throttle: int | None,
    out: Path | None,
    options: list[str],
    is_dry: bool,
    on_submitting: Callable[[], object],
) -> Submission:
    """`on_submitting` is called just before the first job is. A stop could lose its id."""
    check_whole("--shards", n_shards, 1)
    if n_shards > _MOST_SHARDS:
        raise InputError(f"--shards is {n_shards:,}; it must be at most {_MOST_SHARDS:,}")
    if throttle is not None:
        check_whole("--throttle", throttle, 1)
    commands.check_options(options)
    with closing(Pool()) as pool:
        study, folder, stored, design = checked_study(name, RunOptions(out), pool)
    planned = partial(_planned, folder, design, n_shards, throttle, options)
    if is_dry:
        note_changes(stored, design, is_dry=True)
        return planned(reusable_runs(folder, stored))
    commands.require_sbatch()
    with writing(folder) as writer:
        with _undone_if_refused(writer):
            store_study(writer, study, design)
            submission, array = planned(writer.runs()), None
            if submission.runs:
                (folder / layout.SLURM_LOGS).mkdir(exist_ok=True)
                on_submitting()
                array = commands.submit(submission.jobs[0])
        note_changes(stored, design)
        return submission._replace(queued=array and _add_merge(writer, array, submission.jobs[1]))


@contextmanager
def _undone_if_refused(writer: Writer) -> Iterator[None]:
    """A task may start at once, so the study is stored before sbatch can refuse it."""
    design, path = stored_design(writer.folder), writer.folder / layout.STUDY
    text = path.read_bytes() if path.exists() else b""
    try:
        yield
    except InputError:
        if design:
            writer.adopt(design, plan_runs(design)["run_id"])
            writer.put_design(design)  # The refused code gets no version number.
            writer.put(layout.STUDY, text)
        raise


def _add_merge(writer: Writer, jobs: Queued, merge: Job) -> Queued:
    """Submit the merge job after the array and store both ids, or else cancel the array."""
    try:
        # If the controller goes away now, the array cannot be cancelled, so it must be known.
        known = commands.located(jobs)
        writer.put(layout.SLURM_JOBS, queued_jobs.encoded(known))
        jobs = jobs._replace(ids=jobs.ids + commands.submit(merge.after(jobs)).ids)
        writer.put(layout.SLURM_JOBS, queued_jobs.encoded(known._replace(ids=jobs.ids)))
    except Exception as error:
        try:
            commands.cancel(jobs)
        except InputError as failure:
            raise InputError(
                f"{error}\nThe array is still in the queue, since {failure}\nLet it finish and "
                f"then submit again, or end it with: {shlex.join(jobs.cancelling)}"
            ) from None
        raise
    return jobs


def gather(folder: Path) -> None:
    """The work of the merge job. Every writer begins by moving the shards' runs in."""
    with writing(folder, is_merge_job=True):
        pass


def _planned(
    folder: Path,
    design: Design,
    n_shards: int,
    throttle: int | None,
    options: list[str],
    runs: pl.LazyFrame,
) -> Submission:
    missing = plan_runs(design).filter(~among(run_ids(runs)))
    work: dict[int, float] = {}
    groups = missing.group_by("algorithm", "instance", shard=pl.col("turn") % n_shards + 1).len()
    for algorithm, position, shard, count in groups.select(
        "algorithm", "instance", "shard", "len"
    ).rows():
        budget = design.algorithms[algorithm].for_task(design.instances[position]).budget
        work[shard] = work.get(shard, 0.0) + count * budget.threads * (budget.time + budget.grace)
    path, shards = folder.resolve(), sorted(work)
    threads = max(algorithm.budget.threads for algorithm in design.algorithms)
    name, logs = f"--job-name=makespan-{design.name}", path / layout.SLURM_LOGS
    # With --cpus-per-task, a task that gets a whole node would use only that many of its cores.
    cpus = [f"--mincpus={threads}"] * (threads > 1)
    tasks = _as_ranges(shards) + (f"%{min(throttle, n_shards)}" if throttle else "")
    # The user's options come later, so they replace these.
    array = [name, commands.log_option(logs, "%A-%a.log"), *cpus, *options]
    merge = [f"{name}-merge", commands.log_option(logs, "%j-merge.log"), *options]
    jobs = [
        Job([*array, f"--array={tasks}"], ["run-shard", str(path), str(n_shards)]),
        Job(merge, ["gather", str(path)]),
    ]
    failed, longest = len(run_ids(runs.filter(FAILED))), max(work.values(), default=0.0)
    return Submission(folder, len(missing), failed, shards, longest, jobs)


def _as_ranges(numbers: list[int]) -> str:
    """Write sorted numbers as Slurm does, such as `1-3,7`."""
    known = set(numbers)
    firsts, lasts = ([k for k in numbers if k + step not in known] for step in (-1, 1))
    return ",".join(f"{a}-{b}" if a < b else str(a) for a, b in zip(firsts, lasts, strict=True))
