"""Local search that divides the jobs of two equal machines again, as evenly as a knapsack can.

The method is that of Haouari, Gharbi and Jemmali (2006). It suits many jobs for each machine.
"""

from typing import NamedTuple

import numpy as np

from algorithms.compiled import inlined, kernel
from algorithms.hybrid.assignment.knapsack import UNCOUNTED, Knapsack, load, new_knapsack, pack
from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.parts import WORK_PER_TURN, Part
from algorithms.hybrid.patterns.groups import Groups
from algorithms.randomness import Stream, below, uniform
from instances.instance import Floats, Ints
from instances.timing import machine_ends

# A job's profit exceeds its time by up to this share. That only decides the order of the jobs.
_BONUS = 1e-10


class Balance(NamedTuple):
    times: Ints  # groups × jobs
    group_of: Ints  # each machine's group
    machine: Ints  # of each job
    ends: Floats  # of each machine
    stream: Stream
    # Scratch space.
    sack: Knapsack
    items: Ints
    profits: Floats


def balance_pairs(incumbent: Incumbent, groups: Groups, stream: Stream) -> Part:
    """Work on the best schedule without end, and take up any better one that another part finds."""
    instance = incumbent.instance
    times = np.minimum(groups.times[groups.type_of].T, incumbent.makespan).astype(np.int64, "C")
    scratch = new_knapsack(instance.n_jobs), np.arange(instance.n_jobs), np.zeros(instance.n_jobs)
    while True:
        machines = incumbent.machines
        ends = machine_ends(instance, machines)
        ends = np.maximum(ends, groups.ready[groups.group_of])
        state = Balance(times, groups.group_of, machines, ends, stream, *scratch)
        makespan = incumbent.makespan
        while makespan == incumbent.makespan:
            yield 20_000 + _balance(state, WORK_PER_TURN)
            if ends[machines].max() < makespan:
                incumbent.offer(machines)


@kernel
def _balance(state: Balance, allowed_work: int) -> int:
    """Balance pairs of machines. In half of them, one is a machine that ends last."""
    n_machines, work = len(state.ends), 0
    while work < allowed_work:
        first, second = below(state.stream, n_machines), below(state.stream, n_machines)
        if uniform(state.stream) < 0.5:
            for machine in state.machine:
                first = machine if state.ends[machine] > state.ends[first] else first
        work += 50 + 2 * len(state.machine)
        if first != second and state.group_of[first] == state.group_of[second]:
            work += _divide(state, first, second)
    return work


@inlined
def _divide(state: Balance, first: int, second: int) -> int:
    """Give `second` as much as fits in half of both loads, unless that is less even than now."""
    times, sack = state.times[state.group_of[first]], state.sack
    count = total = own = 0
    longest_first = uniform(state.stream) < 0.3
    for job, machine in enumerate(state.machine):
        if machine == first or machine == second:  # noqa: SIM109 (numba compiles this faster)
            key = times[job] / (1 + state.ends[first]) if longest_first else uniform(state.stream)
            state.items[count], state.profits[job] = job, times[job] * (1 + _BONUS * key)
            count, total = count + 1, total + times[job]
            own += times[job] * (machine == second)
    items = state.items[:count]
    load(sack, items, times, state.profits, 0.0)
    packing, packed = pack(sack, count, total // 2, UNCOUNTED, 0.5, np.inf), 0
    for k in range(count):
        packed += sack.packed[k] * sack.weights[k]
    if packed >= min(own, total - own):
        for k, job in enumerate(items):
            state.machine[job] = second if sack.packed[k] else first
        state.ends[first] -= packed - own
        state.ends[second] += packed - own
    return int(60 * count + 8 * packing.work)
