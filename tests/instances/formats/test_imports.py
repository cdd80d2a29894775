"""The imports inside `instances.formats` run one way."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import instances.formats

ROOT = Path(instances.formats.__file__).parent
PREFIX = "instances.formats."
BASE = {"cannot_run", "files", "limits", "messages", "spelling", "units"}
DESCRIPTION = BASE | {"cells", "layout", "options", "result", "caveats"}


def module_imports():
    """Map each module, such as `cells.grid`, to the modules of the package that it imports."""
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in ROOT.rglob("*.py")
    }
    graph = {name: set() for name in paths}
    for name, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            targets = []
            if isinstance(node, ast.Import):
                targets = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{name} has a relative import"
                members = [f"{node.module}.{alias.name}" for alias in node.names]
                targets = [x if x.removeprefix(PREFIX) in paths else node.module for x in members]
            graph[name] |= {x.removeprefix(PREFIX) for x in targets if x.startswith(PREFIX)}
    return graph


def is_in(module, parts):
    return any(module == part or module.startswith(f"{part}.") for part in parts)


@pytest.mark.parametrize(
    ("parts", "allowed"),
    [
        (BASE, set()),
        ({"cells"}, BASE),
        ({"layout"}, BASE | {"cells"}),
        ({"guess"}, DESCRIPTION),
        # What follows from a layout never guesses.
        ({"build", "caveats", "explanation", "benchmarks", "json_file"}, DESCRIPTION),
    ],
)
def test_each_step_imports_only_earlier_steps(parts, allowed):
    used = {x for name, found in module_imports().items() if is_in(name, parts) for x in found}
    assert used
    assert {module for module in used if not is_in(module, parts | allowed)} == set()


def test_no_modules_import_each_other():
    TopologicalSorter(module_imports()).prepare()  # This raises CycleError if some do.


def test_a_worker_can_write_the_plain_format_without_loading_the_readers():
    script = "import sys, instances.formats.plain; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert [name for name in loaded if name.startswith(PREFIX)] == [f"{PREFIX}plain"]
