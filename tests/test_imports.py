"""The direction of imports, and what is public."""

import ast
import graphlib
import importlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FORBIDDEN = {
    "instances": ("algorithms", "runner"),
    "algorithms": ("runner",),
    "runner/study": ("runner.store", "runner.execution", "runner.report", "runner.cli"),
    "runner/store": ("runner.execution", "runner.report", "runner.cli"),
    "runner/report": ("runner.execution", "runner.cli"),
    "runner/execution": ("runner.report", "runner.cli"),
    "runner/planning": ("runner.execution", "runner.cli"),
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_imports_run_one_way(folder):
    imports = [(path, name) for path in (ROOT / folder).rglob("*.py") for name in imported(path)]
    assert imports
    assert [it for it in imports if it[1].startswith(FORBIDDEN[folder])] == []


def test_no_two_commands_import_each_other():
    paths = {
        ".".join(x.relative_to(ROOT).with_suffix("").parts): x
        for x in ROOT.glob("runner/cli/**/*.py")
    }
    uses = {name: {it.rpartition(".")[0] for it in imported(path)} for name, path in paths.items()}
    order = list(graphlib.TopologicalSorter(uses).static_order())
    assert order.index("runner.cli.proofs") < order.index("runner.cli.run")


def test_a_worker_imports_only_the_protocol_from_the_supervisors_side():
    paths = (ROOT / "runner/execution/worker").glob("*.py")
    names = {name for path in paths for name in imported(path)}
    used = {name.split(".")[2] for name in names if name.startswith("runner.execution.")}
    assert used == {"protocol", "worker"}


@pytest.mark.parametrize(
    ("package", "names"),
    [
        ("instances", ["InputError", "Instance", "evaluate", "generate", "read"]),
        ("algorithms", ["Result", "Search", "solve"]),
        ("runner", ["gantt", "gap_table", "instance", "load", "measurements", "run"]),
    ],
)
def test_the_public_names_are_those_promised(package, names):
    module = importlib.import_module(package)
    assert module.__all__ == names
    assert all(callable(getattr(module, name)) for name in names)
