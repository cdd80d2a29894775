"""Certificates for a sum over the jobs: the earliest ends, then `sets`, then `timelines`."""

import math
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction

import numpy as np

from algorithms.pauses import perf_counter
from algorithms.proofs import checker
from algorithms.proofs.certificate import EXACT, Certificate, as_text
from algorithms.proofs.sums.ascent import SCALE, Ascent, Effort, Rule
from algorithms.proofs.sums.sets import NEVER, Sets, new_hulls
from algorithms.proofs.sums.timelines import Timelines, choose_cells
from algorithms.proofs.sums.tree import Tree
from algorithms.search import Search
from algorithms.sums.best import added_costs
from instances.bounds import TOLERANCE, job_bound
from instances.formats.plain import plain_lines
from instances.instance import Floats, Instance
from instances.schedule import Schedule, as_lists

_DIGITS = 15  # Numbers that are not on a decimal grid keep about this many.
_MOST_DECIMALS = 6
_MOST_PAIRS = 500_000
_STEPS_PER_SECOND = 1e6  # of one pass over the timelines, for each second that the search has
_COARSE = 0.15  # of those steps, in the first round
_FIRST_SHARE = 0.35  # of the time that is left, for a round that another follows
# These were tuned on generated instances of 60 to 300 jobs.
_THOROUGH, _FIRST_STEP = Effort(steps=60, least_rise=0.01, stalls=8), 0.1
_BEFORE_BRANCHING = _THOROUGH._replace(stalls=3)


def certify_sum(
    instance: Instance, schedule: Schedule, bound: float, seconds: float
) -> tuple[list[Certificate], float]:
    """Return certificates that are not yet checked, and the least value that was seen."""
    deadline, search = perf_counter() + seconds, Search(instance)
    search.offer(schedule)
    return list(_Attempt(search, bound).certificates(deadline)), search.value


