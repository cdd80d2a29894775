"""The LP bound of the model with a variable for each arc, which suits long routes.

Each job takes its cheapest arc in, on any machine, and each machine's depot takes one too. In a
schedule, what enters a node on a machine also leaves it there. So adding the *potential* of its
tail to each arc, and taking off that of its head, changes no schedule's cost, but raises the bound.
"""

from collections.abc import Generator

import numpy as np

from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.relaxation import Relaxation
from algorithms.hybrid.sequencing.setup_moves import with_depot
from algorithms.hybrid.volume import Volume, VolumeSettings
from instances.instance import Instance

# Tuned on the `setups` family at 100 to 400 jobs on 2 to 10 machines.
_SETTINGS = VolumeSettings(blend=0.2, first_step=0.3, shrink=0.95, floor=0.0, overshoot=0.0)
_PACES = np.geomspace(1, 0.01, 24)  # Each round takes shorter steps than the one before.
_STEPS_PER_ROUND = 100
_PRICE_STEP = 0.15  # λ follows the machines' loads by this much after the first round.
_MOST_ARCS, _FEWEST_JOBS_PER_MACHINE = 3_000_000, 10


def suits_flows(instance: Instance) -> bool:
    n, m = instance.times.shape
    is_long = n >= _FEWEST_JOBS_PER_MACHINE * m
    return bool(is_long and n * n * m <= _MOST_ARCS)


def raise_flow_bound(
    incumbent: Incumbent, relaxation: Relaxation
) -> Generator[int, None, Relaxation]:
    """Raise the bound. Return the relaxation with the jobs' costs here, if they explain more."""
    instance, prices = incumbent.instance, relaxation.multipliers + 1e-9
    n, m = instance.times.shape
    lengths = with_depot(instance, 0.0).transpose(0, 2, 1).copy()  # [machine, head, tail]
    lengths[:, :n] += instance.times.T[:, :, None]
    lengths[:, :, :n] += np.where(np.inf > instance.times.T, 0.0, np.inf)[:, None, :]
    lengths[:, range(n), range(n)] = np.inf
    scale, everyone = max(incumbent.makespan, 1.0) / n, np.ones(m * (n + 1), np.bool_)
    volume, nodes = Volume(np.ones(len(everyone)), everyone, _SETTINGS), np.arange(n + 1)
    for pace in _PACES:
        prices, loads, volume.surplus = prices / prices.sum(), np.zeros(m), np.inf
        costs = prices[:, None, None] * lengths
        for _ in range(_STEPS_PER_ROUND):
            trial = volume.propose(everyone)
            potentials, tails = scale * trial.reshape(m, n + 1), np.empty((m, n + 1), np.int64)
            for machine in range(m):
                tails[machine] = (costs[machine] + potentials[machine]).argmin(axis=1)
                yield 5000 + 2 * n * n
            each = np.arange(m)[:, None]
            reduced = costs[each, nodes, tails] + potentials[each, tails] - potentials
            is_taken = (reduced.argmin(axis=0) == each) | (nodes == n)
            bound = float(reduced[is_taken].sum())
            leaving = np.bincount((each * (n + 1) + tails)[is_taken], minlength=len(trial))
            surplus = pace * (incumbent.makespan - bound) / scale
            volume.learn(trial, surplus, leaving - is_taken.ravel())
            loads += np.where(is_taken, lengths[each, nodes, tails], 0.0).sum(axis=1)
            if bound > relaxation.bound:
                incumbent.prove(bound - 1e-9 * (bound + n * potentials.max()))
                job_costs = reduced[:, :n].min(axis=0).clip(min=1e-3 * scale)
                relaxation = relaxation._replace(multipliers=prices, costs=job_costs, bound=bound)
            yield 60_000
        excess = (loads / max(loads.mean(), 1.0) - 1).clip(-1, 1)
        prices = prices * (1 + _PRICE_STEP * pace**0.5 * excess)
    return relaxation
