"""Imports a user's code, even where its modules have the same names as ours.

A user may have a module or a folder called `algorithms`, `instances` or `runner`. Such a package
name is then shared, by these rules:

- The public names of our package, those in its `__all__`, are ours, except for `_USERS_FIRST`.
- For any other name, the user's code gets the user's own thing if there is one, and otherwise ours.
- Our code and installed libraries always get ours, so the built-in algorithms keep working.

So we can add modules without breaking a user's program. `sys.modules` holds only one module for a
name, and that is ours. If both sides have `algorithms.genetic`, say, the user's is loaded as
`algorithms._user_genetic`, and the imports in the user's code are redirected to it.
"""

import builtins
import importlib
import importlib.util
import inspect
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from importlib.machinery import all_suffixes
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any

from runner.study.design import Code

_OUR_ROOT = Path(__file__).resolve().parents[3]
_OUR_PACKAGES = "algorithms", "instances", "runner"
# A user's own function of one of these names has always hidden ours, and programs rely on that.
_USERS_FIRST = "gap_table", "load", "read", "run"
_python_import, _python_import_module = builtins.__import__, importlib.import_module

# For each shared name, the user's modules or folders of that name, as paths without a suffix.
_shared: dict[str, list[Path]] = {}
# The name under which each of the user's modules was loaded.
_loaded: dict[Path, str] = {}


def import_user_module(code: Code, folder: Path) -> ModuleType:
    """Import the module of a user's function. `folder` is the study's folder."""
    top, *inner = code.module
    if code.search_path:
        search = [os.path.normpath(folder / path) for path in code.search_path]
        sys.path[:0] = [path for path in search if path not in sys.path]
        sys.dont_write_bytecode = True  # Cached bytecode misses a quick edit of the same length.
        for package in _OUR_PACKAGES:
            _share(package, [Path(base, package) for base in search])
        top = _load_top_level(Path(search[0], top)).__name__
    return _python_import_module(".".join([top, *inner]))


def _share(package: str, stems: list[Path]) -> None:
    """Share the name of one of our packages with those of `stems` that exist."""
    for stem in stems:
        known = {_OUR_ROOT / package, *(other.resolve() for other in _shared.get(package, []))}
        if (_source(stem) or stem.is_dir()) and stem.resolve() not in known:
            _shared.setdefault(package, []).append(stem)
            _extend(sys.modules[package], stem, _load_top_level)
            our_modules = (path.stem for path in (_OUR_ROOT / package).glob("[!_]*"))
            # Imports are left alone where no name can clash, as with a folder of data.
            if _source(stem) or any(_is_module(stem / name) for name in our_modules):
                builtins.__import__, importlib.import_module = _import, _import_module


# Loading a user's module from its path


def _source(stem: Path) -> Path | None:
    """Find the file that Python would run to import this path."""
    files = [stem / "__init__.py", *(Path(f"{stem}{suffix}") for suffix in all_suffixes())]
    return next(filter(Path.is_file, files), None)


@cache
def _is_module(stem: Path) -> bool:
    """Tell whether there is code to import at this path. A folder of data does not count."""
    names = (name for _, _, names in os.walk(stem) for name in names)
    return bool(_source(stem)) or any(name.endswith((".py", ".so")) for name in names)


def _load_top_level(stem: Path) -> ModuleType:
    """Load a module under its own name or, if that name is taken, under a private one."""
    name = stem.name
    if name in sys.modules or name in sys.stdlib_module_names or not name.isidentifier():
        name = "makespan_user_" + re.sub(r"\W", "_", name)
    return _load(stem, name)


def _load(stem: Path, name: str, fallback: ModuleType | None = None) -> ModuleType:
    """Load the module at this path under the given name, unless it is loaded already."""
    if stem not in _loaded:
        source = _source(stem)
        spec = source and importlib.util.spec_from_file_location(name, source)
        _loaded[stem] = name  # This comes first, since the module may import itself.
        if spec and spec.loader:
            sys.modules[name] = importlib.util.module_from_spec(spec)
            if fallback:
                _add_fallback(sys.modules[name], lambda: fallback)
            try:
                spec.loader.exec_module(sys.modules[name])
            except BaseException:
                del sys.modules[name], _loaded[stem]
                raise
        elif name != stem.name:  # It is a folder without `__init__.py`.
            sys.modules[name] = ModuleType(name)
            sys.modules[name].__path__ = [str(stem)]
    return sys.modules.get(_loaded[stem]) or _python_import_module(_loaded[stem])


# Letting one module supply what another lacks


def _extend(ours: ModuleType, stem: Path, load: Callable[[Path], ModuleType]) -> None:
    """Let the user's module at `stem` supply the submodules and attributes that ours lacks."""
    if stem.is_dir():
        ours.__path__ = [*vars(ours).get("__path__", []), str(stem)]
    if _source(stem):
        _add_fallback(ours, lambda: load(stem))


