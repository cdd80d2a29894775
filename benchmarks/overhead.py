"""What the runner adds to a run: its cost, how it scales, and how closely it keeps time."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import polars as pl
import psutil
from joblib import Parallel, delayed

from benchmarks.studies import MAKESPAN, ROOT
from benchmarks.tables import show
from runner import load, run

WORKERS = 2
ALGORITHMS = """
import ctypes

def empty(instance, search):
    return [0] * instance.n_jobs

def stubborn(instance, search):
    search.offer([0] * instance.n_jobs)
    ctypes.PyDLL(None).sleep(60)
"""
# Hard enough that hybrid does not end early with a proof.
INSTANCES = """
[[instances]]
family = "correlated-jobs"
jobs = {jobs}
machines = 20
count = {count}
"""


def write_study(folder: Path, name: str, text: str) -> Path:
    (folder / "mine.py").write_text(ALGORITHMS)
    (folder / f"{name}.toml").write_text(text)
    return folder / f"{name}.toml"


def empty_study(folder: Path, runs: int) -> Path:
    text = f"seeds = {runs // 10}\n{INSTANCES.format(jobs=10, count=10)}"
    return write_study(folder, f"empty-{runs}", f'{text}[[algorithms]]\npython = "mine.py:empty"')


def cost(folder: Path, runs: int = 10_000) -> dict[str, object]:
    """Both sides pay for starting their workers; ours also plans, stores and reads back."""
    began = time.perf_counter()
    Parallel(WORKERS, "loky", batch_size=1)(delayed(int)() for _ in range(runs))
    bare = time.perf_counter() - began
    study = empty_study(folder, runs)
    began = time.perf_counter()
    assert len(run(study, folder / "cost", WORKERS)) == runs
    ours = time.perf_counter() - began
    return {
        "runs": runs,
        "makespan, ms a run": 1000 * ours / runs,
        "bare joblib, ms a task": 1000 * bare / runs,
        "ratio (target 3)": ours / bare,
    }


def timed_command(study: Path) -> tuple[float, float]:
    """Seconds, and the peak MB of all processes, of `makespan run`, its report included."""
    command = [MAKESPAN, "run", study, "--out", study.with_suffix(""), "--workers", str(WORKERS)]
    began, peak = time.perf_counter(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            tree = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in tree))
        time.sleep(0.05)
    assert process.returncode == 0
    return time.perf_counter() - began, peak / 2**20


def scale(folder: Path) -> dict[str, object]:
    small, _ = timed_command(empty_study(folder, 10_000))
    large, memory = timed_command(study := empty_study(folder, 100_000))
    resumed, _ = timed_command(study)
    assert len(load(study.with_suffix(""))) == 100_000
    return {
        "10,000 runs, s": small,
        "100,000 runs, s": large,
        "ratio (target 11)": large / small,
        "peak MB (target 500)": memory,
        "resume, s (target 5)": resumed,
    }


def punctuality(folder: Path) -> dict[str, object]:
    text = f"seeds = 6\n[budget]\ntime = 1\n{INSTANCES.format(jobs=[200, 500], count=3)}"
    text += "".join(f'[[algorithms]]\nname = "{name}"\n' for name in ("ga", "ma", "hybrid"))
    text += '[[algorithms]]\npython = "mine.py:stubborn"\nseeds = 2\n'
    runs = run(write_study(folder, "clock", text), folder / "clock", WORKERS)
    timed = runs.filter(pl.col("stop") == "time", pl.col("algorithm") != "mine.py:stubborn")
    off = 1000 * (timed["seconds"] - 1)
    killed = runs.filter(algorithm="mine.py:stubborn", status="killed")
    return {
        "searches stopped by time": len(timed),
        "within 20 ms, % (target 99)": 100 * (off.abs() <= 20).mean(),
        "earliest, ms": off.min(),
        "latest, ms": off.max(),
        "runs killed": len(killed),
        "gone after grace, ms (target 50)": 1000 * (killed["seconds"].max() - 1.25),
    }


def kills(count: int = 100) -> None:
    """Kill a study at random moments, and compare its rows with those of an unbroken one."""
    test = ["tests/runner/execution/test_stopping.py", "-k", "random_kills"]
    began, settings = time.perf_counter(), os.environ | {"MAKESPAN_KILLS": str(count)}
    done = subprocess.run([sys.executable, "-m", "pytest", "-qs", *test], cwd=ROOT, env=settings)
    if done.returncode:
        sys.exit("the test of random kills has failed")
    show("Kills", [{"kills": count, "s": time.perf_counter() - began}])


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        show(f"An empty run, on {WORKERS} workers", [cost(Path(name))])
        show("Many empty runs", [scale(Path(name))])
        show("Keeping a limit of 1 s", [punctuality(Path(name))])


if __name__ == "__main__":
    main()
