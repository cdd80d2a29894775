"""Solve a few jobs exactly, by dynamic programming over their subsets.

For each machine, subset and last job, it keeps each order that no other beats in both its end and
its cost. Then it divides the jobs among the machines.
"""

from typing import NamedTuple

import numpy as np

from algorithms.compiled import inlined, kernel
from algorithms.hybrid.parts import WORK_PER_TURN, Part
from algorithms.sums.best import Best
from algorithms.sums.shop import FIRST, Shop, cost_at, end_after, setup_before
from instances.bounds import least_costs
from instances.instance import Floats, Ints

MOST_JOBS = 15  # An order is one integer, with four bits for each job.
_MOST_LABELS = 20_000_000


class _Labels(NamedTuple):
    """The orders of one machine. Those of a subset come after those of all smaller numbers."""

    end: Floats
    cost: Floats
    order: Ints  # Its lowest four bits are the last job plus 1.
    first: Ints  # where each subset's labels begin
    ceiling: Floats  # An order of a subset is of no use if it costs more than this.
    least: Floats  # the cost of each subset's best order
    least_order: Ints


def solve_small(best: Best) -> Part:
    shop, (n_jobs, n_machines) = best.shop, best.instance.times.shape
    subsets = np.arange(2**n_jobs)
    has_job = subsets[:, None] >> np.arange(n_jobs) & 1
    elsewhere = (1 - has_job) @ least_costs(best.instance)
    total, capacity = np.where(subsets == 0, 0.0, np.inf), 64 * len(subsets)
    orders, shares = list[Ints](), list[Ints]()
    while len(orders) < n_machines:
        ceiling = best.value * (1 + 1e-9) - elsewhere
        labels, subset = _new_labels(capacity, ceiling, shop.ready[len(orders)]), 1
        while 0 < subset < len(subsets):
            subset = _extend(shop, len(orders), labels, subset)
            yield WORK_PER_TURN
        if subset == 0:
            if (capacity := 4 * capacity) > _MOST_LABELS:
                return
            continue
        before, total, share = total, total.copy(), np.zeros_like(subsets)
        for some in np.array_split(subsets, 1 + 3**n_jobs // WORK_PER_TURN):
            _add_machine(before, labels.least, some, total, share)
            yield min(3**n_jobs, WORK_PER_TURN)
        orders.append(labels.least_order)
        shares.append(share)
    schedule, rest = list[list[int]](), len(subsets) - 1
    for order, share in zip(orders[::-1], shares[::-1], strict=True):
        digits = f"{order[share[rest]]:x}".lstrip("0")
        schedule.insert(0, [int(digit, 16) - 1 for digit in digits])
        rest -= share[rest]
    if total[-1] < np.inf:
        best.offer(schedule)
    best.prove(np.inf)


def _new_labels(capacity: int, ceiling: Floats, ready: float) -> _Labels:
    labels = _Labels(
        end=np.zeros(capacity),
        cost=np.zeros(capacity),
        order=np.zeros(capacity, np.int64),
        first=np.zeros(len(ceiling) + 1, np.int64),
        ceiling=ceiling,
        least=np.full(len(ceiling), np.inf),
        least_order=np.zeros(len(ceiling), np.int64),
    )
    labels.end[0], labels.first[1], labels.least[0] = ready, 1, 0.0
    return labels


@kernel
def _extend(shop: Shop, machine: int, labels: _Labels, subset: int) -> int:
    """Make the labels of the next subsets. Return the first that is left, or 0 for lack of room."""
    work = 0
    while subset < len(labels.least) and work < WORK_PER_TURN:
        start = stop = labels.first[subset]
        for job in range(len(shop.due)):
            if not subset >> job & 1 or shop.times[job, machine] == np.inf:
                continue
            if len(shop.setups.family) > 0:  # Otherwise the last job changes no later one.
                start = stop
            rest = subset ^ (1 << job)
            for label in range(labels.first[rest], labels.first[rest + 1]):
                setup = setup_before(shop, machine, (labels.order[label] & 15) + FIRST, job)
                end = end_after(shop, machine, job, labels.end[label], setup)
                cost = labels.cost[label] + cost_at(shop, job, end)
                work += 10 + stop - start
                if cost > labels.ceiling[subset]:
                    continue
                if stop == len(labels.end):
                    return 0
                order = labels.order[label] << 4 | (job + 1)
                stop = _insert(labels, start, stop, end, cost, order)
                if cost < labels.least[subset]:
                    labels.least[subset], labels.least_order[subset] = cost, order
        subset, work = subset + 1, work + 30
        labels.first[subset] = stop
    return subset


@inlined
def _insert(labels: _Labels, start: int, stop: int, end: float, cost: float, order: int) -> int:
    """Add a label unless one of a range beats it, and drop those that it beats. Return the stop."""
    for other in range(start, stop):
        if labels.end[other] <= end and labels.cost[other] <= cost:
            return stop
    kept = start
    for other in range(start, stop):
        if labels.end[other] < end or labels.cost[other] < cost:
            labels.end[kept], labels.cost[kept] = labels.end[other], labels.cost[other]
            labels.order[kept] = labels.order[other]
            kept += 1
    labels.end[kept], labels.cost[kept], labels.order[kept] = end, cost, order
    return kept + 1


@kernel
def _add_machine(before: Floats, least: Floats, subsets: Ints, total: Floats, share: Ints) -> None:
    """For some subsets, find the share of one more machine that gives the least total."""
    for subset in subsets:
        own = subset
        while own:
            if before[subset ^ own] + least[own] < total[subset]:
                total[subset], share[subset] = before[subset ^ own] + least[own], own
            own = (own - 1) & subset