def _add_fallback(module: ModuleType, other: Callable[[], ModuleType]) -> None:
    """Look in the other module for each attribute that `module` lacks."""
    own_lookup = vars(module).get("__getattr__")
    pending: set[str] = set()  # Two modules may fall back on each other.

    def lookup(name: str) -> Any:
        if own_lookup:
            with suppress(AttributeError):
                return own_lookup(name)
        folders = vars(module).get("__path__", [])
        # A submodule must count as missing here, so that Python goes on to import it.
        if name.startswith("__") or name in pending or _find(folders, name):
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        pending.add(name)
        try:
            return getattr(other(), name)
        finally:
            pending.discard(name)

    vars(module)["__getattr__"] = lookup


def _find(folders: Iterable[Path | str], name: str) -> Path | None:
    """Find the module of this name in the first of the folders that has one."""
    return next(filter(_is_module, (Path(folder, name) for folder in folders)), None)


# What the user's code gets


def _name_for_user(name: str) -> str:
    """Give the name in `sys.modules` of the module that the user's code means by `name`."""
    package, *inner = name.split(".")
    stem = _find(_shared[package], inner[0]) if inner else None
    if stem is None or not _is_module(_OUR_ROOT / package / stem.name):
        return name
    private = ".".join([_load_beside_ours(stem).__name__, *inner[1:]])
    if name not in sys.modules and not _is_module(_OUR_ROOT.joinpath(package, *inner)):
        # We do not use this name, and `pickle` expects to find the module under it.
        sys.modules[name] = _python_import_module(private)
    return private


def _load_beside_ours(stem: Path) -> ModuleType:
    """Load a user's submodule whose name we use too. Each of the two supplies what the other lacks.

    Ours needs that for pickles, which name a class by its module and bypass the redirection.
    """
    package, ours = stem.parent.name, None
    load = partial(_load, name=f"{package}._user_{stem.name}")
    if stem not in _loaded:
        with suppress(ImportError):  # Ours may need an optional library.
            ours = _python_import_module(f"{package}.{stem.name}")
            _extend(ours, stem, load)
    return load(stem, fallback=ours)


@cache
def _package_for_user(package: str) -> ModuleType:
    """Make the module that the user's code gets when it imports a shared package itself."""
    ours, view = sys.modules[package], ModuleType(package)

    def lookup(name: str) -> Any:
        if name.startswith("__") or (name in ours.__all__ and name not in _USERS_FIRST):
            return getattr(ours, name)
        if not _find(_shared[package], name):
            for stem in filter(_source, _shared[package]):
                if hasattr(theirs := _load_top_level(stem), name):
                    return getattr(theirs, name)
            return getattr(_python_import(package, fromlist=[name]), name)
        return _python_import_module(_name_for_user(f"{package}.{name}"))

    vars(view).update(__getattr__=lookup, __dir__=lambda: dir(ours), __spec__=ours.__spec__)
    return view


# The replacements for Python's two import functions


def _import(
    name: str,
    globals: Mapping[str, Any] | None = None,
    locals: Mapping[str, Any] | None = None,
    fromlist: Sequence[str] | None = (),
    level: int = 0,
) -> ModuleType:
    """Stand in for `__import__`, which every `import` statement calls."""
    full_name = _absolute("." * level + name, (globals or {}).get("__package__"))
    if not _is_redirected(full_name, inspect.currentframe()):
        return _python_import(name, globals, locals, fromlist, level)
    package = full_name.partition(".")[0]
    if full_name != package:
        module = _python_import(_name_for_user(full_name), None, None, fromlist)
        if fromlist:
            return module
    return _package_for_user(package)


def _import_module(name: str, package: str | None = None) -> ModuleType:
    """Stand in for `importlib.import_module`."""
    full_name = _absolute(name, package)
    if not _is_redirected(full_name, inspect.currentframe()):
        return _python_import_module(name, package)
    if full_name in _shared:
        return _package_for_user(full_name)
    return _python_import_module(_name_for_user(full_name))


def _absolute(name: str, package: str | None) -> str:
    return importlib.util.resolve_name(name, package) if package else name


def _is_redirected(name: str, import_frame: FrameType | None) -> bool:
    """Tell whether the name is in a shared package, and the user's code is importing it."""
    if name.partition(".")[0] not in _shared or not import_frame or not import_frame.f_back:
        return False
    importer = import_frame.f_back.f_globals
    return _is_user_code(importer.get("__name__") or "", importer.get("__file__"))


@cache
def _is_user_code(module: str, file: str | None) -> bool:
    if file is None or module.partition(".")[0] in sys.stdlib_module_names:
        return False
    installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
    path = Path(file).resolve()
    return not installed and not any(path.is_relative_to(_OUR_ROOT / p) for p in _OUR_PACKAGES)
