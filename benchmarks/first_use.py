"""How much longer a command takes while the cache of kernels is empty."""

import os
import resource
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

from benchmarks.studies import ROOT, empty_folder, timed
from benchmarks.tables import show
from instances import generate
from instances.formats.writer import write
from runner import load

_SHAPES: dict[str, dict[str, Any]] = {
    "times only": {"family": "uniform"},
    "setups": {"family": "setups"},
    "release dates": {"family": "uniform", "release_max": 100},
    "tardiness": {"family": "uniform", "objective": "tardiness"},
    "setups, release dates, completion": {
        "family": "setups",
        "release_max": 100,
        "objective": "completion",
    },
}


def tiny() -> None:
    rows = [_solved(name, 10, 3) for name in _SHAPES]
    rows.append(_first_and_later("due dates (orders.csv)", "solve", ROOT / "examples/orders.csv"))
    show("The first solve of ten jobs, in seconds", rows)


def larger() -> None:
    rows = [_solved(name, 100, 10, "--time", 1) for name in list(_SHAPES)[:4]]
    show("The first solve of 100 × 10 with a limit of 1 s, in seconds", rows)


def study() -> None:
    """A long time in which no run starts means that both workers are compiling or waiting."""
    rows = []
    with TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        for use in "first", "later":
            out = empty_folder("first-use")
            wall, cpu = _wall_and_cpu(
                "run", "paper", "--out", out, "--workers", 2, "--shard", "1/5"
            )
            longest = load(out)["started_at"].sort().diff().max().total_seconds()
            rows.append({"use": use, "s": wall, "CPU": cpu, "longest time with no start": longest})
    show("A fifth of the study `paper` on two workers, in seconds", rows)


def _solved(name: str, jobs: int, machines: int, *options: object) -> dict[str, object]:
    with TemporaryDirectory() as folder:
        path = Path(folder, "shop.txt")
        write(generate(jobs=jobs, machines=machines, **_SHAPES[name]), path)
        return _first_and_later(name, "solve", path, *options)


def _first_and_later(name: str, *arguments: object) -> dict[str, object]:
    with TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        (first, first_cpu), *others = (_wall_and_cpu(*arguments) for _ in range(3))
    later, later_cpu = min(others)
    wall = {"first": first, "later": later, "ratio": first / later}
    cpu = {"first, CPU": first_cpu, "later, CPU": later_cpu, "ratio, CPU": first_cpu / later_cpu}
    return {"instance": name, **wall, **cpu}


def _wall_and_cpu(*arguments: object) -> tuple[float, float]:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    return timed(*arguments), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