class _Attempt:
    """An instance in the checker's whole units.

    The problem's target is at first the last value below the best schedule, since a single line is
    cheap enough to be made as strong as it can be. Branches go only as far as the solver's claim.
    """

    def __init__(self, search: Search, bound: float) -> None:
        self._search, instance = search, search.instance
        tables = instance.stored_tables
        weights = tables.pop("weights", np.ones(1))
        # A poor schedule may pay a huge setup that means "never".
        size = min(search.makespan, 1000 * job_bound(instance) or math.inf)
        self._units = _unit_for(list(tables.values()), size), _unit_for([weights], weights.max())
        value_unit = EXACT.multiply(*self._units) if instance.goal.is_time else self._units[1]
        self._value_unit, units = value_unit, [checker.number(as_text(x)) for x in self._units]
        self._problem = checker.Problem(plain_lines(instance), instance.objective, units, 0)
        self._goal, self._claimed = (
            math.ceil(self._in_units(x - search.tolerance.slack(x) / 2)) - 1
            for x in (search.value, min(bound, search.value))
        )
        self._problem.target = self._goal

    def certificates(self, deadline: float) -> Iterator[Certificate]:
        """Yield a certificate from each rule that applies."""
        problem = self._problem
        root = checker.first_case(problem)
        if root is None:
            yield self._certificate(self._goal, ["close"])
            return
        yield self._certificate(checker.least_cost(problem, root) - 1, ["close"])
        if problem.n * problem.m > _MOST_PAIRS:
            return
        has_order = bool(self._search.instance.features - {"ready", problem.objective})
        has_bound = False
        if "sets" in checker.SOUND[problem.objective] and perf_counter() < deadline:
            until = _after(_FIRST_SHARE, deadline) if has_order else deadline
            with suppress(checker.Refusal):  # A case may be too large for the checker.
                for certificate in self._by_sets(root, until, branches=not has_order):
                    has_bound = True
                    yield certificate
        if (has_order or not has_bound) and perf_counter() < deadline:
            with suppress(checker.Refusal):
                yield from self._by_timelines(root, deadline)

    def _in_units(self, value: float) -> Fraction:
        return min(Fraction(value) / Fraction(self._value_unit), Fraction(NEVER))

    def _certificate(self, target: int, steps: list[str]) -> Certificate:
        bound = EXACT.multiply(self._value_unit, max(min(target, self._goal) + 1, 0))
        units = " ".join(map(as_text, self._units))
        return Certificate(units, as_text(bound), steps, self._problem.objective)

    def _at_root(self, ascent: Ascent, *words: object) -> Certificate:
        line = " ".join(map(str, [*words, *ascent.numbers]))
        return self._certificate(math.ceil(ascent.safe_bound) - 1, [line, "close"])

    def _by_sets(
        self, root: checker.Case, deadline: float, branches: bool
    ) -> Iterator[Certificate]:
        problem, hulls = self._problem, new_hulls()
        effort = _BEFORE_BRANCHING if branches and self._claimed == self._goal else _THOROUGH
        ascent = self._ascend(Sets(problem, root, hulls), self._first_profits(), effort, deadline)
        if ascent.bound == -np.inf:
            return
        yield self._at_root(ascent, "sets", SCALE)
        if branches and ascent.safe_bound <= self._claimed:
            problem.target = self._claimed
            tree = Tree(problem, hulls, self._search.offer, lambda: perf_counter() > deadline)
            if tree.search(root, ascent.profits):
                yield self._certificate(problem.target, tree.lines)

    def _by_timelines(self, root: checker.Case, deadline: float) -> Iterator[Certificate]:
        problem, search = self._problem, self._search
        # Any job should have room to run after the best schedule.
        end = search.makespan + search.instance.times.min(axis=1).max()
        horizon = math.ceil(Fraction(end) / Fraction(self._units[0]))
        horizon += (horizon - min(checker.earliest_ends(problem, root))) // 4
        steps, profits = _STEPS_PER_SECOND * (deadline - perf_counter()), self._first_profits()
        # Coarse cells bring the profits near to their best in a fraction of the time.
        for share in _COARSE, 1.0:
            cells = choose_cells(problem, root, horizon, share * steps)
            until = deadline if share == 1 else _after(_FIRST_SHARE, deadline)
            rule = Timelines(problem, root, *cells)
            ascent = self._ascend(rule, profits, _THOROUGH, until)
            yield self._at_root(ascent, "timelines", SCALE, *cells)
            if ascent.safe_bound > self._goal or perf_counter() > deadline:
                return
            profits = [ascent.profits, *profits]

    def _ascend(self, rule: Rule, starts: list[Floats], effort: Effort, deadline: float) -> Ascent:
        ascent = Ascent(rule, max(starts, key=lambda profits: rule(profits)[0]), _FIRST_STEP)
        aim = 2 + self._goal * (1 + TOLERANCE)
        ascent.climb(self._goal, aim, effort, lambda: perf_counter() > deadline)
        return ascent

    def _first_profits(self) -> list[Floats]:
        """Some estimates of what each job adds to the value of the best schedule."""
        instance, best = self._search.instance, self._search.best
        assert best is not None
        weights = instance.table_or_default("weights")
        if instance.goal.is_time:
            profits = added_costs(instance, as_lists(best, instance.n_machines))
            estimates = [profits / 2**k for k in range(6)]  # The schedule may be far from the best.
        else:  # A job adds its weight or the price of its time, whichever is less.
            times = instance.times.min(axis=1)
            shares = times / (times.max() or 1) + 1e-9
            prices = np.quantile(weights / shares, np.linspace(0, 1, 12))
            estimates = [np.minimum(weights, price * shares) for price in prices]
        return [np.array([float(self._in_units(x)) for x in own.tolist()]) for own in estimates]


def _after(share: float, deadline: float) -> float:
    """The moment when this share of the time until the deadline has passed."""
    return deadline - (1 - share) * (deadline - perf_counter())


def _unit_for(tables: list[Floats], size: float) -> Decimal:
    """The greatest decimal that divides all entries, or else a tiny share of `size`."""
    values = np.concatenate([abs(table[abs(table) < 2.0**53]) for table in tables])
    for decimals in range(_MOST_DECIMALS + 1):
        scale = 10.0**decimals
        scaled = np.rint(values * scale)
        if size * scale < 2.0**53 and np.array_equal(scaled / scale, values):
            divisor = np.gcd.reduce(scaled[scaled < 2.0**53].astype(np.int64), initial=0)
            return Decimal(int(divisor) or 1).scaleb(-decimals)
    return Decimal(1).scaleb(Decimal(float(size)).adjusted() + 1 - _DIGITS)
