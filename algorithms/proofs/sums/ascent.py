"""The volume algorithm (Barahona and Anbil 2000), for any rule that turns profits into a bound."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from instances.instance import Floats

SCALE = 100_000  # Profits are whole numbers, in this many parts of a unit of value.
# These were tuned on generated instances of 60 to 300 jobs.
_PATIENCE = 10  # After this many steps without a rise, they get shorter.
_GROW, _SHRINK, _MOST_STEP = 1.1, 0.66, 2.0
_MOST_BLEND, _LEAST_BLEND = 0.1, 0.01  # the limit on the newest slope's share of the direction
_LEAST_PACE = 0.2  # A profit moves in proportion to this plus its size, as a share of the mean.


class Rule(Protocol):
    """A compiled twin of one of the checker's rules. Profits and bounds are in units of value."""

    def __call__(self, profits: Floats) -> tuple[float, Floats, Floats]:
        """Return the bound, 1 − how often the machines take each job, and what they take."""


class Effort(NamedTuple):
    """When to give up. A round *stalls* if the bound hardly rises in it."""

    steps: int  # in a round
    least_rise: float  # as a share of the way that is left
    stalls: int


class Ascent:
    """Profits for the jobs, which are changed step by step to raise a rule's bound.

    `shares` estimates how much of each pair the best mix of the machines' choices takes.
    """

    def __init__(self, rule: Rule, profits: Floats, step: float) -> None:
        self.profits = _on_grid(profits)
        self.bound, self._direction, self.shares = rule(self.profits)
        self._rule, self._step, self._blend, self._failures = rule, step, _MOST_BLEND, 0
        self._pace = abs(profits) / (abs(profits).mean() or 1) + _LEAST_PACE

    @property
    def numbers(self) -> list[int]:
        """The profits, as a line of a certificate has them."""
        return [round(profit) for profit in (self.profits * SCALE).tolist()]

    @property
    def safe_bound(self) -> float:
        """The bound, with a margin for rounding error."""
        return self.bound - 1e-12 * (float(abs(self.profits).sum()) + abs(self.bound))

    def climb(self, target: int, aim: float, effort: Effort, is_late: Callable[[], bool]) -> None:
        """Step towards the value `aim`, until the bound is over `target`, stalls or is late."""
        stalls = 0
        while stalls < effort.stalls:
            before = self.bound
            for _ in range(effort.steps):
                if not -np.inf < self.safe_bound <= target or is_late() or not self._take_step(aim):
                    return
            if self.bound - before <= effort.least_rise * max(aim - self.bound, 0):
                self._blend, stalls = max(self._blend / 2, _LEAST_BLEND), stalls + 1

    def _take_step(self, aim: float) -> bool:
        """Return False if there is no direction left to go in."""
        direction, paced = self._direction, self._pace * self._direction
        if not (norm := float(paced @ direction)) > 1e-18:
            return False
        trial = _on_grid(self.profits + self._step * (aim - self.bound) / norm * paced)
        bound, slope, taken = self._rule(trial)
        own, mixed = float((self._pace * slope) @ slope), float(paced @ slope)
        # The new slope gets the share that makes the direction shortest, within limits.
        blend = (norm - mixed) / max(norm - 2 * mixed + own, 1e-300)
        blend = min(max(blend, self._blend / 10), self._blend) if own else 1.0
        direction += blend * (slope - direction)
        self.shares += blend * (taken - self.shares)
        if bound > self.bound:
            self.profits, self.bound, self._failures = trial, bound, 0
            self._step = min(self._step * (_GROW if mixed >= 0 else 1.0), _MOST_STEP)
        else:
            self._failures += 1
            self._step *= 1.0 if self._failures % _PATIENCE else _SHRINK
        return True


def _on_grid(profits: Floats) -> Floats:
    rounded: Floats = np.rint(profits * SCALE) / SCALE
    return rounded
