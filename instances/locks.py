"""A lock on a file, for processes on one computer or on several that share a file system.

It uses `flock`, which the system releases when its holder dies. Some cluster file systems lack
that, such as Lustre with `noflock`. There the holder keeps rewriting a *lease* file, and a lease
that stands still is taken over. No clocks are compared, since those of two computers may differ.
"""

import errno
import fcntl
import os
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

RENEW_SECONDS, EXPIRY_SECONDS = 1.0, 10.0
_POLL_SECONDS = 0.05
_NO_FLOCK = errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL


class Busy(Exception):
    """Another process holds the lock."""


@contextmanager
def locked(path: Path, patience: float) -> Iterator[Callable[[], bool]]:
    """Hold the lock, after waiting at most `patience` seconds for a living holder.

    The block gets a function that says whether the lock is still its own. A lease can be lost by a
    process that is suspended for long.
    """
    with path.open("ab") as file:
        if _take_flock(file.fileno(), time.monotonic() + patience):
            yield lambda: True
        else:
            with _leased(_lease_of(path), patience) as is_held:
                yield is_held


def is_locked(path: Path) -> bool:
    """Tell whether a living process holds the lock. This writes nothing."""
    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in _NO_FLOCK:
            return _is_renewed(_lease_of(path), 3 * RENEW_SECONDS)
        return isinstance(error, BlockingIOError)
    return False


def _take_flock(descriptor: int, deadline: float) -> bool:
    """Take the lock, or return False if the file system has no `flock`."""
    while True:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() > deadline:
                raise Busy from None
            time.sleep(_POLL_SECONDS)
        except OSError as error:
            if error.errno in _NO_FLOCK:
                return False
            raise
        else:
            return True


def _lease_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.lease")


def _read(lease: Path) -> bytes | None:
    try:
        return lease.read_bytes()
    except FileNotFoundError:
        return None


def _is_renewed(lease: Path, seconds: float) -> bool:
    """Watch a lease until it changes or goes, or for so many seconds."""
    first, deadline = _read(lease), time.monotonic() + seconds
    while first is not None and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)
        if (now := _read(lease)) != first:
            return now is not None
    return False


@contextmanager
def _leased(lease: Path, patience: float) -> Iterator[Callable[[], bool]]:
    token, released = uuid.uuid4().hex.encode(), threading.Event()
    descriptor = _take_lease(lease, time.monotonic() + patience)

    def renew() -> None:
        count = 0
        while not released.wait(RENEW_SECONDS):
            with suppress(OSError):
                os.pwrite(descriptor, b"%s %d" % (token, count := count + 1), 0)
                os.fsync(descriptor)

    def is_held() -> bool:
        return (_read(lease) or b"").startswith(token)

    thread = threading.Thread(target=renew, daemon=True)
    try:
        os.write(descriptor, token)
        thread.start()
        yield is_held
    finally:
        released.set()
        if thread.is_alive():
            thread.join()
        os.close(descriptor)
        if is_held():
            lease.unlink()


def _take_lease(lease: Path, deadline: float) -> int:
    while True:
        with suppress(FileExistsError):
            return os.open(lease, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        seen = _read(lease)
        if _is_renewed(lease, EXPIRY_SECONDS):
            if time.monotonic() > deadline:
                raise Busy
        elif seen is not None and _read(lease) == seen:
            lease.unlink(missing_ok=True)
