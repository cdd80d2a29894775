"""Tabu search for a schedule within a target, over shifts, swaps and two-step ejection chains.

It minimises Σ reduced cost + Σ_i weight_i·overload_i. At a local minimum the weights of overloaded
machines rise, after Yagiura, Ibaraki and Glover (2004). Each machine keeps its jobs' possible
moves sorted by cost, so a scan can stop at the first move that is too expensive.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.compiled import inlined, kernel
from algorithms.hybrid.assignment.candidates import Candidates
from algorithms.randomness import Stream, below, uniform
from instances.instance import Floats, Ints

# Tuned on generated instances like Braun's, of 512 × 16 and 1024 × 32.
_TENURE = 3  # A moved job is tabu for 1 to this many steps.
_RISE = 1.05  # At a local minimum, the weight of each overloaded machine grows by this factor.
_FALL = 0.88  # All weights shrink by this factor while the reduced costs are too high,
_IDLE_SHARE = 0.33  # that is, while less than this share of the slack is left as idle time.
_FORGET = 0.004  # How fast the ratios of the weights return to those of the multipliers.
_DESCENT = 0.1  # This share of the steps starts at any machine, and takes only improving moves.
_LOOK_AHEAD = 0.15  # The gain that a second move may bring, as a share of the slack per machine.
_MOST_LOOKS = 20_000  # A step stops its scan after about this many moves.

# A possible move of a job: the change in reduced cost, and its time here and on the machine `to`.
MOVE = np.dtype(
    (np.record, [("cost", "f8"), ("here", "f8"), ("there", "f8"), ("job", "u4"), ("to", "u4")])
)


class TabuState(NamedTuple):
    """The state of one run of the tabu search."""

    times: Floats
    multipliers: Floats
    stream: Stream
    candidates: Candidates
    machine: Ints  # of each job
    excess: Floats  # each machine's load, less its capacity
    weight: Floats
    moves: NDArray[Any]  # those off each machine, from `first` to `end`, cheapest first
    first: Ints
    end: Ints
    tabu_until: Ints  # the step up to which a job may not move
    steps: Ints  # one value


def new_tabu_state(
    times: Floats, multipliers: Floats, stream: Stream, candidates: Candidates, capacity: Floats
) -> TabuState:
    """Make a state in which no job is placed yet."""
    n, m = times.shape
    listed = np.arange(candidates.machine.shape[1]) < candidates.size[:, None]
    others = np.repeat(candidates.size - 1, candidates.size)
    room = np.bincount(candidates.machine[listed], others, m).astype(np.int64)
    first = room.cumsum() - room
    return TabuState(
        times,
        multipliers,
        stream,
        candidates,
        machine=np.zeros(n, np.int64),
        excess=-capacity,
        weight=multipliers.copy(),
        moves=np.empty(room.sum(), MOVE),
        first=first,
        end=first.copy(),
        tabu_until=np.zeros(n, np.int64),
        steps=np.zeros(1, np.int64),
    )


@kernel
def place_jobs(tabu: TabuState, jobs: Ints) -> int:
    """Put each of these jobs where it costs least. Return the work done."""
    work = 0
    for job in jobs:
        best, least = 0, np.inf
        for k in range(tabu.candidates.size[job]):
            machine = tabu.candidates.machine[job, k]
            cost = tabu.candidates.cost[job, k] + _penalty(tabu, machine, tabu.times[job, machine])
            if cost < least:
                best, least = machine, cost
        work += _arrive(tabu, job, best)
    return work


@kernel
def advance(tabu: TabuState, slack: float, allowed_work: int) -> int:
    """Take steps until no machine is overloaded or the work is used up. Return the work done."""
    work, n_machines = 0, len(tabu.excess)
    while work < allowed_work:
        origin = _random_overloaded(tabu)
        if origin < 0:
            break
        descending = uniform(tabu.stream) < _DESCENT
        origin = below(tabu.stream, n_machines) if descending else origin
        tabu.steps[0] += 1
        cost, first, second, looks = _best_chain(tabu, origin, _LOOK_AHEAD * slack / n_machines)
        work += 100 + 6 * n_machines + 6 * looks
        if first >= 0 and (cost < 0 or not descending):
            job, to = tabu.moves[max(second, 0)].job, tabu.moves[max(second, 0)].to
            work += _move(tabu, tabu.moves[first].job, tabu.moves[first].to)
            work += _move(tabu, job, to) if second >= 0 else 0
        if cost >= 0 and not descending:
            _update_weights(tabu, slack)
    return work


@inlined
def _random_overloaded(tabu: TabuState) -> int:
    """Choose one of the overloaded machines at random, or -1 if there is none."""
    count = 0
    for machine in range(len(tabu.excess)):
        count += tabu.excess[machine] > 0
    chosen, skip = -1, below(tabu.stream, count)
    while count and skip >= 0:
        chosen += 1
        skip -= tabu.excess[chosen] > 0
    return chosen


@inlined
def _penalty(tabu: TabuState, machine: int, change: float) -> float:
    excess = tabu.excess[machine]
    penalty: float = tabu.weight[machine] * (max(excess + change, 0.0) - max(excess, 0.0))
    return penalty


@inlined
def _best_chain(tabu: TabuState, origin: int, look_ahead: float) -> tuple[float, int, int, int]:
    """Find the best chain of one or two moves off a machine.

    Return its cost, its moves (or -1), and the number of moves looked at. The second move starts
    from the machine that has the higher penalty after the first move.
    """
    excess, weight = tabu.excess, tabu.weight
    best, first, second, looks = np.inf, -1, -1, 0
    over = excess[origin]
    relief = weight[origin] * max(over, 0.0)
    for k in range(tabu.first[origin], tabu.end[origin]):
        move = tabu.moves[np.uint64(k)]
        if move.cost - relief - look_ahead >= best or looks > _MOST_LOOKS:
            break
        looks += 3
        if tabu.tabu_until[move.job] >= tabu.steps[0]:
            continue
        there = excess[move.to]
        penalty_here = weight[origin] * max(over - move.here, 0.0)
        penalty_there = weight[move.to] * max(there + move.there, 0.0)
        cost = move.cost - relief + penalty_here + penalty_there
        cost -= weight[move.to] * max(there, 0.0)
        if cost < best:
            best, first, second = cost, k, -1
        if max(penalty_here, penalty_there) > 0:
            excess[origin], excess[move.to] = over - move.here, there + move.there
            source = np.int64(move.to) if penalty_there > penalty_here else origin
            total, following, seen = _best_second_move(tabu, source, move.job, cost, best)
            excess[origin], excess[move.to] = over, there
            looks += seen
            if following >= 0:
                best, first, second = total, k, following
    return best, first, second, looks


@inlined
def _best_second_move(
    tabu: TabuState, source: Any, moved: int, paid: float, best: float
) -> tuple[float, int, int]:
    """Find the move off an overloaded machine that takes the cost `paid` furthest below `best`."""
    over, weight = tabu.excess[source], tabu.weight[source]
    relieved = paid - weight * over
    chosen, k, end = -1, tabu.first[source], tabu.end[source]
    while k < end and relieved + tabu.moves[np.uint64(k)].cost < best:
        move = tabu.moves[np.uint64(k)]
        cost = relieved + move.cost + weight * max(over - move.here, 0.0)
        cost += _penalty(tabu, move.to, move.there)
        if cost < best and move.job != moved and tabu.tabu_until[move.job] < tabu.steps[0]:
            best, chosen = cost, k
        k += 1
    return best, chosen, k - tabu.first[source]


@inlined
def _update_weights(tabu: TabuState, slack: float) -> None:
    idle = total = 0.0
    for machine in range(len(tabu.excess)):
        idle -= tabu.multipliers[machine] * tabu.excess[machine]
        total += tabu.weight[machine]
    too_strict = (idle < _IDLE_SHARE * slack and total > 0.05) or total > 100
    for machine in range(len(tabu.excess)):
        weight = tabu.weight[machine] + _FORGET * (
            total * tabu.multipliers[machine] - tabu.weight[machine]
        )
        rise = _RISE if tabu.excess[machine] > 0 else 1.0
        tabu.weight[machine] = weight * rise * (_FALL if too_strict else 1.0)


@kernel
def _move(tabu: TabuState, job: int, to: int) -> int:
    """Move a job to another machine, and make it tabu. Return the work done."""
    machine, moves = tabu.machine[job], tabu.moves
    tabu.excess[machine] -= tabu.times[job, machine]
    kept = tabu.first[machine]
    for k in range(kept, tabu.end[machine]):
        stays = moves[np.uint64(k)].job != job
        moves[np.uint64(kept)] = moves[np.uint64(k)]
        kept += stays
    tabu.end[machine] = kept
    tabu.tabu_until[job] = tabu.steps[0] + 1 + below(tabu.stream, _TENURE)
    return int(2 * (kept - tabu.first[machine]) + _arrive(tabu, np.int64(job), np.int64(to)))


@kernel
def _arrive(tabu: TabuState, job: Any, machine: Any) -> int:
    """Put a job on a machine, and merge its moves into that machine's list, from the end."""
    machines, costs = tabu.candidates.machine[job], tabu.candidates.cost[job]
    count, moves, first = tabu.candidates.size[job], tabu.moves, tabu.first[machine]
    tabu.machine[job] = machine
    tabu.excess[machine] += tabu.times[job, machine]
    own = 0
    while machines[own] != machine:
        own += 1
    old = tabu.end[machine] - 1
    tabu.end[machine] += count - 1
    slot = tabu.end[machine] - 1
    for k in range(count - 1, -1, -1):
        if k != own:
            cost = costs[k] - costs[own]
            while old >= first and moves[np.uint64(old)].cost > cost:
                moves[np.uint64(slot)] = moves[np.uint64(old)]
                slot, old = slot - 1, old - 1
            new = moves[slot]
            new.cost, new.job, new.to = cost, job, machines[k]
            new.here, new.there = tabu.times[job, machine], tabu.times[job, machines[k]]
            slot -= 1
    return int(100 + 2 * (tabu.end[machine] - slot))
