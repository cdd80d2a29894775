"""Rule out a target for weighted completion time, by the rule `sets` and branches on pairs."""

from collections.abc import Callable

import numpy as np

from algorithms.proofs import checker
from algorithms.proofs.sums.ascent import SCALE, Ascent, Effort
from algorithms.proofs.sums.sets import Hulls, Pairs, Sets
from instances.instance import Floats, Ints
from instances.schedule import Schedule

_MOST_CHARACTERS = 40_000_000
# These were tuned on generated instances of 60 to 300 jobs.
_EFFORT, _FIRST_STEP = Effort(steps=40, least_rise=0.04, stalls=2), 0.3
_FALL = 0.6  # A case is split only once a line leaves this share of its open pairs, or more.

Node = tuple[checker.Case | None, Floats]  # a case, and the profits to start from


class Tree:
    """The lines that rule out the problem's target, as far as they are known.

    A schedule within the target is offered, and the target falls below it. That keeps the earlier
    lines true.
    """

    def __init__(
        self,
        problem: checker.Problem,
        hulls: Hulls,
        offer: Callable[[Schedule], object],
        is_late: Callable[[], bool],
    ) -> None:
        self.lines: list[str] = []
        self._problem, self._hulls, self._offer, self._is_late = problem, hulls, offer, is_late

    def search(self, root: checker.Case, profits: Floats) -> bool:
        """Search depth first. Say whether every case is closed."""
        stack: list[Node] = [(root, profits)]
        size = 0
        while stack and size < _MOST_CHARACTERS and not self._is_late():
            first_line = len(self.lines)
            stack += self._visit(*stack.pop())
            size += sum(map(len, self.lines[first_line:]))
        return not stack

    def _visit(self, case: checker.Case | None, profits: Floats) -> list[Node]:
        """Write the lines of one case. Return its halves if it stays open, the first one last."""
        problem = self._problem
        while case is not None:
            is_open = _choices(case) > 1
            if not is_open.any():
                self._take_schedule([machines[0] for machines in case.choices])
                self._write(case, [0] * problem.n)
                break
            sets, spare_pairs = Sets(problem, case, self._hulls), (_choices(case) - 1).sum()
            ascent, target = Ascent(sets, profits * is_open, _FIRST_STEP), problem.target
            aim = target + max(1, (target - ascent.bound) / 2, 1e-6 * target)
            ascent.climb(target, aim, _EFFORT, self._is_late)
            profits, case = ascent.profits, self._write(case, ascent.numbers)
            if case is not None and (_choices(case) - 1).sum() >= _FALL * spare_pairs:
                machine, job = _least_settled(case, sets.pairs, ascent)
                self.lines.append(f"pair {machine} {job}")
                halves = checker.split(problem, case, "pair", machine, job)
                return [(half, profits) for half in halves[::-1]]
        self.lines.append("close")
        return []

    def _write(self, case: checker.Case, profits: list[int]) -> checker.Case | None:
        """Give a line to the checker, and keep it if it changes the case."""
        after = checker.apply_sets(self._problem, case, [SCALE, *profits])
        if after != case:
            self.lines.append(" ".join(map(str, ["sets", SCALE, *profits])))
        return after

    def _take_schedule(self, machine_of: list[int]) -> None:
        """Make sure that the only schedule left in a case lies above the target."""
        problem, value = self._problem, 0
        orders = enumerate(problem.smith_orders)
        schedule = [[job for job in order if machine_of[job] == i] for i, order in orders]
        for i, (jobs, end) in enumerate(zip(schedule, problem.ready, strict=True)):
            for job in jobs:
                value += problem.cost(job, end := end + problem.times[job][i])
        if value <= problem.target:
            problem.target = value - 1
            self._offer(schedule)


def _choices(case: checker.Case) -> Ints:
    return np.array([len(machines) for machines in case.choices])


def _least_settled(case: checker.Case, pairs: Pairs, ascent: Ascent) -> tuple[int, int]:
    """The machine and job of an open pair whose share is near a half, and whose profit is high."""
    doubts = np.minimum(ascent.shares, 1 - ascent.shares) + 1e-6
    order = np.argsort(-doubts * (abs(ascent.profits[pairs.job]) + 1), kind="stable")
    ranked = zip(pairs.machine[order].tolist(), pairs.job[order].tolist(), strict=True)
    return next((i, j) for i, j in ranked if i in case.choices[j] and len(case.choices[j]) > 1)
