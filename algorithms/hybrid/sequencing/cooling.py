"""The temperature of the simulated annealing, which rises and falls in ever longer cycles."""

from collections.abc import Callable
from functools import partial

import numpy as np

from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.parts import WORK_PER_TURN, Part
from algorithms.hybrid.sequencing.annealing import Annealing, new_annealing
from algorithms.hybrid.sequencing.routes import Routes, schedule_of
from algorithms.hybrid.sequencing.setup_annealing import anneal
from algorithms.hybrid.sequencing.setup_moves import new_setup_routes
from algorithms.hybrid.sequencing.timed_annealing import anneal_timed
from algorithms.hybrid.sequencing.timed_moves import new_timed_routes
from algorithms.randomness import Stream
from algorithms.rules import greedy
from instances.instance import Floats
from instances.schedule import as_lists

# Tuned on the `setups` family at 50 to 150 jobs. At these points of a cycle, the temperature is
# these shares of what a job costs, on average, beyond its least cost.
_PHASES, HEAT = (0.0, 0.92, 1.0), (0.5, 0.35, 0.02)
# Dividing a family costs a whole setup. Tuned with release dates, at 16 to 500 jobs.
HEAT_FOR_FAMILIES = 8.0, 0.7, 0.02
# The search starts from the best of the greedy schedules with these multiples of m·λ as weights.
_TIME_WEIGHTS = (2, 8, 32, 128)
_MOST_EXPANDED = 5_000_000  # setups, from a smaller table between families
_GROWTH = 1.1  # Each cycle is this much longer than the last.
_STEP = 0.002  # The search tries to close this share of the gap between makespan and bound.


def anneal_in_cycles(
    incumbent: Incumbent, multipliers: Floats, stream: Stream, heat: tuple[float, ...] = HEAT
) -> Part:
    """Heat up and cool down without end. No cycle is so hot that it forgets the last one."""
    instance = incumbent.instance
    for weight in _TIME_WEIGHTS:
        incumbent.offer(greedy(instance, weight * instance.n_machines * multipliers))
        yield 100_000 + 5 * instance.times.size + 600 * instance.n_jobs
    state = new_annealing(instance.times, multipliers, stream)
    busy = multipliers @ np.minimum(instance.table_or_default("ready"), incumbent.bound)
    length, least, own_best = 50_000.0 * instance.n_jobs, state.least_cost.sum() + busy, np.inf
    while True:
        if incumbent.makespan < own_best:  # At first, or if another part has done better.
            own_best, (routes, take_steps) = incumbent.makespan, _start(incumbent, state)
        spent = 0
        while spent < length:
            share = np.exp(np.interp(spent / length, _PHASES, np.log(heat)))
            temperature = share * (incumbent.makespan - least) / instance.n_jobs
            work, makespan = take_steps(incumbent.aim(_STEP), temperature, WORK_PER_TURN)
            if makespan < incumbent.makespan:
                own_best = incumbent.offer(schedule_of(routes))
            spent += work + 20_000
            yield work + 20_000
        length *= _GROWTH


def _start(
    incumbent: Incumbent, state: Annealing
) -> tuple[Routes, Callable[[float, float, int], tuple[int, float]]]:
    """Begin at the best schedule. Return its routes, and the kernel that takes steps on them."""
    instance, setups = incumbent.instance, incumbent.instance.family_setups
    start = as_lists(incumbent.placement, instance.n_machines)
    # The quicker kernel needs the whole table of setups, and cannot let a job wait.
    is_small = setups and setups.size <= max(setups.table.size, _MOST_EXPANDED)
    if is_small and instance.release is None:
        shop = new_setup_routes(instance, start, incumbent.bound)
        return shop.routes, partial(anneal, shop, state)
    timed = new_timed_routes(instance, start)
    return timed.routes, partial(anneal_timed, timed, state)
