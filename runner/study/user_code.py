"""Finds the files of a user's algorithm and hashes them, without running any."""

import ast
import hashlib
import os
import re
import shutil
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib.machinery import all_suffixes
from pathlib import Path
from typing import Any

from instances.errors import InputError, unknown
from runner.study.design import Code, CodeFile, fingerprint
from runner.study.naming import filled, placeholders

OUR_ROOT = Path(__file__).resolve().parents[2]
OUR_PACKAGES = "algorithms", "instances", "runner"
_LARGEST_CARRIED = 32 * 2**20
_SCRIPT = re.compile(r"[^\s{}=-][^\s{}=]*\.(py|sh|jar|jl|js|pl|rb|R)")


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def read_code(pickles: Mapping[str, bytes], code: Code, name: str) -> bytes:
    """Read the user's file, or the pickle, whose copy has this name in the results folder."""
    file = next(file for file in code.files if name.endswith(file.digest))
    if file.digest in pickles:
        return pickles[file.digest]
    path = Path(code.folder, file.path)
    with suppress(OSError):
        content = path.read_bytes()
        if file_digest(path) == file.digest:
            return content
    raise InputError(f"{path} changed while the study was starting; start it again")


def python_code(target: str, folder: Path) -> Code:
    """Find and hash the code of a target like `file.py:function` or `package.module:function`."""
    where, _, function = target.rpartition(":")
    if not where or not all(part.isidentifier() for part in function.split(".")):
        raise InputError(f'{target!r} does not name a function; write it like "mine.py:solve"')
    locate = _locate_file if where.endswith(".py") or "/" in where else _locate_module
    entry, module, search = locate(where, folder)
    if _is_installed(search[0], folder):
        own = [p for p in _imported(entry, search) if p.is_relative_to(search[0] / module[0])]
        files, search = [_described(path, folder, carry=False) for path in {entry, *own}], []
    else:
        files = [_described(path, folder, carry=True) for path in _imported(entry, search)]
    return Code(
        fingerprint(entry.name, function, contents(files)),
        str(folder),
        sorted(files, key=lambda file: file.path),
        module=module,
        function=function,
        search_path=[os.path.relpath(path, folder) for path in dict.fromkeys(search)],
    )


def _is_installed(base: Path, folder: Path) -> bool:
    return bool({"site-packages", "dist-packages"} & set(base.parts)) and base != folder


def local_files(
    modules: set[str], names: set[str], folder: Path
) -> tuple[list[CodeFile], list[str]]:
    """Find the user's own files behind these modules, and the folders to import them from.

    Of a package's other modules, those count that are among the `names`.
    """
    paths: set[Path] = set()
    bases: dict[str, None] = {}
    for module in sorted(modules):
        top, *inner = module.split(".")
        if top in (*sys.stdlib_module_names, *OUR_PACKAGES, "__main__", ""):
            continue
        for base in (base for base in _import_roots(top) if not _is_installed(base, folder)):
            bases[os.path.relpath(base, folder)] = None
            stems = [base.joinpath(top, *inner)]
            for stem in stems:
                if entry := module_file(stem):
                    paths |= _imported(entry, [base])
                stems += [stem / name for name in names] if stem.is_dir() else []
    return [_described(path, folder, carry=True) for path in sorted(paths)], list(bases)


def _locate_file(where: str, folder: Path) -> tuple[Path, list[str], list[Path]]:
    entry = Path(os.path.normpath(folder / where))
    if not entry.is_file():
        nearby = [os.path.relpath(path, folder) for path in sorted(entry.parent.glob("*.py"))]
        raise InputError(f"there is no file {entry}: {unknown('file', where, nearby)}")
    base = entry.parent
    while (base / "__init__.py").is_file() and base != base.parent:
        base = base.parent
    module = [part for part in entry.relative_to(base).with_suffix("").parts if part != "__init__"]
    return entry, module, [base, entry.parent, folder]


def _locate_module(where: str, folder: Path) -> tuple[Path, list[str], list[Path]]:
    module = where.split(".")
    for base in [folder, *_import_roots(module[0])]:
        if entry := module_file(base.joinpath(*module)):
            return entry, module, [base]
    raise InputError(f"there is no module {where!r}, beside the study or installed")


def _import_roots(top: str) -> Iterator[Path]:
    """Yield the folders from which Python would import a top-level name, without importing it."""
    for finder in sys.meta_path:
        if spec := finder.find_spec(top, None):
            for place in spec.submodule_search_locations or filter(None, [spec.origin]):
                yield Path(place).resolve().parent


