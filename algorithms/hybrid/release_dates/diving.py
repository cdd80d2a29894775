"""Dives for a schedule within a target, which place the jobs in stages, the latest release first.

Each stage adapts the multipliers to the jobs that are placed, looks ahead by a beam search, and
keeps the first part of the best path. When the beam finds no place for a job, the job's multiplier
is raised so that the machines keep room for it, and the dive goes back some way.
"""

import math
from collections.abc import Generator

import numpy as np

from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.pairs import INFEASIBLE, SOLVED, Flags, Pairs, latest_first, propagate
from algorithms.hybrid.parts import Part
from algorithms.hybrid.release_dates.beam_search import search_beam
from algorithms.hybrid.release_dates.bound import FAST, Guide, take_step
from algorithms.hybrid.release_dates.knapsacks import Knapsacks, as_profits
from algorithms.hybrid.volume import Volume

# Tuned on uniform times with release dates, at 500 × 10 and 1,000 × 30.
_FIRST_WIDTH, _MOST_WIDTH = 100, 50_000
_MOST_ENTRIES = 8_000_000  # of a beam's tables, which then take about 100 MB
_AIM = 0.6  # The next target lies this far up from the last failed one to the best makespan.
_NEAR = 0.3  # The beam is widened after a failure within this share of the gap from the best.
_MOST_FAILURES = 15  # of a dive, without getting further than before
# In jobs for each machine: how many jobs a stage places, and how far the next one goes back.
_FORWARD, _BACK = 3.0, 2.5
_VOLUME_STEPS = 35  # in each stage
_RAISE = 0.2  # A job that found no place gains this share of its multiplier and of the usual one.
# A stage starts from this mix of the last stage's multipliers, the bound's, and the shortest times.
_MIX = (0.75, 0.25, 0.04)
_FEW_PAIRS = 9  # A job with no more pairs than this is offered all of them.


def dives(incumbent: Incumbent, sacks: Knapsacks, guide: Guide) -> Part:
    """Bisect for the lowest target that a dive meets, then double the beam's width, without end."""
    n, m = incumbent.instance.times.shape
    width, widest = _FIRST_WIDTH, min(_MOST_WIDTH, 1 + _MOST_ENTRIES // (n + 4 * m))
    while True:
        lowest = incumbent.bound
        while (lowest := max(lowest, incumbent.bound)) <= incumbent.target:
            target = lowest + math.floor(_AIM * (incumbent.target - lowest))
            yield from Dive(incumbent, sacks, guide, target, min(width, widest)).run()
            if incumbent.makespan > target:
                lowest = target + 1
                if incumbent.target - target < _NEAR * (incumbent.target - incumbent.bound):
                    break
        width = min(2 * width, widest)
        yield 0


class Dive:
    """One try at one target. A job's *depth* is its position with the latest release first."""

    def __init__(
        self, incumbent: Incumbent, sacks: Knapsacks, guide: Guide, target: float, width: int
    ) -> None:
        self._incumbent, self._sacks, self._guide = incumbent, sacks, guide
        self._target, self._width = target, width
        self._order = latest_first(incumbent.instance)
        self._depths = np.argsort(self._order)
        self._machines = np.zeros(len(self._order), np.int64)  # of the jobs placed so far
        self._multipliers = guide.multipliers
        self._span = max(incumbent.instance.n_machines, 10)  # the unit of a stage's length
        self._fastest = incumbent.instance.times.min(axis=1) + 1

    def run(self) -> Part:
        """Offer a schedule within the target, or prove that there is none, or give up."""
        start = depth = deepest = 0
        failures, incumbent = 1, self._incumbent
        while failures < _MOST_FAILURES and incumbent.bound <= self._target < incumbent.makespan:
            look_ahead = int((_BACK * failures + _FORWARD) * self._span)
            reached, has_failed = yield from self._stage(start, look_ahead, adapt=depth > 0)
            depth = depth if reached is None else reached
            failures = 1 if depth > deepest + 2 * self._span else failures + has_failed
            if has_failed:
                deepest = max(deepest, depth)
            start = max(0, depth - int(_BACK * self._span * (failures if has_failed else 1)))

    def _stage(
        self, start: int, look_ahead: int, adapt: bool
    ) -> Generator[int, None, tuple[int | None, bool]]:
        """Keep the jobs before the depth `start`, and place the next ones.

        Return the depth reached, or None if the kept jobs rule the target out, and whether the
        stage has failed.
        """
        pairs = self._sacks.pairs
        is_free = self._depths[pairs.job] >= start
        pairs.allowed[:] = is_free | (self._machines[pairs.job] == pairs.machine)
        state = propagate(pairs, int(self._target))
        yield 400_000 + 40 * len(pairs.job)
        if state == SOLVED:
            self._incumbent.offer(pairs.solution)
        elif state == INFEASIBLE and start == 0:
            self._incumbent.prove(self._target + 1)
        if state in (SOLVED, INFEASIBLE):
            return None, True
        undecided = pairs.allowed & (pairs.choices[pairs.job] > 1)
        offered = _offered(pairs, undecided, self._guide.core)
        if not (yield from self._adapt_multipliers(offered, _VOLUME_STEPS if adapt else 0)):
            return None, True
        jobs = self._order[pairs.choices[self._order] > 1]
        profits = as_profits(self._multipliers, pairs)
        found = yield from search_beam(self._sacks, jobs, offered, profits, self._width, look_ahead)
        placed = len(found.machines)
        self._machines[:] = pairs.solution
        self._machines[jobs[:placed]] = found.machines
        if placed == len(jobs):
            self._incumbent.offer(self._machines)
            return None, False
        if found.has_failed and found.is_exact and start == 0 and (offered == undecided).all():
            self._incumbent.prove(self._target + 1)
        depth = int(self._depths[jobs[placed]])
        if found.has_failed:
            self._raise_multiplier(depth)
        return depth, found.has_failed

    def _raise_multiplier(self, depth: int) -> None:
        job, nearby = self._order[depth], self._order[max(depth - 10, 0) : depth + 10]
        self._multipliers[job] += _RAISE * (
            self._multipliers[job] + self._multipliers[nearby].mean()
        )

    def _adapt_multipliers(self, offered: Flags, steps: int) -> Generator[int, None, bool]:
        """Take steps of the volume algorithm. Return False if they show that the stage fails."""
        undecided = self._sacks.pairs.choices > 1
        sources = self._multipliers, self._guide.multipliers, self._fastest
        self._multipliers = np.sum(
            [share * it / it[undecided].mean() for share, it in zip(_MIX, sources, strict=True)], 0
        )
        volume = Volume(self._multipliers, self._sacks.pairs.choices > 1, FAST)
        for _ in range(steps):
            yield from take_step(volume, self._sacks, offered)
            if volume.surplus < 0:
                return False
        self._multipliers = volume.best
        return True


def _offered(pairs: Pairs, undecided: Flags, core: Flags) -> Flags:
    """Choose the pairs of the core, and all pairs of the jobs that have few."""
    in_core = np.bincount(pairs.job[undecided & core], minlength=len(pairs.choices))
    has_few = (pairs.choices <= _FEW_PAIRS) | (in_core == 0)
    offered: Flags = undecided & (core | has_few[pairs.job])
    return offered
