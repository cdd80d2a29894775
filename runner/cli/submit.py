"""`makespan submit`, and the two commands that its jobs run."""

import math
import shlex
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from runner.cli.console import note, safe
from runner.cli.folders import FolderArgument
from runner.cli.report import refresh_page
from runner.cli.run import OutOption, note_failures, show_results
from runner.cli.stopping import stop_afterwards

if TYPE_CHECKING:
    from runner.slurm.submission import Submission

_MINUTES_TO_START = 5  # for loading and compiling


def submit(
    study: Annotated[str, typer.Argument(help="A TOML file, or a built-in study.")],
    shards: Annotated[int, typer.Option(metavar="N", help="The number of tasks in the array.")],
    out: OutOption = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only check the study, and show the jobs.")
    ] = False,
    options: Annotated[
        list[str] | None,
        typer.Argument(metavar="[-- SBATCH_OPTIONS]", help="Passed to sbatch for both jobs."),
    ] = None,
    throttle: Annotated[
        int | None, typer.Option(metavar="N", help="The most tasks that run at the same time.")
    ] = None,
) -> None:
    """Do a study's missing runs on Slurm, and leave the merged folder with its report."""
    from runner.slurm.submission import submit_study

    with ExitStack() as stack:
        put_off_stops = partial(stack.enter_context, stop_afterwards())
        submission = submit_study(
            study, shards, throttle, out, options or [], dry_run, put_off_stops
        )
        if submission.runs:
            _print_jobs(submission)
        else:
            _print_finished(submission, dry_run)
    if submission.failed:
        note_failures(submission.folder, submission.failed)


def _print_finished(submission: "Submission", is_dry: bool) -> None:
    print(safe(f"Nothing to submit: {submission.folder} has every run."))
    if not is_dry:
        refresh_page(submission.folder)


def _print_jobs(submission: "Submission") -> None:
    from runner.report.wording import count
    from runner.slurm.commands import Queued

    folder, runs, _, shards, seconds, jobs, queued = submission
    hours, minutes = divmod(math.ceil(seconds / 60) + _MINUTES_TO_START, 60)
    print(f"{count(runs, 'run')} to do, in {count(len(shards), 'shard')}.")
    print(
        f"On one core, --time={hours}:{minutes:02}:00 is enough for every shard, even if each run "
        "uses its whole time limit. More cores for each task divide that."
    )
    if queued:
        (array_id, merge_id), where = queued.ids, f" on {queued.cluster}" * bool(queued.cluster)
        print(
            safe(f"Submitted the array as job {array_id}, and the merge as job {merge_id}{where}.")
        )
        print(safe(f"Follow them with: {shlex.join(['makespan', 'status', str(folder)])}"))
    else:
        array, merge = jobs
        for job in array, merge.after(Queued(["ARRAY_ID"])):
            print(safe(f"\n{shlex.join(['sbatch', *job.options])}\n{job.script}"), end="")


def run_shard(folder: FolderArgument, shards: int, number: int) -> None:
    """Do one shard of the runs that a folder lacks."""
    from runner.cli.display import show_progress
    from runner.execution.run_study import RunOptions, run_study
    from runner.store.layout import SHARDS

    options = RunOptions(folder / SHARDS / str(number), shard=f"{number}/{shards}", parent=folder)
    run_study(folder, options, show_progress)


def gather(folder: Path) -> None:
    """Join the shards to their folder, and write its report."""
    import polars as pl

    from runner.slurm import submission
    from runner.store import layout, open_results
    from runner.store.verification import run_states

    submission.gather(folder)
    states = run_states(open_results(folder))
    missing, failed = (len(states.filter(pl.col("state") == x)) for x in ("missing", "failed"))
    if missing:
        note(
            f"Runs that are missing: {missing:,}. The tasks' logs in {folder / layout.SLURM_LOGS} "
            "say why. After a time limit or a cancelled task, submit again."
        )
    show_results(folder, len(states) - missing, failed)
    if missing or failed:
        raise typer.Exit(1)
