"""The speed of the paper's study: `ma` against NumPy, the whole of it, and two workers to one."""

import subprocess
import sys
import time

import numpy as np

from algorithms import solve
from benchmarks.studies import RESULTS, ROOT, empty_folder, timed
from benchmarks.tables import show
from instances import generate
from instances.instance import Floats, Ints

_BARE_LOOP = """
from algorithms import solve
from instances import generate
instance = generate("paper", 100, 10)
for seed in range({runs}):
    solve(instance, "ma", generations=1000, seed=seed)
    solve(instance, "ga", generations=2500, seed=seed)
"""


def numpy_ma(times: Floats, generations: int, size: int = 500) -> float:
    """The same memetic algorithm, vectorised over the population."""
    rng, (n, m), rows = np.random.default_rng(0), times.shape, np.arange(size)

    def loads_of(genes: Ints) -> Floats:
        cells = (genes + m * rows[:, None]).ravel()
        return np.bincount(cells, times[np.arange(n), genes].ravel(), size * m).reshape(size, m)

    genes, loads = np.zeros((size, n), np.int64), np.zeros((size, m))
    for jobs in rng.permuted(np.tile(np.arange(n), (size, 1)), axis=1).T:
        genes[rows, jobs] = machines = (loads + times[jobs]).argmin(axis=1)
        loads[rows, machines] += times[jobs, machines]
    best = loads.max(axis=1).min()
    for _ in range(generations):
        ranked = loads.max(axis=1).argsort()
        parents = genes[np.r_[ranked[: 2 * size // 5], ranked[size // 2 :][: size // 10]]]
        mothers, fathers = parents[rng.integers(len(parents), size=(2, 9 * size // 20))]
        mask = rng.integers(2, size=mothers.shape, dtype=bool)
        children = np.where(mask, mothers, fathers), np.where(mask, fathers, mothers)
        genes = np.vstack([parents[: size // 10], *children])
        mutants = rng.random(size) < 0.01
        genes[mutants] = rng.integers(m, size=(mutants.sum(), n))
        _numpy_local_search(times, genes, loads_of(genes))
        loads = loads_of(genes)
        best = min(best, loads.max(axis=1).min())
    return float(best)


def _numpy_local_search(times: Floats, genes: Ints, loads: Floats) -> None:
    rows, jobs = np.arange(len(genes))[:, None], np.arange(len(times) - 1)
    here, there = genes[:, :-1], genes[:, 1:]
    steps = np.diff(times, axis=0)
    changed = np.maximum(
        loads[rows, here] + steps[jobs, here], loads[rows, there] - steps[jobs, there]
    )
    top = np.argsort(-loads, axis=1)[:, :3]
    rest = loads[rows, top[:, 2:]]
    for machine in (top[:, 1:2], top[:, :1]):
        rest = np.where((here != machine) & (there != machine), loads[rows, machine], rest)
    makespans = np.where(here == there, np.inf, np.maximum(changed, rest))
    better = np.flatnonzero(makespans.min(axis=1) < loads.max(axis=1))
    job = makespans[better].argmin(axis=1)
    genes[better, job], genes[better, job + 1] = genes[better, job + 1], genes[better, job]


def kernels() -> None:
    instance = generate("paper", 500, 10)
    ours = solve(instance, "ma", generations=1000)
    began = time.perf_counter()
    theirs = numpy_ma(instance.times, 1000)
    seconds = time.perf_counter() - began
    rows: list[dict[str, object]] = [
        {"version": "ma", "makespan": ours.makespan, "seconds": ours.seconds, "ratio": 1.0},
        {
            "version": "NumPy",
            "makespan": theirs,
            "seconds": seconds,
            "ratio": seconds / ours.seconds,
        },
    ]
    show("1,000 generations at 500 × 10", rows)


def study() -> None:
    timed("run", "quick", "--out", empty_folder("quick"))  # compiles, if need be
    out = empty_folder("paper")
    commands = {
        "run paper, two workers": ["run", "paper", "--out", out, "--workers", 2],
        "the same again": ["run", "paper", "--out", out],
        "run quick": ["run", "quick", "--out", empty_folder("quick")],
        "--help": ["--help"],
    }
    show("Commands", [{"command": name, "seconds": timed(*it)} for name, it in commands.items()])


def _bare(processes: int, runs: int = 48) -> float:
    command = [sys.executable, "-c", _BARE_LOOP.format(runs=runs // processes)]
    began = time.perf_counter()
    for process in [subprocess.Popen(command) for _ in range(processes)]:
        process.wait()
    return time.perf_counter() - began


def workers() -> None:
    RESULTS.mkdir(parents=True, exist_ok=True)
    fifth = RESULTS / "paper-fifth.toml"
    whole = (ROOT / "runner" / "study" / "builtin" / "paper.toml").read_text()
    fifth.write_text(whole.replace("seeds = 10", "seeds = 2"))
    seconds = {
        "makespan run": [
            timed("run", fifth, "--out", empty_folder("fifth"), "--workers", n) for n in (1, 2)
        ],
        "bare processes": [_bare(1), _bare(2)],
    }
    show(
        "The paper's study with two seeds",
        [{"way": k, "one_s": a, "two_s": b, "ratio": b / a} for k, (a, b) in seconds.items()],
    )
