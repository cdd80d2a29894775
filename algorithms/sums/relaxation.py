"""A Lagrangian bound: each machine takes its best path, and is paid a multiplier for each job.

The bound is the sum of the multipliers plus the net costs of the paths (van den Akker, Hoogeveen
and van de Velde 1999). The volume algorithm (Barahona and Anbil 2000) raises it, and estimates how
much of each arc the best mix of paths uses, which is the arc's *flow*.
"""

from typing import NamedTuple

import numpy as np

from algorithms.compiled import inlined, kernel
from algorithms.hybrid.parts import WORK_PER_TURN, Part
from algorithms.sums.arcs import Arcs, Indices
from instances.instance import Floats

_BOUND, _STEP, _FAILURES, _WEIGHT = range(4)
# The step grows when it succeeds, and shrinks after some failures, as Barahona and Anbil advise.
_GROW, _LONGEST_STEP, _SHRINK, _PATIENCE = 1.1, 2.0, 0.66, 10


class _Ascent(NamedTuple):
    """The state of the volume algorithm. The vectors have one more entry, for waiting."""

    best: Floats
    trial: Floats
    slope: Floats  # 1 − how often the paths at `trial` take each job
    direction: Floats
    scale: Floats  # how fast each multiplier moves
    flow: Floats  # by arc, times a common factor
    numbers: Floats
    value: Floats  # scratch space by time: the net cost of the best path to there, and its last arc
    last: Indices
    link: Indices  # by arc: the one before it on its best path
    path: Indices  # the arcs of the best paths at `trial`


