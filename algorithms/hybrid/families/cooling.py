"""Runs the annealing of batches in ever longer cycles, and offers its best schedules."""

from itertools import takewhile

import numpy as np

from algorithms.hybrid.families.annealing import Plan, Shop, anneal
from algorithms.hybrid.families.batches import Batches, in_batches
from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.parts import WORK_PER_TURN, Part
from algorithms.hybrid.sequencing.routes import new_routes
from algorithms.hybrid.sequencing.setup_moves import SetupRoutes
from algorithms.randomness import Stream
from instances.instance import Floats, Ints

# Tuned on the family `setups` with 10 to 30 families, at 120 to 500 jobs. Each line below has its
# values at these points of a cycle.
_PHASES = (0.0, 0.8, 0.95, 1.0)
_COURSES = np.log(
    [
        (0.15, 0.04, 0.02, 0.005),  # the temperature for batches, as a share of a short setup
        (0.005, 0.005, 0.005, 0.002),  # that for single jobs, as a share of a job's time
        (0.6, 0.6, 0.99, 0.999),  # the share of the steps that move single jobs
        (1 / 3, 1 / 15, 1 / 100, 1 / 1000),  # the overload that doubles λ, as a share of the target
    ]
)
_FIRST_WORK_PER_JOB, _GROWTH, _FEWEST_TURNS = 20_000, 1.5, 30


def anneal_batches(
    incumbent: Incumbent, batches: Batches, multipliers: Floats, stream: Stream
) -> Part:
    """Heat up and cool down without end. Release dates count only when a schedule is offered."""
    instance = incumbent.instance
    shop = new_shop(batches, incumbent.machines, incumbent.bound, stream)
    best, offered, depot = shop.best, np.inf, batches.between.shape[1]
    prices, time = multipliers * instance.n_machines, batches.times.min(axis=1).mean()
    changes = batches.between[(batches.between > 0) & (batches.between < incumbent.makespan)]
    setup = np.quantile(changes, 0.3) if changes.size else time
    length = float(_FIRST_WORK_PER_JOB * instance.n_jobs)
    while True:
        spent, turn = 0, int(min(WORK_PER_TURN, length / _FEWEST_TURNS))
        while spent < length:
            heat, job_heat, job_share, softness = np.exp(
                [np.interp(spent / length, _PHASES, course) for course in _COURSES]
            )
            target = best.makespan[0] - 1
            width = softness * max(target, 1)
            shop.levels[:] = target - width * prices
            temperatures = 2 * width * heat * setup, 2 * width * job_heat * time
            spent += (work := anneal(shop, *temperatures, job_share, turn))
            yield work + 30_000
        if best.makespan[0] < offered:
            offered = best.makespan[0]
            orders = [list(takewhile(depot.__ne__, row[1:])) for row in best.routes.tolist()]
            incumbent.offer(in_batches(instance, batches, best.machine, orders))
            yield 100_000 + 1000 * instance.n_jobs
        length *= _GROWTH


def new_shop(batches: Batches, machines: Ints, bound: float, stream: Stream) -> Shop:
    """Begin with these machines of the jobs. An empty machine keeps its start, up to `bound`."""
    (n, m), depot = batches.times.shape, batches.between.shape[1]
    members = np.argsort(batches.family, kind="stable")
    first_member = np.searchsorted(batches.family[members], np.arange(depot + 1))
    setups = np.pad(batches.between, ((0, 0), (0, 1), (0, 1)))
    setups[:, depot, :depot] = np.minimum.reduceat(batches.starts[:, members], first_member[:-1], 1)
    setups[:, depot, depot] = np.minimum(batches.starts.min(axis=1), bound)
    count = np.zeros((m, depot), np.int64)
    np.add.at(count, (machines, batches.family), 1)
    orders = [np.flatnonzero(row).tolist() for row in count]
    loads = np.bincount(machines, batches.times[np.arange(n), machines], m).astype(np.float64)
    loads += [setups[i, [depot, *order], [*order, depot]].sum() for i, order in enumerate(orders)]
    routes = new_routes(orders, loads, depot)
    return Shop(
        SetupRoutes(routes, np.zeros((depot, m)), setups, np.zeros(2 * depot + 2, np.uint32)),
        batches.times,
        batches.family,
        members,
        first_member,
        machines.copy(),
        count,
        before=np.full(n, -1),
        moved=np.zeros(n + 1, np.int64),
        open=np.zeros(m, np.int64),
        listed=np.zeros(depot + 1, np.int64),
        levels=np.zeros(m),
        stream=stream,
        best=Plan(machines.copy(), routes.now.jobs.copy(), np.array([loads.max()])),
    )
