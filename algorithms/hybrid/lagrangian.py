"""Rule out a target makespan with one knapsack for each machine.

Give each job a price. If the machines together cannot pack, within the target, as much as all the
jobs are worth, no schedule meets it (Åblad, Strömberg and Spensieri 2021). What they can pack
beyond that is the *surplus*. The volume algorithm (Barahona and Anbil 2000) lowers it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.compiled import inlined, kernel
from algorithms.hybrid.knapsack import Knapsack, new_knapsack, pack
from instances.instance import Floats, Ints

OPEN, STALLED, IMPOSSIBLE, SOLVED = range(4)

# Prices are kept at a mean of 1, and a surplus is believed only beyond this much for each job:
# far above the rounding error of the sums.
_DOUBT = 1e-10


class Pairs(NamedTuple):
    """The (job, machine) pairs that a schedule within the target could use, by machine."""

    job: Ints
    machine: Ints
    time: Ints
    first: Ints  # where each machine's pairs start
    allowed: NDArray[np.bool_]  # at the current node of the proof
    share: Floats  # how often each was packed lately
    if_in: Floats  # the surplus that is surely lost if the pair is used,
    if_out: Floats  # and if it is not
    # Each machine's allowed pairs of undecided jobs, from `first` to `end`, most efficient first.
    items: Ints
    end: Ints
    room: Ints  # what the decided jobs leave of the target on each machine


class Jobs(NamedTuple):
    choices: Ints  # how many pairs are allowed; with one, a job is decided
    machine: Ints  # once solved
    price: Floats  # the best prices so far
    trial: Floats
    lack: Floats  # 1, less the times that it was packed at the trial prices
    direction: Floats
    if_out: Floats  # summed over its pairs


class Dual(NamedTuple):
    pairs: Pairs
    jobs: Jobs
    sack: Knapsack
    surplus: Floats  # one value each: the least so far,
    step: Floats  # and the step's factor


class Effort(NamedTuple):
    """How hard to work on a node."""

    blend: float  # the newest packing's weight in the running means
    first_step: float
    grow: float  # the step's factor after a success,
    shrink: float  # and after a failure
    least_step: float  # below which the prices have stalled
    overshoot: float  # a step aims at a surplus this far below zero
    enough: float  # the share of the surplus that the knapsacks may leave unexplored
    # A pair is forbidden once it would cost this share of the surplus. Below 1 that is a guess.
    caution: float = 1.0


def new_dual(
    job: Ints, machine: Ints, time: Floats | Ints, n_machines: int, prices: Floats
) -> Dual:
    """The relaxation over these pairs, which come in order of machine."""
    size = len(job)
    pairs = Pairs(
        job,
        machine,
        time.astype(np.int64),
        np.searchsorted(machine, np.arange(n_machines + 1)),
        np.ones(size, np.bool_),
        share=np.zeros(size),
        if_in=np.zeros(size),
        if_out=np.zeros(size),
        items=np.zeros(size, np.int64),
        end=np.zeros(n_machines, np.int64),
        room=np.zeros(n_machines, np.int64),
    )
    jobs = Jobs(*np.zeros((2, len(prices)), np.int64), *np.zeros((5, len(prices))))
    jobs.price[:] = prices
    return Dual(pairs, jobs, new_knapsack(len(prices)), np.zeros(1), np.zeros(1))


@kernel
def begin(dual: Dual, target: int, effort: Effort) -> int:
    """Start on the node that `pairs.allowed` describes."""
    dual.surplus[0], dual.step[0] = np.inf, effort.first_step
    dual.jobs.direction[:] = 0.0
    return _propagate(dual, target)


@kernel
def _propagate(dual: Dual, target: int) -> int:
    """Place the jobs that have one choice, and forbid what then no longer fits."""
    pairs, jobs = dual.pairs, dual.jobs
    again, undecided = True, 0
    while again:
        again, undecided = False, 0
        jobs.choices[:] = 0
        for pair in range(len(pairs.job)):
            jobs.choices[pairs.job[pair]] += pairs.allowed[pair]
        for choices in jobs.choices:
            if choices == 0:
                return IMPOSSIBLE
            undecided += choices > 1
        for machine in range(len(pairs.room)):
            room, first, end, divisor = target, pairs.first[machine], pairs.first[machine], 0
            for pair in range(first, pairs.first[machine + 1]):
                if pairs.allowed[pair] and jobs.choices[pairs.job[pair]] == 1:
                    jobs.machine[pairs.job[pair]] = machine
                    room -= pairs.time[pair]
                    if room < 0:
                        return IMPOSSIBLE
            for pair in range(first, pairs.first[machine + 1]):
                if pairs.allowed[pair] and jobs.choices[pairs.job[pair]] > 1:
                    if pairs.time[pair] > room:
                        pairs.allowed[pair], again = False, True
                    pairs.items[end], end = pair, end + 1
                    divisor = 1 if divisor == 1 else math.gcd(divisor, pairs.time[pair])
            pairs.room[machine], pairs.end[machine] = room - room % max(divisor, 1), end
    return OPEN if undecided else SOLVED


@kernel
def improve(dual: Dual, target: int, effort: Effort, allowed_work: int) -> tuple[int, int]:
    """Take steps of the volume algorithm; return the node's state and the work done."""
    jobs, work = dual.jobs, 0
    while work < allowed_work:
        fresh = dual.surplus[0] == np.inf
        undecided = _try_prices(dual, effort)
        blend = 1.0 if fresh else effort.blend
        surplus, spent = _pack_all(dual, blend, effort.enough * min(dual.surplus[0], 0.1))
        work += spent
        surplus += _DOUBT * undecided
        if surplus < 0:
            return IMPOSSIBLE, work
        agreement, unpacked = 0.0, 0
        for job in range(len(jobs.lack)):
            agreement += jobs.lack[job] * jobs.direction[job]
            jobs.direction[job] += blend * (jobs.lack[job] - jobs.direction[job])
            unpacked += jobs.lack[job] > 0
        if unpacked == 0:
            return SOLVED, work
        if surplus < dual.surplus[0] * (1 - 1e-4):
            dual.surplus[0] = surplus
            dual.step[0] = min(dual.step[0] * (effort.grow if agreement >= 0 else 1.0), 2.0)
            for job in range(len(jobs.price)):
                jobs.price[job] = jobs.trial[job]
            state = _propagate(dual, target) if _forbid(dual, surplus * effort.caution) else OPEN
            if state != OPEN:
                return state, work
        else:
            dual.step[0] *= effort.shrink
            if dual.step[0] < effort.least_step:
                return STALLED, work
    return OPEN, work


