"""Reading a large CSV file beside polars, and `solve` on a small one beside loading numba."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.studies import MAKESPAN
from benchmarks.tables import show
from benchmarks.timer import fastest
from instances import read

JOBS, MACHINES = 100_000, 100
SMALL = (
    "Job,Mill,Lathe,Router\nBracket,41,23,30\nFlange,15,27,19\nSpacer,19,6,12\n"
    "Housing,30,38,24\nShaft,25,13,28\nCover,22,17,9\n"
)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "shop.csv"
        show(f"Reading a {JOBS:,} × {MACHINES} CSV file", [_large(path, kind) for kind in _KINDS])
        show("`makespan solve` on 6 jobs × 3 machines, from start to end", [_small(path)])


def _whole(rng: np.random.Generator) -> pl.DataFrame:
    return pl.DataFrame(rng.integers(10, 1001, (JOBS, MACHINES)), _machines(), orient="row")


def _machines() -> list[str]:
    return [f"M{machine}" for machine in range(MACHINES)]


_KINDS: dict[str, Callable[[pl.DataFrame], pl.DataFrame]] = {
    "whole times": lambda times: times,
    "decimal times": lambda times: times / 4,
    "a tenth blank": lambda times: times.select(pl.when(pl.all() > 109).then(pl.all())),
}


def _large(path: Path, kind: str) -> dict[str, object]:
    times = _KINDS[kind](_whole(np.random.default_rng(0)))
    times.insert_column(0, pl.Series("Job", [f"J{job}" for job in range(JOBS)])).write_csv(path)
    expected = pl.read_csv(path).drop("Job").cast(pl.Float64).fill_null(np.inf).to_numpy()
    if not np.array_equal(read(path).times, expected):
        raise SystemExit(f"{kind}: the two readers disagree")
    ours, theirs = fastest(partial(read, path), partial(pl.read_csv, path))
    return {
        "cells": kind,
        "read, s": f"{ours:.2f}",
        "polars.read_csv, s": f"{theirs:.2f}",
        "ratio": f"{ours / theirs:.1f}",
    }


def _small(path: Path) -> dict[str, object]:
    path.write_text(SMALL)
    run = partial(subprocess.run, check=True, capture_output=True)
    solve = partial(run, [MAKESPAN, "solve", path])
    solve()  # compiles, the first time
    peer = "import numba; numba.njit(lambda: 0)()"
    ours, theirs = fastest(solve, partial(run, [sys.executable, "-c", peer]))
    return {
        "solve, s": f"{ours:.2f}",
        "Python with one empty numba kernel, s": f"{theirs:.2f}",
        "ratio": f"{ours / theirs:.1f}",
    }


if __name__ == "__main__":
    main()
