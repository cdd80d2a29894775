"""The Lagrangian bound for release dates, by the volume algorithm (Barahona and Anbil 2000).

If the machines' knapsacks together hold less profit than all the jobs have, no schedule meets the
target. The target then rises, and the search goes on from the same multipliers. Most steps use only
the *core*: the pairs that are cheap or were packed before. A claim always uses all the pairs.
"""

from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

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
from instances.instance import Floats


class Pace(NamedTuple):
    """How fast the volume algorithm moves."""

    blend: float  # the weight of the newest subgradient in the direction
    first_step: float
    shrink: float  # The step is multiplied by this when the surplus does not fall.
    floor: float  # No multiplier falls below this share of its first value.


# Tuned on uniform times with release dates, at 500 × 10 and 1,000 × 30.
SLOW = Pace(blend=0.05, first_step=0.3, shrink=0.99, floor=0.02)
FAST = Pace(blend=0.1, first_step=0.2, shrink=0.9, floor=0.3)
_GROW, _MOST_STEP = 1.1, 2.0
_LEAST_STEP = 0.01  # Below this, the step starts again from its first value.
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


class Volume:
    """The state of the volume algorithm. The undecided jobs' multipliers have a mean of 1."""

    def __init__(self, multipliers: Floats, pairs: Pairs, pace: Pace) -> None:
        self.best = _normalised(multipliers, pairs)
        self.surplus = np.inf  # at `best`; set it to inf whenever the knapsacks change
        self._pace, self._step = pace, pace.first_step
        self._floor = pace.floor * self.best + 1e-4
        self._direction = np.zeros(len(multipliers))

    def take_step(self, sacks: Knapsacks, offered: Flags) -> Part:
        """Try new multipliers, and keep them if they lower the surplus."""
        pairs, direction, is_fresh = sacks.pairs, self._direction, self.surplus == np.inf
        norm = (direction * direction).sum()
        length = 0.0 if is_fresh or norm == 0 else self._step * (self.surplus + 1) / norm
        lowest = np.maximum(self._floor, self.best / 2)
        trial = _normalised(np.maximum(self.best + length * direction, lowest), pairs)
        surplus, packed = yield from pack_all(sacks, as_profits(trial, pairs), offered)
        undecided = pairs.choices > 1
        subgradient = undecided - np.bincount(pairs.job[packed], minlength=len(trial))
        agrees = (subgradient * direction).sum() >= 0 and not is_fresh
        direction += (self._pace.blend if norm > 0 else 1.0) * (subgradient - direction)
        if (scaled := surplus * undecided.sum() / TOTAL_PROFIT) < self.surplus:
            self.best, self.surplus = trial, scaled
            self._step = min(self._step * (_GROW if agrees else 1.0), _MOST_STEP)
        else:
            self._step *= self._pace.shrink
        if self._step < _LEAST_STEP:
            self._step = self._pace.first_step
        yield 80_000 + 2 * len(packed)


def rule_out_targets(incumbent: Incumbent, sacks: Knapsacks, guide: Guide) -> Part:
    """Rule out one target after another, without end. Targets rise faster while that is easy."""
    set_target(sacks, incumbent.target)
    volume = Volume(guide.multipliers, sacks.pairs, SLOW)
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
        yield from volume.take_step(sacks, guide.core)
        guide.multipliers, guide.steps = volume.best, guide.steps + 1
        if volume.surplus < 0 or guide.steps % _STEPS_PER_CHECK == 1:
            profits = as_profits(volume.best, sacks.pairs)
            surplus, packed = yield from pack_all(sacks, profits, sacks.pairs.allowed)
            if surplus < 0:
                return INFEASIBLE
            if (packed & ~guide.core).any():
                guide.core, volume.surplus = guide.core | packed, np.inf
    return OPEN


def _normalised(multipliers: Floats, pairs: Pairs) -> Floats:
    undecided = multipliers[pairs.choices > 1]
    normalised: Floats = multipliers / (undecided if len(undecided) else multipliers).mean()
    return normalised
