"""Makes instances with a user's own function, such as `clustered(rng, jobs, machines)`."""

import hashlib
import importlib
import importlib.util
import inspect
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
from instances.instance import Instance
from runner.study.user_code import python_code


class OwnFamily:
    """A user's family. Its code runs in this process, before any run starts."""

    def __init__(self, target: str, folder: Path) -> None:
        self._target, self._code = target, python_code(target, folder)
        self._search_path = [os.path.normpath(folder / path) for path in self._code.search_path]
        self.name = self._code.function
        with self._running("cannot load"):
            self._function: Callable[..., Any] = reduce(
                getattr, self.name.split("."), self._module()
            )

    def generate(self, jobs: int, machines: int, seed: int, index: int, params: Any) -> Instance:
        """Make instance number `index`. As in a built-in family, `params` do not seed it."""
        name = f"{self.name}-{jobs}x{machines}-s{seed}-{index}"
        entropy = int.from_bytes(hashlib.sha256(name.encode()).digest())
        try:
            inspect.signature(self._function).bind(None, jobs, machines, **params)
        except TypeError as error:
            call = "f(rng, jobs, machines, **params)"
            raise InputError(f"cannot call {self._target} as {call}: {error}") from None
        with self._running(f"cannot make {name} with"), _seeded_globals(entropy):
            made = self._function(np.random.default_rng(entropy), jobs, machines, **params)
            made = made if isinstance(made, Instance) else Instance(made)
        if made.times.shape != (jobs, machines):
            raise InputError(
                f"{self._target} gave {made.summary} when it was asked for {jobs} × {machines}; "
                "return a row for each job and a column for each machine"
            )
        return Instance.of(made.tables, jobs=made.jobs, machines=made.machines, name=name)

    def _module(self) -> Any:
        """Import a lone file under a private name, since it may be named like another module."""
        top, *inner = self._code.module
        path = Path(self._search_path[0], f"{top}.py") if self._search_path else None
        if inner or path is None or not path.is_file():
            return importlib.import_module(".".join(self._code.module))
        spec = importlib.util.spec_from_file_location(f"makespan_family_{top}", path)
        assert spec and spec.loader
        module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return module

    @contextmanager
    def _running(self, failure: str) -> Iterator[None]:
        """Let the code import the files beside it, and then forget them, so that an edit counts."""
        path, known, writes = sys.path.copy(), set(sys.modules), sys.dont_write_bytecode
        own = {os.path.normpath(Path(self._code.folder, file.path)) for file in self._code.files}
        sys.path[:0], sys.dont_write_bytecode = self._search_path, True
        try:
            with redirect_stdout(sys.stderr):
                yield
        except (Exception, SystemExit) as error:
            frames = [x for x in traceback.extract_tb(error.__traceback__) if x.filename in own]
            place = f" in {frames[-1].filename}, line {frames[-1].lineno}" if frames else ""
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}{place}: "
            raise InputError(f"{failure} {self._target}: {kind}{error}") from None
        finally:
            sys.path[:], sys.dont_write_bytecode = path, writes
            for name in set(sys.modules) - known if self._search_path else ():
                if getattr(sys.modules[name], "__file__", None) in own:
                    del sys.modules[name]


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
