"""Hashes a function that is in memory, with all that it uses.

A hash of its pickle would change in each new process. A pickle holds line numbers, random ids for
classes and for compiled functions, and each set in the order that this process happens to give it.
"""

import dis
import hashlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import _lru_cache_wrapper
from itertools import pairwise
from operator import attrgetter
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

import cloudpickle

from instances.errors import InputError

_ATOMS = type(None), bool, int, float, complex, str, type(...), type(NotImplemented)
# These attributes of a class say where it was written, or appear only once it has been used.
_NOT_OF_THE_CLASS = {
    *("__dict__", "__weakref__", "__doc__", "__firstlineno__", "__slotnames__", "_abc_impl"),
    *("__annotations__", "__annotate_func__", "__annotations_cache__"),
}


def import_path(value: Any) -> tuple[str, str] | None:
    """Give the module and the name by which another process finds a function or a class, if any.

    A function such as `random.shuffle` is a method of its module's hidden generator. A copy of
    that generator would ignore the run's seed.
    """
    if not callable(value):
        return None
    for module, name in [
        (getattr(value, "__module__", None), getattr(value, "__qualname__", "")),
        (type(getattr(value, "__self__", None)).__module__, getattr(value, "__name__", "")),
    ]:
        if module in sys.modules and module != "__main__":
            with suppress(AttributeError):
                if attrgetter(str(name))(sys.modules[module]) is value:
                    return module, name
    return None


class Digests:
    """Hashes values. What can be imported counts only by its name, and is noted in `modules`."""

    def __init__(self) -> None:
        self.modules: set[str] = set()
        self.names: set[str] = set()  # all that the code mentions; some may be submodules
        self._seen: dict[int, tuple[object, str]] = {}  # It keeps each value, so no id is reused.

    def of(self, value: Any) -> str:
        if type(value) in _ATOMS:
            return hex(value) if type(value) is int else ascii(value)
        if type(value) in (bytes, bytearray):
            return hashlib.sha256(value).hexdigest()
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "a cycle"
            text = " ".join([type(value).__name__, *map(self.of, self._parts(value))])
            self._seen[id(value)] = value, self.of(text.encode())
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> Iterator[Any]:
        kind = type(value)
        if kind in (list, tuple):
            yield from value
        elif kind is dict:
            yield from value.items()
        elif isinstance(value, set | frozenset):
            yield from sorted(map(self.of, sorted(value, key=repr)))
        elif isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            yield value.__name__
        elif isinstance(value, CodeType):
            yield from self._code(value)
        elif path := import_path(value):
            self.modules.add(path[0])
            yield path
        elif isinstance(value, FunctionType):
            yield from self._function(value)
        elif isinstance(value, type):
            yield from (value.__name__, value.__bases__)
            if value.__module__ != "builtins":
                yield sorted(x for x in vars(value).items() if x[0] not in _NOT_OF_THE_CLASS)
        elif isinstance(value, TypeVar):
            yield value.__name__
        elif isinstance(value, _lru_cache_wrapper):
            yield value.__wrapped__
        elif kind.__module__.startswith("numba.") and hasattr(value, "__wrapped__"):
            fixed = [] if getattr(value, "_can_compile", True) else value.signatures
            yield from (value.__wrapped__, getattr(value, "targetoptions", None), str(fixed))
        else:
            reducer = cloudpickle.Pickler.dispatch_table.get(kind)
            reduced = reducer(value) if reducer else value.__reduce_ex__(4)
            yield [list(x) if isinstance(x, Iterator) else x for x in reduced]

    def _code(self, code: CodeType) -> Iterator[Any]:
        yield from (code.co_argcount, code.co_kwonlyargcount, code.co_flags, code.co_varnames)
        yield code.co_exceptiontable
        self.names.update(code.co_names)
        for step, following in pairwise([*dis.get_instructions(code), None]):
            assert step
            if step.opname == "IMPORT_NAME":
                self.modules.add(step.argval)
            if following and following.argval == "__firstlineno__":
                continue
            if step.opcode in dis.hasconst:  # A docstring moves the other constants.
                yield step.opname, code.co_consts[step.arg or 0]
            else:
                yield step.opname, step.arg, step.argrepr

    def _function(self, function: FunctionType) -> Iterator[Any]:
        yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
        yield from (function.__closure__, vars(function))
        for name in sorted(set(_global_names(function.__code__)) & function.__globals__.keys()):
            try:
                yield name, self.of(function.__globals__[name])
            except InputError:
                raise
            except Exception as error:
                raise InputError(
                    f"{function.__name__} uses {name}, which cannot be sent to a worker: {error}. "
                    "Make it inside the function"
                ) from None


def _global_names(code: CodeType) -> Iterator[str]:
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield step.argval
        elif isinstance(step.argval, CodeType):
            yield from _global_names(step.argval)
