"""Results folders written directly, so that a test can say exactly what each run gave."""

import base64
import itertools
import math
import re
import shutil
import subprocess

import numpy as np
import polars as pl
import pytest

from runner.store.manifest import design_files
from runner.store.schema import SCHEMA
from runner.study.design import Budget, Code, Design, StudyAlgorithm, StudyInstance

HOSTILE = ["<b>5%_$x^$|", "=1+1", "[red]_é\\{x}&#~\x1b[2J", "_한글 λ--β"]


def write_folder(folder, makespans, *, instances=None, algorithms=None, name="demo", **more):
    """`makespans[label][instance]` lists a run for each seed: a makespan, None for a run that
    raised, or a dict of columns. `instances` and `algorithms` override the study's details."""
    instances, algorithms = instances or {}, algorithms or {}
    names = dict.fromkeys([*instances, *itertools.chain(*makespans.values())])
    plain = {"group": "g", "digest": "", "n_jobs": 10, "n_machines": 2, "whole": True}
    listed = {n: StudyInstance(**plain | {"name": n} | instances.get(n, {})) for n in names}
    entries = [
        _entry(label, runs, **algorithms.get(label, {})) for label, runs in makespans.items()
    ]
    rows = [
        _row(entry, listed[name], seed, run)
        for entry in entries
        for name, runs in makespans[entry.label].items()
        for seed, run in enumerate(runs)
    ]
    (folder / "runs").mkdir(parents=True)
    design = Design(name, list(listed.values()), entries, **more)
    for file, content in design_files(design).items():
        (folder / file).write_bytes(content)
    pl.DataFrame(rows, SCHEMA).write_parquet(folder / "runs" / "runs.parquet")
    return folder


def _entry(
    label,
    runs,
    seeds=None,
    time=10.0,
    generations=None,
    grid=None,
    origin="built-in",
    given=None,
    formula=None,
    clock="wall",
):
    seeds = list(range(seeds or max(map(len, runs.values()), default=1)))
    code = Code("", "", []) if origin == "user" else None
    revision = 1 if origin == "built-in" else None
    budget = Budget(time, generations, None, 0.5, formula=formula, clock=clock)
    return StudyAlgorithm(
        label,
        "ma",
        given or {},
        {"population": 500} | (given or {}),
        seeds,
        budget,
        grid,
        revision,
        code,
    )


def _row(entry, instance, seed, run):
    if run is None:
        run = {"status": "error", "stop": None, "error": f"Traceback\nKeyError: <{seed}>"}
    elif not isinstance(run, dict):
        run = {"makespan": float(run)}
    return {
        "run_id": f"{entry.label} {instance.key} {seed}",
        "instance": instance.name,
        "group": instance.group,
        "n_jobs": instance.n_jobs,
        "n_machines": instance.n_machines,
        "algorithm": entry.label,
        "seed": seed,
        "time_limit": entry.time_limit,
        "status": "ok",
        "stop": "finished",
        "optimal": False,
        "generations": 0,
        "seconds": 0.5,
        "cpu_seconds": 0.5,
        "cpu": "Test CPU",
        "value": run.get("makespan"),
    } | run


def write_searches(folder, labels, sizes=((50, 5), (500, 10)), count=6, seeds=2, **details):
    """Searches with traces, each about 1% worse than the one before it."""
    rng = np.random.default_rng(0)
    instances = {
        f"{n}x{m}-{k}": {"n_jobs": n, "n_machines": m} for n, m in sizes for k in range(count)
    }
    makespans = {
        label: {
            name: [_search(rng, 400 * size["n_jobs"] / size["n_machines"], k) for _ in range(seeds)]
            for name, size in instances.items()
        }
        for k, label in enumerate(labels)
    }
    return write_folder(folder, makespans, instances=instances, **details)


def _search(rng, optimum, rank):
    final = math.ceil(optimum * (1 + 0.01 * rank * rng.uniform(0.5, 1.5)))
    generations = np.sort(rng.integers(1000, size=8))
    trace = [
        {"seconds": 0.001 * (g + 1), "generation": int(g), "makespan": final + 9.0 * (7 - k) ** 2}
        for k, g in enumerate([0, *generations[1:]])
    ]
    timing = {"seconds": 1.0, "cpu_seconds": 1.0, "generations": 1000}
    return {"makespan": float(final), "trace": trace, **timing}


@pytest.fixture
def results(tmp_path):
    folders = (tmp_path / f"results{k}" for k in itertools.count())
    return lambda makespans, **details: write_folder(next(folders), makespans, **details)


@pytest.fixture
def searches(tmp_path):
    return lambda labels, **details: write_searches(tmp_path / "searches", labels, **details)


@pytest.fixture
def saved():
    """Gives the files that a page offers, by name."""

    def files(page):
        links = re.findall(r'download="([^"]*)" href="data:[^,]*,([^"]*)"', page)
        return {name: base64.b64decode(content).decode() for name, content in links}

    return files


@pytest.fixture
def pdflatex():
    """Compiles a file, and gives what pdflatex printed."""
    if not shutil.which("pdflatex"):
        pytest.skip("no pdflatex")

    def run(path):
        command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", path.name]
        done = subprocess.run(command, cwd=path.parent, capture_output=True, errors="replace")
        assert done.returncode == 0, done.stdout
        return done.stdout

    return run


@pytest.fixture
def hostile():
    """Labels that mean something to HTML, LaTeX, Markdown, a spreadsheet, rich or matplotlib."""
    return HOSTILE


@pytest.fixture
def report():
    """Runs `makespan report` in this process."""
    import typer
    from typer.testing import CliRunner

    from runner.cli.report import report

    app = typer.Typer()
    app.command()(report)
    return lambda *args: CliRunner().invoke(app, list(map(str, args)), catch_exceptions=False)


ODD_STUDIES = {
    "empty": ({"a": {}, "b": {}}, "No run has succeeded"),
    "all failed": ({"a": {"x": [None]}, "b": {"x": [None]}}, "No run has succeeded"),
    "nothing shared": ({"a": {"x": [1]}, "b": {"y": [1]}}, "No instance has a comparable result"),
    "one of each": ({"a": {"x": [5]}}, "a is the only algorithm"),
    "one instance": (
        {"a": {"x": [5]}, "b": {"x": [6]}},
        "a leads, but there are too few instances",
    ),
    "zeros": ({"a": {"x": [0], "y": [0]}, "b": {"x": [0], "y": [2]}}, "a and b tie"),
    "ties": ({a: {x: [7] for x in "stuvwxyz"} for a in "abc"}, "a, b and c tie"),
}


@pytest.fixture(params=ODD_STUDIES)
def odd_study(request, results):
    """An unusual study, and the headline that its page must have."""
    makespans, headline = ODD_STUDIES[request.param]
    return results(makespans, instances={"x": {}}), headline
