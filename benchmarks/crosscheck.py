"""Check `hybrid`'s claims against HiGHS on instances too large for brute force.

The model here is written afresh on SciPy's interface, and shares no code with `mip` or `hybrid`.
`hybrid` runs twice: whole, and with its proof alone, which must then branch from a poor schedule.
"""

import sys

import numpy as np
from joblib import Parallel, delayed
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from algorithms import Search, solve
from algorithms.hybrid.assignment.branch_and_bound import Tree, prove_best
from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.parts import finish
from algorithms.hybrid.relaxation import relax
from algorithms.units import open_in_units
from benchmarks.tables import show
from instances import Instance, evaluate, generate

_RANGES = [(1, 100), (10, 100), (100, 120), (100, 200), (1000, 1100)]
_FAMILIES = [
    *(("uniform", {"low": low, "high": high}) for low, high in _RANGES),
    *((family, {}) for family in ("correlated-jobs", "correlated-machines", "paper")),
    ("paper", {"speeds": "fixed"}),
]


def _instance(seed: int) -> Instance:
    """15 to 30 jobs on 3 to 6 machines; some with barred pairs, and some with decimal times."""
    rng = np.random.default_rng(seed)
    family, params = _FAMILIES[seed % len(_FAMILIES)]
    times = generate(family, rng.integers(15, 31), rng.integers(3, 7), seed, **params).times.copy()
    if seed % 4 == 1:
        barred = rng.random(times.shape) < 0.3
        times[barred & ~barred.all(axis=1, keepdims=True)] = np.inf
    if seed % 5 == 2:
        times += rng.integers(100, size=times.shape) / 100
    return Instance(times)


def _highs(instance: Instance) -> tuple[float, float]:
    """The makespan of HiGHS's schedule, and its bound."""
    (n, m), runs = instance.times.shape, np.isfinite(instance.times)
    loads = sparse.hstack([*map(sparse.diags, np.where(runs, instance.times, 0)), -np.ones((m, 1))])
    once = sparse.hstack([sparse.kron(sparse.eye(n), np.ones((1, m))), np.zeros((n, 1))])
    found = milp(
        np.r_[np.zeros(n * m), 1],
        constraints=[LinearConstraint(loads, ub=0), LinearConstraint(once, 1, 1)],
        integrality=np.r_[np.ones(n * m), instance.whole],
        bounds=Bounds(0, np.r_[runs.ravel(), np.inf]),
        options={"mip_rel_gap": 0, "time_limit": 0.3},
    )
    if found.x is None:
        return np.inf, 0.0
    return evaluate(instance, found.x[:-1].reshape(n, m).argmax(axis=1)), found.mip_dual_bound


def _proof_alone(instance: Instance, search: Search) -> None:
    incumbent = Incumbent(open_in_units(instance, search), search)
    turns = prove_best(
        incumbent, finish(relax(incumbent.instance.times, np.zeros(instance.n_machines))), Tree()
    )
    while search.time_left > 0 and not search.optimal:
        next(turns, None)


def _check(seed: int) -> dict[str, bool]:
    instance = _instance(seed)
    makespan, bound = _highs(instance)
    whole, alone = (solve(instance, it, time=0.2, seed=seed) for it in ("hybrid", _proof_alone))
    least = min(makespan, whole.makespan, alone.makespan)
    highs_proved = bound >= makespan * (1 - 1e-7)
    return {
        "proven by HiGHS": highs_proved,
        "by hybrid": whole.optimal,
        "by both": highs_proved and whole.optimal,
        "by the proof alone": alone.optimal,
        "false bounds": max(whole.lower_bound or 0, alone.lower_bound or 0) > least * (1 + 1e-12),
        "HiGHS's bound beaten": bound > least * (1 + 1e-6),
    }


def main(count: int = 2000) -> None:
    checks = Parallel(n_jobs=-1)(delayed(_check)(seed) for seed in range(count))
    totals = {key: sum(check[key] for check in checks) for key in checks[0]}
    show("hybrid against HiGHS", [{"instances": count, **totals}])
    if totals["false bounds"]:
        sys.exit(f"false bounds on seeds {[k for k, c in enumerate(checks) if c['false bounds']]}")
