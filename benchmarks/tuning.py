"""`makespan tune` beside random search and a grid of the same cost, judged on fresh instances."""

import itertools
import tomllib
from typing import Any

import numpy as np
import polars as pl

from benchmarks.studies import RESULTS, ROOT, as_toml, empty_folder, timed
from benchmarks.tables import show
from runner import load

RUNS, SEEDS = 1000, range(2026, 2031)  # The race was designed on other seeds.
SPACE: dict[str, dict[str, Any]] = {
    "temperature": {"low": 1e-4, "high": 10.0, "log": True},
    "cooling": {"low": 0.5, "high": 0.999},
    "swaps": {"low": 0.0, "high": 1.0},
}
_SOURCE = ROOT / "examples" / "algorithms" / "annealing.py"
_ANNEALING = {"python": f"{_SOURCE}:solve"}
_FIXED = {"moves": 1000}
_TRAINING, _FRESH = 15, 60  # instances; 64 or 66 settings on 15 of them make about 1,000 runs

Point = dict[str, float]


def _study(name: str, seed: int, count: int, algorithms: list[dict[str, Any]]) -> str:
    instances = [{"family": "uniform", "jobs": 100, "machines": 10, "count": count, "seed": seed}]
    keys = {"seeds": [seed], "budget": {"generations": 40}, "instances": instances}
    lines = [
        f"{key} = {as_toml(value)}" for key, value in (keys | {"algorithms": algorithms}).items()
    ]
    RESULTS.mkdir(parents=True, exist_ok=True)
    (RESULTS / f"{name}.toml").write_text("\n".join(lines))
    return str(RESULTS / f"{name}.toml")


def _deviations(points: dict[str, Point], seed: int, count: int) -> dict[str, float]:
    """Each setting's mean percentage above the best makespan that any of them has."""
    algorithms = [_ANNEALING | {"label": x, "params": _FIXED | y} for x, y in points.items()]
    out = empty_folder("tuning-settings")
    timed("run", _study("tuning-settings", seed, count, algorithms), "--out", out)
    above = 100 * (pl.col("makespan") / pl.col("makespan").min().over("instance") - 1)
    return dict(
        load(out).with_columns(above=above).group_by("algorithm").agg(pl.mean("above")).rows()
    )


def _point(shares: Any) -> Point:
    """The setting that lies at these shares of the ranges."""
    point = {}
    for (name, ends), share in zip(SPACE.items(), shares, strict=True):
        low, high = ends["low"], ends["high"]
        point[name] = float(
            low * (high / low) ** share if "log" in ends else low + share * (high - low)
        )
    return point


def _tuned(seed: int) -> Point:
    """A race starts from the defaults, which the peers lack. So this copy has none in range."""
    out, copy = empty_folder("tuning"), RESULTS / "annealing.py"
    sections = [{"python": f"{copy}:solve", "label": "sa", "params": _FIXED, "tune": SPACE}]
    study = _study("tuning", seed, _TRAINING, sections)
    copy.write_text(
        _SOURCE.read_text() + f"\nsolve.__kwdefaults__ |= {dict.fromkeys(SPACE, -1.0)}\n"
    )
    timed("tune", study, "--runs", RUNS, "--out", out)
    point: Point = tomllib.loads((out / "tuned.toml").read_text())["sa"]
    return point


def _winners(seed: int) -> dict[str, Point]:
    shares = {
        "random": np.random.default_rng(seed).random((RUNS // _TRAINING, len(SPACE))),
        "grid": itertools.product((np.arange(4) + 0.5) / 4, repeat=len(SPACE)),
    }
    points = {
        f"{x} {k}": _point(own) for x, all_of in shares.items() for k, own in enumerate(all_of)
    }
    trained = _deviations(points, seed, _TRAINING)
    best = {x: min((y for y in points if y.startswith(x)), key=trained.__getitem__) for x in shares}
    return {"tune": _tuned(seed)} | {method: points[label] for method, label in best.items()}


def main() -> None:
    winners = {f"{method} {seed}": x for seed in SEEDS for method, x in _winners(seed).items()}
    fresh = _deviations(winners | {"defaults": {}}, SEEDS[-1] + 1, _FRESH)
    methods = "tune", "random", "grid"
    rows = [{"seed": str(seed)} | {x: fresh[f"{x} {seed}"] for x in methods} for seed in SEEDS]
    rows.append({"seed": "mean"} | {x: float(np.mean([row[x] for row in rows])) for x in methods})
    show(
        f"Percent above the best on fresh instances; the defaults have {fresh['defaults']:.2f}",
        rows,
    )