@inlined
def _try_prices(dual: Dual, effort: Effort) -> int:
    """Step from the best prices, keeping the mean over the undecided jobs. Count those jobs."""
    jobs = dual.jobs
    norm, total, undecided = 0.0, 0.0, 0
    for job in range(len(jobs.price)):
        if jobs.choices[job] > 1:
            norm += jobs.direction[job] ** 2
            undecided += 1
    length = dual.step[0] * (dual.surplus[0] + effort.overshoot) / norm if norm > 0 else 0.0
    for job in range(len(jobs.price)):
        jobs.trial[job], jobs.lack[job], jobs.if_out[job] = jobs.price[job], 0.0, 0.0
        if jobs.choices[job] > 1:
            jobs.trial[job] = max(jobs.price[job] + length * jobs.direction[job], 1e-6)
            jobs.lack[job] = 1.0
            total += jobs.trial[job]
    for job in range(len(jobs.price)):
        jobs.trial[job] *= undecided / total
    return undecided


@inlined
def _pack_all(dual: Dual, blend: float, enough: float) -> tuple[float, int]:
    """The surplus at the trial prices, and the work that it took."""
    pairs, jobs, sack = dual.pairs, dual.jobs, dual.sack
    surplus, work = 0.0, 6 * len(jobs.lack)
    for job in range(len(jobs.lack)):
        surplus -= jobs.lack[job] * jobs.trial[job]
    for machine in range(len(pairs.room)):
        items = pairs.items[pairs.first[machine] : pairs.end[machine]]
        for k, pair in enumerate(items):
            time = pairs.time[pair]
            sack.efficiencies[k] = jobs.trial[pairs.job[pair]] / time if time else np.inf
        _sort(sack.efficiencies, items)
        for k, pair in enumerate(items):
            sack.weights[k], sack.profits[k] = pairs.time[pair], jobs.trial[pairs.job[pair]]
        packing = pack(sack, len(items), pairs.room[machine], enough / len(pairs.room))
        surplus += packing.bound
        work += 200 + 50 * len(items) + 12 * packing.work
        for k, pair in enumerate(items):
            job, gain = pairs.job[pair], sack.profits[k] - packing.price * sack.weights[k]
            # Going against the relaxed packing costs at least |gain| (Dembo and Hammer 1980).
            pairs.if_in[pair] = max(packing.bound - packing.relaxed - gain, 0.0)
            pairs.if_out[pair] = max(packing.bound - packing.relaxed + gain, 0.0)
            pairs.share[pair] += blend * (sack.packed[k] - pairs.share[pair])
            jobs.if_out[job] += pairs.if_out[pair]
            jobs.lack[job] -= sack.packed[k]
            jobs.machine[job] = machine if sack.packed[k] else jobs.machine[job]
    return surplus, work


@inlined
def _sort(keys: Floats, items: Ints) -> None:
    """Largest key first. Shell's method is quick on the nearly sorted lists that come here."""
    gap = 1
    while gap < len(items) // 9:
        gap = 4 * gap + 1
    while gap > 0:
        for k in range(gap, len(items)):
            key, item, slot = keys[k], items[k], k
            while slot >= gap and keys[np.uint64(slot - gap)] < key:
                keys[np.uint64(slot)] = keys[np.uint64(slot - gap)]
                items[np.uint64(slot)] = items[np.uint64(slot - gap)]
                slot -= gap
            keys[np.uint64(slot)], items[np.uint64(slot)] = key, item
        gap //= 4


@inlined
def _forbid(dual: Dual, surplus: float) -> bool:
    """Forbid each pair whose use would cost more than `surplus`."""
    pairs, any_forbidden = dual.pairs, False
    for machine in range(len(pairs.room)):
        for pair in pairs.items[pairs.first[machine] : pairs.end[machine]]:
            elsewhere = dual.jobs.if_out[pairs.job[pair]] - pairs.if_out[pair]
            if pairs.if_in[pair] + elsewhere > surplus:
                pairs.allowed[pair], any_forbidden = False, True
    return any_forbidden
