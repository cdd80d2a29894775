"""Slurm's commands. Their arguments go as a list, and a job's script has only quoted words."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from instances.errors import InputError

_MAKESPAN = [sys.executable, "-P", "-c", "from runner.cli.app import main; main()"]
_REFUSED = {
    ("--array", "-a"): "makespan sets --array itself; use --shards and --throttle before the --",
    ("--wrap",): "makespan sets --wrap itself; remove it",
    ("--wait", "-W"): "remove it, and follow the jobs with `makespan status`",
    ("--test-only",): "give --dry-run before the --",
    ("--quiet", "-Q"): "remove it, since makespan needs the job ids that sbatch prints",
}
# These variables stand for refused options, or describe the allocation that `submit` is run in.
_NOT_FOR_SBATCH = "SBATCH_(WAIT|ARRAY_INX)|SLURM_(CPUS_PER_TASK|THREADS_PER_CORE)"
# These would hide some of our jobs, or make a command ask another cluster.
_FILTERS = "(SQUEUE|SCANCEL|SCONTROL)_.*|SLURM_CLUSTERS"
_SECONDS_TO_ANSWER = 60
_MAY_BE_QUEUED = "The job may be in the queue all the same; look with `squeue --me`."


class Job(NamedTuple):
    options: list[str]  # of sbatch
    words: list[str]  # the arguments of makespan; a task of an array adds its number

    @property
    def script(self) -> str:
        is_array = any(option.startswith("--array=") for option in self.options)
        task = ' "$SLURM_ARRAY_TASK_ID"' * is_array
        # With exec, Slurm's SIGTERM reaches makespan.
        return f"#!/bin/sh\nexec {shlex.join([*_MAKESPAN, *self.words])}{task}\n"

    def after(self, other: "Queued") -> "Job":
        """This job, waiting on the cluster of another until that has ended in any way."""
        waiting = [*other.cluster_options, f"--dependency=afterany:{other.ids[-1]}"]
        return self._replace(options=[*self.options, *waiting])


class Queued(NamedTuple):
    """Some jobs of one submission. An id means nothing without its cluster."""

    ids: list[str]
    cluster: str = ""  # if Slurm's commands must be told which one to ask
    origin: str = ""  # the cluster that they asked by default where the jobs were submitted
    user: int | None = None  # None for ourselves

    @property
    def cluster_options(self) -> list[str]:
        return [f"--clusters={self.cluster}"] if self.cluster else []

    @property
    def cancelling(self) -> list[str]:
        return ["scancel", *self.cluster_options, *self.ids]


def require_sbatch() -> None:
    if not shutil.which("sbatch"):
        raise InputError(
            "there is no sbatch on the PATH; submit from a login node of a Slurm cluster, "
            "or use `makespan run` on this computer"
        )


def check_options(options: list[str]) -> None:
    for option in options:
        for names, cure in _REFUSED.items():
            if any(_is_spelling_of(name, option) for name in names):
                raise InputError(f"{option} cannot be passed to sbatch: {cure}")
    if options and not options[0].startswith("-"):
        raise InputError(f"{options[0]!r} is not an option of sbatch; write such as --time=60")


def _is_spelling_of(name: str, option: str) -> bool:
    """sbatch takes the start of a long name, and a letter after others that have no value."""
    if name.startswith("--"):
        return len(start := option.partition("=")[0]) > 2 and name.startswith(start)
    return bool(re.match(f"-[HOsv]*{name[1]}", option))


def log_option(folder: Path, pattern: str) -> str:
    """Slurm reads % in a path as a pattern, unless the path has a backslash, which it drops."""
    if "\\" in str(folder):
        return f"--output=makespan-{pattern}"
    return f"--output={str(folder).replace('%', '%%')}/{pattern}"


def submit(job: Job) -> Queued:
    """Submit a job. The result names its cluster only if the user has chosen one."""
    try:
        # sbatch gets all the time that it wants: its job could be queued after we had given up.
        said = _run(["sbatch", "--parsable", *job.options], job.script, _NOT_FOR_SBATCH, None)
    except InputError as error:
        cures = {
            "job array specification": "Give fewer --shards than MaxArraySize in "
            "`scontrol show config`.",
            "timed out": _MAY_BE_QUEUED,
        }
        lines = [str(error), *(cure for words, cure in cures.items() if words in str(error))]
        raise InputError("\n".join(lines)) from None
    if not (found := re.search(r"^(\d+)(?:;(.*))?$", said, re.MULTILINE)):
        raise InputError(f"sbatch gave no job id, but {said.strip()[:200]!r}. {_MAY_BE_QUEUED}")
    return Queued([found[1]], found[2] or "")


def cancel(jobs: Queued) -> None:
    _run(jobs.cancelling)


def located(jobs: Queued) -> Queued:
    """Add the user and the origin, so that others who see the same disk can find the jobs."""
    with suppress(InputError):  # A site may keep scontrol from its users.
        jobs = jobs._replace(origin="" if jobs.cluster else _setting("ClusterName"))
    return jobs._replace(user=os.getuid())


def unfinished(jobs: Queued) -> Queued:
    """Those of the jobs that are waiting or running, in any task. If in doubt, this raises."""
    # --clusters needs a database that not all sites have, so it is given only if it must be.
    if jobs.origin and jobs.origin != _setting("ClusterName"):
        jobs = jobs._replace(cluster=jobs.origin)
    user = os.getuid() if jobs.user is None else jobs.user
    if user != os.getuid() and "jobs" in _setting("PrivateData", jobs.cluster_options):
        raise InputError("another user submitted them, and Slurm shows each user only their own")
    query = ["squeue", *jobs.cluster_options, "--all", f"--user={user}", "--noheader"]
    listed = _run([*query, "--format=%F"]).splitlines()
    return jobs._replace(ids=[job_id for job_id in jobs.ids if job_id in map(str.strip, listed)])


def _setting(name: str, options: Iterable[str] = ()) -> str:
    configuration = _run(["scontrol", *options, "show", "config"])
    found = re.search(rf"^{name} *= *(\S+)", configuration, re.MULTILINE)
    return found[1] if found else ""


def _run(
    command: list[str],
    text: str = "",
    without: str = _FILTERS,
    seconds: float | None = _SECONDS_TO_ANSWER,
) -> str:
    """Give a command's output. It does not see the variables whose names match `without`."""
    try:
        done = subprocess.run(
            command,
            input=text.encode(errors="surrogateescape"),
            env={name: x for name, x in os.environ.items() if not re.fullmatch(without, name)},
            capture_output=True,
            timeout=seconds,
            process_group=0,  # Ctrl-C must not end sbatch before it has given its job's id.
        )
    except OSError as error:
        raise InputError(f"cannot run {command[0]}: {error.strerror}") from None
    except subprocess.TimeoutExpired:
        raise InputError(f"{command[0]} gave no answer in {seconds} s") from None
    if done.returncode:
        raise InputError(f"{command[0]} failed: {done.stderr.decode(errors='replace').strip()}")
    return done.stdout.decode(errors="replace")
