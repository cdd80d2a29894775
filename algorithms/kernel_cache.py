"""Where numba keeps our compiled kernels, and the lock under which it compiles each one.

`cache=True` alone would serve wrong code in two ways. It notices neither an edit to a called
function in another file, nor whether bounds are checked, so a folder's name says both. And it
numbers its files without a lock, so two processes that save one kernel for different types could
leave one's code under the other's entry. So a process holds a kernel's lock while it compiles and
saves it. Others wait, and then load the kernel. Loading needs no lock.
"""

import hashlib
import os
import pickle
import re
import shutil
import sys
import tempfile
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.caching import FunctionCache
from platformdirs import user_cache_path

from algorithms.pauses import note_compiling

_ROOM = 2**20  # bytes; a folder that cannot take so many is on a full disk
_PATIENCE = 20.0  # seconds, after which we look whether a lock was left by a power cut
# Whether to wait for another process that is compiling a kernel, or to raise `Taken`.
waits = ContextVar("waits", default=True)


class Taken(BaseException):
    """Another process is compiling the kernel. numba would turn an `Exception` into its own."""


class _Missing(Exception):
    """The cache lacks a kernel."""


class _Cache(FunctionCache):  # type: ignore[misc]
    may_miss = False

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (found := super().load_overload(signature, context)) is None and not self.may_miss:
            raise _Missing
        return found


def attach_cache(kernel: Any) -> None:
    """Let a numba function load its code from our folder, or else compile it under its lock."""
    load_or_compile, folder = kernel.compile, _folder_for(kernel.__module__)
    if folder:
        # numba has one setting for the folder, which it reads here. A user's kernels keep theirs.
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            kernel._cache = _Cache(kernel.py_func)
        finally:
            numba.config.CACHE_DIR = before

    def compile_once(signature: Any) -> Any:
        with suppress(_Missing):
            return load_or_compile(signature)
        from algorithms.locks import Busy, locked  # Only compiling needs filelock.

        note_compiling()
        lease = Path(kernel.stats.cache_path, f"{kernel.__name__}.lease")
        if not waits.get() and lease.exists():
            raise Taken
        while True:
            with suppress(Busy), locked(lease, _PATIENCE):
                kernel._cache.may_miss = True
                try:
                    return load_or_compile(signature)
                finally:
                    kernel._cache.may_miss = False

    def compile_always(signature: Any) -> Any:
        note_compiling()
        return load_or_compile(signature)

    kernel.compile = compile_once if folder else compile_always


@cache
def _folder_for(module: str) -> Path | None:
    """Give the folder for a module's kernels, or None if there is nowhere to write."""
    if (home := _home()) is None:
        return None
    numba.config.reload_config()  # The compiler does this too, so a late setting counts.
    processor = f"{numba.config.CPU_NAME or llvm.get_host_cpu_name()}-{numba.__version__}"
    checked = "-checked" if numba.config.BOUNDSCHECK else ""
    _delete_if_damaged(folder := home / processor / (_fingerprint(module) + checked))
    return folder


@cache
def _fingerprint(module: str) -> str:
    """Hash the source of a module, and of our modules that it imports from."""
    source = Path(vars(sys.modules[module])["__file__"]).read_bytes()
    digest = hashlib.sha256(source)
    # The statements are read, since a constant does not say which module it is from.
    for other in re.findall(
        rb"^from ((?:algorithms|instances)\.[\w.]+) import", source, re.MULTILINE
    ):
        digest.update(_fingerprint(other.decode()).encode())
    return digest.hexdigest()[:16]


@cache
def _home() -> Path | None:
    """Find the first folder for the cache that this user owns and can write to."""
    chosen = [Path(numba.config.CACHE_DIR, "makespan")] if numba.config.CACHE_DIR else []
    for folder in (
        *chosen,
        Path(__file__).parent / "__pycache__" / "kernels",
        user_cache_path("makespan") / "kernels",
        Path(tempfile.gettempdir(), f"makespan-kernels-{os.getuid()}"),
    ):
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=folder) as trial:
                trial.write(bytes(_ROOM))
            # The cache holds machine code, so a folder of another user is not safe.
            if folder.stat().st_uid == os.getuid():
                return folder
    return None


def _delete_if_damaged(folder: Path) -> None:
    """A power cut can leave one of numba's pickles without its end, and numba would fail on it."""
    with suppress(OSError):
        if not all(path.read_bytes().endswith(pickle.STOP) for path in folder.glob("*/*.nb[ic]")):
            shutil.rmtree(folder)
