"""The most profit that each machine can collect on a *walk*, by dynamic programming over time.

A walk is a sequence of jobs that ends within the horizon. It may repeat a job, but not directly
after one other job (Christofides, Mingozzi and Toth 1981). Every real sequence is a walk. Times
are counted in *cells* and rounded down, so that a long horizon still fits in a table.
"""

import math
from collections.abc import Generator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.compiled import inlined, kernel
from algorithms.hybrid.pairs import Flags
from algorithms.hybrid.parts import WORK_PER_TURN
from algorithms.hybrid.sequencing.pricing import Method
from algorithms.timing import job_ends
from instances.instance import Floats, Instance, Ints

Short = NDArray[np.int32]
_START = -1  # in place of an arc, for a walk's first job
_MOST_ARCS = 30_000_000
_MOST_STATES = 4_000_000  # over all machines
_FEWEST_CELLS_PER_JOB = 4  # With fewer, rounding down makes the bound useless.


class Graph(NamedTuple):
    """The jobs that one machine may run, and the arcs into each of them, shortest first."""

    jobs: Ints
    first_end: Ints  # the cell in which each job ends if it runs first,
    earliest_end: Ints  # and the earliest one after another job
    first_arc: Ints  # where each job's arcs begin
    source: Short  # of each arc, as a position in `jobs`
    length: Short  # the setup and the time of the job at its head
    delay: int  # An arc of length 0 counts as 1. A real sequence ends at most this much later.


class Table(NamedTuple):
    """For each cell and job, the best walk that ends with the job by then, and the second best.

    The second best comes from another job than the best does.
    """

    profit: Floats  # cells × jobs × 2
    arc: Short
    top: Floats  # the best profit by each cell, over all jobs


