"""Where compiled kernels are kept on disk, and what keeps that cache sound.

numba's cache notices neither an edit to a called function in another file, nor whether bounds are
checked. It also chooses its files' names without a lock, so two processes that compile at once can
leave one's code under the other's entry. So each version of the sources gets its own folder for
each processor, a process writes only under a lock, and it records a hash of what it has written.
"""

import hashlib
import json
import os
import re
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from instances.locks import Busy, locked

_PATIENCE = 120.0  # seconds; a process that holds the lock for longer may have been suspended
_in_this_process = threading.RLock()
_held: set[Path] = set()  # A kernel compiles those that it calls while it holds its lock.


def folder_for(module: str, chosen: str | None, is_checked: bool) -> Path:
    """The folder for a module's kernels. `chosen` is the user's `NUMBA_CACHE_DIR`."""
    return _home(chosen) / _processor() / (_fingerprint(module) + "-checked" * is_checked)


def guarded(compile_for: Callable[[Any], Any], folder: Path, name: str) -> Callable[[Any], Any]:
    """Wrap the method by which numba loads a kernel from `folder`, or compiles and saves it."""
    record = folder / f"{name}.json"

    def compile_safely(signature: Any) -> Any:
        if str(signature) in _intact_signatures(record):
            with suppress(Exception):
                return compile_for(signature)
        with _writing(folder):
            if not (known := _intact_signatures(record)):
                _delete(record)
            try:
                compiled = compile_for(signature)
            except Exception:
                # After a failure to save, numba has the kernel. An error in the code comes again.
                _delete(record)
                return compile_for(signature)
            with suppress(OSError):
                signatures = sorted({*known, str(signature)})
                record.write_text(json.dumps([signatures, _hashes(record)]))
            return compiled

    return compile_safely


def _files(record: Path) -> list[Path]:
    return sorted(record.parent.glob(f"*.{record.stem}-*.nb[ic]"))


def _hashes(record: Path) -> list[str]:
    return [hashlib.sha256(path.read_bytes()).hexdigest() for path in _files(record)]


def _intact_signatures(record: Path) -> list[str]:
    """The signatures that are saved, or none if the files are not as they were written."""
    with suppress(OSError, ValueError, TypeError):
        signatures, hashes = json.loads(record.read_bytes())
        return list(signatures) if hashes == _hashes(record) else []
    return []


def _delete(record: Path) -> None:
    for path in record, *_files(record):
        with suppress(OSError):
            path.unlink()


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    """Lock one module's folder. Modules import one way, so these locks cannot form a cycle."""
    with _in_this_process, ExitStack() as stack:
        if folder not in _held:
            with suppress(OSError, Busy):
                stack.enter_context(locked(folder / "lock", _PATIENCE))
            _held.add(folder)
            stack.callback(_held.remove, folder)
        yield


@cache
def _processor() -> str:
    """A name for all that the machine code depends on, other than our sources."""
    import llvmlite.binding as llvm
    import numba

    features = ""
    with suppress(RuntimeError):
        features = llvm.get_host_cpu_features().flatten()
    chosen = [
        os.environ.get(f"NUMBA_{name}") for name in ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX")
    ]
    parts = llvm.get_host_cpu_name(), features, chosen, numba.__version__, sys.version_info[:2]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


@cache
def _fingerprint(module: str) -> str:
    """Hash the source of a module, and of the modules of this package that it imports from."""
    source = Path(vars(sys.modules[module])["__file__"]).read_bytes()
    digest = hashlib.sha256(source)
    # The statements are read, since a constant does not say which module it is from.
    for other in re.findall(rb"^from (algorithms\.[\w.]+) import", source, re.MULTILINE):
        digest.update(_fingerprint(other.decode()).encode())
    return digest.hexdigest()[:16]


@cache
def _home(chosen: str | None) -> Path:
    """Find the first folder for the cache that this user owns and can write to."""
    for folder in _candidates(chosen):
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds machine code, so a folder of another user is not safe.
            if folder.stat().st_uid == os.getuid() and os.access(folder, os.W_OK):
                return folder
    return Path(tempfile.mkdtemp(prefix="makespan-kernels-"))


def _candidates(chosen: str | None) -> Iterator[Path]:
    if chosen:
        yield Path(chosen) / "makespan"
    yield Path(__file__).parent / "__pycache__" / "kernels"

    from platformdirs import user_cache_path

    yield user_cache_path("makespan") / "kernels"
    yield Path(tempfile.gettempdir()) / f"makespan-kernels-{os.getuid()}"
