"""Run a benchmark's study through the product's own command."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import polars as pl

from runner import load
from runner.study.sets import find_set

ROOT = Path(__file__).resolve().parents[1]
RESULTS = ROOT / "results" / "benchmarks"
# Copies of the public sets beside the checkout save their download.
if (ROOT.parent / "shared" / "data").is_dir():
    os.environ.setdefault("MAKESPAN_DATA", str(ROOT.parent / "shared" / "data"))
MAKESPAN = str(Path(sys.executable).with_name("makespan"))


def timed(*arguments: object) -> float:
    """The seconds that a `makespan` command takes. Failed runs are rows, and no error here."""
    began = time.perf_counter()
    done = subprocess.run([MAKESPAN, *map(str, arguments)], capture_output=True, text=True)
    if done.returncode > 1:
        sys.exit(done.stderr)
    return time.perf_counter() - began


def empty_folder(name: str) -> Path:
    shutil.rmtree(RESULTS / name, ignore_errors=True)
    RESULTS.mkdir(parents=True, exist_ok=True)
    return RESULTS / name


def beside(peer: str, limit: float) -> dict[str, float]:
    """The limits of `hybrid` and its peer. PEERS=0 leaves the peer out, which saves most time."""
    return {"hybrid": limit} | ({} if os.environ.get("PEERS") == "0" else {peer: limit})


def compare(
    name: str, instances: list[dict[str, Any]], limits: dict[str, float], **keys: Any
) -> pl.DataFrame:
    """One run of each algorithm, at its limit, on each instance. RESUME=1 keeps finished runs."""
    RESULTS.mkdir(parents=True, exist_ok=True)
    out = RESULTS / name if os.environ.get("RESUME") else empty_folder(name)
    algorithms = [{"name": name, "budget": {"time": limit}} for name, limit in limits.items()]
    study = RESULTS / f"{name}.toml"
    keys = {"seeds": 1, **keys, "instances": instances, "algorithms": algorithms}
    study.write_text("\n".join(f"{key} = {as_toml(value)}" for key, value in keys.items()))
    timed("run", study, "--out", out)
    return load(out)


def against_list(name: str, folder: str, pattern: str, limits: dict[str, float]) -> pl.DataFrame:
    """As `compare`, on public instances, with each run's percentage `above` the listed value."""
    files = {"set": folder, "files": pattern}
    known = pl.read_csv(find_set(folder).table).select("instance", "best_known")
    runs = compare(name, [files], limits).join(known, on="instance")
    return runs.with_columns(above=100 * (pl.col("makespan") / pl.col("best_known") - 1))


def as_toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {as_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
