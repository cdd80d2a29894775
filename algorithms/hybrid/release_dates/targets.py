"""The Lagrangian bound for release dates, which rules out one target after another.

If the machines' knapsacks together hold less profit than all the jobs have, no schedule meets the
target. The target then rises, and the search goes on from the same multipliers. Most steps use only
the *core*: the pairs that are cheap or were packed before. A claim always uses all the pairs.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.pairs import INFEASIBLE, OPEN, SOLVED, Flags, Pairs
from algorithms.hybrid.parts import Part
from algorithms.hybrid.relaxation import Relaxation
from algorithms.hybrid.release_dates.knapsacks import (
    TOTAL_PROFIT,
    Knapsacks,
    as_profits,
    pack_all,
    set_target,
)
from algorithms.hybrid.volume import Pace, Volume
from instances.instance import Floats

# Tuned on uniform times with release dates, at 500 × 10 and 1,000 × 30.
SLOW = Pace(blend=0.05, first_step=0.3, shrink=0.99, floor=0.02)
FAST = Pace(blend=0.1, first_step=0.2, shrink=0.9, floor=0.3)
_STEPS_PER_CHECK = 40  # All the pairs are packed this often, to see which the core lacks.
_LEAST_RISE = 3e-4  # of the target, as a share of the bound
_SMALL_CORE = 1000  # With no more pairs than this, all are in the core.


@dataclass
class Guide:
    """What the search for the bound has learned so far. The beam search follows it."""

    multipliers: Floats
    core: Flags
    steps: int = 0


def first_guide(pairs: Pairs, relaxation: Relaxation, multipliers: Floats) -> Guide:
    """Start with the pairs whose reduced cost in the LP is at most the mean cost of a job."""
    reduced_costs = relaxation.multipliers[pairs.machine] * pairs.time - relaxation.costs[pairs.job]
    core = (reduced_costs <= relaxation.costs.mean()) | (len(pairs.job) <= _SMALL_CORE)
    return Guide(multipliers, core)


def take_step(volume: Volume, sacks: Knapsacks, offered: Flags) -> Part:
    """Pack the knapsacks at the next multipliers of the volume algorithm."""
    pairs, undecided = sacks.pairs, sacks.pairs.choices > 1
    trial = volume.propose(undecided)
    surplus, packed = yield from pack_all(sacks, as_profits(trial, pairs), offered)
    subgradient = 1.0 * undecided - np.bincount(pairs.job[packed], minlength=len(trial))
    volume.learn(trial, surplus * undecided.sum() / TOTAL_PROFIT, subgradient)
    yield 80_000 + 2 * len(packed)


def rule_out_targets(incumbent: Incumbent, sacks: Knapsacks, guide: Guide) -> Part:
    """Rule out one target after another, without end. Targets rise faster while that is easy."""
    set_target(sacks, incumbent.target)
    volume = Volume(guide.multipliers, sacks.pairs.choices > 1, SLOW)
    rise = least_rise = max(1, int(_LEAST_RISE * incumbent.bound))
    while True:
        target = min(incumbent.bound + rise - 1, incumbent.target)
        state, first_step = set_target(sacks, target), guide.steps
        yield 100_000 + 20 * len(sacks.pairs.job)
        if state == OPEN:
            most_steps = 15 if rise > least_rise else 10 * _STEPS_PER_CHECK
            state = yield from _lower_surplus(volume, sacks, guide, most_steps)
        if state == INFEASIBLE:
            incumbent.prove(target + 1)
        elif state == SOLVED:
            incumbent.offer(sacks.pairs.solution)
        if state == INFEASIBLE and guide.steps - first_step <= 3:
            rise *= 2
        elif state == INFEASIBLE or rise > least_rise:
            rise = max(rise // 2, least_rise)
        else:
            rise = least_rise = max(1, rise // 4)


def _lower_surplus(
    volume: Volume, sacks: Knapsacks, guide: Guide, most_steps: int
) -> Generator[int, None, int]:
    """Take steps on the core. Return INFEASIBLE once the surplus on all the pairs is negative."""
    volume.surplus = np.inf
    for _ in range(most_steps):
        yield from take_step(volume, sacks, guide.core)
        guide.multipliers, guide.steps = volume.best, guide.steps + 1
        if volume.surplus < 0 or guide.steps % _STEPS_PER_CHECK == 1:
            profits = as_profits(volume.best, sacks.pairs)
            surplus, packed = yield from pack_all(sacks, profits, sacks.pairs.allowed)
            if surplus < 0:
                return INFEASIBLE
            if (packed & ~guide.core).any():
                guide.core, volume.surplus = guide.core | packed, np.inf
    return OPEN
