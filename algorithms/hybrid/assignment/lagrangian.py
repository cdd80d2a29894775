"""The Lagrangian relaxation, which rules out a target makespan with one knapsack for each machine.

Each job gets a multiplier, which is its profit in every knapsack. If the machines together cannot
pack as much profit as all the jobs have, no schedule meets the target (Åblad, Strömberg and
Spensieri 2021). The profit that they can pack beyond that is the *surplus*. The volume algorithm
(Barahona and Anbil 2000) changes the multipliers to lower it.
"""

from typing import Any, NamedTuple

import numpy as np

from algorithms.compiled import inlined, kernel
from algorithms.hybrid.assignment.counts import (
    PRICE_STEPS,
    Counts,
    conclude,
    error_of_prices,
    load_priced,
    new_counts,
    open_limits,
    room_of,
)
from algorithms.hybrid.assignment.knapsack import Knapsack, new_knapsack, pack
from algorithms.hybrid.pairs import (
    INFEASIBLE,
    OPEN,
    SOLVED,
    STALLED,
    Pairs,
)
from instances.instance import Floats

# The multipliers are kept at a mean of 1. This much is added to the surplus for each job, which is
# far more than the rounding error of their sums. The counts' prices have their own margin.
_TOLERANCE = 1e-10


class Multipliers(NamedTuple):
    """The state of the volume algorithm, with an entry for each job."""

    best: Floats
    trial: Floats
    subgradient: Floats  # 1, less the number of knapsacks that hold the job at `trial`
    direction: Floats  # a running mean of the subgradients


class Losses(NamedTuple):
    """How much of the surplus a schedule must lose by a decision, at the trial multipliers."""

    if_used: Floats  # for each pair
    if_unused: Floats
    if_job_unused: Floats  # the sum of `if_unused` over each job's pairs


class Dual(NamedTuple):
    pairs: Pairs
    counts: Counts
    multipliers: Multipliers
    losses: Losses
    profit: Floats  # of each pair: its job's trial multiplier
    share: Floats  # for each pair, a running mean of whether it was packed
    sack: Knapsack
    packings: Floats  # for each machine, its latest knapsack's upper bound and price of time
    surplus: Floats  # one value: the least so far
    step: Floats  # one value: the factor of the step length


class Effort(NamedTuple):
    """How hard the volume algorithm works on a node."""

    blend: float  # the weight of the newest packing in the running means
    first_step: float
    grow: float  # The step is multiplied by this after an improvement,
    shrink: float  # and by this otherwise.
    least_step: float  # Below this step, the node has stalled.
    overshoot: float  # A step aims at a surplus this far below zero.
    precision: float  # the share of the surplus by which the knapsacks' bounds may be too high
    usual_surplus: float = 0.1  # The knapsacks are at least as precise as they would be for this.
    # A pair is forbidden once it would lose this share of the surplus. Below 1, it is a heuristic.
    caution: float = 1.0


def new_dual(pairs: Pairs, multipliers: Floats) -> Dual:
    n_jobs, n_pairs = len(multipliers), len(pairs.job)
    return Dual(
        pairs,
        new_counts(pairs),
        Multipliers(multipliers.copy(), *np.zeros((3, n_jobs))),
        Losses(np.zeros(n_pairs), np.zeros(n_pairs), np.zeros(n_jobs)),
        profit=np.zeros(n_pairs),
        share=np.zeros(n_pairs),
        sack=new_knapsack(n_jobs),
        packings=np.zeros((len(pairs.end), 2)),
        surplus=np.zeros(1),
        step=np.zeros(1),
    )


def begin(dual: Dual, target: int, effort: Effort) -> int:
    """Start on the node that `pairs.allowed` describes, and return its state."""
    dual.surplus[0], dual.step[0] = np.inf, effort.first_step
    dual.multipliers.direction[:] = 0.0
    return conclude(dual.pairs, dual.counts, target)


@kernel
def improve(dual: Dual, target: int, effort: Effort, allowed_work: int) -> tuple[int, int]:
    """Take steps of the volume algorithm. Return the node's state and the work done."""
    multipliers, work = dual.multipliers, 0
    while work < allowed_work:
        blend = 1.0 if dual.surplus[0] == np.inf else effort.blend
        undecided = _take_step(dual, effort)
        tolerance = effort.precision * min(dual.surplus[0], effort.usual_surplus)
        surplus, spent = pack_all(dual, blend, tolerance, np.int64(PRICE_STEPS))
        surplus += _TOLERANCE * undecided + error_of_prices(dual.pairs, dual.counts)
        work += spent
        if surplus < 0:
            return INFEASIBLE, work
        agreement, unpacked = _update_direction(multipliers, blend)
        if unpacked == 0:
            return SOLVED, work
        if surplus < dual.surplus[0] * (1 - 1e-4):
            dual.surplus[0] = surplus
            dual.step[0] = min(dual.step[0] * (effort.grow if agreement >= 0 else 1.0), 2.0)
            for job in range(len(multipliers.best)):
                multipliers.best[job] = multipliers.trial[job]
            changed = _forbid_pairs(dual, surplus * effort.caution)
            state = conclude(dual.pairs, dual.counts, target) if changed else OPEN
            if state != OPEN:
                return state, work
        else:
            dual.step[0] *= effort.shrink
            if dual.step[0] < effort.least_step:
                return STALLED, work
    return OPEN, work


