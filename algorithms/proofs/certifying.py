"""Make the best certificate that the time allows, up to the bound that a solver has claimed."""

import math
from collections.abc import Iterator
from time import perf_counter
from typing import NamedTuple

import numpy as np

from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.lp_bounds import MOST_ENTRIES_TO_PROVE, bound_all_jobs, without_setups
from algorithms.hybrid.parts import finish
from algorithms.hybrid.relaxation import Relaxation, relax
from algorithms.hybrid.sequencing.walk_bound import raise_walk_bound
from algorithms.hybrid.warming import run_each_part
from algorithms.proofs.certificate import NOTHING, Certificate, certificate_for, checkers_unit
from algorithms.proofs.refutation import Refutation
from algorithms.proofs.steps import lp_line
from algorithms.search import Search
from algorithms.units import Units, open_in_units
from instances.bounds import job_bound, meets
from instances.instance import Floats, Instance
from instances.schedule import Schedule

# The search has this share of the time. The rest is left for the check.
_SEARCH_SHARE = 0.6


class Certified(NamedTuple):
    certificate: Certificate  # The checker has accepted it.
    makespan: float  # of the best schedule seen; below the claimed bound, it disproves the claim


class _Attempt:
    """An instance in whole units, and the highest target that is worth ruling out."""

    def __init__(self, instance: Instance, schedule: Schedule, bound: float) -> None:
        self.search = Search(instance)
        self.search.offer(schedule)
        self.units: Units = open_in_units(instance, self.search)
        self.incumbent = Incumbent(self.units, self.search)
        self._unit = checkers_unit(instance, self.units)
        self.claimed = int(self.incumbent.makespan) - 1
        if not meets(bound, self.search.makespan, instance.whole):
            in_units = bound / self.units.unit * (1 - 2.0**-50) - self.units.origin
            self.claimed = math.ceil(in_units) - 1

    @property
    def goal(self) -> int:
        """On a grid, the certificate proves the optimum with no tolerance."""
        highest = self.incumbent.makespan - 1 if self.units.on_grid else self.incumbent.target
        return min(self.claimed, int(highest))

    def certificate(self, target: int, steps: list[str]) -> Certificate:
        return certificate_for(self._unit, target + int(self.units.origin), steps)


def certify(instance: Instance, schedule: Schedule, bound: float, seconds: float) -> Certified:
    """Certify as much of `bound` as is possible. `schedule` is the best one known."""
    has_order = bool(instance.features - {"ready"})
    run_each_part(frozenset())  # Compiling must not use up the time.
    if has_order:
        run_each_part(frozenset({"setups"}))
    began, time = perf_counter(), _SEARCH_SHARE * seconds
    relaxed = Instance(instance.times, ready=instance.ready) if has_order else instance
    plain = whole = _Attempt(relaxed, schedule, bound)
    found = list(_by_knapsacks(plain, began, time / 2 if has_order else time))
    if has_order:
        whole = _Attempt(instance, schedule, bound)
        found += _by_walks(whole, began + time)
    found.sort(key=lambda certificate: -float(certificate.bound))
    best = next((certificate for certificate in found if certificate.holds_for(instance)), NOTHING)
    return Certified(best, whole.search.makespan)


def _by_knapsacks(attempt: _Attempt, began: float, seconds: float) -> Iterator[Certificate]:
    """Yield certificates for ever higher targets. Setups and release dates are left out."""
    incumbent, instance = attempt.incumbent, attempt.incumbent.instance
    relaxation = finish(relax(instance.times, instance.table_or_zeros("ready")))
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
    incumbent, origin = attempt.incumbent, int(attempt.units.origin)
    # No job can end before this, and the checker sees that without any step.
    latest = int(job_bound(incumbent.instance))
    found = [attempt.certificate(min(latest - 1, attempt.goal), ["close"])]
    if attempt.goal < latest:
        return found
    scratch = Incumbent(attempt.units, Search(attempt.search.instance))
    relaxation: Relaxation = finish(bound_all_jobs(scratch, without_setups(incumbent.instance)))

    def write(multipliers: Floats, cell: int, bound: float) -> None:
        profits = np.rint(multipliers * 2.0**34).astype(np.int64).tolist()
        line = " ".join(map(str, ["walks", origin, cell, *profits]))
        found.append(attempt.certificate(min(int(bound) - 1, attempt.goal), [line, "close"]))

    incumbent.bound = 0.0  # The other bounds cannot be certified, so the walks start below them.
    for _ in raise_walk_bound(incumbent, relaxation, write):
        if perf_counter() > deadline or incumbent.bound > attempt.goal:
            break
    return found
