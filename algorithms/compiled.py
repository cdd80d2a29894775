"""The decorators `kernel` and `inlined`, which compile inner loops with numba.

With `NUMBA_DISABLE_JIT=1`, kernels run as plain Python, so a debugger can step through them. With
`NUMBA_BOUNDSCHECK=1`, an index that is out of range raises `IndexError`.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from algorithms.kernel_cache import attach_cache
from algorithms.pauses import paused

Function = TypeVar("Function", bound=Callable[..., Any])

# `_nrt=False` turns the counting of references off. The wrappers only take time to compile.
_OPTIONS = {"error_model": "numpy", "nogil": True, "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile `function` when it is first called, and keep the machine code on disk.

    The clocks stand still while it is compiled or loaded, so nothing needs a warm-up.
    A kernel must not allocate arrays; it gets them as arguments. So numba need not count
    references to them, which would take longer than the arithmetic of an inner loop.
    """
    if numba.config.DISABLE_JIT:
        # Compiled code gives inf or nan without a warning, so plain Python must do the same.
        return np.errstate(divide="ignore", invalid="ignore")(function)
    compiled = numba.njit(function, **_OPTIONS)
    attach_cache(compiled)
    # numba calls this method when Python passes types for which the kernel has no code yet.
    compiled._compile_for_args = paused()(compiled._compile_for_args)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile `function` into each kernel that calls it. Only compiled code may call it."""
    compiled = numba.njit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
    return cast(Function, compiled)


def share_with_kernels(*functions: Callable[..., Any]) -> None:
    """Let kernels call these functions, which stay plain Python for all other callers."""
    for function in functions:
        register_jitable(forceinline=True, error_model="numpy", _nrt=False)(function)
