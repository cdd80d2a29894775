"""The Lagrangian bound with setups: it looks for profits with which a `Method` rules targets out.

For walks, most steps use only the *core*: the pairs that are cheap, or were on a best walk before.
A claim always uses all the pairs.
"""

from collections.abc import Callable, Generator

import numpy as np

from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.pairs import Flags
from algorithms.hybrid.parts import Part
from algorithms.hybrid.relaxation import Relaxation
from algorithms.hybrid.sequencing.pricing import MARGIN, Method
from algorithms.hybrid.targets import raise_target
from algorithms.hybrid.volume import Volume, VolumeSettings
from instances.instance import Floats

# Tuned on the `setups` family at 50 to 250 jobs.
_SETTINGS = VolumeSettings(blend=0.1, first_step=0.3, shrink=0.9, floor=0.05, overshoot=0.5)
_RESTARTS = 4  # The search ends after this many restarts of the step without a higher bound.
_CORE_PER_JOB, _CORE_PER_MACHINE = 2, 6


def raise_by_pricing(
    incumbent: Incumbent,
    relaxation: Relaxation,
    method: Method,
    on_proof: Callable[[Floats, int, float], object] = lambda multipliers, cell, bound: None,
) -> Generator[int, None, Floats]:
    """Raise the bound until it stalls, and return the last multipliers."""
    highest, cell = incumbent.target, method.cell
    multipliers, core = _first_guess(incumbent, relaxation)
    core |= method.family is not None  # A step on all pairs is quick enough with families.
    on_all = yield from method.start(np.ones_like(core))
    on_core = on_all if core.all() else (yield from method.start(core))
    everyone = np.ones(len(multipliers), np.bool_)
    volume = Volume(multipliers, everyone, _SETTINGS)

    def step(target: float) -> Part:
        trial = volume.propose(everyone)
        totals = yield from on_core.collect(trial, int(target) // cell)
        surplus = totals[-1] - trial.sum() * (1 - MARGIN)
        volume.learn(trial, surplus, 1.0 - on_core.visits.sum(axis=0))

    def check(profits: Floats, target: float) -> Part:
        nonlocal on_core
        totals = yield from on_all.collect(profits, int(target) // cell)
        cells = int((totals < profits.sum() * (1 - MARGIN)).sum())
        if cells > int(incumbent.bound) // cell:
            incumbent.prove(min(cells * cell, highest + 1))
            on_proof(profits, cell, incumbent.bound)
        if (on_all.visits[~core] > 0).any():
            core[on_all.visits > 0] = True
            on_core = yield from method.start(core)

    yield from raise_target(incumbent, volume, step, check, cell, _RESTARTS)
    return volume.best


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
