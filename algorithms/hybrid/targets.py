"""The loop that rules out one target after another, with release dates and with setups.

If the machines together collect less profit than all the jobs have, no schedule meets the target.
The target then rises, and the volume algorithm goes on from the same multipliers. Its steps use
only the *core*: the pairs that are cheap or were taken before. A claim always uses all the pairs.
"""

from collections.abc import Callable

import numpy as np

from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.parts import Part
from algorithms.hybrid.volume import Volume
from instances.instance import Floats

# These were checked, but not tuned, on generated instances with release dates and with setups.
_STEPS_PER_CHECK = 40
_CHECKS_PER_RESTART = 25  # A step can cycle and never stall, so these count as a restart.
_FEW_STEPS = 3  # The rise doubles if a target falls within so many steps, and halves otherwise.
_FIRST_RISE, _LEAST_RISE = 3e-3, 1e-5  # as shares of the makespan


def raise_target(
    incumbent: Incumbent,
    volume: Volume,
    step: Callable[[float], Part],
    check: Callable[[Floats, float], Part],
    cell: int = 1,
    patience: float = np.inf,
) -> Part:
    """Raise the bound, until the volume algorithm has restarted `patience` times without a gain.

    `step` takes one step of `volume` for a target. `check` prices all the pairs for some
    multipliers and a target, claims what that proves, and adds to the core what it lacked.
    Targets that differ by less than `cell` may be alike to both.
    """
    least = max(cell, int(_LEAST_RISE * incumbent.makespan))
    rise, stalls = max(least, int(_FIRST_RISE * incumbent.makespan)), 0.0
    while stalls < patience and incumbent.bound <= incumbent.target:
        bound, restarts, proof, steps = incumbent.bound, volume.restarts, None, 0
        target, volume.surplus = min(bound + rise - cell, incumbent.target), np.inf
        for _ in range(_STEPS_PER_CHECK):
            yield from step(target)
            steps += 1
            if volume.surplus < 0:
                proof = volume.best, target
                if target >= incumbent.target:
                    break
                rise = 2 * rise if steps <= _FEW_STEPS else max(rise // 2, least)
                target, volume.surplus, steps = min(target + rise, incumbent.target), np.inf, 0
        yield from check(*(proof or (volume.best, target)))
        stalls += volume.restarts - restarts or 1 / _CHECKS_PER_RESTART
        if incumbent.bound > bound:
            stalls = 0.0
        rise = max(rise // 2, least)
