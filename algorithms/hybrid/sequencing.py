"""The parts of `hybrid` for instances with setups."""

from collections.abc import Generator

import numpy as np

from algorithms.hybrid.annealing import anneal, new_annealing
from algorithms.hybrid.incumbent import WORK_PER_TURN, Incumbent, Part
from algorithms.hybrid.relaxation import counting_bound, relax
from algorithms.hybrid.sequences import new_sequences, schedule
from algorithms.hybrid.subsets import best_within
from algorithms.randomness import Stream
from instances.instance import Floats, Instance
from instances.schedule import as_lists

# Tuned on the `setups` family at 50 to 150 jobs. Over a cycle, the temperature falls through these
# shares of what a job costs, on average, beyond its least.
_PHASES, _LOG_SHARES = (0.0, 0.92, 1.0), np.log([0.5, 0.35, 0.02])
_GROWTH = 1.1  # of each cycle's length
_AMBITION = 0.002  # the share of the gap that the annealing tries to close


def bound_with_setups(incumbent: Incumbent) -> Generator[int, None, Floats]:
    """Claim an LP bound, and return its machine prices.

    Each job is charged its shortest setup on each machine. A machine's first job has none, so the
    machine is refunded the largest such charge.
    """
    times, setups = incumbent.instance.times, incumbent.instance.setups
    assert setups is not None
    plain = yield from relax(times)
    incumbent.prove(max(plain.bound, counting_bound(times)))
    charges = np.zeros(times.shape)
    for machine, runs in enumerate(np.isfinite(times).T):
        if runs.sum() > 1:
            between = setups[machine][np.ix_(runs, runs)]
            np.fill_diagonal(between, np.inf)
            charges[runs, machine] = between.min(axis=0)
        yield 20_000 + 4 * setups[machine].size
    charged = yield from relax(Instance(times + charges).times)
    incumbent.prove(charged.bound - (charged.prices * charges.max(axis=0)).sum() * (1 + 1e-12))
    yield 0
    return charged.prices


def anneal_in_cycles(incumbent: Incumbent, prices: Floats, stream: Stream) -> Part:
    """Warm up and cool down again and again. No cycle is so hot as to forget the last."""
    instance = incumbent.instance
    sequences = new_sequences(instance, as_lists(incumbent.placement, instance.n_machines))
    state = new_annealing(sequences, stream, prices)
    length, least = 50_000.0 * instance.n_jobs, state.least.sum()
    while True:
        spent = 0
        while spent < length:
            share = np.exp(np.interp(spent / length, _PHASES, _LOG_SHARES))
            temperature = share * (incumbent.makespan - least) / instance.n_jobs
            work = 20_000 + anneal(state, incumbent.aim(_AMBITION), temperature, WORK_PER_TURN)
            if sequences.now.load.max() < incumbent.makespan:
                incumbent.offer(schedule(sequences))
            spent += work
            yield work
        length *= _GROWTH


def solve_small(incumbent: Incumbent) -> Part:
    """Find the optimum outright."""
    target = incumbent.target
    best = yield from best_within(incumbent.instance, target)
    incumbent.prove(target + 1 if best is None else incumbent.offer(best))
