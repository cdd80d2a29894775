"""Sends a function that is in memory, such as one from a notebook's cell, to the workers.

Its pickle is stored like a file of the user's code. Only a worker and `replay` ever load it.
"""

import hashlib
import io
import linecache
import marshal
import pickle
import sys
from collections.abc import Callable
from functools import _lru_cache_wrapper, lru_cache, partial
from pathlib import Path
from pkgutil import resolve_name
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from instances.errors import InputError
from instances.text import printable
from runner.study.design import Code, CodeFile, fingerprint
from runner.study.function_digest import Digests, import_path
from runner.study.user_code import contents, local_files

PICKLE = "function.pickle"  # its name in a worker's temporary folder
_PYTHON = f"Python {sys.version_info.major}.{sys.version_info.minor}"

Function = Callable[..., Any]


def pickle_of(code: Code) -> CodeFile | None:
    """Give the file that holds the function, if that has no module."""
    return code.files[0] if code.function and not code.module else None


def function_name(function: Function) -> str:
    return printable(str(getattr(_inner(function), "__name__", type(function).__name__)))


def is_outdated(function: Function) -> bool:
    """Tell whether a function's cell has been run again, so that its name means other code now."""
    name = function_name(function)
    newer: Any = getattr(function, "__globals__", {}).get(name)
    is_same_name = isinstance(newer, FunctionType) and newer.__code__.co_qualname == name
    return is_same_name and Digests().of(newer.__code__) != Digests().of(function.__code__)


def _inner(function: Function) -> Function:
    return function.func if isinstance(function, partial) else function


def function_code(function: Function, folder: Path) -> tuple[Code, bytes]:
    """Hash a function with the values and the local files that it uses, and pickle it.

    A `warm_up` beside it is sent too. It is not hashed, since a notebook has one for all functions.
    """
    name, digests, stream = function_name(function), Digests(), io.BytesIO()
    home = getattr(sys.modules.get(getattr(_inner(function), "__module__", "")), "__dict__", {})
    try:
        digest = digests.of(function)
        hashed = contents(local_files(digests.modules, digests.names, folder)[0])
        digests.of(home.get("warm_up"))
        stream.write(f"{_PYTHON}\n".encode())
        _Pickler(stream).dump((function, home.get("warm_up")))
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{name} cannot be sent to a worker: {error}. Put it in a file, and name it like "
            '"mine.py:solve"'
        ) from None
    pickled = stream.getvalue()
    own = CodeFile(f"{name}()", hashlib.sha256(pickled).hexdigest()[:32], True, True)
    files, search_path = local_files(digests.modules, digests.names, folder)
    code = Code(
        fingerprint(digest, hashed),
        str(folder),
        [own, *files],
        function=name,
        search_path=search_path,
    )
    return code, pickled


def unpickle(pickled: bytes) -> tuple[Function, Function | None]:
    """Load a function and its `warm_up`. The bytecode of another Python could crash this one."""
    python, _, content = pickled.partition(b"\n")
    if python != _PYTHON.encode():
        raise InputError(
            f"the function was stored by {python[:20].decode(errors='replace')}, and this is "
            f"{_PYTHON}; use that version, or run the study from its notebook or script"
        )
    function, warm_up = pickle.loads(content)
    return function, warm_up


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Adds the lines of the source, for tracebacks, and functions that have a cache."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            numbers = range(value.co_firstlineno, _last_line(value) + 1)
            lines = {number: linecache.getline(value.co_filename, number) for number in numbers}
            return _with_source, (marshal.dumps(value, 2), lines)
        if path := import_path(value):
            is_method = not isinstance(getattr(value, "__self__", sys), ModuleType)
            return (resolve_name, (":".join(path),)) if is_method else NotImplemented
        if isinstance(value, _lru_cache_wrapper):
            return _with_cache, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _last_line(code: CodeType) -> int:
    inner = (_last_line(value) for value in code.co_consts if isinstance(value, CodeType))
    return max([0, *(last or 0 for _, last, _, _ in code.co_positions()), *inner])


def _with_source(marshalled: bytes, lines: dict[int, str]) -> CodeType:
    code: CodeType = marshal.loads(marshalled)
    known = list(linecache.getlines(code.co_filename))
    for number, line in lines.items():
        known += ["\n"] * (number - len(known))
        known[number - 1] = line
    linecache.cache[code.co_filename] = 0, None, known, code.co_filename
    return code


def _with_cache(function: Function, settings: dict[str, Any]) -> Any:
    return lru_cache(**settings)(function)
