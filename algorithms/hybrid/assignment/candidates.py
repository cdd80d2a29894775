"""The few machines on which each job is worth trying, by reduced cost."""

from typing import NamedTuple

import numpy as np

from algorithms.compiled import kernel
from algorithms.hybrid.relaxation import Relaxation
from algorithms.randomness import Stream, uniform
from instances.instance import Floats, Ints


class Candidates(NamedTuple):
    """Row j lists job j's machines, cheapest first, in its first `size[j]` entries."""

    size: Ints
    machine: Ints
    cost: Floats  # the reduced cost: λ_i·p_ji, less its minimum over the machines


def choose(
    times: Floats, relaxation: Relaxation, stream: Stream, target: float, reach: float, most: int
) -> Candidates:
    """Choose at most `most` machines for each job, with a reduced cost of at most `reach`.

    This selection is a heuristic, so no proof may depend on it.
    """
    shape = (len(times), most + 1)
    chosen = Candidates(np.zeros(len(times), np.int64), np.zeros(shape, np.int64), np.zeros(shape))
    _fill(chosen, times, relaxation.multipliers, stream, target - relaxation.offsets, reach)
    return chosen


@kernel
def _fill(
    chosen: Candidates,
    times: Floats,
    multipliers: Floats,
    stream: Stream,
    room: Floats,
    reach: float,
) -> None:
    for job in range(len(times)):
        machines, costs = chosen.machine[job], chosen.cost[job]
        least, count = np.inf, 0
        for machine in range(len(multipliers)):
            if times[job, machine] <= room[machine]:
                least = min(least, multipliers[machine] * times[job, machine])
        for machine in range(len(multipliers)):
            cost = multipliers[machine] * times[job, machine] - least
            if times[job, machine] <= room[machine] and cost <= reach:
                # Without a little noise, equal machines would always be tried in the same order.
                cost += 0.002 * reach * uniform(stream)
                slot = count
                while slot > 0 and costs[slot - 1] > cost:
                    machines[slot], costs[slot] = machines[slot - 1], costs[slot - 1]
                    slot -= 1
                machines[slot], costs[slot] = machine, cost
                count = min(count + 1, len(costs) - 1)
        chosen.size[job] = count
