"""Times an order of all the jobs, one job after the other, and measures it."""

from typing import NamedTuple

import numpy as np

from algorithms.compiled import inlined, share_with_kernels
from algorithms.sums.annealing import LATENESS, MAKESPAN, MOVED, SETUPS, VALUE
from algorithms.sums.shop import FIRST, Shop, cost_at, lateness, new_shop, setup_before
from instances.hours import Hours, moment_of, period_of, weeks_outside, worked_until
from instances.instance import Floats, Ints
from instances.shop_floor import NONE, ShopFloor, time_job

share_with_kernels(time_job, worked_until, moment_of, period_of, weeks_outside)


class Floor(NamedTuple):
    """A `ShopFloor` as kernels take it."""

    shop: Shop
    hours: Hours
    tools: Ints
    mounted: Ints
    planned: Ints
    most_moves: int
    n_running: int  # These jobs are the first of every order, and stay where they are.
    due: Floats  # for LATENESS


class Front(NamedTuple):
    """Where the machines and the tools stand after the first jobs of an order.

    The last entry for the tools stands for `NONE`, and is always free.
    """

    last: Ints  # each machine's last job
    free: Floats
    worked: Floats  # for how long it has been open by then
    holder: Ints  # the machine that each tool was last on
    tool_free: Floats


def new_floor(floor: ShopFloor) -> Floor:
    instance = floor.instance
    return Floor(
        new_shop(instance)._replace(tolerance=floor.lateness_tolerance),
        floor.hours,
        floor.tools,
        floor.mounted,
        floor.planned,
        floor.most_moves,
        int(np.count_nonzero(floor.running != NONE)),
        np.full(instance.n_jobs, np.inf) if floor.due is None else floor.due.copy(),
    )


def new_front(floor: Floor) -> Front:
    machines, tools = len(floor.mounted), max(floor.tools.max(), floor.mounted.max()) + 2
    last, holder = np.zeros(machines, np.int64), np.zeros(tools, np.int64)
    return Front(last, np.zeros(machines), np.zeros(machines), holder, np.zeros(tools))


@inlined
def reset(floor: Floor, front: Front) -> None:
    for tool in range(len(front.holder)):
        front.holder[tool], front.tool_free[tool] = NONE, 0.0
    for machine in range(len(front.last)):
        ready = floor.shop.ready[machine]
        front.last[machine], front.free[machine] = FIRST, ready
        front.worked[machine] = worked_until(floor.hours, machine, ready)
        front.holder[floor.mounted[machine]] = machine


@inlined
def may_follow(floor: Floor, front: Front, job: int, machine: int) -> bool:
    """A machine holds a tool for all the jobs in a row that use it, so none may have taken it."""
    tool, last = floor.tools[job], front.last[machine]
    is_held = tool != NONE and tool == (
        floor.mounted[machine] if last == FIRST else floor.tools[last]
    )
    return bool(floor.shop.times[job, machine] < np.inf) and (
        not is_held or front.holder[tool] == machine
    )


@inlined
def time_next(floor: Floor, front: Front, job: int, machine: int) -> tuple[float, float, float]:
    """Time a job that comes next. Return its setup, the open time at its end, and that end."""
    setup = setup_before(floor.shop, machine, front.last[machine], job)
    _, worked, end = time_job(
        floor.hours,
        machine,
        front.free[machine],
        front.worked[machine],
        front.tool_free[floor.tools[job]],
        floor.shop.release[job],
        setup,
        floor.shop.times[job, machine],
    )
    return setup, worked, end


@inlined
def advance(floor: Floor, front: Front, job: int, machine: int, worked: float, end: float) -> None:
    front.last[machine], front.free[machine], front.worked[machine] = job, end, worked
    tool = floor.tools[job]
    front.holder[tool], front.tool_free[tool] = machine, end * (tool != NONE)


@inlined
def is_moved(floor: Floor, job: int, machine: int) -> bool:
    return bool(floor.planned[job] != NONE) and bool(floor.planned[job] != machine)


@inlined
def count_in(
    floor: Floor, measures: Floats, job: int, is_move: bool, setup: float, end: float
) -> None:
    measures[VALUE] += cost_at(floor.shop, job, end)
    measures[LATENESS] += lateness(floor.shop, end, floor.due[job])
    measures[MOVED] += is_move
    measures[MAKESPAN] = max(measures[MAKESPAN], end)
    measures[SETUPS] += setup


def is_better(measures: Floats, best: Floats, ranking: Ints, tolerance: float) -> bool:
    """Compare by one measure after the other. Two values within this share are equal."""
    for measure in ranking:
        margin = tolerance * measures[measure]
        if measures[measure] > best[measure] + margin:
            return False
        if measures[measure] < best[measure] - margin:
            return True
    return False


share_with_kernels(is_better)
