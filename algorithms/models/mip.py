"""The exact model, on HiGHS.

Without setups it is the paper's: minimise C, with each job on one machine and each load at most
C. With setups, arcs choose each machine's order as in Fanjul-Peyro, Ruiz and Perea (2019), and
the positions of Miller, Tucker and Zemlin (1960) rule out cycles.
"""

import math
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike

from algorithms.search import Search
from algorithms.units import offer_if_better, open_in_units
from instances.instance import Floats, Instance, Ints
from instances.schedule import Placement, Schedule, as_lists
from instances.timing import evaluate

# HiGHS works to tolerances of about 1e-6. Its bound is lowered by this share before it is
# believed, so it proves nothing where a makespan has more units than the share can tell apart.
_DOUBT = 5e-6


class Columns(NamedTuple):
    """The model's variables, by index. Column 0 is the makespan."""

    jobs: Ints  # the pairs that can run
    machines: Ints
    assigned: Ints  # [job, machine], or -1
    arcs: Ints  # [machine, a, b] says that b follows a, or -1; the diagonal marks a first job
    positions: Ints


def mip(instance: Instance, search: Search) -> None:
    units = open_in_units(instance, search)
    if search.optimal or search.time_left == 0:
        return
    ceiling = evaluate(units.instance, units.start)
    # Large coefficients lead HiGHS astray, so beyond the reach of a proof they are scaled down.
    scale = 1.0 if ceiling * _DOUBT < 1 else 2.0 ** (math.frexp(ceiling)[1] - 12)
    highs, columns = _model(units.instance, scale, ceiling)

    def offer(values: ArrayLike) -> None:
        offer_if_better(search, _schedule(columns, np.asarray(values)))

    def claim(bound: float) -> None:
        if math.isfinite(bound):
            units.claim(search, min(bound * scale, ceiling) - _DOUBT * ceiling)

    def watch(event: Any) -> None:
        claim(event.data_out.mip_dual_bound)
        if search.time_left == 0 or search.optimal:
            event.interrupt()

    highs.cbMipImprovingSolution.subscribe(lambda event: offer(event.data_out.mip_solution))
    highs.cbMipInterrupt.subscribe(watch)
    start = _values(columns, units.start, ceiling / scale, highs.getNumCol())
    highs.setSolution(len(start), np.arange(len(start)), start)
    highs.setOptionValue("time_limit", search.time_left)
    _run(highs)
    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        offer(highs.getSolution().col_value)
    claim(highs.getInfo().mip_dual_bound)


def _run(highs: Any) -> None:
    # HiGHS has one pool of threads for the process, and refuses to run if that has another size.
    highspy.Highs.resetGlobalScheduler(True)
    try:
        if highs.run() == highspy.HighsStatus.kError:
            raise RuntimeError(f"HiGHS failed: {highs.modelStatusToString(highs.getModelStatus())}")
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def _model(instance: Instance, scale: float, ceiling: float) -> tuple[Any, Columns]:
    highs = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    _add_columns(highs, 1, ceiling / scale, integer=scale == 1)
    highs.changeColCost(0, 1.0)
    jobs, machines = np.nonzero(instance.times < np.inf)
    assigned = np.full(instance.times.shape, -1)
    assigned[jobs, machines] = pairs = _add_columns(highs, len(jobs), 1)
    columns = Columns(jobs, machines, assigned, np.empty((0, 0, 0), np.int64), pairs[:0])
    _add_rows(highs, instance.n_jobs, 1, 1, (jobs, pairs, 1))
    every = np.arange(instance.n_machines)
    load: list[Term] = [(machines, pairs, instance.times[jobs, machines] / scale), (every, 0, -1)]
    if instance.setups is not None:
        columns = _add_order(highs, columns, instance.setups <= ceiling)
        used = np.nonzero(columns.arcs >= 0)
        load.append((used[0], columns.arcs[used], instance.setups[used] / scale))
    _add_rows(highs, instance.n_machines, -np.inf, 0, *load)
    return highs, columns


def _add_order(highs: Any, columns: Columns, short: Any) -> Columns:
    n, m = columns.assigned.shape
    runs = (columns.assigned >= 0).T
    on, before, after = np.nonzero(runs[:, :, None] & runs[:, None, :] & short)
    arcs = np.full((m, n, n), -1)
    arcs[on, before, after] = used = _add_columns(highs, len(on), 1)
    positions = _add_columns(highs, n, n - 1, integer=False)
    first, inner = before == after, before != after
    pairs = columns.assigned[columns.jobs, columns.machines]
    minus_assigned = (columns.machines * n + columns.jobs, pairs, -1)
    # An assigned job is first or has a predecessor, and has at most one successor.
    _add_rows(highs, m * n, 0, 0, (on * n + after, used, 1), minus_assigned)
    _add_rows(highs, m * n, -np.inf, 0, ((on * n + before)[inner], used[inner], 1), minus_assigned)
    _add_rows(highs, m, 0, 1, (on[first], used[first], 1))
    a, b = np.nonzero(~np.eye(n, dtype=bool))
    follows = ((before * n + after)[inner], used[inner], n)
    ranks = [(a * n + b, positions[a], 1), (a * n + b, positions[b], -1)]
    _add_rows(highs, n * n, -np.inf, n - 1, follows, *ranks)
    return columns._replace(arcs=arcs, positions=positions)


def _add_columns(highs: Any, count: int, upper: float, integer: bool = True) -> Ints:
    added = np.arange(count) + int(highs.getNumCol())
    highs.addVars(count, np.zeros(count), np.full(count, float(upper)))
    highs.changeColsIntegrality(count, added, np.full(count, integer, np.uint8))
    return added


Term = tuple[ArrayLike, ArrayLike, ArrayLike]  # rows, columns and coefficients, broadcast


def _add_rows(highs: Any, count: int, lower: float, upper: float, *terms: Term) -> None:
    parts = zip(*(np.broadcast_arrays(*term) for term in terms), strict=True)
    rows, columns, values = map(np.concatenate, parts)
    order = np.argsort(rows, kind="stable")
    starts = np.searchsorted(rows[order], np.arange(count))
    bounds = np.full(count, float(lower)), np.full(count, float(upper))
    highs.addRows(count, *bounds, len(rows), starts, columns[order], values[order])


def _values(columns: Columns, start: Placement, makespan: float, count: int) -> Floats:
    values = np.zeros(count)
    values[0] = makespan
    values[columns.assigned[start]] = 1
    if columns.arcs.size:
        for machine, jobs in enumerate(as_lists(start, len(columns.arcs))):
            values[columns.arcs[machine, jobs[:1] + jobs[:-1], jobs]] = 1
            values[columns.positions[jobs]] = np.arange(len(jobs))
    return values


def _schedule(columns: Columns, values: Floats) -> Ints | Schedule:
    machines: Ints = np.where(columns.assigned >= 0, values[columns.assigned], -1).argmax(axis=1)
    if not columns.arcs.size:
        return machines
    order = np.argsort(values[columns.positions])
    return as_lists(Placement(order, machines[order]), len(columns.arcs))
