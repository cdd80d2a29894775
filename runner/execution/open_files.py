"""How many workers fit within the limit on open files, which is only 256 on macOS."""

import resource
from contextlib import suppress

_FOR_EACH_WORKER = 5
_FOR_ALL_ELSE = 64
_WANTED = 10_240  # the most that macOS allows


def most_workers() -> int:
    """Raise the limit as far as that is useful and allowed, and say how many workers then fit."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _WANTED if hard == resource.RLIM_INFINITY else min(_WANTED, hard)
    if soft == resource.RLIM_INFINITY:
        soft = _WANTED
    elif soft < wanted:
        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
            soft = wanted
    # A worker that is starting needs about twice its usual number.
    return max((soft - _FOR_ALL_ELSE) // (2 * _FOR_EACH_WORKER), 1)
