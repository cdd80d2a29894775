"""Makes instances with a user's own function, such as `clustered(rng, jobs, machines)`."""

import hashlib
import inspect
import logging
import os
import random
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from instances.errors import InputError
from instances.families import cost_fields, with_costs
from instances.instance import Instance
from instances.objectives import find_objective
from instances.parameters import check_params, defaults
from runner.study.user_code import python_code
from runner.study.user_modules import UserModules

_log = logging.getLogger("makespan")


class OwnFamily:
    """A user's family. Its code runs in this process, before any run starts."""

    def __init__(self, target: str, folder: Path, objective: str | None) -> None:
        """Without an `objective`, each instance keeps the one that the function gives it."""
        self._target, self._code = target, python_code(target, folder)
        self._objective, self._has_warned = objective, False
        self._modules = UserModules(str(folder), self._code.search_path)
        self.name = self._code.function
        with self._running("cannot load"):
            module: Any = self._modules.load(self._code.module)
            self._function: Callable[..., Any] = reduce(getattr, self.name.split("."), module)

    def generate(self, jobs: int, machines: int, seed: int, index: int, params: Any) -> Instance:
        """Make instance number `index`. As in a built-in family, `params` do not seed it."""
        name = f"{self.name}-{jobs}x{machines}-s{seed}-{index}"
        entropy = int.from_bytes(hashlib.sha256(name.encode()).digest())
        try:
            signature = inspect.signature(self._function)
            params, costs = _divided(params, signature)
            signature.bind(None, jobs, machines, **params)
        except TypeError as error:
            call = "f(rng, jobs, machines, **params)"
            raise InputError(f"cannot call {self._target} as {call}: {error}") from None
        with self._running(f"cannot make {name} with"), _seeded_globals(entropy):
            given = self._function(np.random.default_rng(entropy), jobs, machines, **params)
            made = given if isinstance(given, Instance) else Instance(given)
        if made.times.shape != (jobs, machines):
            raise InputError(
                f"{self._target} gave {made.summary} when it was asked for {jobs} × {machines}; "
                "return a row for each job and a column for each machine"
            )
        goal = find_objective(self._objective or made.objective)
        names: dict[str, Any] = {"jobs": made.jobs, "machines": made.machines, "name": name}
        if made.goal.is_sum or not goal.is_sum:
            if unused := sorted(costs.keys() - params.keys()):
                self._warn_once(f"{unused[0]} has no effect on the instances of {self._target}")
            with self._running(f"cannot make {name} with"):
                return made.with_tables(made.stored_tables, objective=goal.name, **names)
        if made is given and not costs:
            self._warn_once(
                f"{self._target} returns an Instance for the makespan, which drops any due dates "
                f'and weights. To keep your own, give it objective="{goal.name}"'
            )
        checked = check_params([cost_fields], costs, f"family {self._target!r}")
        return with_costs(
            made.with_tables(made.stored_tables, **names), goal.name, cost_fields(**checked), name
        )

    def _warn_once(self, message: str) -> None:
        if not self._has_warned:
            _log.warning("%s", message)
        self._has_warned = True

    @contextmanager
    def _running(self, failure: str) -> Iterator[None]:
        """Run the user's code in the block, and say where in it an error is."""
        own = {os.path.normpath(Path(self._code.folder, file.path)) for file in self._code.files}
        try:
            with self._modules.importable(), redirect_stdout(sys.stderr):
                yield
        except (Exception, SystemExit) as error:
            frames = [x for x in traceback.extract_tb(error.__traceback__) if x.filename in own]
            place = f" in {frames[-1].filename}, line {frames[-1].lineno}" if frames else ""
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}{place}: "
            raise InputError(f"{failure} {self._target}: {kind}{error}") from None


def _divided(
    params: dict[str, Any], signature: inspect.Signature
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Give the parameters for the function, and those for drawing weights and due dates.

    A name that the function has is its own. If it takes any keyword, it gets the others too.
    """
    ours = defaults(cost_fields).keys() - signature.parameters.keys()
    takes_any = any(x.kind is x.VAR_KEYWORD for x in signature.parameters.values())
    theirs = {name: value for name, value in params.items() if takes_any or name not in ours}
    return theirs, {name: value for name, value in params.items() if name in ours}


@contextmanager
def _seeded_globals(entropy: int) -> Iterator[None]:
    """Seed the global generators too, so that the function gives the same instance each time."""
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(entropy)
    np.random.seed(entropy % 2**32)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002
