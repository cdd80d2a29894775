"""Walks of the tabu search, each from a fresh start and on fresh candidates."""

import itertools
import math

import numpy as np

from algorithms.hybrid.candidates import choose
from algorithms.hybrid.chains import Walk, advance, new_walk, place_jobs
from algorithms.hybrid.incumbent import WORK_PER_TURN, Incumbent, Part
from algorithms.hybrid.relaxation import Relaxation
from algorithms.randomness import Stream

# Tuned on generated instances like Braun's, and on the families of Fanjul-Peyro and Ruiz.
_AMBITION = 0.02  # the share of the gap that a walk tries to close
_REACHES = (3.5, 2.5, 6.0, 3.5, math.inf)  # of the candidates, in gaps for each machine
_SHORTEST, _LONGEST = 5e6, 2e8  # the work of a walk, which grows by a quarter each time
_JOBS_PER_TURN = 256


def walks(incumbent: Incumbent, relaxation: Relaxation, stream: Stream) -> Part:
    times = incumbent.instance.times
    n, m = times.shape
    # With many jobs to a machine, a schedule lies within about one job of the LP bound.
    target = float(min(incumbent.target, math.ceil(incumbent.bound * (1 + m / n))))
    work = _SHORTEST
    for reach in itertools.cycle(_REACHES):
        # The second term covers what the smoothing leaves of a tie between machines.
        within = (target - relaxation.bound) * min(1.0, reach / m) + 1e-4 * relaxation.bound / n
        most = min(m, max(4, min(16, 100_000 // n)))
        candidates = choose(times, relaxation, stream, target, within, most)
        walk = new_walk(times, relaxation.prices, stream, candidates, target)
        yield 100_000 + 3 * times.size
        regret = np.where(candidates.size > 1, candidates.cost[:, 1], np.inf)
        order = np.argsort(-regret, kind="stable")
        for first in range(0, n, _JOBS_PER_TURN):
            yield place_jobs(walk, order[first : first + _JOBS_PER_TURN])
        yield from _follow(walk, incumbent, relaxation, target, work + 20_000 * n)
        target, work = incumbent.aim(_AMBITION), min(1.25 * work, _LONGEST)


def _follow(
    walk: Walk, incumbent: Incumbent, relaxation: Relaxation, target: float, patience: float
) -> Part:
    """Walk on, lowering the target as it is met, until progress stops or the gap has changed."""
    first_gap, idle = target - relaxation.bound, 0
    while idle < patience and target - relaxation.bound >= 0.6 * first_gap:
        work = advance(walk, target - relaxation.bound, WORK_PER_TURN)
        idle += work + 10_000
        if target + walk.excess.max() < incumbent.makespan:
            incumbent.offer(walk.machine)
            work, idle = work + 100_000 + 50 * len(walk.machine), 0
        yield work + 10_000
        aim = max(min(target, incumbent.aim(_AMBITION)), incumbent.bound)
        walk.excess[:] += target - aim
        target = aim
