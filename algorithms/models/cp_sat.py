"""The exact model on OR-Tools' CP-SAT, which works in whole numbers and so needs no tolerance.

With setups, each machine's order is a circuit through a depot and the machine's jobs.
"""

from collections.abc import Callable
from itertools import pairwise
from threading import Event, Thread
from typing import Any

import numpy as np

from algorithms.search import Search
from algorithms.units import offer_if_better, open_in_units
from instances.instance import Floats, Instance
from instances.schedule import Schedule, as_lists
from instances.timing import evaluate

_DEPOT = -1
# A machine's variables: (j, j) says that it runs job j, and (a, b) that b follows a there.
Literals = dict[tuple[int, int], Any]


def cp_sat(instance: Instance, search: Search) -> None:
    from ortools.sat.python import cp_model

    units = open_in_units(instance, search)
    ceiling = int(evaluate(units.instance, units.start))
    model = cp_model.CpModel()
    makespan = model.new_int_var(0, ceiling, "makespan")
    model.add_hint(makespan, ceiling)
    model.minimize(makespan)
    machines: list[Literals] = []
    heaviest = 0
    for machine, jobs in enumerate(as_lists(units.start, instance.n_machines)):
        if search.optimal or search.time_left == 0:
            return
        literals, lengths = _add_machine(model, units.instance, machine, jobs)
        model.add(cp_model.LinearExpr.weighted_sum(list(literals.values()), lengths) <= makespan)
        machines.append(literals)
        heaviest = max(heaviest, sum(lengths))
    for job in range(instance.n_jobs):
        model.add_exactly_one(own[job, job] for own in machines if (job, job) in own)

    class Offers(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
        def on_solution_callback(self) -> None:
            offer_if_better(search, _schedule(machines, self.boolean_value))

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.catch_sigint_signal = False
    # Presolve adds coefficients in 32 bits, and then "proves" schedules that are not optimal
    # (github.com/google/or-tools/issues/5293).
    solver.parameters.cp_model_presolve = heaviest + ceiling < 2**31
    solver.parameters.absolute_gap_limit = 0
    solver.parameters.max_time_in_seconds = search.time_left
    solver.best_bound_callback = lambda bound: units.claim(search, bound)
    _solve_watchfully(solver, model, Offers(), search)
    if solver.response_proto.status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        units.claim(search, solver.response_proto.inner_objective_lower_bound)


def _solve_watchfully(solver: Any, model: Any, offers: Any, search: Search) -> None:
    """Solve in a thread, so that this one stays free to notice an interrupt."""
    done = Event()

    def work() -> None:
        try:
            solver.solve(model, offers)
        finally:
            done.set()

    Thread(target=work).start()
    try:
        while not done.wait(0.002) and search.time_left > 0:
            pass
    finally:
        while not done.wait(0.001):
            solver.stop_search()


def _add_machine(
    model: Any, instance: Instance, machine: int, hint: list[int]
) -> tuple[Literals, list[int]]:
    """A machine's variables, and what each adds to its load."""
    jobs = np.flatnonzero(instance.times[:, machine] < np.inf).tolist()
    lengths = {(job, job): int(instance.times[job, machine]) for job in jobs}
    chosen = {(job, job) for job in hint} | set(pairwise([_DEPOT, *hint, _DEPOT]))
    if instance.setups is not None:
        lengths |= _arc_lengths(jobs, instance.setups[machine])
    literals = {key: model.new_bool_var("") for key in lengths}
    for key, literal in literals.items():
        model.add_hint(literal, key in chosen)
    if instance.setups is not None:
        # A loop skips its node, so a job's loop is the negation of its being on the machine.
        model.add_circuit(
            [(a + 1, b + 1, ~it if a == b != _DEPOT else it) for (a, b), it in literals.items()]
        )
        for job in jobs:
            model.add_implication(literals[job, job], ~literals[_DEPOT, _DEPOT])
    return literals, list(lengths.values())


def _arc_lengths(jobs: list[int], setups: Floats) -> dict[tuple[int, int], int]:
    ends = [(_DEPOT, _DEPOT), *((_DEPOT, job) for job in jobs), *((job, _DEPOT) for job in jobs)]
    rows = setups.tolist()
    return dict.fromkeys(ends, 0) | {(a, b): int(rows[a][b]) for a in jobs for b in jobs if a != b}


def _schedule(machines: list[Literals], value: Callable[[Any], bool]) -> Schedule:
    schedule = []
    for literals in machines:
        jobs = [a for a, b in literals if a == b != _DEPOT and value(literals[a, b])]
        if (_DEPOT, _DEPOT) in literals:
            after = {
                a: b for a in [_DEPOT, *jobs] for b in jobs if a != b and value(literals[a, b])
            }
            jobs = [_DEPOT]
            while jobs[-1] in after:
                jobs.append(after[jobs[-1]])
            del jobs[0]
        schedule.append(jobs)
    return schedule
