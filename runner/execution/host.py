"""Describes the computer and the software on which runs are done."""

import os
import platform
import re
import shlex
import subprocess
import sys
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

_CPUS = Path("/sys/devices/system/cpu")
_LIBRARIES = "numpy numba llvmlite highspy ortools scipy joblib polars pyarrow dask distributed"


def usable_cores() -> int:
    """Count the physical cores that the CPU affinity, the cgroup's quota and Slurm allow us.

    Hardware threads do not count, since two runs on one core would each go at about half speed.
    joblib's `only_physical_cores` would count them again whenever there is an affinity or a quota.
    """
    import joblib

    logical = joblib.cpu_count()
    granted = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    allowed, physical = _allowed_cpus()
    # Slurm's count and the affinity are of hardware threads. A quota is not tied to any of them.
    if granted.isdecimal():
        physical = min(physical, -(-int(granted) * physical // allowed))
    return int(max(1, min(logical, physical)))


def _allowed_cpus() -> tuple[int, int]:
    """Count the hardware threads that this process may run on, and the cores that they are of."""
    on_node = psutil.cpu_count() or sys.maxsize
    with suppress(AttributeError, OSError):  # macOS has neither an affinity nor these files.
        if len(cpus := os.sched_getaffinity(0)) < os.sysconf("SC_NPROCESSORS_ONLN"):
            siblings = {(_CPUS / f"cpu{k}/topology/thread_siblings_list").read_text() for k in cpus}
            return len(cpus), len(siblings)
    return on_node, psutil.cpu_count(logical=False) or on_node


@cache
def identity() -> dict[str, str]:
    """Give the values of the columns `host`, `cpu` and `version`."""
    return {"host": platform.node(), "cpu": _processor(), "version": metadata.version("makespan")}


def _processor() -> str:
    with suppress(OSError, subprocess.SubprocessError):
        if sys.platform == "darwin":
            query = ["sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(query, text=True).strip()
        if model := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return model[1]
    return platform.machine()


def invocation(workers: int | None) -> dict[str, Any]:
    """Describe this start of a study, for the record in the results folder."""
    libraries = {}
    for name in _LIBRARIES.split():
        with suppress(metadata.PackageNotFoundError):
            libraries[name] = metadata.version(name)
    return {
        "command": shlex.join([Path(sys.argv[0]).name, *sys.argv[1:]]),
        "started_at": datetime.now(UTC).isoformat(timespec="seconds"),
        **identity(),
        "cores": psutil.cpu_count(),
        "memory_mb": psutil.virtual_memory().total // 2**20,
        "workers": workers,
        "system": platform.platform(),
        "python": platform.python_version(),
        "libraries": libraries,
    }