class Relaxation:
    """Some arcs, with the best multipliers that are known for them."""

    def __init__(self, arcs: Arcs, multipliers: Floats, scale: Floats, step: float) -> None:
        n_nodes, n_jobs = int(arcs.end.max(initial=0)) + 1, len(multipliers)
        self.arcs = arcs
        self._state = _Ascent(
            np.append(multipliers, 0.0),
            trial=np.zeros(n_jobs + 1),
            slope=np.zeros(n_jobs + 1),
            direction=np.zeros(n_jobs + 1),
            scale=np.append(scale, 0.0),
            flow=np.zeros(len(arcs.job)),
            numbers=np.array([-np.inf, step, 0.0, 1.0]),
            value=np.zeros(n_nodes),
            last=np.zeros(n_nodes, np.int32),
            link=np.zeros(len(arcs.job), np.int32),
            path=np.zeros(len(arcs.job), np.int32),
        )

    @property
    def multipliers(self) -> Floats:
        return self._state.best[:-1]

    @property
    def bound(self) -> float:
        bound = float(self._state.numbers[_BOUND]) - self._margin
        return bound if bound < np.inf else -np.inf  # An overflow proves nothing.

    @property
    def _margin(self) -> float:
        """This is more than the rounding error of the sums."""
        return 1e-12 * float(abs(self._state.best).sum() * self.arcs.copies.sum())

    @property
    def flow(self) -> Floats:
        flow: Floats = self._state.flow / self._state.numbers[_WEIGHT]
        return flow

    def lengthen_step(self, least: float) -> None:
        self._state.numbers[_STEP] = max(self._state.numbers[_STEP], least)

    def ascend(self, steps: int, target: float, aim: float, blend: float) -> Part:
        """Take steps towards the value `aim`, until the bound is over `target`."""
        work = (
            2 * len(self.arcs.job)
            + len(self._state.value) * len(self.arcs.copies)
            + 8 * len(self.multipliers)
        )
        while steps > 0 and self.bound <= target:
            some = min(steps, 1 + WORK_PER_TURN // work)
            _ascend(self.arcs, self._state, some, target + self._margin, aim, blend)
            steps -= some
            yield some * work + 5000

    def rule_out(self, target: float) -> int:
        """Drop each arc that no schedule within `target` uses. Return the work of that."""
        state, extra = self._state, np.empty(len(self.arcs.job))
        bound = _extra_costs(self.arcs, state, extra)
        is_kept = ~(bound + extra - 2 * self._margin > target)  # An overflow must rule nothing out.
        self.arcs, self._state = self.arcs.take(is_kept), state._replace(flow=state.flow[is_kept])
        return 15 * len(extra) + 30_000


@inlined
def _best_path(arcs: Arcs, state: _Ascent, group: int, paid: Floats) -> int:
    """Find a group's best path to each time, and return the time at which the best of all ends."""
    value, last, link = state.value, state.last, state.link
    for time in range(len(value)):
        value[time] = np.inf
    value[0], last[0] = 0.0, -1
    for arc in range(np.uint64(arcs.first[group]), np.uint64(arcs.first[group + 1])):
        start, end = np.uint32(arcs.start[arc]), np.uint32(arcs.end[arc])
        through = value[start] + (arcs.cost[arc] - paid[np.uint32(arcs.job[arc])])
        if through < value[end]:
            link[arc] = last[start]
            value[end], last[end] = through, arc
    best = 0
    for time in range(len(value)):
        if value[time] < value[best]:
            best = time
    return best


@kernel
def _ascend(
    arcs: Arcs, state: _Ascent, steps: int, target: float, aim: float, most_blend: float
) -> None:
    numbers, slope, direction, scale = state.numbers, state.slope, state.direction, state.scale
    for _ in range(steps):
        is_first, norm = numbers[_BOUND] == -np.inf, 0.0
        for job in range(len(slope)):
            norm += scale[job] * direction[job] ** 2
        if numbers[_BOUND] > target or (norm == 0 and not is_first):
            return
        length = 0.0 if is_first else numbers[_STEP] * (aim - numbers[_BOUND]) / norm
        bound, n_used = 0.0, 0
        for job in range(len(slope)):
            state.trial[job] = state.best[job] + length * scale[job] * direction[job]
            bound, slope[job] = bound + state.trial[job], 1.0
        for group in range(len(arcs.copies)):
            end = _best_path(arcs, state, group, state.trial)
            bound, arc = bound + arcs.copies[group] * state.value[end], state.last[end]
            while arc >= 0:
                slope[arcs.job[arc]] -= arcs.copies[group]
                state.path[n_used], n_used, arc = arc, n_used + 1, state.link[arc]
        own = mixed = 0.0
        for job in range(len(slope)):
            own += scale[job] * slope[job] ** 2
            mixed += scale[job] * slope[job] * direction[job]
        # The new slope gets the share that makes the direction shortest, within limits.
        blend = (norm - mixed) / max(norm - 2 * mixed + own, 1e-300)
        blend = min(max(blend, most_blend / 10), most_blend)
        if is_first or own == 0:  # Then the paths are a schedule, or all that is known.
            blend = 1.0
        for job in range(len(slope)):
            direction[job] += blend * (slope[job] - direction[job])
        _blend_flow(state, n_used, blend)
        if bound > numbers[_BOUND]:
            numbers[_BOUND], numbers[_FAILURES] = bound, 0
            numbers[_STEP] = min(numbers[_STEP] * (_GROW if mixed >= 0 else 1.0), _LONGEST_STEP)
            for job in range(len(slope)):
                state.best[job] = state.trial[job]
        else:
            numbers[_FAILURES] += 1
            numbers[_STEP] *= _SHRINK if numbers[_FAILURES] % _PATIENCE == 0 else 1.0


@inlined
def _blend_flow(state: _Ascent, n_used: int, blend: float) -> None:
    """Give the newest paths a share of the flow. The common factor grows, so the rest shrinks."""
    numbers = state.numbers
    if blend == 1 or numbers[_WEIGHT] > 1e100:
        for arc in range(len(state.flow)):
            state.flow[arc] *= (1 - blend) / numbers[_WEIGHT]
        numbers[_WEIGHT] = 1.0
    else:
        numbers[_WEIGHT] /= 1 - blend
    for arc in state.path[:n_used]:
        state.flow[arc] += blend * numbers[_WEIGHT]


@kernel
def _extra_costs(arcs: Arcs, state: _Ascent, extra: Floats) -> float:
    """Find how much more than its group's best path a path through each arc costs.

    Return the bound at the best multipliers.
    """
    value, paid, bound = state.value, state.best, 0.0
    for multiplier in paid:
        bound += multiplier
    for group in range(len(arcs.copies)):
        first, stop = arcs.first[group], arcs.first[group + 1]
        for time in range(len(value)):
            value[time] = 0.0  # Here it is the net cost of the best path from each time on.
        for arc in range(stop - 1, first - 1, -1):
            extra[arc] = value[arcs.end[arc]] + (arcs.cost[arc] - paid[arcs.job[arc]])
            value[arcs.start[arc]] = min(value[arcs.start[arc]], extra[arc])
        least = value[0]
        bound += arcs.copies[group] * least
        for time in range(len(value)):
            value[time] = np.inf if time else 0.0
        for arc in range(first, stop):
            before = value[arcs.start[arc]]
            extra[arc] += before - least
            through = before + (arcs.cost[arc] - paid[arcs.job[arc]])
            value[arcs.end[arc]] = min(value[arcs.end[arc]], through)
    return bound
