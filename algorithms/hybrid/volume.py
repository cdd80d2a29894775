"""The volume algorithm (Barahona and Anbil 2000), for relaxations whose steps are slow.

It changes the jobs' multipliers to lower the *surplus*: the profit that the machines can collect,
less that of all the jobs. `assignment/lagrangian.py` has a compiled version for quick steps.
"""

from typing import NamedTuple

import numpy as np

from algorithms.hybrid.pairs import Flags
from instances.instance import Floats

_GROW, _MOST_STEP = 1.1, 2.0
_LEAST_STEP = 0.01  # Below this, the step starts again from its first value.


class Pace(NamedTuple):
    """How fast the volume algorithm moves."""

    blend: float  # the weight of the newest subgradient in the direction
    first_step: float
    shrink: float  # The step is multiplied by this when the surplus does not fall.
    floor: float  # No multiplier falls below this share of its first value.
    overshoot: float = 1.0  # A step aims at a surplus this far below zero.


class Volume:
    """The state of the volume algorithm. The multipliers of the open jobs have a mean of 1."""

    def __init__(self, multipliers: Floats, is_open: Flags, pace: Pace) -> None:
        self.best = _normalised(multipliers, is_open)
        self.surplus = np.inf  # at `best`; set it to inf whenever the relaxation changes
        self.restarts = 0  # how often the step has become too short
        self._pace, self._step = pace, pace.first_step
        self._floor = pace.floor * self.best + 1e-4
        self._direction, self._norm = np.zeros(len(multipliers)), 0.0

    def propose(self, is_open: Flags) -> Floats:
        """The multipliers to try next."""
        length = 0.0
        if self.surplus < np.inf and self._norm > 0:
            length = self._step * (self.surplus + self._pace.overshoot) / self._norm
        lowest = np.maximum(self._floor, self.best / 2)
        return _normalised(np.maximum(self.best + length * self._direction, lowest), is_open)

    def learn(self, trial: Floats, surplus: float, subgradient: Floats) -> None:
        """Keep the multipliers if they have lowered the surplus, and adapt the step."""
        direction = self._direction
        agrees = (subgradient * direction).sum() >= 0 and self.surplus < np.inf
        direction += (self._pace.blend if self._norm > 0 else 1.0) * (subgradient - direction)
        self._norm = float((direction * direction).sum())
        if surplus < self.surplus:
            self.best, self.surplus = trial, surplus
            self._step = min(self._step * (_GROW if agrees else 1.0), _MOST_STEP)
        else:
            self._step *= self._pace.shrink
        if self._step < _LEAST_STEP:
            self._step, self.restarts = self._pace.first_step, self.restarts + 1


def _normalised(multipliers: Floats, is_open: Flags) -> Floats:
    own = multipliers[is_open]
    normalised: Floats = multipliers / (own if len(own) else multipliers).mean()
    return normalised
