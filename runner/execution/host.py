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
    physical, threads = _allowed_cores()
    if granted.isdecimal():
        # Slurm counts hardware threads, unless an option such as --hint=nomultithread limits them.
        if (per_core := os.environ.get("SLURM_THREADS_PER_CORE", "")).isdecimal():
            threads = min(threads, max(int(per_core), 1) * physical)
        physical = min(physical, -(-int(granted) * physical // threads))
    return int(max(1, min(logical, physical)))


def _allowed_cores() -> tuple[int, int]:
    """Count the cores that this process may run on, and the CPUs that Slurm may see in them.

    If the process is bound to some cores, those are what it was granted, however the site counts.
    """
    with suppress(AttributeError, OSError):  # macOS has neither an affinity nor these files.
        if len(cpus := os.sched_getaffinity(0)) < os.sysconf("SC_NPROCESSORS_ONLN"):
            siblings = {(_CPUS / f"cpu{k}/topology/thread_siblings_list").read_text() for k in cpus}
            return len(siblings), len(siblings)
    on_node = psutil.cpu_count() or sys.maxsize
    return psutil.cpu_count(logical=False) or on_node, on_node


@cache
def identity() -> dict[str, str]:
    """Give the values of the columns `host`, `cpu` and `version`."""
    return {"host": platform.node(), "cpu": _processor(), "version": metadata.version("makespan")}


def _processor() -> str:
    with suppress(OSError, subprocess.SubprocessError):
        if sys.platform == "darwin":
            query = ["sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(query, text=True).strip()
        return _linux_processor(Path("/proc/cpuinfo").read_text())
    return platform.machine()


def _linux_processor(cpuinfo: str) -> str:
    """Name a processor from the text of /proc/cpuinfo, whose keys depend on the architecture."""

    def values(keys: str) -> list[str]:
        return re.findall(rf"^(?:{keys})[ \t]*: (.+)", cpuinfo, re.MULTILINE)

    # Arm gives no name, but numbers for the maker and the design of each core.
    if designs := sorted(set(zip(values("CPU implementer"), values("CPU part"), strict=False))):
        parts = "; ".join(f"implementer {maker}, part {part}" for maker, part in designs)
        return f"{platform.machine()} ({parts})"
    names = values("model name") or values("cpu|uarch")  # The last are for POWER and RISC-V.
    return names[0] if names else platform.machine()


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
