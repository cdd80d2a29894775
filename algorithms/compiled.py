"""The decorators `kernel` and `inlined`, which compile inner loops with numba.

With `NUMBA_DISABLE_JIT=1`, kernels run as plain Python, so a debugger can step through them. With
`NUMBA_BOUNDSCHECK=1`, an index that is out of range raises `IndexError`.

This module uses three parts of numba that are not in its user manual: some options of the
compiler, the setting of the cache's folder, and the compiler's events. If a version of numba
lacks one of them, kernels still give the same results.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted

from algorithms.kernel_cache import folder_for, guarded

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` when it is first called, and keep the machine code on disk.

    A kernel must not allocate arrays; it gets them as arguments. So numba need not count
    references to them, which would take longer than the arithmetic of an inner loop.
    """
    compiled = numba.njit(function, **_options())
    if not is_jitted(compiled):
        # Compiled code gives inf or nan without a warning, so plain Python must do the same.
        return np.errstate(divide="ignore", invalid="ignore")(function)
    return cast(Function, _cached(function) or compiled)


def inlined(function: Function) -> Function:
    """Compile `function` into each kernel that calls it. Only compiled code may call it."""
    options = _options(forceinline=True, no_cpython_wrapper=True)
    return cast(Function, numba.njit(function, **options))


def _options(**more: bool) -> dict[str, object]:
    """Return the compiler's options, without the undocumented ones that this numba lacks."""
    try:
        from numba.core.options import DefaultOptions

        known = dir(DefaultOptions)
    except ImportError:
        known = []
    # `_nrt=False` turns the counting of references off. The wrappers only take time to compile.
    wanted = {"_nrt": False, "no_cfunc_wrapper": True, **more}
    return {"error_model": "numpy", "nogil": True} | {
        name: wanted[name] for name in wanted if name in known
    }


def _cached(function: Callable[..., Any]) -> Any:
    """Compile with a cache on disk, or return None if the cache could serve the wrong code."""
    checked = os.environ.get("NUMBA_BOUNDSCHECK", _setting("BOUNDSCHECK")) not in (None, "", "0", 0)
    before = _setting("CACHE_DIR")
    folder = folder_for(function.__module__, before, checked)
    numba.config.CACHE_DIR = str(folder)
    try:
        compiled = numba.njit(function, cache=True, **_options())
        used = Path(compiled.stats.cache_path)
        compiled.compile = guarded(compiled.compile, used, function.__name__)
        return compiled if used.is_relative_to(folder) else None
    except (AttributeError, RuntimeError):  # numba does not name its folder, or has found none.
        return None
    finally:
        numba.config.CACHE_DIR = before


def _setting(name: str) -> Any:
    return getattr(numba.config, name, None)


@contextmanager
def notify_on_compile(callback: Callable[[], object]) -> Iterator[None]:
    """Call `callback` once if a kernel must be compiled within the `with` block."""
    try:
        from numba.core.event import Listener, install_listener
    except ImportError:
        yield
        return
    once = cache(callback)
    methods = {"on_start": lambda self, _: once(), "on_end": lambda self, _: None}
    with install_listener("numba:compile", type("Notice", (Listener,), methods)()):
        yield
