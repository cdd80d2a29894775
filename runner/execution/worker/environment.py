"""Reads and restores the environment variables, so that a run cannot change them for the next."""

import os
import posix
from collections.abc import Callable

Environment = dict[bytes, bytes]

_TEST_VARIABLE = b"MAKESPAN_ENVIRONMENT_TEST"


def environment_reader() -> Callable[[], Environment]:
    """Choose the fastest function that copies the environment correctly.

    CPython keeps the content of `os.environ` in `posix.environ`, but does not promise to. Copying
    that dictionary takes under 1 µs, where the public way takes 20 µs for 50 variables. So we use
    it if a test shows that it follows `os.environ`.
    """
    fast = getattr(posix, "environ", {})
    os.environb[_TEST_VARIABLE] = b"1"
    follows = fast == _public_copy()
    del os.environb[_TEST_VARIABLE]
    return fast.copy if follows else _public_copy


def restore_environment(saved: Environment) -> None:
    os.environb.clear()
    os.environb.update(saved)


def _public_copy() -> Environment:
    return dict(os.environb)
