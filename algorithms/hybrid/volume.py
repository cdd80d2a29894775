"""The volume algorithm (Barahona and Anbil 2000), which all Lagrangian bounds of the makespan use.

It changes the jobs' multipliers to lower the *surplus*: the profit that the machines can collect,
less that of all the jobs. A kernel calls `take_step` and `judge_step` itself. `Volume` calls them
for a relaxation that pauses within a step.
"""

from typing import NamedTuple

import numpy as np

from algorithms.compiled import kernel
from algorithms.hybrid.pairs import Flags
from instances.instance import Floats

_MOST_STEP, _LEAST_MULTIPLIER = 2.0, 1e-6


class VolumeSettings(NamedTuple):
    """The lengths of the steps, and how they change."""

    blend: float  # the weight of the newest subgradient in the direction
    first_step: float
    shrink: float  # The step is multiplied by this when the surplus does not fall,
    grow: float = 1.1  # and by this when it falls and the direction holds.
    least_step: float = 0.01  # Below this step, the search has stalled.
    overshoot: float = 1.0  # A step aims at a surplus this far below zero.
    floor: float = 0.0  # No multiplier falls below this share of its first value,
    keep: float = 0.5  # nor in one step below this share of its best one.
    least_fall: float = 0.0  # A surplus that falls by less than this share has not fallen.


class Multipliers(NamedTuple):
    """The state of the volume algorithm. Those of the open jobs have a mean of 1."""

    best: Floats
    trial: Floats
    subgradient: Floats  # 1, less the number of machines that take the job at `trial`
    direction: Floats  # a running mean of the subgradients
    first: Floats
    surplus: Floats  # one value: that at `best`, or inf if the relaxation has changed
    step: Floats  # one value: the factor of the step length


def new_multipliers(first: Floats) -> Multipliers:
    trial, subgradient, direction = np.zeros((3, len(first)))
    return Multipliers(
        first.copy(), trial, subgradient, direction, first.copy(), np.full(1, np.inf), np.zeros(1)
    )


@kernel
def take_step(state: Multipliers, is_open: Flags, settings: VolumeSettings) -> float:
    """Set the trial multipliers. Return the factor that has brought their mean to 1."""
    best, trial, direction = state.best, state.trial, state.direction
    norm, length, total, count = 0.0, 0.0, 0.0, 0
    for job in range(len(best)):
        norm += direction[job] ** 2 * is_open[job]
    if norm > 0 and state.surplus[0] < np.inf:
        length = state.step[0] * (state.surplus[0] + settings.overshoot) / norm
    for job in range(len(best)):
        trial[job] = best[job]
        if is_open[job]:
            lowest = max(settings.floor * state.first[job], settings.keep * best[job])
            trial[job] = max(best[job] + length * direction[job], lowest, _LEAST_MULTIPLIER)
            total, count = total + trial[job], count + 1
    factor = count / total if count else 1.0
    for job in range(len(best)):
        trial[job] *= factor
    return factor


@kernel
def judge_step(state: Multipliers, surplus: float, blend: float, settings: VolumeSettings) -> bool:
    """Blend the subgradient in, and adapt the step. Say whether the trial is the new best."""
    subgradient, direction, before = state.subgradient, state.direction, state.surplus[0]
    agreement = 0.0
    for job in range(len(direction)):
        agreement += subgradient[job] * direction[job]
        direction[job] += blend * (subgradient[job] - direction[job])
    if not surplus < before * (1 - settings.least_fall):
        state.step[0] *= settings.shrink
        return False
    if agreement >= 0 and before < np.inf:
        state.step[0] = min(state.step[0] * settings.grow, _MOST_STEP)
    state.surplus[0] = surplus
    for job in range(len(direction)):
        state.best[job] = state.trial[job]
    return True


class Volume:
    """The volume algorithm for a caller in Python. A step that has stalled starts again."""

    def __init__(self, multipliers: Floats, is_open: Flags, settings: VolumeSettings) -> None:
        own = multipliers[is_open] if is_open.any() else multipliers
        self.restarts = 0
        self._state, self._settings = new_multipliers(multipliers / own.mean()), settings
        self._state.step[0] = settings.first_step

    @property
    def best(self) -> Floats:
        return self._state.best.copy()

    @property
    def surplus(self) -> float:
        """That at `best`. Set it to inf whenever the relaxation changes."""
        return float(self._state.surplus[0])

    @surplus.setter
    def surplus(self, surplus: float) -> None:
        self._state.surplus[0] = surplus

    def propose(self, is_open: Flags) -> Floats:
        """The multipliers to try next."""
        take_step(self._state, is_open, self._settings)
        return self._state.trial.copy()

    def learn(self, trial: Floats, surplus: float, subgradient: Floats) -> None:
        """Keep the multipliers if they have lowered the surplus, and adapt the step."""
        state, settings = self._state, self._settings
        state.trial[:], state.subgradient[:] = trial, subgradient
        blend = settings.blend if state.direction.any() else 1.0
        judge_step(state, float(surplus), blend, settings)
        if state.step[0] < settings.least_step:
            state.step[0], self.restarts = settings.first_step, self.restarts + 1
