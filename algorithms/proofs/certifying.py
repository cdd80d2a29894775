"""Make the best certificate that the time allows, up to the bound that a solver has claimed."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.lp_bounds import MOST_ENTRIES_TO_PROVE, bound_all_jobs, without_setups
from algorithms.hybrid.parts import finish
from algorithms.hybrid.relaxation import Relaxation, relax
from algorithms.hybrid.sequencing.bound import raise_by_pricing
from algorithms.hybrid.sequencing.walks import by_walks
from algorithms.pauses import perf_counter
from algorithms.proofs import checker
from algorithms.proofs.certificate import Certificate, certificate_for, checkers_unit, nothing_for
from algorithms.proofs.checking import checkable
from algorithms.proofs.refutation import Refutation
from algorithms.proofs.steps import lp_line
from algorithms.proofs.sums.certifying import certify_sum
from algorithms.search import Search
from algorithms.units import Units, open_in_units
from instances.bounds import job_bound
from instances.instance import Floats, Instance
from instances.schedule import Schedule
from instances.timing import evaluate

# The search has this share of the time. The rest is left for the check, which may take longer.
_SEARCH_SHARE = 0.6


class Certified(NamedTuple):
    certificate: Certificate  # The checker has accepted it.
    value: float  # of the best schedule seen; below the claimed bound, it disproves the claim


class _Attempt:
    """An instance in whole units, and the highest target that is worth ruling out."""

    def __init__(self, instance: Instance, schedule: Schedule, bound: float) -> None:
        self.search = Search(instance)
        self.search.offer(schedule)
        self.units: Units = open_in_units(instance, self.search, for_checker=True)
        self.origin = round(Fraction(self.units.origin) / Fraction(self.units.unit))  # in units
        self.incumbent = Incumbent(self.units, self.search)
        self._unit = checkers_unit(instance, self.units)
        self.claimed = int(self.incumbent.makespan) - 1
        if not self.search.tolerance.meets(bound, self.search.makespan):
            in_units = (bound * (1 - 2.0**-50) - self.units.origin) / self.units.unit
            self.claimed = math.ceil(max(in_units, 0)) - 1

    @property
    def goal(self) -> int:
        return min(self.claimed, int(self.incumbent.target))

    def certificate(self, target: int, steps: list[str]) -> Certificate:
        return certificate_for(self._unit, target + self.origin, steps)


def certify(instance: Instance, schedule: Schedule, bound: float, seconds: float) -> Certified:
    """Certify as much of `bound` as is possible. `schedule` is the best one known."""
    search_for = certify_sum if instance.goal.is_sum else _certify_makespan
    smaller = checkable(instance)
    found, value = search_for(smaller, schedule, bound, _SEARCH_SHARE * seconds)
    if smaller is not instance:
        value = evaluate(instance, schedule)
    found.sort(key=lambda certificate: float(certificate.bound))
    while found:
        try:
            if (best := found.pop()).holds_for(smaller, max(seconds, checker.SECONDS)):
                return Certified(best, value)
        except checker.TooSlow:
            del found[1:]  # The weakest is the quickest to check.
    return Certified(nothing_for(instance), value)


def _certify_makespan(
    instance: Instance, schedule: Schedule, bound: float, time: float
) -> tuple[list[Certificate], float]:
    """Return certificates that are not yet checked, and the least makespan that was seen."""
    has_order = bool(instance.features - {"ready"})
    began = perf_counter()
    relaxed = Instance(instance.times, ready=instance.ready) if has_order else instance
    plain = whole = _Attempt(relaxed, schedule, bound)
    found = list(_by_knapsacks(plain, began, time / 2 if has_order else time))
    if has_order:
        whole = _Attempt(instance, schedule, bound)
        found += _by_walks(whole, began + time)
    return found, whole.search.makespan


def _by_knapsacks(attempt: _Attempt, began: float, seconds: float) -> Iterator[Certificate]:
    """Yield certificates for ever higher targets. Setups and release dates are left out."""
    incumbent, instance = attempt.incumbent, attempt.incumbent.instance
    relaxation = finish(relax(instance.times, instance.table_or_default("ready")))
    done = min(math.ceil(relaxation.bound * (1 - 1e-9)) - 1, attempt.goal)
    yield attempt.certificate(done, [lp_line(relaxation, done), "close"])
    if instance.times.size > MOST_ENTRIES_TO_PROVE:
        return
    deadline = began + seconds

    def start(target: int) -> Refutation:
        return Refutation(incumbent, relaxation, target, lambda: perf_counter() > deadline)

    def is_open(too_high: float) -> bool:
        return done + 1 < min(too_high, attempt.goal + 1) and perf_counter() < deadline

    # The goal comes first. A tree for it gets most of the time, but it may fail.
    deadline = began + 0.8 * seconds
    while is_open(math.inf):
        target = attempt.goal
        refutation = start(target)
        if refutation.at_root() or refutation.by_branching():
            yield attempt.certificate(target, refutation.lines)
            return
        if attempt.goal == target:
            break
    # Then the highest target that the root rules out is found by bisection.
    deadline, too_high = began + seconds, attempt.goal
    while is_open(too_high) and too_high - done > 0.01 * (attempt.goal - done):
        target = (done + min(too_high, attempt.goal + 1)) // 2
        refutation = start(target)
        if refutation.at_root():
            yield attempt.certificate(done := target, refutation.lines)
        else:
            too_high = target


def _by_walks(attempt: _Attempt, deadline: float) -> list[Certificate]:
    """Make a certificate with the setups and release dates, by the bound over walks."""
    incumbent, origin = attempt.incumbent, attempt.origin
    # No job can end before this, and the checker sees that without any step.
    latest = int(job_bound(incumbent.instance))
    found = [attempt.certificate(min(latest - 1, attempt.goal), ["close"])]
    method = by_walks(incumbent.instance, incumbent.target)
    if attempt.goal < latest or method is None:
        return found
    scratch = Incumbent(attempt.units, Search(attempt.search.instance))
    relaxation: Relaxation = finish(bound_all_jobs(scratch, without_setups(incumbent.instance)))

    def write(multipliers: Floats, cell: int, bound: float) -> None:
        profits = np.rint(multipliers * 2.0**34).astype(np.int64).tolist()
        line = " ".join(map(str, ["walks", origin, cell, *profits]))
        found.append(attempt.certificate(min(int(bound) - 1, attempt.goal), [line, "close"]))

    incumbent.bound = 0.0  # The other bounds cannot be certified, so the walks start below them.
    for _ in raise_by_pricing(incumbent, relaxation, method, write):
        if perf_counter() > deadline or incumbent.bound > attempt.goal:
            break
    return found