def by_walks(instance: Instance, target: float) -> Method | None:
    """Price the machines by walks, unless the instance is too large for that."""
    n, m = instance.times.shape
    target = max(target, 0)  # Another thread may just have found a makespan of 0.
    cell = math.ceil((target + 1) / min(max(_MOST_STATES // (n * m), 1), 100 * (1 + n // m)))
    if n * n * m > _MOST_ARCS or (cell > 1 and target / cell < _FEWEST_CELLS_PER_JOB * n / m):
        return None
    return Method(cell, partial(new_walks, instance, target=target, cell=cell))


def new_walks(
    instance: Instance, pairs: Flags, target: float, cell: int
) -> Generator[int, None, "Walks"]:
    """Prepare the walks over these pairs, which are machines × jobs."""
    graphs = []
    for machine, wanted in enumerate(pairs):
        graphs.append(new_graph(instance, machine, wanted, target, cell))
        yield 100_000 + 60 * len(graphs[-1].jobs) ** 2
    return Walks(graphs, instance.n_jobs, int(target) // cell)


def new_graph(instance: Instance, machine: int, wanted: Flags, target: float, cell: int) -> Graph:
    """Keep those of the wanted jobs, and the arcs between them, that can end within the target."""
    times, release = instance.times[:, machine], instance.table_or_default("release")
    ready = instance.table_or_default("ready")[machine]
    ends = job_ends(ready, 0.0, times, release)
    jobs = np.flatnonzero(wanted & (ends <= target))
    times, ends, count = times[jobs], ends[jobs], len(jobs)
    first_setups = instance.table_or_default("first_setups")[machine, jobs]
    lengths = np.broadcast_to(times[:, None], (count, count))  # The rows are the heads.
    if instance.family_setups:
        lengths = lengths + instance.family_setups.at(machine, jobs, jobs[:, None])
    fits = (ends + lengths <= target) & ~np.eye(count, dtype=bool)
    lengths = np.where(fits, lengths // cell, target // cell + 1).astype(np.int32)
    order = np.argsort(lengths, axis=1, kind="stable")
    is_arc = np.arange(count) < fits.sum(axis=1)[:, None]
    return Graph(
        jobs,
        first_end=(job_ends(ready, first_setups, times, release[jobs]) // cell).astype(np.int64),
        earliest_end=(ends // cell).astype(np.int64),
        first_arc=np.append(0, fits.sum(axis=1).cumsum()),
        source=order[is_arc].astype(np.int32),
        length=np.maximum(np.take_along_axis(lengths, order, axis=1)[is_arc], 1),
        delay=int((lengths == 0).any(axis=1).sum()),
    )


class Walks:
    """Works out the best walks of all machines."""

    def __init__(self, graphs: list[Graph], n_jobs: int, last_cell: int) -> None:
        cells = last_cell + 1 + max(graph.delay for graph in graphs)
        shape = cells, max(len(graph.jobs) for graph in graphs), 2
        self._table = Table(np.empty(shape), np.empty(shape, np.int32), np.empty(cells))
        self._graphs = graphs
        self.visits = np.zeros((len(graphs), n_jobs), np.int64)  # by the latest best walks
        self._allowed = np.ones(self.visits.shape, np.bool_)

    def restrict(self, allowed: Flags, opened: Flags) -> None:
        self._allowed = allowed

    def collect(self, profits: Floats, horizon: int) -> Generator[int, None, Floats]:
        totals, work = np.zeros(horizon + 1), 0
        own = np.where(self._allowed, profits, -np.inf)
        for machine, graph in enumerate(self._graphs):
            cell, end = 0, horizon + graph.delay
            while cell <= end:
                cell, spent = _advance(
                    graph, self._table, own[machine], (cell, end), totals, self.visits[machine]
                )
                work += spent + 4000
                if work > WORK_PER_TURN:
                    yield work
                    work = 0
        yield work + 50_000
        return totals


@kernel
def _advance(
    graph: Graph, table: Table, profits: Floats, span: tuple[int, int], totals: Floats, visits: Ints
) -> tuple[int, int]:
    """Fill in cells for one turn. Return the next cell and the work.

    After the last cell, add the best profits to `totals`, and count the best walk's visits.
    """
    (cell, end), work = span, 0
    while cell <= end and work < WORK_PER_TURN:
        top = 0.0
        for head in range(len(graph.jobs)):
            work += _extend(graph, table, cell, head, profits[graph.jobs[head]])
            top = max(top, table.profit[cell, head, 0])
        table.top[cell], cell = top, cell + 1
    if cell > end:
        for k in range(len(totals)):
            totals[k] += table.top[k + graph.delay]
        _count_visits(graph, table, end, visits)
    return cell, work


@inlined
def _extend(graph: Graph, table: Table, cell: int, head: int, profit: float) -> int:
    """Find the two best walks that end with `head` by this cell. Return the work."""
    best = 0.0 if graph.first_end[head] <= cell else -np.inf
    second, best_arc, second_arc = -np.inf, _START, _START
    arc = first = graph.first_arc[head]
    is_possible = graph.earliest_end[head] <= cell and profit > -np.inf
    while is_possible and arc < graph.first_arc[head + 1]:
        left = cell - graph.length[np.uint64(arc)]
        if left < 0 or table.top[np.uint64(left)] <= second:  # Longer arcs cannot do better.
            break
        before, source = np.uint64(left), np.uint64(graph.source[np.uint64(arc)])
        value = table.profit[before, source, 0]
        if value > second:
            if _comes_from(graph, table.arc[before, source, 0], head):
                value = table.profit[before, source, 1]
            if value > best:
                best, best_arc, second, second_arc = value, arc, best, best_arc
            elif value > second:
                second, second_arc = value, arc
        arc += 1
    table.profit[cell, head, 0], table.profit[cell, head, 1] = best + profit, second + profit
    table.arc[cell, head, 0], table.arc[cell, head, 1] = best_arc, second_arc
    return int(6 + 4 * (arc - first))


@inlined
def _comes_from(graph: Graph, arc: int, job: int) -> bool:
    return bool(arc != _START and graph.source[np.uint64(arc)] == job)


@inlined
def _count_visits(graph: Graph, table: Table, cell: int, visits: Ints) -> None:
    """Follow the best walk back from its last job."""
    visits[:] = 0
    if table.top[cell] <= 0:
        return
    head = rank = 0
    while table.profit[cell, head, 0] < table.top[cell]:
        head += 1
    while True:
        visits[graph.jobs[head]] += 1
        arc = table.arc[cell, head, rank]
        if arc == _START:
            return
        cell, source = cell - graph.length[arc], graph.source[arc]
        head, rank = source, int(_comes_from(graph, table.arc[cell, source, 0], head))
