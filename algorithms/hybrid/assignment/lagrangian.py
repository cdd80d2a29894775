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
    FEWER,
    MORE,
    PRICE_STEPS,
    WHOLE,
    Counts,
    error_of_prices,
    load_priced,
    new_counts,
    open_limits,
    propagate_with_counts,
    room_of,
    undominated,
)
from algorithms.hybrid.assignment.knapsack import Knapsack, Packing, new_knapsack, pack
from algorithms.hybrid.pairs import (
    INFEASIBLE,
    OPEN,
    SOLVED,
    STALLED,
    Flags,
    Pairs,
)
from algorithms.hybrid.volume import (
    Multipliers,
    VolumeSettings,
    judge_step,
    new_multipliers,
    take_step,
)
from instances.instance import Floats, Ints

# The multipliers are kept at a mean of 1. This much is added to the surplus for each job, which is
# far more than the rounding error of their sums. The counts' prices have their own margin.
_TOLERANCE = 1e-10
# Tuned on generated instances of the families of Fanjul-Peyro and Ruiz. A knapsack is packed by
# sides after this much work, if not many more of its jobs could fit than its LP takes.
_PATIENCE, _PATIENCE_PER_ITEM, _FEW_MORE = 300, 2.0, 1.15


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
    is_packed: Flags  # of each pair, at the trial multipliers
    sack: Knapsack
    packings: Floats  # for each machine, its latest knapsack's upper bound and price of time
    is_open: Flags  # of each job: whether it is undecided


class NodeSettings(NamedTuple):
    """The steps of the volume algorithm on a node, and how precisely it packs the knapsacks."""

    steps: VolumeSettings
    precision: float  # the share of the surplus by which the knapsacks' bounds may be too high
    usual_surplus: float = 0.1  # The knapsacks are at least as precise as they would be for this.
    # A pair is forbidden once it would lose this share of the surplus. Below 1, it is a heuristic.
    caution: float = 1.0


def new_dual(pairs: Pairs, multipliers: Floats) -> Dual:
    n_jobs, n_pairs = len(multipliers), len(pairs.job)
    return Dual(
        pairs,
        new_counts(pairs),
        new_multipliers(multipliers),
        Losses(np.zeros(n_pairs), np.zeros(n_pairs), np.zeros(n_jobs)),
        profit=np.zeros(n_pairs),
        share=np.zeros(n_pairs),
        is_packed=np.zeros(n_pairs, np.bool_),
        sack=new_knapsack(n_jobs),
        packings=np.zeros((len(pairs.end), 2)),
        is_open=np.zeros(n_jobs, np.bool_),
    )


def begin(dual: Dual, target: int, settings: NodeSettings) -> int:
    """Start on the node that `pairs.allowed` describes, and return its state."""
    dual.multipliers.surplus[0], dual.multipliers.step[0] = np.inf, settings.steps.first_step
    dual.multipliers.direction[:] = 0.0
    return propagate_with_counts(dual.pairs, dual.counts, target)


@kernel
def improve(dual: Dual, target: int, settings: NodeSettings, allowed_work: int) -> tuple[int, int]:
    """Take steps of the volume algorithm. Return the node's state and the work done."""
    multipliers, steps, work = dual.multipliers, settings.steps, 0
    while work < allowed_work:
        blend = 1.0 if multipliers.surplus[0] == np.inf else steps.blend
        undecided = _prepare_trial(dual, steps)
        tolerance = settings.precision * min(multipliers.surplus[0], settings.usual_surplus)
        surplus, spent = pack_all(dual, blend, tolerance, np.int64(PRICE_STEPS))
        surplus += _TOLERANCE * undecided + error_of_prices(dual.pairs, dual.counts)
        work += spent
        if surplus < 0:
            return INFEASIBLE, work
        unpacked = 0
        for missing in multipliers.subgradient:
            unpacked += missing > 0
        if unpacked == 0:
            return SOLVED, work
        if judge_step(multipliers, surplus, blend, steps):
            changed = _forbid_pairs(dual, surplus * settings.caution)
            state = propagate_with_counts(dual.pairs, dual.counts, target) if changed else OPEN
            if state != OPEN:
                return state, work
        elif multipliers.step[0] < steps.least_step:
            return STALLED, work
    return OPEN, work


@inlined
def _prepare_trial(dual: Dual, steps: VolumeSettings) -> int:
    """Set the trial multipliers, and clear what `pack_all` adds up. Count the undecided jobs."""
    multipliers, undecided = dual.multipliers, 0
    for job, choices in enumerate(dual.pairs.choices):
        multipliers.subgradient[job] = dual.is_open[job] = choices > 1
        dual.losses.if_job_unused[job] = 0.0
        undecided += choices > 1
    _keep_differences(dual, undecided)
    factor = take_step(multipliers, dual.is_open, steps)
    for machine in range(len(dual.counts.price) if multipliers.surplus[0] == np.inf else 0):
        dual.counts.price[machine] *= factor
    return undecided


