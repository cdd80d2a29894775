"""The jobs that `makespan submit` has queued for a results folder. They keep other writers out."""

import json
import shlex
import shutil
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from instances.errors import InputError
from runner.slurm.commands import Queued, unfinished
from runner.store import layout


def encoded(jobs: Queued) -> bytes:
    return json.dumps(jobs._asdict()).encode()


def active_jobs(folder: Path) -> Queued:
    """This folder's jobs that Slurm has not finished. If that cannot be known, this raises."""
    path = folder / layout.SLURM_JOBS
    try:
        jobs = TypeAdapter(Queued | list[str]).validate_json(path.read_bytes())
        if isinstance(jobs, Queued):
            return unfinished(jobs)
        # Formats 1 and 2 have only the ids, and may keep them long after the jobs have ended.
        return unfinished(Queued(jobs)) if shutil.which("squeue") else Queued([])
    except FileNotFoundError:
        return Queued([])
    except OSError as error:
        reason = f"cannot read their list: {error.strerror}"
    except ValidationError:
        reason = "their list is damaged"
    except InputError as error:
        reason = str(error)
    raise InputError(
        f"cannot tell whether {folder} still has jobs in Slurm's queue: {reason}\n"
        "Try again when squeue answers. If you know that the jobs have ended, or the folder has "
        f"left the cluster, forget them with: {shlex.join(['rm', str(path.absolute())])}"
    )


def check_no_jobs(folder: Path) -> None:
    if (jobs := active_jobs(folder)).ids:
        raise InputError(
            f"{folder} still has jobs in the queue. Wait for them, or end them with: "
            f"{shlex.join(jobs.cancelling)}"
        )