@inlined
def _take_step(dual: Dual, effort: Effort) -> int:
    """Set the trial multipliers, with a mean of 1 over the undecided jobs. Count those jobs."""
    best, trial, subgradient, direction = dual.multipliers
    choices, norm, total, undecided = dual.pairs.choices, 0.0, 0.0, 0
    _keep_differences(dual)
    for job in range(len(best)):
        if choices[job] > 1:
            norm += direction[job] ** 2
            undecided += 1
    length = dual.step[0] * (dual.surplus[0] + effort.overshoot) / norm if norm > 0 else 0.0
    for job in range(len(best)):
        trial[job], subgradient[job], dual.losses.if_job_unused[job] = best[job], 0.0, 0.0
        if choices[job] > 1:
            trial[job], subgradient[job] = max(best[job] + length * direction[job], 1e-6), 1.0
            total += trial[job]
    for job in range(len(best)):
        trial[job] *= undecided / total
    for machine in range(len(dual.counts.price) if dual.surplus[0] == np.inf else 0):
        dual.counts.price[machine] *= undecided / total
    return undecided


@inlined
def _keep_differences(dual: Dual) -> None:
    """If every machine must take its highest count, do not let the multipliers become equal.

    Equal multipliers then have a surplus of zero, which proves nothing and guides nothing.
    """
    best, _, _, direction = dual.multipliers
    choices, spare, undecided, total = dual.pairs.choices, 0, 0, 0.0
    for machine in range(len(dual.pairs.end)):
        spare += open_limits(dual.counts, machine)[1]
    for job in range(len(best)):
        undecided, total = undecided + (choices[job] > 1), total + best[job] * (choices[job] > 1)
    along, size, mean = 0.0, 1e-30, total / undecided
    for job in range(len(best) if spare == undecided else 0):
        difference = (best[job] - mean) * (choices[job] > 1)
        along, size = along + difference * direction[job], size + difference**2
    for job in range(len(best) if spare == undecided else 0):
        direction[job] -= along / size * (best[job] - mean)


@inlined
def _update_direction(multipliers: Multipliers, blend: float) -> tuple[float, int]:
    """Blend the subgradient into the direction.

    Return its product with the old direction, and the number of jobs that are in no knapsack.
    """
    _, _, subgradient, direction = multipliers
    agreement, unpacked = 0.0, 0
    for job in range(len(subgradient)):
        agreement += subgradient[job] * direction[job]
        direction[job] += blend * (subgradient[job] - direction[job])
        unpacked += subgradient[job] > 0
    return agreement, unpacked


@kernel
def pack_all(dual: Dual, blend: float, tolerance: float, price_steps: Any) -> tuple[float, int]:
    """Solve each machine's knapsack at the trial multipliers. Return the surplus and the work."""
    pairs, losses, sack = dual.pairs, dual.losses, dual.sack
    _, trial, subgradient, _ = dual.multipliers
    surplus, work = 0.0, 6 * len(trial)
    for job in range(len(trial)):
        surplus -= subgradient[job] * trial[job]
    for machine in range(len(pairs.end)):
        items = pairs.items[pairs.first[machine] : pairs.end[machine]]
        for pair in items:
            dual.profit[pair] = trial[pairs.job[pair]]
        limits, sorts = load_priced(sack, pairs, dual.counts, machine, dual.profit, price_steps)
        room = room_of(pairs, machine)
        packing = pack(sack, len(items), room, limits, tolerance / len(pairs.end))
        surplus += packing.upper_bound
        dual.packings[machine, 0], dual.packings[machine, 1] = packing.upper_bound, packing.price
        work += 200 + (30 + 20 * sorts) * len(items) + 12 * packing.work
        for k, pair in enumerate(items):
            job, gain = pairs.job[pair], sack.profits[k] - packing.price * sack.weights[k]
            # To go against the LP's choice costs at least |gain| (Dembo and Hammer 1980).
            losses.if_used[pair] = max(packing.upper_bound - packing.lp_bound - gain, 0.0)
            losses.if_unused[pair] = max(packing.upper_bound - packing.lp_bound + gain, 0.0)
            losses.if_job_unused[job] += losses.if_unused[pair]
            dual.share[pair] += blend * (sack.packed[k] - dual.share[pair])
            subgradient[job] -= sack.packed[k]
            pairs.solution[job] = machine if sack.packed[k] else pairs.solution[job]
    return surplus, work


@inlined
def _forbid_pairs(dual: Dual, surplus: float) -> bool:
    """Forbid each pair whose use would lose more than `surplus`. Say whether there was one."""
    pairs, losses, any_forbidden = dual.pairs, dual.losses, False
    for machine in range(len(pairs.end)):
        for pair in pairs.items[pairs.first[machine] : pairs.end[machine]]:
            elsewhere = losses.if_job_unused[pairs.job[pair]] - losses.if_unused[pair]
            if losses.if_used[pair] + elsewhere > surplus:
                pairs.allowed[pair], any_forbidden = False, True
    return any_forbidden
