"""A lock for processes on one computer, or on several that share a file system.

It is filelock's lease: a file that names its holder, who renews it every second. `flock` is not
used, since on some clusters it is missing or holds only within one node. The lease of a dead
process is taken over at once on its own computer. Any other lease is taken over when it has not
been renewed for `EXPIRY_SECONDS`. No clocks are compared, since those of two computers may differ.

We watch the renewals ourselves for two things that filelock lacks: to refuse a busy folder within a
second, and to tell without writing whether a study is running.
"""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

RENEW_SECONDS, EXPIRY_SECONDS = 1.0, 10.0
_POLL_SECONDS = 0.05


class Busy(Exception):
    """Another process holds the lock."""


@contextmanager
def locked(path: Path, patience: float) -> Iterator[Callable[[], bool]]:
    """Hold the lock, after waiting about `patience` seconds for a living holder.

    The block gets a function that says whether the lock is still its own. A process that is
    suspended for long can lose it.
    """
    lease = filelock.SoftFileLease(
        path, lease_duration=EXPIRY_SECONDS, heartbeat_interval=RENEW_SECONDS, thread_local=False
    )
    if not _take(lease, patience):
        if _is_renewed(path, EXPIRY_SECONDS):
            raise Busy
        with suppress(FileNotFoundError):
            if path.stat().st_size == 0:  # A power cut can leave this, and filelock never takes it.
                path.unlink()
        if not _take(lease, RENEW_SECONDS):
            raise Busy
    try:
        yield lambda: lease.is_lock_held_by_us
    finally:
        lease.release()


def is_locked(path: Path) -> bool:
    """Tell whether a living process holds the lock."""
    return _is_renewed(path, 3 * RENEW_SECONDS)


def _take(lease: filelock.BaseFileLock, seconds: float) -> bool:
    with suppress(filelock.Timeout):
        lease.acquire(timeout=seconds)
    return lease.is_locked


def _is_renewed(path: Path, seconds: float) -> bool:
    """Watch a lease until it is renewed or released, or for so many seconds."""
    deadline = time.monotonic() + seconds
    with suppress(OSError):
        first = _last_renewal(path)
        while time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
            if _last_renewal(path) != first:
                return True
    return False


def _last_renewal(path: Path) -> int:
    with path.open("rb") as file:  # NFS may give an old time for a file that is not opened.
        return os.fstat(file.fileno()).st_mtime_ns
