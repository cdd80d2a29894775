"""Tells a failure of the machine or of makespan from a failure of an algorithm.

Only an algorithm's failure is stored as a run. Any other stops the study, and resuming does the
run again.
"""

import errno
import os
import shutil
import signal
import tempfile
from contextlib import suppress

from runner.execution.protocol import PartialRow
from runner.execution.worker_handle import Task

_FULL_BYTES = 2**16


def outside_cause(task: Task, columns: PartialRow) -> str | None:
    """Say what has failed, if that is not the algorithm."""
    if cause := columns.get("outside_cause"):
        return str(cause)
    if columns["status"] not in ("error", "crashed", "invalid"):
        return None
    if columns.get("exit_code") in (-signal.SIGXFSZ, 128 + signal.SIGXFSZ):
        return os.strerror(errno.EFBIG)
    code = task.algorithm.code
    for folder in tempfile.gettempdir(), *([code.folder] if code else []):
        with suppress(OSError):
            if os.access(folder, os.W_OK) and shutil.disk_usage(folder).free < _FULL_BYTES:
                return f"the disk of {folder} is full"
    return None


def has_crashed_before_starting(task: Task, columns: PartialRow) -> bool:
    """Whether a worker died while it was running nothing but our own code."""
    is_ours = task.algorithm.builtin or bool(task.algorithm.code and task.algorithm.code.command)
    return is_ours and columns["status"] == "crashed" and "started_at" not in columns
