"""Schedules for very many jobs: round the LP, and search only among the jobs that are in doubt.

Rounding leaves each load within a few jobs of the LP's. The *core* is the jobs that lose least on
another machine. With the other jobs as ready times, it is a small instance of its own.
"""

from collections.abc import Callable, Generator

import numpy as np

from algorithms.compiled import kernel
from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.parts import Part, run_for
from algorithms.hybrid.relaxation import REACH, Relaxation
from algorithms.search import Search
from algorithms.units import open_in_units
from instances.instance import Floats, Instance, Ints

_FEWEST_JOBS, _JOBS_PER_MACHINE = 1000, 30
_CELLS_PER_TURN = 200_000
_WORK_PER_JOB, _GROWTH = 100_000, 1.2  # for the search of a core, which grows each time
_WORK_PER_OFFER = 100  # for each job of the whole instance


def core_size(instance: Instance) -> int:
    return max(_FEWEST_JOBS, _JOBS_PER_MACHINE * instance.n_machines)


def round_lp(incumbent: Incumbent, relaxation: Relaxation) -> Part:
    """Offer a schedule whose loads follow those of the LP."""
    times = incumbent.instance.times
    machines, (owed, shares) = np.zeros(len(times), np.int64), np.zeros((2, times.shape[1]))
    for jobs in _slices(times):
        _round(times[jobs], *relaxation.smoothed, owed, shares, machines[jobs])
        yield 4 * _CELLS_PER_TURN
    incumbent.offer(machines)
    yield _WORK_PER_OFFER * len(times)


def search_cores(
    incumbent: Incumbent,
    relaxation: Relaxation,
    plan: Callable[[Incumbent], Part],
    rng: np.random.Generator,
) -> Part:
    """Let `plan` solve one core after another, without end. Its bounds hold for the core alone."""
    instance, work = incumbent.instance, _WORK_PER_JOB * core_size(incumbent.instance) * 1.0
    while True:
        machines = incumbent.machines
        jobs = yield from _choose_core(instance, relaxation, machines, rng)
        times = instance.times[np.arange(instance.n_jobs), machines]
        times[jobs] = 0.0
        ready = instance.table_or_default("ready") + np.bincount(
            machines, times, instance.n_machines
        )
        search = Search(Instance(instance.times[jobs], ready=ready))
        search.offer(machines[jobs])
        core = Incumbent(open_in_units(search.instance, search), search)
        # An offer reads every job, so the core's improvements are passed on at intervals.
        steps, offered, spent = run_for(plan(core), work), search.makespan, 0
        # The whole instance's bound does not hold for the core, whose unused machines do not count.
        while search.makespan > incumbent.bound and not search.optimal:
            if (done := next(steps, None)) is None:
                break
            spent += done
            if search.makespan < offered and spent > 10 * _WORK_PER_OFFER * instance.n_jobs:
                machines[jobs], offered, spent = core.machines, search.makespan, 0
                incumbent.offer(machines)
            yield done
        machines[jobs] = core.machines
        incumbent.offer(machines)
        yield _WORK_PER_OFFER * instance.n_jobs
        work *= _GROWTH


def _choose_core(
    instance: Instance, relaxation: Relaxation, machines: Ints, rng: np.random.Generator
) -> Generator[int, None, Ints]:
    """Take from each machine the jobs whose next-best machine costs least, with some noise."""
    losses = np.empty(instance.n_jobs)
    for jobs in _slices(instance.times):
        costs = instance.times[jobs] * relaxation.multipliers
        own = np.arange(len(costs)), machines[jobs]
        paid, costs[own] = costs[own], np.inf
        losses[jobs] = costs.min(axis=1) - paid
        yield 5 * _CELLS_PER_TURN
    losses += 0.002 * relaxation.costs.mean() * rng.random(len(losses))
    order = np.argsort(machines.astype(np.min_scalar_type(instance.n_machines)), kind="stable")
    quota, core = core_size(instance) // instance.n_machines, []
    for own_jobs in np.split(order, np.bincount(machines).cumsum()[:-1]):
        own_losses = losses[own_jobs]
        limit = np.partition(own_losses, quota)[quota] if len(own_jobs) > quota else np.inf
        core.append(own_jobs[own_losses <= limit][:quota])
        yield 20_000 + 30 * len(own_jobs)
    return np.concatenate(core)


def _slices(times: Floats) -> list[slice]:
    step = max(1, _CELLS_PER_TURN // times.shape[1])
    return [slice(first, first + step) for first in range(0, len(times), step)]


@kernel
def _round(
    times: Floats, multipliers: Floats, smoothing: float, owed: Floats, shares: Floats, chosen: Ints
) -> None:
    """Give each job to the one of its machines in the LP that has had too little so far."""
    for job in range(len(times)):
        least, total, most = np.inf, 0.0, -np.inf
        for machine in range(len(multipliers)):
            least = min(least, multipliers[machine] * times[job, machine])
        for machine in range(len(multipliers)):
            above = (multipliers[machine] * times[job, machine] - least) / smoothing
            shares[machine] = np.exp(-above) if above < REACH else 0.0
            total += shares[machine]
        for machine in range(len(multipliers)):
            if shares[machine] > 0:
                owed[machine] += shares[machine] / total * times[job, machine]
                # The logarithm is the job's loss on this machine, in units of the smoothing.
                claim = owed[machine] + np.log(shares[machine]) * times[job, machine]
                if claim > most:
                    chosen[job], most = machine, claim
        owed[chosen[job]] -= times[job, chosen[job]]
