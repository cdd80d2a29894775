"""What the two simulated annealing searches share: their cost, and how its weights adapt.

The cost is Σ_i λ_i·load_i + Σ_i weight_i·(how far machine i ends beyond the target). Most steps
take short strings of jobs off a few related machines and put each job back where it costs least,
as Christiaens and Vanden Berghe (2020) do for vehicle routes. The others reorder one machine.
"""

from typing import NamedTuple

import numpy as np

from algorithms.compiled import inlined
from algorithms.randomness import Stream, below, uniform
from instances.instance import Floats, Ints

# Tuned on the `setups` family at 50 to 150 jobs.
MOST_STRINGS, LONGEST_STRING = 3, 2
REORDER = 0.15  # the probability that a step only reorders one machine
BLINK = 0.03  # the probability that a job skips a machine where it would cost less
_RELATED = 3  # The next string comes from one of this many cheapest machines of a removed job.
# A machine's weight drifts towards one of these multiples of its λ, depending on whether it is
# overloaded. With under ten jobs on a machine, an overload is harder to remove, so it is raised.
_LEAST_WEIGHT, _MOST_WEIGHT, _DRIFT = 0.3, 14.0, 0.004
_STEPS_PER_DRIFT = 32


class Annealing(NamedTuple):
    stream: Stream
    multipliers: Floats  # λ
    weight: Floats
    ranked: Ints  # each job's machines in order of λ_i·p_ji
    least_cost: Floats  # that product on the first of them
    removed: Ints  # the jobs that the current step has taken off


def new_annealing(times: Floats, multipliers: Floats, stream: Stream) -> Annealing:
    costs = times * multipliers
    ranked, removed = costs.argsort(axis=1, kind="stable"), np.zeros(len(costs), np.int64)
    return Annealing(stream, multipliers, multipliers.copy(), ranked, costs.min(axis=1), removed)


@inlined
def machine_cost(state: Annealing, machine: int, load: float, overload: float) -> float:
    cost: float = state.multipliers[machine] * load + state.weight[machine] * max(overload, 0.0)
    return cost


@inlined
def draw_threshold(state: Annealing, temperature: float) -> float:
    """The most that a step may add to the cost. Knowing it first lets a bad step stop early."""
    threshold: float = -temperature * np.log(1 - uniform(state.stream))
    return threshold


@inlined
def related_machine(state: Annealing, job: int) -> int:
    machine: int = state.ranked[job, below(state.stream, min(_RELATED, len(state.weight)))]
    return machine


@inlined
def latest(ends: Floats) -> float:
    makespan = 0.0
    for end in ends:
        makespan = max(makespan, end)
    return makespan


@inlined
def adapt_weights(state: Annealing, ends: Floats, target: float, steps: int) -> None:
    if steps % _STEPS_PER_DRIFT == 0:
        most = _MOST_WEIGHT * min(max(10 * len(ends) / len(state.least_cost), 1.0), 4.0)
        for machine in range(len(ends)):
            aim = (most if ends[machine] > target else _LEAST_WEIGHT) * state.multipliers[machine]
            state.weight[machine] += _DRIFT * (aim - state.weight[machine])