def module_file(stem: Path) -> Path | None:
    """Find the file that Python would run to import this path, which has no suffix."""
    candidates = [stem / "__init__.py", *(Path(f"{stem}{suffix}") for suffix in all_suffixes())]
    return next((path for path in candidates if path.is_file()), None)


def _imported(entry: Path, search: list[Path]) -> set[Path]:
    """Collect a file, its packages, and all local files that they import anywhere in their text."""
    packages = [p / "__init__.py" for p in entry.parents if search[0] in p.parents]
    found, queue = set(), [entry, *filter(Path.is_file, packages)]
    while queue:
        if (path := queue.pop()) in found:
            continue
        found.add(path)
        for level, parts in _imports(path):
            for base in path.parents[level - 1 : level] if level else search:
                if base == OUR_ROOT and parts[0] in OUR_PACKAGES:
                    continue  # The study is in a checkout of makespan.
                stems = (base.joinpath(*parts[: end + 1]) for end in range(len(parts)))
                queue += filter(None, map(module_file, stems))
    return found


def _imports(path: Path) -> Iterator[tuple[int, list[str]]]:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError, OSError):
        return  # A worker imports the file later, and gives a better message.
    for node in ast.walk(tree):
        match node:
            case ast.Import(names=names):
                yield from ((0, alias.name.split(".")) for alias in names)
            case ast.ImportFrom(module=module, names=names, level=level):
                package = module.split(".") if module else []
                yield from ((level, [*package, alias.name]) for alias in names)
            case ast.Call(
                func=ast.Attribute(attr="import_module") | ast.Name("import_module" | "__import__"),
                args=[ast.Constant(value=str(name)), *_],
            ):
                yield 0, name.split(".")


def command_code(
    command: list[str], params: Mapping[str, Any], generations: int | None, folder: Path
) -> Code:
    """Check a command, and hash it with every file that one of its arguments names."""
    _check_placeholders(command, params, generations)
    words = [filled(word, params) for word in command]
    _check_program(words, folder)
    files: dict[Path, CodeFile] = {}
    for position, word in enumerate(words):
        for name in dict.fromkeys([word, word.partition("=")[2]]):
            path = Path(os.path.normpath(folder / name))
            if not os.path.isfile(path) or (position == 0 and "/" not in name):  # noqa: PTH113
                continue
            words[position] = words[position].replace(name, path.name)
            for part in _imported(path, [path.parent]) if path.suffix == ".py" else [path]:
                files[part] = _described(part, folder, carry=not name.startswith("/"))
    ordered = sorted(files.values(), key=lambda file: file.path)
    return Code(fingerprint(words, contents(ordered)), str(folder), ordered, command=command)


def _check_placeholders(
    command: list[str], params: Mapping[str, Any], generations: int | None
) -> None:
    own = ["instance", "time", "seed", "generations"]
    if taken := [name for name in own if name in params]:
        raise InputError(f"the runner fills in {{{taken[0]}}}; give the parameter another name")
    for name in (name for word in command for name in placeholders(word)):
        if name not in (*own, "threads") and name not in params:
            problem = unknown("placeholder", name, [*own, "threads", *params])
            raise InputError(f"{problem}. For the text {{{name}}}, write {{{{{name}}}}}")
        if name == "generations" and generations is None:
            raise InputError("the command uses {generations}; set generations in its budget")


def _check_program(words: list[str], folder: Path) -> None:
    program = words[0]
    if not shutil.which(folder / program if "/" in program else program):
        if not os.path.isfile(folder / program):  # noqa: PTH113
            place = f"in {folder}" if "/" in program else "on the PATH"
            raise InputError(f"there is no program {program!r} {place}")
        if "/" not in program:
            raise InputError(f"{program!r} is not on the PATH; write ./{program}")
        raise InputError(f"the program {program!r} is not executable; try chmod +x")
    operand = next((word for word in words[1:] if not word.startswith("-")), "")
    # A program from outside the study's folder is usually an interpreter.
    interpreter = "/" not in program or program.startswith("/")
    if interpreter and _SCRIPT.fullmatch(operand) and not (folder / operand).exists():
        raise InputError(f"there is no file {operand!r} in {folder}")


def _described(path: Path, folder: Path, *, carry: bool) -> CodeFile:
    try:
        return CodeFile(
            os.path.relpath(path, folder) if carry else str(path),
            file_digest(path),
            carried=carry and path.stat().st_size <= _LARGEST_CARRIED,
            program=path.suffix in (".py", ".sh", ".jar") or os.access(path, os.X_OK),
        )
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def contents(files: list[CodeFile]) -> list[tuple[str, str]]:
    """List names and digests without folders, so that a moved study has the same run ids."""
    return sorted((Path(file.path).name, file.digest) for file in files)
