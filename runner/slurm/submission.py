"""Submits what a results folder lacks, and joins the shards to it afterwards.

The study is stored in the folder first, and the shards read it from there. So edits to the study's
files do not reach jobs that are still waiting.
"""

import json
import shutil
from contextlib import ExitStack, closing, suppress
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import polars as pl

from instances.errors import InputError
from instances.locks import Busy, locked
from instances.parameters import check_whole
from runner.execution.open_files import raise_limit
from runner.execution.pool import Pool
from runner.execution.run_study import RunOptions, checked_study, store_study
from runner.slurm import commands
from runner.slurm.commands import Job
from runner.store import layout
from runner.store.merging import merge_folders
from runner.store.results import Results, shard_folders
from runner.store.run_tables import first_of_each, run_ids
from runner.store.schema import among
from runner.store.writer import writing
from runner.study.design import Design
from runner.study.plan import plan_runs

_MOST_SHARDS = 100_000


class Submission(NamedTuple):
    folder: Path
    runs: int  # that are missing
    shards: list[int]  # those that have missing runs
    core_seconds: float  # the most that one shard's runs may take, on one core
    jobs: list[Job]
    job_ids: list[str]  # empty in a dry run


def submit_study(
    name: str | PathLike[str], n_shards: int, out: Path | None, options: list[str], is_dry: bool
) -> Submission:
    check_whole("--shards", n_shards, 1)
    if n_shards > _MOST_SHARDS:
        raise InputError(f"--shards is {n_shards:,}; it must be at most {_MOST_SHARDS:,}")
    commands.check_options(options)
    with closing(Pool()) as pool:
        study, folder, stored, design = checked_study(name, RunOptions(out), pool)
    if is_dry:
        known = Results(folder, stored) if stored else None
        tables = [known.with_shards().runs(), known.retired()] if known else []
        return _planned(folder, design, first_of_each(tables), n_shards, options)
    commands.require_sbatch()
    if waiting := active_jobs(folder):
        raise InputError(
            f"{folder} still has jobs in the queue. Wait for them, or end them with: "
            f"scancel {' '.join(waiting)}"
        )
    gather(folder)
    with writing(folder) as writer:
        store_study(writer, study, design)
        submission = _planned(folder, design, writer.runs(), n_shards, options)
        if not submission.runs:
            return submission
        (folder / layout.SLURM_LOGS).mkdir(exist_ok=True)
        (folder / layout.PAGE).unlink(missing_ok=True)
        array, merge = submission.jobs
        first = commands.submit(array)
        try:
            after = [*merge.options, f"--dependency=afterany:{first}"]
            job_ids = [first, commands.submit(merge._replace(options=after))]
        except InputError:
            commands.cancel(first)
            raise
        writer.put(layout.SLURM_JOBS, json.dumps(job_ids).encode())
    return submission._replace(job_ids=job_ids)


def active_jobs(folder: Path) -> list[str]:
    """The ids of this folder's jobs that Slurm has not finished."""
    job_ids = []
    with suppress(OSError, ValueError, TypeError):
        job_ids = list(map(str, json.loads((folder / layout.SLURM_JOBS).read_bytes())))
    return commands.unfinished(job_ids)


def gather(folder: Path) -> None:
    """Move the runs of the shards that are idle into the folder, and then delete those shards."""
    with ExitStack() as stack:
        idle = []
        raise_limit()  # Each shard's lock is an open file.
        for shard in shard_folders(folder):
            with suppress(Busy):
                stack.enter_context(locked(shard / layout.LOCK, patience=0))
                idle.append(shard)
        if idle:
            merge_folders(idle, folder)
        for shard in idle:
            (shard / layout.MANIFEST).unlink()
            shutil.rmtree(shard, ignore_errors=True)


def _planned(
    folder: Path, design: Design, runs: pl.LazyFrame, n_shards: int, options: list[str]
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
    # The user's options come later, so they replace these.
    array = [name, commands.log_option(logs, "%A-%a.log"), f"--cpus-per-task={threads}", *options]
    merge = [f"{name}-merge", commands.log_option(logs, "%j-merge.log"), *options]
    jobs = [
        Job([*array, f"--array={_as_ranges(shards)}"], ["run-shard", str(path), str(n_shards)]),
        Job(merge, ["gather", str(path)]),
    ]
    return Submission(folder, len(missing), shards, max(work.values(), default=0.0), jobs, [])


def _as_ranges(numbers: list[int]) -> str:
    """Write sorted numbers as Slurm does, such as `1-3,7`."""
    known = set(numbers)
    firsts, lasts = ([k for k in numbers if k + step not in known] for step in (-1, 1))
    return ",".join(f"{a}-{b}" if a < b else str(a) for a, b in zip(firsts, lasts, strict=True))
