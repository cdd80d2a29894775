"""Slurm's commands. Their arguments go as a list, and a job's script has only quoted words."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from instances.errors import InputError

_MAKESPAN = [sys.executable, "-P", "-c", "from runner.cli.app import main; main()"]
_NOT_PASSED = {
    **dict.fromkeys(["-W", "--wait"], "remove it, and follow the jobs with `makespan status`"),
    "--test-only": "give --dry-run before the --",
}


class Job(NamedTuple):
    options: list[str]  # of sbatch
    words: list[str]  # the arguments of makespan; a task of an array adds its number

    @property
    def script(self) -> str:
        is_array = any(option.startswith("--array=") for option in self.options)
        task = ' "$SLURM_ARRAY_TASK_ID"' * is_array
        # With exec, Slurm's SIGTERM reaches makespan.
        return f"#!/bin/sh\nexec {shlex.join([*_MAKESPAN, *self.words])}{task}\n"

    def after(self, job_id: str) -> "Job":
        """This job, waiting until another has ended in any way."""
        return self._replace(options=[*self.options, f"--dependency=afterany:{job_id}"])


def require_sbatch() -> None:
    if not shutil.which("sbatch"):
        raise InputError(
            "there is no sbatch on the PATH; submit from a login node of a Slurm cluster, "
            "or use `makespan run` on this computer"
        )


def check_options(options: list[str]) -> None:
    for option in options:
        if re.match(r"-a|--(array|wrap)\b", option):
            raise InputError(f"makespan sets {option.partition('=')[0]} itself; remove it")
        if option in _NOT_PASSED:
            raise InputError(f"{option} cannot be passed to sbatch; {_NOT_PASSED[option]}")
    if options and not options[0].startswith("-"):
        raise InputError(f"{options[0]!r} is not an option of sbatch; write such as --time=60")


def log_option(folder: Path, pattern: str) -> str:
    """Slurm reads % in a path as a pattern, unless the path has a backslash, which it drops."""
    if "\\" in str(folder):
        return f"--output=makespan-{pattern}"
    return f"--output={str(folder).replace('%', '%%')}/{pattern}"


def submit(job: Job) -> str:
    """Submit a job, and return its id."""
    try:
        said = _run(["sbatch", "--parsable", *job.options], job.script)
    except InputError as error:
        cure = "\nGive fewer --shards than MaxArraySize in `scontrol show config`."
        raise InputError(str(error) + cure * ("job array specification" in str(error))) from None
    if not (found := re.search(r"^(\d+)(;.*)?$", said, re.MULTILINE)):
        raise InputError(f"sbatch gave no job id: {said.strip()}")
    return found[1]


def cancel(job_ids: list[str]) -> None:
    _run(["scancel", *job_ids])


def unfinished(job_ids: list[str]) -> list[str]:
    """Those of the jobs that are waiting or running, in any task."""
    if not job_ids or not shutil.which("squeue"):
        return []
    listed = _run(["squeue", "--me", "--noheader", "--format=%F"]).split()
    return [job_id for job_id in job_ids if job_id in listed]


def _run(command: list[str], text: str = "") -> str:
    try:
        done = subprocess.run(
            command,
            input=text.encode(errors="surrogateescape"),
            capture_output=True,
            process_group=0,  # Ctrl-C must not end sbatch before it has given its job's id.
        )
    except OSError as error:
        raise InputError(f"cannot run {command[0]}: {error.strerror}") from None
    if done.returncode:
        raise InputError(f"{command[0]} failed: {done.stderr.decode(errors='replace').strip()}")
    return done.stdout.decode(errors="replace")
