"""The `kernel` decorator: numba, with a cache that cannot go stale and always has a home."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and keep the result on disk.

    A kernel cannot allocate: its arrays come in with its state. In return numba counts no
    references, which would otherwise cost more than the arithmetic of an inner loop.
    """
    return _compiled(function, cache=True)


def inlined(function: Function) -> Function:
    """A piece of a kernel, compiled into each of its callers. Python cannot call it."""
    return _compiled(function, forceinline=True, no_cpython_wrapper=True)


def _compiled(function: Function, **options: bool) -> Function:
    # numba notices edits to a kernel's own file alone, and reads this setting as it decorates.
    # A folder for each state of the sources makes it notice edits to the callees as well.
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_home() / _fingerprint(function.__module__))
    try:
        decorate = numba.njit(error_model="numpy", no_cfunc_wrapper=True, _nrt=False, **options)
        return cast(Function, decorate(function))
    finally:
        numba.config.CACHE_DIR = before


@cache
def _fingerprint(module: str) -> str:
    """A hash of a module's source, and of the modules of this package that it draws on."""
    names = vars(sys.modules[module])
    used = {getattr(value, "__module__", None) or "" for value in names.values()} - {module}
    digest = hashlib.sha256(Path(names["__file__"]).read_bytes())
    for other in sorted(name for name in used if name.startswith("algorithms.")):
        digest.update(_fingerprint(other).encode())
    return digest.hexdigest()[:16]


@cache
def _cache_home() -> Path:
    for folder in _cache_candidates():
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds machine code, so another user's folder will not do.
            if folder.stat().st_uid == os.getuid() and os.access(folder, os.W_OK):
                return folder
    return Path(tempfile.mkdtemp(prefix="makespan-kernels-"))


def _cache_candidates() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR) / "makespan"
    yield Path(__file__).parent / "__pycache__" / "kernels"

    from platformdirs import user_cache_path

    yield user_cache_path("makespan") / "kernels"
    yield Path(tempfile.gettempdir()) / f"makespan-kernels-{os.getuid()}"


@contextmanager
def notify_on_compile(callback: Callable[[], object]) -> Iterator[None]:
    """Call back once if, within the block, a kernel is missing from the cache."""
    once = cache(callback)
    methods = {"on_start": lambda self, _: once(), "on_end": lambda self, _: None}
    with event.install_listener("numba:compile", type("Notice", (event.Listener,), methods)()):
        yield
