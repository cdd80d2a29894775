"""Imports a user's code, even where its modules have the same names as ours.

A user may have a module or a folder called `algorithms`, `instances` or `runner`. In the user's
code, such a package gives our main names first, then the user's own, and then the rest of ours.

`sys.modules` holds only one module for a name, and that is ours. A user's `algorithms.genetic` is
loaded as `algorithms._user_genetic`. So the user's `import` statements must mean something else
than ours do, which `sys.path` cannot arrange. The loader here gives each of the user's modules its
own `__builtins__` for that. The imports of our code and of libraries never pass through it.
"""

import builtins
import importlib
import importlib.util
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from runner.study.user_code import OUR_PACKAGES, OUR_ROOT, module_file

# These hide a user's own names. Every other name of ours yields to the user's.
_OURS_FIRST = "InputError", "Instance", "Result", "Search", "evaluate", "generate", "solve"


class UserModules:
    """The modules in a user's folders. It is a finder for `sys.meta_path`."""

    def __init__(self, folder: str, search_path: Sequence[str]) -> None:
        self._folders = [Path(os.path.normpath(Path(folder, path))) for path in search_path]
        self._renamed: dict[str, Path] = {}  # the path of each module that has a private name
        self._replaced: dict[tuple[ModuleType, str], Any] = {}  # the attributes to put back
        self._find = cache(self._search)
        self._shared = [package for package in OUR_PACKAGES if self._find(package)]
        # What the user's code gets in place of these modules.
        self._views = {name: _view(name, partial(self._member, name)) for name in self._shared}
        self._views["importlib"] = _view("importlib", partial(getattr, importlib))
        vars(self._views["importlib"])["import_module"] = self._import_module

    @contextmanager
    def importable(self) -> Iterator[None]:
        """Let the modules be imported in the block. Then forget them, so that an edit counts."""
        path, known, writes = sys.path.copy(), set(sys.modules), sys.dont_write_bytecode
        sys.path[:0] = map(str, self._folders)
        sys.dont_write_bytecode = True  # Cached bytecode misses a quick edit of the same length.
        sys.meta_path.insert(sys.meta_path.index(PathFinder), self)
        try:
            for package in self._shared:
                ours = importlib.import_module(package)
                theirs = [str(folder / package) for folder in self._folders]
                self._set(ours, "__path__", [*ours.__path__, *theirs])
                self._lend_classes(ours, partial(self._own_package, package))
            yield
        finally:
            while self._replaced:
                (module, name), value = self._replaced.popitem()
                delattr(module, name)
                if value:
                    setattr(module, name, value)
            for name in [x for x in set(sys.modules) - known if self._holds(sys.modules[x])]:
                del sys.modules[name]
            sys.meta_path.remove(self)
            sys.path[:], sys.dont_write_bytecode = path, writes

    def load(self, module: Sequence[str]) -> ModuleType:
        """Import the module of a user's function, under a private name if its own is taken."""
        top, *inner = module
        is_taken = top in sys.modules or top in sys.stdlib_module_names or not top.isidentifier()
        if self._folders and is_taken:
            top = self._rename(self._folders[0] / top)
        return importlib.import_module(".".join([top, *inner]))

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if name not in self._renamed:
            spec = PathFinder.find_spec(name, path) if self._shared else None
            if not spec or not spec.origin or _is_library(spec.origin):
                return None
        elif source := module_file(self._renamed[name]):
            spec = importlib.util.spec_from_file_location(name, source)
        else:  # It is a folder without `__init__.py`.
            spec = ModuleSpec(name, None)
            spec.submodule_search_locations = [str(self._renamed[name])]
        if self._shared and spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path, self._import)
        return spec

    def _search(self, *parts: str) -> Path | None:
        """Find the user's module of this dotted name. A folder of data does not count."""
        stems = (x.joinpath(*parts) for x in self._folders if x.resolve() != OUR_ROOT)
        return next(filter(_has_code, stems), None)

    def _holds(self, module: ModuleType) -> bool:
        spec = getattr(module, "__spec__", None)
        places = (spec.submodule_search_locations or [spec.origin or ""]) if spec else []
        inside = (x for x in places if any(map(Path(x).is_relative_to, self._folders)))
        return any(not _is_library(place) for place in inside)

    def _rename(self, stem: Path, prefix: str = "makespan_user_") -> str:
        self._renamed[name := prefix + re.sub(r"\W", "_", stem.name)] = stem
        return name

    def _own_package(self, package: str) -> ModuleType | None:
        """Import the user's `PACKAGE.py` or `PACKAGE/__init__.py`, if there is one."""
        stem = self._find(package)
        return importlib.import_module(self._rename(stem)) if stem and module_file(stem) else None

    def _member(self, package: str, name: str) -> Any:
        """Give what a name in a shared package means in the user's code."""
        ours = sys.modules[package]
        if name.startswith("__") or (name in ours.__all__ and name in _OURS_FIRST):
            return getattr(ours, name)
        if self._find(package, name):
            return self._import_module(f"{package}.{name}")
        if hasattr(theirs := self._own_package(package), name):
            return getattr(theirs, name)
        return getattr(__import__(package, fromlist=[name]), name)

    def _real_name(self, name: str) -> str:
        """Give the name in `sys.modules` of the module that the user's code means by `name`."""
        package, *inner = name.split(".")
        if package not in self._shared or not inner or not (stem := self._find(package, inner[0])):
            return name
        if inner[0] not in sys.modules[package].__all__ and not _is_ours(package, inner[0]):
            return name
        private = ".".join([self._rename(stem, f"{package}._user_"), *inner[1:]])
        theirs = importlib.import_module(private)
        # A pickle from the user's own program names a class by its module's usual name.
        if _is_ours(package, *inner):
            self._lend_classes(importlib.import_module(name), lambda: theirs)
            self._lend_classes(theirs, lambda: sys.modules[name])
        else:
            sys.modules[name] = theirs
        return private

    def _lend_classes(self, module: ModuleType, other: Callable[[], ModuleType | None]) -> None:
        """Let a module give the classes that it lacks from the other module of its name."""
        own = self._replaced.get((module, "__getattr__"), vars(module).get("__getattr__"))

        def lookup(name: str) -> Any:
            if name[:1].isupper() and (lender := other()) and name in vars(lender):
                return vars(lender)[name]
            if own:
                return own(name)
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        self._set(module, "__getattr__", lookup)

    def _set(self, module: ModuleType, name: str, value: Any) -> None:
        self._replaced.setdefault((module, name), vars(module).get(name))
        setattr(module, name, value)

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        """The `__import__` of the user's modules."""
        if level:
            name = importlib.util.resolve_name("." * level + name, globals["__package__"])
        if name in self._shared:
            return self._views[name]
        module = __import__(self._real_name(name), fromlist=fromlist)
        return self._views.get(module.__name__, module)

    def _import_module(self, name: str, package: str | None = None) -> ModuleType:
        name = importlib.util.resolve_name(name, package)
        return self._views.get(name) or importlib.import_module(self._real_name(name))


class _Loader(SourceFileLoader):
    """Runs a module whose `import` statements call the given function."""

    def __init__(self, name: str, path: str, importer: Callable[..., ModuleType]) -> None:
        super().__init__(name, path)
        self._importer = importer

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._importer}
        super().exec_module(module)


def _view(name: str, lookup: Callable[[str], Any]) -> ModuleType:
    view = ModuleType(name)
    vars(view).update(__getattr__=lookup, __spec__=sys.modules[name].__spec__)
    return view


def _has_code(stem: Path) -> bool:
    names = (name for _, _, names in os.walk(stem) for name in names)
    return bool(module_file(stem)) or any(name.endswith((".py", ".so")) for name in names)


@cache
def _is_ours(*parts: str) -> bool:
    return bool(module_file(OUR_ROOT.joinpath(*parts)))


def _is_library(file: str) -> bool:
    """Tell whether a file is installed, or belongs to Python or to makespan."""
    homes = Path(os.__file__).parent.resolve(), *(OUR_ROOT / name for name in OUR_PACKAGES)
    is_installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
    return bool(is_installed) or any(map(Path(file).resolve().is_relative_to, homes))
