"""Restarts of the tabu search, each with a new first schedule and new candidates."""

import itertools
import math

import numpy as np

from algorithms.hybrid.assignment.candidates import choose
from algorithms.hybrid.assignment.tabu_search import TabuState, advance, new_tabu_state, place_jobs
from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.parts import WORK_PER_TURN, Part
from algorithms.hybrid.relaxation import Relaxation
from algorithms.randomness import Stream
from instances.instance import Floats

# Tuned on generated instances like Braun's, and on the families of Fanjul-Peyro and Ruiz.
_STEP = 0.02  # A run tries to close this share of the gap between the makespan and the bound.
# The highest reduced cost of a candidate, in multiples of the slack per machine.
_REACHES = (3.5, 2.5, 6.0, 3.5, math.inf)
# The work that a run may do without an improvement. It grows by a quarter with each restart.
_SHORTEST, _LONGEST = 5e6, 2e8
_JOBS_PER_TURN = 256


def restart_tabu_search(incumbent: Incumbent, relaxation: Relaxation, stream: Stream) -> Part:
    """Start the tabu search again and again, without end."""
    times = incumbent.instance.times
    n, m = times.shape
    # With many jobs to a machine, a schedule lies within about one job of the LP bound.
    one_job = (incumbent.bound - relaxation.bound + relaxation.total_cost) * m / n
    target = float(min(incumbent.target, math.ceil(incumbent.bound + one_job)))
    work = _SHORTEST
    for reach in itertools.cycle(_REACHES):
        # The second term keeps the machines that are tied, up to the error of the smoothing.
        within = relaxation.slack(target) * min(1.0, reach / m) + 1e-4 * relaxation.total_cost / n
        most = min(m, max(4, min(16, 100_000 // n)))
        candidates = choose(times, relaxation, stream, target, within, most)
        capacity = _capacity(relaxation, target)
        tabu = new_tabu_state(times, relaxation.multipliers, stream, candidates, capacity)
        yield 100_000 + 3 * times.size
        regret = np.where(candidates.size > 1, candidates.cost[:, 1], np.inf)
        order = np.argsort(-regret, kind="stable")
        for first in range(0, n, _JOBS_PER_TURN):
            yield place_jobs(tabu, order[first : first + _JOBS_PER_TURN])
        yield from _follow(tabu, incumbent, relaxation, target, work + 20_000 * n)
        target, work = incumbent.aim(_STEP), min(1.25 * work, _LONGEST)


def _follow(
    tabu: TabuState, incumbent: Incumbent, relaxation: Relaxation, target: float, patience: float
) -> Part:
    """Lower the target whenever it is met, until progress stops or the candidates are outdated."""
    first_slack = slack = relaxation.slack(target)
    # Below this target, a machine that may be a candidate can no longer be used.
    last_ready = relaxation.offsets[relaxation.offsets <= target].max()
    idle = 0
    while idle < patience and slack >= 0.6 * first_slack and target >= last_ready:
        work = advance(tabu, slack, WORK_PER_TURN)
        idle += work + 10_000
        if target + tabu.excess.max() < incumbent.makespan:
            incumbent.offer(tabu.machine)
            work, idle = work + 100_000 + 50 * len(tabu.machine), 0
        yield work + 10_000
        aim = max(min(target, incumbent.aim(_STEP)), incumbent.bound)
        if aim != target:
            tabu.excess[:] += _capacity(relaxation, target) - _capacity(relaxation, aim)
            target, slack = aim, relaxation.slack(aim)


def _capacity(relaxation: Relaxation, target: float) -> Floats:
    return np.maximum(target - relaxation.offsets, 0.0)
