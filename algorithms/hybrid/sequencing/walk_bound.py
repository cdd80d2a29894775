"""The Lagrangian bound with setups: the knapsack bound, with a walk in place of each knapsack.

If the machines' best walks together collect less profit than all the jobs have, no schedule meets
the target. Most steps use only the *core*: the pairs that are cheap, or were on a best walk before.
A claim always uses all the pairs.
"""

import math
from collections.abc import Callable, Generator

import numpy as np

from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.pairs import Flags
from algorithms.hybrid.relaxation import Relaxation
from algorithms.hybrid.sequencing.walks import Walks, new_graph
from algorithms.hybrid.volume import Pace, Volume
from instances.instance import Floats, Instance

# Tuned on the `setups` family at 50 to 250 jobs.
_PACE = Pace(blend=0.1, first_step=0.3, shrink=0.9, floor=0.05, overshoot=0.5)
_STEPS_PER_CHECK = 40
_RESTARTS = 4  # The search ends after this many restarts of the step without a higher bound.
_CORE_PER_JOB, _CORE_PER_MACHINE = 2, 6
_MOST_ARCS = 30_000_000
_MOST_STATES = 4_000_000  # over all machines
_FEWEST_CELLS_PER_JOB = 4  # With fewer, rounding down makes the bound useless.
MARGIN = 1e-9  # The walks must fall short by this share, far more than the rounding error.


def choose_cell(instance: Instance, target: float) -> int | None:
    """The length of a cell, or None if the instance is too large for this bound."""
    n, m = instance.times.shape
    target = max(target, 0)  # Another thread may just have found a makespan of 0.
    cell = math.ceil((target + 1) / min(max(_MOST_STATES // (n * m), 1), 100 * (1 + n // m)))
    is_coarse = cell > 1 and target / cell < _FEWEST_CELLS_PER_JOB * n / m
    return None if n * n * m > _MOST_ARCS or is_coarse else cell


def new_walks(
    instance: Instance, pairs: Flags, target: float, cell: int
) -> Generator[int, None, Walks]:
    """Prepare the walks over these pairs, which are machines × jobs."""
    graphs, target = [], max(target, 0)
    for machine, wanted in enumerate(pairs):
        graphs.append(new_graph(instance, machine, wanted, target, cell))
        yield 100_000 + 60 * len(graphs[-1].jobs) ** 2
    return Walks(graphs, instance.n_jobs, int(target) // cell)


def raise_walk_bound(
    incumbent: Incumbent,
    relaxation: Relaxation,
    on_proof: Callable[[Floats, int, float], object] = lambda multipliers, cell, bound: None,
) -> Generator[int, None, Floats | None]:
    """Raise the bound until it stalls. Return the last multipliers, or None if it cannot start."""
    instance, target = incumbent.instance, incumbent.target
    if (cell := choose_cell(instance, target)) is None:
        return None
    multipliers, core = _first_guess(incumbent, relaxation)
    on_all = yield from new_walks(instance, np.ones_like(core), target, cell)
    on_core = yield from new_walks(instance, core, target, cell)
    volume, best_restarts = Volume(multipliers, np.ones(instance.n_jobs, np.bool_), _PACE), 0
    while volume.restarts < best_restarts + _RESTARTS and incumbent.bound <= incumbent.target:
        first, last = int(incumbent.bound) // cell, int(incumbent.target) // cell
        profits, horizon = yield from _climb(volume, on_core, min(first, last), last)
        totals = yield from on_all.collect(profits, horizon)
        cells = int((totals < profits.sum() * (1 - MARGIN)).sum())
        if cells > first:
            incumbent.prove(min(cells * cell, target + 1))
            on_proof(profits, cell, incumbent.bound)
            best_restarts = volume.restarts
        if (on_all.visits[~core] > 0).any():
            core |= on_all.visits > 0
            on_core = yield from new_walks(instance, core, target, cell)
    return volume.best


def _climb(
    volume: Volume, walks: Walks, horizon: int, last: int
) -> Generator[int, None, tuple[Floats, int]]:
    """Take some steps, and lengthen the horizon whenever the core rules it out.

    Return the multipliers that are the most worth a check, and their horizon.
    """
    volume.surplus, proof, everyone = np.inf, None, np.ones(len(volume.best), np.bool_)
    for _ in range(_STEPS_PER_CHECK):
        trial = volume.propose(everyone)
        totals = yield from walks.collect(trial, horizon)
        volume.learn(trial, totals[-1] - trial.sum(), 1.0 - walks.visits.sum(axis=0))
        if volume.surplus < -MARGIN * len(trial):
            proof = trial, horizon
            if horizon == last:
                break
            rise = max(1, int(-0.7 * volume.surplus / len(trial) * horizon))
            horizon, volume.surplus = min(horizon + rise, last), np.inf
    return proof or (volume.best, horizon)


def _first_guess(incumbent: Incumbent, relaxation: Relaxation) -> tuple[Floats, Flags]:
    """The LP's costs, raised by a share of its gap, and the pairs that it finds cheap."""
    n, m = incumbent.instance.times.shape
    unexplained = 0.5 * max(incumbent.makespan - relaxation.bound, 1.0) / n
    reduced = (relaxation.multipliers * incumbent.instance.times - relaxation.costs[:, None]).T
    most = min(_CORE_PER_JOB * n // m + _CORE_PER_MACHINE, n)
    core = np.zeros((m, n), np.bool_)
    np.put_along_axis(core, np.argsort(reduced, axis=1, kind="stable")[:, :most], True, axis=1)
    core[reduced.argmin(axis=0), np.arange(n)] = core[incumbent.machines, np.arange(n)] = True
    return relaxation.costs + unexplained, core