@inlined
def _keep_differences(dual: Dual, undecided: int) -> None:
    """If every machine must take its highest count, do not let the multipliers become equal.

    Equal multipliers then have a surplus of zero, which proves nothing and guides nothing.
    """
    best, direction, spare = dual.multipliers.best, dual.multipliers.direction, 0
    for machine in range(len(dual.pairs.end)):
        spare += open_limits(dual.counts, machine)[1]
    if spare != undecided:
        return
    along, size, total = 0.0, 1e-30, 0.0
    for job in range(len(best)):
        total += best[job] * dual.is_open[job]
    for job in range(len(best)):
        difference = (best[job] - total / undecided) * dual.is_open[job]
        along, size = along + difference * direction[job], size + difference**2
    for job in range(len(best)):
        direction[job] -= along / size * (best[job] - total / undecided)


@kernel
def pack_all(dual: Dual, blend: float, tolerance: float, price_steps: Any) -> tuple[float, int]:
    """Solve each machine's knapsack at the trial multipliers. Return the surplus and the work."""
    pairs, losses = dual.pairs, dual.losses
    trial, subgradient = dual.multipliers.trial, dual.multipliers.subgradient
    surplus, work = 0.0, 6 * len(trial)
    for job in range(len(trial)):
        surplus -= subgradient[job] * trial[job]
    for machine in range(len(pairs.end)):
        items = pairs.items[pairs.first[machine] : pairs.end[machine]]
        for pair in items:
            dual.profit[pair], dual.is_packed[pair] = trial[pairs.job[pair]], False
            losses.if_used[pair] = losses.if_unused[pair] = -np.inf
        dual.packings[machine] = 0.0
        if len(items):
            work += _pack_machine(dual, machine, tolerance / len(pairs.end), price_steps)
        upper_bound = dual.packings[machine, 0]
        surplus += upper_bound
        for pair in items:
            job, is_packed = pairs.job[pair], dual.is_packed[pair]
            losses.if_used[pair] = max(upper_bound - losses.if_used[pair], 0.0)
            losses.if_unused[pair] = max(upper_bound - losses.if_unused[pair], 0.0)
            losses.if_job_unused[job] += losses.if_unused[pair]
            dual.share[pair] += blend * (is_packed - dual.share[pair])
            subgradient[job] -= is_packed
            pairs.solution[job] = machine if is_packed else pairs.solution[job]
    return surplus, work


@inlined
def _pack_machine(dual: Dual, machine: int, tolerance: float, price_steps: int) -> int:
    """Pack a knapsack whole, or if that is slow, one side after the other. Return the work.

    It is slow where the LP's fraction of a job is worth much. Neither side's LP has that fraction.
    Without `price_steps`, it stays whole and keeps all items, as in the certificates' checker.
    """
    pairs, counts, sack = dual.pairs, dual.counts, dual.sack
    items = pairs.items[pairs.first[machine] : pairs.end[machine]]
    size, (fewest, most) = len(items), open_limits(counts, machine)
    if price_steps:
        size = undominated(pairs, counts, machine, dual.profit, sack.profits)
    middle, best, upper_bound, work = 0, -np.inf, -np.inf, 200 + 20 * len(items)
    for row in range(3):
        kind = row, middle + 1 if row == MORE else fewest, middle if row == FEWER else most
        steps = price_steps if row == WHOLE else 2 * price_steps
        limits, taken, spent = load_priced(
            sack, pairs, counts, items[:size], dual.profit, kind, steps
        )
        middle = int(taken) if row == WHOLE else middle
        has_sides = row == WHOLE and price_steps > 0 and limits.price == 0
        has_sides &= fewest <= middle < most and counts.fitting[machine] <= _FEW_MORE * middle + 1
        most_work = _PATIENCE + _PATIENCE_PER_ITEM * size if has_sides else np.inf
        packing = pack(sack, size, room_of(pairs, machine), limits, tolerance, most_work)
        work += spent + 12 * packing.work
        if packing.work >= most_work:
            continue
        upper_bound = max(upper_bound, packing.upper_bound)
        dual.packings[machine, 0], dual.packings[machine, 1] = upper_bound, packing.price
        _raise_ceilings(dual, items, size, packing, limits.price)
        if packing.profit >= best:
            best = packing.profit
            for k in range(size):
                dual.is_packed[items[k]] = sack.packed[k] == 1
        if row == WHOLE:
            break
    return work


@inlined
def _raise_ceilings(dual: Dual, items: Ints, size: int, packing: Packing, price: float) -> None:
    """Note in the losses the most that a knapsack holds with each item, and without it.

    To go against the LP's choice costs at least |gain| (Dembo and Hammer 1980). The items from
    `size` on are dominated, and were not in the LP.
    """
    if_used, if_unused, _ = dual.losses
    for k, pair in enumerate(items):
        gain = dual.profit[pair] - price - packing.price * dual.pairs.time[pair]
        with_it = min(packing.lp_bound + gain, packing.upper_bound)
        without = min(packing.lp_bound - gain * (k < size), packing.upper_bound)
        if_used[pair], if_unused[pair] = max(if_used[pair], with_it), max(if_unused[pair], without)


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
