"""Simulated annealing that moves whole batches.

A machine's cost is the square of how far its load lies above a level, as in an augmented
Lagrangian. Its slope at the target follows the machine's multiplier λ. While the levels are low, a
batch can move although that upsets the balance. As they rise, the balance counts ever more.
"""

from typing import NamedTuple

import numpy as np

from algorithms.compiled import inlined, kernel
from algorithms.hybrid.sequencing.annealing import latest
from algorithms.hybrid.sequencing.routes import Jobs, begin_edit, end_edits, insert
from algorithms.hybrid.sequencing.setup_moves import SetupRoutes, best_slot, cut, reorder
from algorithms.randomness import Stream, below, uniform
from instances.instance import Floats, Ints

_MOST_BATCHES = 3  # that one step moves
_PASSES = 2  # in which the jobs settle afterwards
# A batch is divided among others, moves as a whole, or gives one job to a new batch.
_DIVIDE, _DIVIDE_OR_MOVE = 0.25, 0.7
_RETURN = 0.6  # the probability that a later batch goes to where the first came from


class Plan(NamedTuple):
    """Each job's machine, and each machine's route through its families."""

    machine: Ints
    routes: Jobs
    makespan: Floats  # one number


class Shop(NamedTuple):
    routes: SetupRoutes  # Its "jobs" are the families, and its loads include the real jobs' times.
    times: Floats
    family: Ints
    members: Ints  # the jobs in order of family
    first_member: Ints
    machine: Ints  # of each job
    batch_size: Ints  # machines × families
    before: Ints  # the machine of each job that the current step has moved, or -1
    moved: Ints  # those jobs, and their number in the last entry
    open: Ints  # scratch space for the machines that run a family,
    listed: Ints  # and for families, with one to spare
    levels: Floats
    stream: Stream
    best: Plan


@kernel
def anneal(shop: Shop, heat: float, job_heat: float, job_share: float, allowed_work: int) -> int:
    """Take steps until the work is used up. The temperatures are in the units of `_cost`."""
    work, routes = 0, shop.routes.routes
    while work < allowed_work:
        draw = -np.log(1 - uniform(shop.stream))
        if uniform(shop.stream) < job_share:
            is_kept, work = _shift_or_swap(shop, job_heat * draw), work + 40
        else:
            work += 200 + _move_batches(shop)
            change = 0.0
            for machine in routes.edited[: routes.n_edited[0]]:
                change += _cost(shop, machine, routes.now.load[machine])
                change -= _cost(shop, machine, routes.before.load[machine])
            is_kept = change <= heat * draw
            _end_step(shop, is_kept)
        if is_kept and latest(routes.now.load) < shop.best.makespan[0]:
            work += _keep_as_best(shop)
    return work


@inlined
def _cost(shop: Shop, machine: int, load: float) -> float:
    excess: float = max(load - shop.levels[machine], 0.0)
    return excess * excess


@inlined
def _added_cost(shop: Shop, machine: int, time: float) -> float:
    load = shop.routes.routes.now.load[machine]
    return _cost(shop, machine, load + time) - _cost(shop, machine, load)


@inlined
def _shift_or_swap(shop: Shop, threshold: float) -> bool:
    """Move a job to the machine of another of its family, or swap the two. No setup changes."""
    job = below(shop.stream, len(shop.family))
    family, here = shop.family[job], shop.machine[job]
    first = shop.first_member[family]
    other = shop.members[first + below(shop.stream, shop.first_member[family + 1] - first)]
    there = shop.machine[other]
    if here == there:
        return False
    is_swap = shop.batch_size[here, family] == 1 or uniform(shop.stream) < 0.5
    lighter = (shop.times[other, here] if is_swap else 0.0) - shop.times[job, here]
    heavier = shop.times[job, there] - (shop.times[other, there] if is_swap else 0.0)
    if _added_cost(shop, here, lighter) + _added_cost(shop, there, heavier) > threshold:
        return False
    loads = shop.routes.routes.now.load
    loads[here], loads[there] = loads[here] + lighter, loads[there] + heavier
    shop.machine[job], shop.machine[other] = there, here if is_swap else there
    shop.batch_size[here, family] -= not is_swap
    shop.batch_size[there, family] += not is_swap
    return True


