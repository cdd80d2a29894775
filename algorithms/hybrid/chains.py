"""Tabu search for a schedule within a target, over shifts, swaps and two-step ejection chains.

It lowers Σ reduced cost + Σ_i weight_i·overload_i. At a local minimum the weights of overloaded
machines rise, after Yagiura, Ibaraki and Glover (2004). Each machine keeps its jobs' possible
moves sorted by cost, so a scan stops at the first that cannot win.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.compiled import inlined, kernel
from algorithms.hybrid.candidates import Candidates
from algorithms.randomness import Stream, below, uniform
from instances.instance import Floats, Ints

# Tuned on generated instances like Braun's, of 512 × 16 and 1024 × 32.
_TENURE = 3  # a moved job rests for 1 to this many steps
_RISE = 1.05  # of an overloaded machine's weight
_FALL = 0.88  # of all weights, while reduced costs eat too much of the gap:
_SLACK = 0.33  # less than this share of it is left as idle time
_FORGET = 0.004  # how fast the weights' ratios return to those of the prices
_TIDY = 0.1  # the share of steps that only look for a gain, on any machine
_HOPE = 0.15  # how much a second move may repay, in gaps for each machine
_MOST_LOOKS = 20_000

# A job's move off its machine: the change in reduced cost, and its time here and there.
EXIT = np.dtype([("cost", "f8"), ("here", "f8"), ("there", "f8"), ("job", "u4"), ("to", "u4")])


class Walk(NamedTuple):
    times: Floats
    prices: Floats
    stream: Stream
    candidates: Candidates
    machine: Ints  # of each job
    excess: Floats  # each machine's load, less the target
    weight: Floats
    exits: NDArray[Any]  # each machine's, from `first` to `end`, cheapest first
    first: Ints
    end: Ints
    rests_until: Ints  # the step up to which a job may not move
    steps: Ints  # one value


def new_walk(
    times: Floats, prices: Floats, stream: Stream, candidates: Candidates, target: float
) -> Walk:
    """A walk with no job placed yet."""
    n, m = times.shape
    listed = np.arange(candidates.machine.shape[1]) < candidates.size[:, None]
    others = np.repeat(candidates.size - 1, candidates.size)
    room = np.bincount(candidates.machine[listed], others, m).astype(np.int64)
    first = room.cumsum() - room
    return Walk(
        times,
        prices,
        stream,
        candidates,
        machine=np.zeros(n, np.int64),
        excess=np.full(m, -float(target)),
        weight=prices.copy(),
        exits=np.empty(room.sum(), EXIT),
        first=first,
        end=first.copy(),
        rests_until=np.zeros(n, np.int64),
        steps=np.zeros(1, np.int64),
    )


@kernel
def place_jobs(walk: Walk, jobs: Ints) -> int:
    """Put each of these jobs where it costs least. Return the work done."""
    work = 0
    for job in jobs:
        best, least = 0, np.inf
        for k in range(walk.candidates.size[job]):
            machine = walk.candidates.machine[job, k]
            cost = walk.candidates.cost[job, k] + _penalty(walk, machine, walk.times[job, machine])
            if cost < least:
                best, least = machine, cost
        work += _arrive(walk, job, best)
    return work


@kernel
def advance(walk: Walk, gap: float, allowed_work: int) -> int:
    """Step until no machine is overloaded or the work is spent. `gap` is target less LP bound."""
    work, n_machines = 0, len(walk.excess)
    while work < allowed_work:
        origin = _random_overloaded(walk)
        if origin < 0:
            break
        tidying = uniform(walk.stream) < _TIDY
        origin = below(walk.stream, n_machines) if tidying else origin
        walk.steps[0] += 1
        cost, first, second, looks = _best_chain(walk, origin, _HOPE * gap / n_machines)
        work += 100 + 6 * n_machines + 6 * looks
        if first >= 0 and (cost < 0 or not tidying):
            job, to = walk.exits[max(second, 0)].job, walk.exits[max(second, 0)].to
            work += _move(walk, walk.exits[first].job, walk.exits[first].to)
            work += _move(walk, job, to) if second >= 0 else 0
        if cost >= 0 and not tidying:
            _reweigh(walk, gap)
    return work


@inlined
def _random_overloaded(walk: Walk) -> int:
    count = 0
    for machine in range(len(walk.excess)):
        count += walk.excess[machine] > 0
    chosen, skip = -1, below(walk.stream, count)
    while count and skip >= 0:
        chosen += 1
        skip -= walk.excess[chosen] > 0
    return chosen


@inlined
def _penalty(walk: Walk, machine: int, change: float) -> float:
    excess = walk.excess[machine]
    penalty: float = walk.weight[machine] * (max(excess + change, 0.0) - max(excess, 0.0))
    return penalty


@inlined
def _best_chain(walk: Walk, origin: int, hope: float) -> tuple[float, int, int, int]:
    """The cost of the best chain out of a machine, its one or two exits, and the exits seen.

    The second move leaves whichever of the two machines the first one left worse off.
    """
    excess, weight = walk.excess, walk.weight
    best, first, second, looks = np.inf, -1, -1, 0
    over = excess[origin]
    relief = weight[origin] * max(over, 0.0)
    for k in range(walk.first[origin], walk.end[origin]):
        move = walk.exits[np.uint64(k)]
        if move.cost - relief - hope >= best or looks > _MOST_LOOKS:
            break
        looks += 3
        if walk.rests_until[move.job] >= walk.steps[0]:
            continue
        there = excess[move.to]
        stays = weight[origin] * max(over - move.here, 0.0)
        spills = weight[move.to] * max(there + move.there, 0.0)
        cost = move.cost - relief + stays + spills - weight[move.to] * max(there, 0.0)
        if cost < best:
            best, first, second = cost, k, -1
        if max(stays, spills) > 0:
            excess[origin], excess[move.to] = over - move.here, there + move.there
            source = np.int64(move.to) if spills > stays else origin
            total, following, seen = _best_exit(walk, source, move.job, cost, best)
            excess[origin], excess[move.to] = over, there
            looks += seen
            if following >= 0:
                best, first, second = total, k, following
    return best, first, second, looks


@inlined
def _best_exit(
    walk: Walk, source: Any, moved: int, paid: float, best: float
) -> tuple[float, int, int]:
    """The exit from an overloaded machine that brings `paid` furthest below `best`, or -1."""
    over, weight = walk.excess[source], walk.weight[source]
    relieved = paid - weight * over
    chosen, k, end = -1, walk.first[source], walk.end[source]
    while k < end and relieved + walk.exits[np.uint64(k)].cost < best:
        move = walk.exits[np.uint64(k)]
        cost = relieved + move.cost + weight * max(over - move.here, 0.0)
        cost += _penalty(walk, move.to, move.there)
        if cost < best and move.job != moved and walk.rests_until[move.job] < walk.steps[0]:
            best, chosen = cost, k
        k += 1
    return best, chosen, k - walk.first[source]


@inlined
def _reweigh(walk: Walk, gap: float) -> None:
    idle = total = 0.0
    for machine in range(len(walk.excess)):
        idle -= walk.prices[machine] * walk.excess[machine]
        total += walk.weight[machine]
    too_strict = (idle < _SLACK * gap and total > 0.05) or total > 100
    for machine in range(len(walk.excess)):
        weight = walk.weight[machine] + _FORGET * (
            total * walk.prices[machine] - walk.weight[machine]
        )
        rise = _RISE if walk.excess[machine] > 0 else 1.0
        walk.weight[machine] = weight * rise * (_FALL if too_strict else 1.0)


@kernel
def _move(walk: Walk, job: int, to: int) -> int:
    machine, exits = walk.machine[job], walk.exits
    walk.excess[machine] -= walk.times[job, machine]
    kept = walk.first[machine]
    for k in range(kept, walk.end[machine]):
        stays = exits[np.uint64(k)].job != job
        exits[np.uint64(kept)] = exits[np.uint64(k)]
        kept += stays
    walk.end[machine] = kept
    walk.rests_until[job] = walk.steps[0] + 1 + below(walk.stream, _TENURE)
    return int(2 * (kept - walk.first[machine]) + _arrive(walk, np.int64(job), np.int64(to)))


@kernel
def _arrive(walk: Walk, job: Any, machine: Any) -> int:
    """Put a job on a machine, and merge its exits into that machine's, from the dearest down."""
    machines, costs = walk.candidates.machine[job], walk.candidates.cost[job]
    count, exits, first = walk.candidates.size[job], walk.exits, walk.first[machine]
    walk.machine[job] = machine
    walk.excess[machine] += walk.times[job, machine]
    own = 0
    while machines[own] != machine:
        own += 1
    old = walk.end[machine] - 1
    walk.end[machine] += count - 1
    slot = walk.end[machine] - 1
    for k in range(count - 1, -1, -1):
        if k != own:
            cost = costs[k] - costs[own]
            while old >= first and exits[np.uint64(old)].cost > cost:
                exits[np.uint64(slot)] = exits[np.uint64(old)]
                slot, old = slot - 1, old - 1
            new = exits[slot]
            new.cost, new.job, new.to = cost, job, machines[k]
            new.here, new.there = walk.times[job, machine], walk.times[job, machines[k]]
            slot -= 1
    return int(100 + 2 * (walk.end[machine] - slot))
