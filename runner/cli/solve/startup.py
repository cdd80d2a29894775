"""Two ways to start sooner. On a small file, `solve` spends nearly all its time on loading."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_BLAS = "scipy.linalg.cython_blas"


@contextmanager
def no_garbage_collection() -> Iterator[None]:
    """Never collect what is loaded in the block. It is needed until the process ends."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def call_without_blas(load_kernels: Callable[[], None]) -> None:
    """Call the function while SciPy's BLAS cannot be imported. If it fails, call it again with it.

    numba imports all of `scipy.linalg` only to see whether BLAS is there, which takes about a
    quarter of a second. No kernel of ours uses BLAS, and numba has no setting to skip the import.
    """
    if _BLAS not in sys.modules:
        sys.modules[_BLAS] = None  # type: ignore[assignment]  # Importing it now raises.
        try:
            with suppress(Exception):  # An error with another cause is raised again below.
                return load_kernels()
        finally:
            del sys.modules[_BLAS]
    load_kernels()
