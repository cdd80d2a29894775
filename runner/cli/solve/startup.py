"""On a small file, nearly all the time of `solve` goes on loading. These two cut it."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_BLAS = "scipy.linalg.cython_blas"


@contextmanager
def no_collection() -> Iterator[None]:
    """What is loaded here lives to the end, so the collector need not walk it, now or at exit."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def no_blas() -> Iterator[None]:
    """numba imports all of scipy.linalg to see whether it has BLAS, which no kernel here uses."""
    sys.modules.setdefault(_BLAS, None)  # type: ignore[arg-type]
    try:
        yield
    finally:
        if sys.modules.get(_BLAS) is None:
            sys.modules.pop(_BLAS, None)
