"""How many workers fit within the limit on open files, which is only 256 on macOS."""

import resource
from contextlib import suppress

_FOR_EACH_WORKER = 5
_FOR_ALL_ELSE = 64
_WANTED = 10_240  # the most that macOS allows


def raise_limit() -> int:
    """Raise the limit on open files as far as that is useful and allowed, and return it."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY:
        return _WANTED
    wanted = _WANTED if hard == resource.RLIM_INFINITY else min(_WANTED, hard)
    if soft < wanted:
        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
            return wanted
    return soft


def most_workers() -> int:
    """How many workers fit. One that is starting needs about twice its usual number of files."""
    return max((raise_limit() - _FOR_ALL_ELSE) // (2 * _FOR_EACH_WORKER), 1)
