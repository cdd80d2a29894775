"""Loads a built-in, a user's function or a command. Only workers and `replay` use this."""

import atexit
import copy
import inspect
import json
import os
import random
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from algorithms.catalogue import find
from algorithms.pauses import PausingClock
from algorithms.search import Search
from algorithms.solving import Run, Runnable, Settings, load_builtin
from instances.errors import InputError, unknown
from instances.instance import Instance
from runner.execution.worker.command import Command
from runner.study.design import StudyAlgorithm
from runner.study.user_modules import UserModules

_until_exit = ExitStack()
atexit.register(_until_exit.close)  # Later than that, Python has taken its import system apart.


def load_algorithm(algorithm: StudyAlgorithm, folder: str | None, scratch: Path) -> Runnable:
    """Load an algorithm. `folder` holds the user's code, and becomes the working directory."""
    if algorithm.builtin:
        return load_builtin(find(algorithm.name), algorithm.params)
    assert algorithm.code and folder, "an algorithm that is not built in has code"
    os.chdir(folder)
    if algorithm.code.command:
        command = Command(algorithm.code.command, algorithm.budget, scratch)
        return Runnable(command.solve, algorithm.given, command.prepare)
    search_path = tuple(algorithm.code.search_path)
    if algorithm.code.module:
        module = _module(folder, search_path, tuple(algorithm.code.module))
        function = _find_function(module, algorithm.code.function)
        warm_up = getattr(module, "warm_up", None)
    else:  # Other workers need not load cloudpickle.
        from runner.study.pickled_function import PICKLE, unpickle

        _modules(folder, search_path)
        function, warm_up = unpickle((scratch / PICKLE).read_bytes())
    params = _checked_params(function, algorithm.given)
    return Runnable(function, params, partial(_prepare, warm_up), may_print=bool(warm_up))


def new_run(
    algorithm: StudyAlgorithm,
    runnable: Runnable,
    instance: Instance,
    seed: int,
    watcher: Callable[[Search], None] | None = None,
) -> Run:
    """Set up one run of a study. Its parameters are copies, since a run may change a list."""
    params = {name: copy.deepcopy(algorithm.params[name]) for name in algorithm.given}
    budget = algorithm.budget
    settings = Settings(budget.time, budget.generations, seed, budget.threads)
    if budget.clock == "cpu":
        from runner.execution.worker.cpu_clock import CpuClock  # Only this needs psutil.

        settings = settings._replace(cpu_clock=PausingClock(CpuClock()))
    return Run(runnable._replace(params=params), instance, settings, watcher)


@cache
def _modules(folder: str, search_path: tuple[str, ...]) -> UserModules:
    """Let the user's modules be imported from now on, since a function may do that at any time."""
    modules = UserModules(folder, search_path)
    _until_exit.enter_context(modules.importable())
    return modules


@cache
def _module(folder: str, search_path: tuple[str, ...], name: tuple[str, ...]) -> ModuleType:
    return _modules(folder, search_path).load(name)


def _find_function(module: ModuleType, name: str) -> Callable[..., Any]:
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


def _checked_params(function: Callable[..., Any], given: dict[str, Any]) -> dict[str, Any]:
    """Check `given` against the function's signature, and fill in the defaults."""
    try:
        signature = inspect.signature(function)
    except ValueError:  # A compiled function may have no signature.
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
    """Give a default value in a form that can be stored as JSON."""
    try:
        return json.loads(json.dumps(value, allow_nan=False, sort_keys=True))
    except (TypeError, ValueError):
        return getattr(value, "__qualname__", None) or repr(value)


def _prepare(warm_up: Callable[[Instance], object] | None, instance: Instance, seed: int) -> None:
    """Call the user's `warm_up`, and seed the global random generators."""
    if warm_up:
        warm_up(instance)
    # Seeding comes last, so that the numbers that the warm-up drew do not matter.
    random.seed(f"{seed} {instance.digest}")
    np.random.seed(random.getrandbits(32))  # noqa: NPY002
    if "numba" in sys.modules:
        _numba_seeder()(random.getrandbits(32))


@cache
def _numba_seeder() -> Any:
    """Compile a function that seeds numba's own generators. Only compiled code can do that."""
    import numba

    def seed_both(value: int) -> None:
        random.seed(value)
        np.random.seed(value)  # noqa: NPY002

    return numba.njit(seed_both)
