"""The Lagrangian bound for release dates, with one knapsack for each machine."""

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
from algorithms.hybrid.targets import raise_target
from algorithms.hybrid.volume import Volume, VolumeSettings
from instances.instance import Floats

# Tuned on uniform times with release dates, at 500 × 10 and 1,000 × 30.
SLOW = VolumeSettings(blend=0.05, first_step=0.3, shrink=0.99, floor=0.02)
FAST = VolumeSettings(blend=0.1, first_step=0.2, shrink=0.9, floor=0.3)
_SMALL_CORE = 1000  # With no more pairs than this, all are in the core.


@dataclass
class Guide:
    """What the search for the bound has learned so far. The beam search follows it."""

    multipliers: Floats
    core: Flags
    steps: int = 0


def first_guide(pairs: Pairs, relaxation: Relaxation) -> Guide:
    """Start with the pairs whose reduced cost in the LP is at most the mean cost of a job."""
    reduced_costs = relaxation.multipliers[pairs.machine] * pairs.time - relaxation.costs[pairs.job]
    core = (reduced_costs <= relaxation.costs.mean()) | (len(pairs.job) <= _SMALL_CORE)
    return Guide(relaxation.costs + 1e-6, core)


def take_step(volume: Volume, sacks: Knapsacks, offered: Flags) -> Part:
    """Pack the knapsacks at the next multipliers of the volume algorithm."""
    pairs, undecided = sacks.pairs, sacks.pairs.choices > 1
    trial = volume.propose(undecided)
    surplus, packed = yield from pack_all(sacks, as_profits(trial, pairs), offered)
    subgradient = 1.0 * undecided - np.bincount(pairs.job[packed], minlength=len(trial))
    volume.learn(trial, surplus * undecided.sum() / TOTAL_PROFIT, subgradient)
    yield 80_000 + 2 * len(packed)


def rule_out_targets(incumbent: Incumbent, sacks: Knapsacks, guide: Guide) -> Part:
    """Raise the bound without end, and keep the guide up to date."""
    pairs, present = sacks.pairs, incumbent.target
    state = set_target(sacks, present)
    volume = Volume(guide.multipliers, pairs.choices > 1, SLOW)

    def is_open(target: float) -> bool:
        """Allow the pairs that fit a target. That alone may settle it."""
        nonlocal present, state
        if target != present:
            present, state = target, set_target(sacks, target)
        if state == INFEASIBLE:
            incumbent.prove(target + 1)
        elif state == SOLVED:
            incumbent.offer(pairs.solution)
        return state == OPEN

    def step(target: float) -> Part:
        yield 20 * len(pairs.job) * (target != present)
        if is_open(target):
            yield from take_step(volume, sacks, guide.core)
            guide.multipliers, guide.steps = volume.best, guide.steps + 1
        else:
            volume.surplus = -1.0
            yield 100_000

    def check(multipliers: Floats, target: float) -> Part:
        if is_open(target):
            profits = as_profits(multipliers, pairs)
            surplus, packed = yield from pack_all(sacks, profits, pairs.allowed)
            guide.core = guide.core | packed
            if surplus < 0:
                incumbent.prove(target + 1)

    yield from raise_target(incumbent, volume, step, check)
