"""The model of a sum over the jobs for CP-SAT.

Each job has a variable for its end, and the jobs of a machine must not overlap. With setups, the
ends also follow the arcs of `cp_sat_model`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from algorithms.models.cp_sat_model import DEPOT, Machine, add_machine, follow_arcs, follow_circuit
from algorithms.models.problem import Problem
from algorithms.models.sum_units import Cost, SumUnits
from instances.bounds import earliest_ends
from instances.instance import Instance
from instances.schedule import Placement, Schedule, as_lists
from instances.timing import job_ends

# CP-SAT refuses a sum whose terms could add up to 2⁶².
_SUM_BITS = 60


class Amount(NamedTuple):
    """A variable that is at least 0."""

    variable: Any
    most: int
    initial: int  # its value in the first schedule


class SumModel(NamedTuple):
    model: Any
    shop: Instance
    machines: list[Machine]
    ends: list[Any]
    shift: int  # The objective is the value in units, without this many of its lowest bits.
    largest_value: int  # of the objective

    def read_schedule(self, value_of: Callable[[Any], int]) -> Schedule:
        """Turn the values of the variables into a schedule."""
        return [self._order(machine, value_of) for machine in self.machines]

    def _order(self, machine: Machine, value_of: Callable[[Any], int]) -> list[int]:
        jobs = [job for job in machine.jobs if value_of(machine.literals[job, job])]
        if self.shop.setups is not None:
            return follow_circuit(machine, jobs, value_of)

        def position(job: int) -> tuple[int, ...]:
            # Jobs that take no time may end together with the job before them.
            is_first = value_of(machine.literals.get((DEPOT, job), 0))
            return -is_first, value_of(self.ends[job]), -machine.durations[job, job]

        return sorted(jobs, key=position)


def build(units: SumUnits, start: Placement) -> SumModel:
    """Build the model, with `start` as a hint."""
    shop, model = units.shop, cp_model.CpModel()
    problem = Problem(shop, start, 0, units.horizon)
    initial = list(map(int, job_ends(shop, start)))
    ends = [_amount(model, units.horizon, end).variable for end in initial]
    for end, earliest in zip(ends, earliest_ends(shop).min(axis=1), strict=True):
        model.add(end >= int(earliest))
    machines = []
    for number, jobs in enumerate(as_lists(start, shop.n_machines)):
        machine = add_machine(model, problem, number, jobs)
        _keep_apart(model, machine, ends)
        if shop.setups is None and shop.first_setups is not None:
            after_first = _amount(model, units.horizon, initial[jobs[0]] if jobs else 0)
            _follow_first(model, machine, ends, after_first.variable)
        machines.append(machine)
    for job in range(shop.n_jobs):
        model.add_exactly_one(it.literals[job, job] for it in machines if (job, job) in it.literals)
    follow_arcs(model, shop, machines, ends)
    paid = [(it.weight, _payments(model, units, it, ends[it.job], initial)) for it in units.costs]
    shift, largest = _minimise(model, [(weight, it) for weight, it in paid if it.most])
    return SumModel(model, shop, machines, ends, shift, largest)


def _amount(model: Any, most: int, initial: int) -> Amount:
    variable = model.new_int_var(0, most, "")
    model.add_hint(variable, initial)
    return Amount(variable, most, initial)


def _keep_apart(model: Any, machine: Machine, ends: list[Any]) -> None:
    times = {job: machine.durations[job, job] for job in machine.jobs}
    model.add_no_overlap(
        model.new_optional_fixed_size_interval_var(
            ends[job] - time, time, machine.literals[job, job], ""
        )
        for job, time in times.items()
    )


def _follow_first(model: Any, machine: Machine, ends: list[Any], after_first: Any) -> None:
    """Let the other jobs of a machine start after the one that has paid its first setup."""
    for job in machine.jobs:
        runs, is_first = machine.literals[job, job], machine.literals[DEPOT, job]
        start = ends[job] - machine.durations[job, job]
        model.add(after_first >= ends[job]).only_enforce_if(is_first)
        model.add(start >= after_first).only_enforce_if(runs, ~is_first)


def _payments(model: Any, units: SumUnits, cost: Cost, end: Any, initial: list[int]) -> Amount:
    """Add a variable for how often a job pays its weight."""
    was_late = initial[cost.job] > cost.limit
    if units.per_time:
        lateness = _amount(model, cost.most, was_late * (initial[cost.job] - cost.due))
        model.add(lateness.variable >= end - cost.limit)
        if cost.limit == cost.due:
            return lateness
    is_late = _amount(model, min(cost.most, 1), int(was_late))
    model.add(end <= cost.limit).only_enforce_if(~is_late.variable)
    if not units.per_time:
        return is_late
    model.add(lateness.variable >= end - cost.due).only_enforce_if(is_late.variable)
    return lateness


def _minimise(model: Any, terms: list[tuple[int, Amount]]) -> tuple[int, int]:
    """Minimise a weighted sum. Return how many low bits it has lost, and its largest value.

    A sum that is too large is divided as on paper: the lowest digits of the weights are added up
    first, and only their carry goes on. So the sum is rounded down once, and not each weight.
    """
    shift = 0
    while (excess := sum(w * it.most for w, it in terms).bit_length() - _SUM_BITS) > 0:
        room = _SUM_BITS - sum(it.most for _, it in terms).bit_length()
        bits = max(min(excess, room), 1)
        low = _total([(weight % 2**bits, it) for weight, it in terms])
        carry = _amount(model, low.most >> bits, low.initial >> bits)
        model.add(low.variable <= 2**bits * carry.variable + (2**bits - 1))
        terms = [(weight >> bits, it) for weight, it in terms if weight >> bits] + [(1, carry)]
        shift += bits
    total = _total(terms)
    model.minimize(total.variable)
    return shift, total.most


def _total(terms: list[tuple[int, Amount]]) -> Amount:
    return Amount(
        cp_model.LinearExpr.weighted_sum([it.variable for _, it in terms], [w for w, _ in terms]),
        sum(weight * it.most for weight, it in terms),
        sum(weight * it.initial for weight, it in terms),
    )
