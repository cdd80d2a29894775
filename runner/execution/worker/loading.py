"""Loads an algorithm of any kind as a function. Only workers and `replay` run this."""

import copy
import importlib
import importlib.util
import inspect
import json
import os
import random
import re
import sys
from collections.abc import Callable
from functools import cache, partial
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from algorithms.catalogue import find
from algorithms.search import Search
from algorithms.solving import Run, Runnable, Settings, load_builtin
from instances.errors import InputError, unknown
from instances.instance import Instance
from runner.execution.worker.command import Command
from runner.study.design import Code, StudyAlgorithm

_OWN_PACKAGES = "algorithms", "instances", "runner"


def load_algorithm(algorithm: StudyAlgorithm, folder: str | None, scratch: Path) -> Runnable:
    """`folder` is where the user's code lies; it becomes the working directory."""
    if algorithm.code is None or folder is None:
        return load_builtin(find(algorithm.name), algorithm.params)
    os.chdir(folder)
    if algorithm.code.command:
        command = Command(algorithm.code.command, algorithm.budget, scratch)
        return Runnable(command.solve, algorithm.given, command.prepare)
    module = _import(algorithm.code, Path(folder))
    function = _function(module, algorithm.code.function)
    params = _params(function, algorithm.given)
    return Runnable(function, params, partial(_prepare, getattr(module, "warm_up", None)))


def new_run(
    algorithm: StudyAlgorithm,
    runnable: Runnable,
    instance: Instance,
    seed: int,
    watcher: Callable[[Search], None] | None = None,
) -> Run:
    """Set up one run of a study. Its parameters are copies, since a run may change a list."""
    params = {name: copy.deepcopy(algorithm.params[name]) for name in algorithm.given}
    settings = Settings(algorithm.budget.time, algorithm.budget.generations, seed)
    return Run(runnable._replace(params=params), instance, settings, watcher)


def _import(code: Code, folder: Path) -> ModuleType:
    top, *inner = code.module
    if code.search_path:
        search = [os.path.normpath(folder / path) for path in code.search_path]
        sys.path[:0] = [path for path in search if path not in sys.path]
        sys.dont_write_bytecode = True  # cached bytecode misses a quick edit of the same length
        for name in _OWN_PACKAGES:
            _share_name(name, *search)
        top = _import_by_path(Path(search[0], top))
    return importlib.import_module(".".join([top, *inner]))


@cache
def _share_name(name: str, *search: str) -> None:
    """Lets a user's own `algorithms`, say, supply whatever our package of that name lacks."""
    ours = sys.modules[name]
    stems = [Path(base, name) for base in search if str(Path(base, name)) not in ours.__path__]
    ours.__path__.extend(str(stem) for stem in stems if stem.is_dir())
    if stem := next(filter(_source, stems), None):

        def theirs(attribute: str) -> Any:
            if attribute.startswith("__") or PathFinder.find_spec(attribute, ours.__path__):
                raise AttributeError(attribute)
            return getattr(sys.modules[_import_by_path(stem)], attribute)

        vars(ours)["__getattr__"] = theirs


def _source(stem: Path) -> Path | None:
    return next(filter(Path.is_file, [stem / "__init__.py", Path(f"{stem}.py")]), None)


@cache
def _import_by_path(stem: Path) -> str:
    """Imports a top-level module under its own name or, if that is taken, a private one."""
    taken = stem.name in sys.modules or stem.name in sys.stdlib_module_names
    private = taken or not stem.name.isidentifier()
    name = "makespan_user_" + re.sub(r"\W", "_", stem.name) if private else stem.name
    path = _source(stem)
    spec = path and importlib.util.spec_from_file_location(name, path)
    if spec and spec.loader:
        sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
    elif private:  # a folder without __init__.py
        sys.modules[name] = ModuleType(name)
        sys.modules[name].__path__ = [str(stem)]
    return name


def _function(module: ModuleType, name: str) -> Callable[..., Any]:
    function: object = module
    for part in name.split("."):
        function = getattr(function, part, None)
    if not callable(function):
        own = [
            key
            for key, value in vars(module).items()
            if callable(value) and getattr(value, "__module__", None) == module.__name__
        ]
        raise InputError(unknown("function", name, own))
    return function


def _params(function: Callable[..., Any], given: dict[str, Any]) -> dict[str, Any]:
    """Holds `given` against the function's signature, and fills in the defaults."""
    try:
        signature = inspect.signature(function)
    except ValueError:  # compiled functions may not tell
        return given
    parameters = list(signature.parameters.values())
    named = {
        p.name: p.default
        for position, p in enumerate(parameters)
        if p.kind is p.KEYWORD_ONLY or (position > 1 and p.kind is p.POSITIONAL_OR_KEYWORD)
    }
    if not any(p.kind is p.VAR_KEYWORD for p in parameters):
        for name in given.keys() - named.keys():
            raise InputError(unknown("parameter", name, named))
    try:
        signature.bind(None, None, **given)
    except TypeError as error:
        raise InputError(f"cannot call it as f(instance, search, **params): {error}") from None
    return {**{name: _as_json(default) for name, default in named.items()}, **given}


def _as_json(value: Any) -> Any:
    try:
        return json.loads(json.dumps(value, allow_nan=False, sort_keys=True))
    except (TypeError, ValueError):
        return getattr(value, "__qualname__", None) or repr(value)


def _prepare(warm_up: Callable[[Instance], object] | None, instance: Instance, seed: int) -> None:
    if warm_up:
        warm_up(instance)
    # Last, so that what the warm-up drew does not matter.
    random.seed(f"{seed} {instance.digest}")
    np.random.seed(random.getrandbits(32))  # noqa: NPY002
    if "numba" in sys.modules:
        _numba_seeder()(random.getrandbits(32))


@cache
def _numba_seeder() -> Any:
    """numba keeps generators of its own, which only compiled code can seed."""
    import numba

    def seed_both(value: int) -> None:
        random.seed(value)
        np.random.seed(value)  # noqa: NPY002

    return numba.njit(seed_both)