@inlined
def _move_batches(shop: Shop) -> int:
    """Move a chain of batches, or parts of them, and let the jobs settle. Return the work."""
    stream, now, work = shop.stream, shop.routes.routes.now, 0
    source = origin = shop.machine[below(stream, len(shop.family))]
    for _ in range(1 + below(stream, _MOST_BATCHES)):
        if now.size[source] == 0:
            break
        family = int(np.int64(now.jobs[source, 1 + below(stream, now.size[source])]))
        kind, target = uniform(stream), below(stream, len(now.load))
        if source != origin and uniform(stream) < _RETURN:
            target = origin
        members = shop.members[shop.first_member[family] : shop.first_member[family + 1]]
        count = _list_machines(shop, family, source)
        if kind < _DIVIDE and count > 0:
            for job in members:
                if shop.machine[job] == source:
                    target = _best_machine(shop, job, count)[0]
                    _move(shop, job, target)
        elif kind < _DIVIDE_OR_MOVE:
            for job in members:
                if shop.machine[job] == source:
                    _move(shop, job, target)
        else:  # The job that gains most opens a batch, which others can then join.
            best, least = members[0], np.inf
            for job in members:
                ratio = shop.times[job, target] / (shop.times[job, shop.machine[job]] + 1e-9)
                if shop.machine[job] == source and ratio < least:
                    best, least = job, ratio
            _move(shop, best, target)
        source, work = target, work + 12 * len(members)
    routes = shop.routes.routes
    for _ in range(_PASSES):
        for machine in routes.edited[: routes.n_edited[0]]:
            size = now.size[machine]
            for slot in range(size):
                shop.listed[slot] = now.jobs[machine, 1 + slot]
            for family in shop.listed[:size]:
                work += _settle(shop, family)
    for machine in routes.edited[: routes.n_edited[0]]:
        work += reorder(shop.routes, machine, below(stream, now.size[machine] + 1), 0.0)
    return work


@inlined
def _list_machines(shop: Shop, family: int, skipped: int) -> int:
    """List the machines that run a family in `open`, and count them."""
    count = 0
    for machine in range(len(shop.levels)):
        shop.open[count] = machine
        count += shop.batch_size[machine, family] > 0 and machine != skipped
    return count


@inlined
def _best_machine(shop: Shop, job: int, count: int) -> tuple[int, float]:
    """Find the other machine in `open` where a job adds the least cost, and that cost."""
    best, least = shop.machine[job], np.inf
    for machine in shop.open[:count]:
        cost = _added_cost(shop, machine, shop.times[job, machine])
        if cost < least and machine != shop.machine[job]:
            best, least = machine, cost
    return best, least


@inlined
def _settle(shop: Shop, family: int) -> int:
    """Move each job to another batch of its family, if that lowers the cost. Return the work."""
    count = _list_machines(shop, family, -1)
    if count < 2:
        return len(shop.levels)
    members = shop.members[shop.first_member[family] : shop.first_member[family + 1]]
    for job in members:
        here, (there, cost) = shop.machine[job], _best_machine(shop, job, count)
        saved = -_added_cost(shop, here, -shop.times[job, here])
        if cost < saved and shop.batch_size[there, family] > 0:
            _move(shop, job, there)
    return len(shop.levels) + (4 + 3 * count) * len(members)


@kernel
def _move(shop: Shop, job: int, target: int) -> None:
    """Move a job if it can run there, and bring the routes up to date. This can be taken back."""
    source, family, routes = shop.machine[job], shop.family[job], shop.routes.routes
    if source == target or shop.times[job, target] == np.inf:
        return
    if shop.before[job] < 0:
        shop.before[job], shop.moved[shop.moved[-1]] = source, job
        shop.moved[-1] += 1
    begin_edit(routes, source)
    begin_edit(routes, target)
    _assign(shop, job, target)
    routes.now.load[source] -= shop.times[job, source]
    routes.now.load[target] += shop.times[job, target]
    one_family = shop.listed[-1:]
    if shop.batch_size[source, family] == 0:
        slot = 0
        while routes.now.jobs[source, slot + 1] != family:
            slot += 1
        cut(shop.routes, source, slot, one_family)
    if shop.batch_size[target, family] == 1:
        (slot, setup), one_family[0] = best_slot(shop.routes, target, family), family
        insert(routes, target, slot, one_family)
        routes.now.load[target] += setup


@inlined
def _assign(shop: Shop, job: int, machine: int) -> None:
    shop.batch_size[shop.machine[job], shop.family[job]] -= 1
    shop.batch_size[machine, shop.family[job]] += 1
    shop.machine[job] = machine


@inlined
def _end_step(shop: Shop, keep: bool) -> None:
    for job in shop.moved[: shop.moved[-1]]:
        if not keep:
            _assign(shop, job, shop.before[job])
        shop.before[job] = -1
    shop.moved[-1] = 0
    end_edits(shop.routes.routes, keep)


@inlined
def _keep_as_best(shop: Shop) -> int:
    now = shop.routes.routes.now
    shop.best.makespan[0] = latest(now.load)
    for job in range(len(shop.machine)):
        shop.best.machine[job] = shop.machine[job]
    for machine in range(len(now.load)):
        for slot in range(now.size[machine] + 2):
            shop.best.routes[machine, slot] = now.jobs[machine, slot]
    return len(shop.machine)
