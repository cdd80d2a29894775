"""A second search that rules one target out, and writes down only what the checker needs."""

from collections.abc import Callable

import numpy as np

from algorithms.hybrid.assignment.branch_and_bound import own_dual, root_of
from algorithms.hybrid.assignment.counts import MOST, propagate_with_counts
from algorithms.hybrid.assignment.lagrangian import NodeSettings, begin, improve, new_dual
from algorithms.hybrid.assignment.nodes import (
    PATIENT,
    THOROUGH,
    Node,
    children,
    enter,
    start_from_centre,
)
from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.pairs import INFEASIBLE, OPEN, SOLVED, STALLED, pairs_within
from algorithms.hybrid.parts import finish
from algorithms.hybrid.patterns.groups import find_groups, has_small_lp, is_worth_grouping
from algorithms.hybrid.patterns.master import new_master
from algorithms.hybrid.patterns.packing import solve_lp
from algorithms.hybrid.relaxation import Relaxation, crowding_bounds
from algorithms.proofs.steps import judge, knapsacks_line

# Pairs are ruled out only when the surplus has fallen to this share since the last time,
_FALL = 0.6
_LEAST_SHARE = 0.02  # and only if this share of the open pairs goes.
_WORK_PER_PAIR = 100  # between two looks at the surplus
_MOST_CHARACTERS = 40_000_000  # They take about 18 MB once compressed.
_ROOT_PASSES = 4


class Refutation:
    """The lines that show that no schedule meets a target, as far as they are known.

    A schedule that the search finds is offered to the incumbent, and ends the search.
    """

    def __init__(
        self, incumbent: Incumbent, relaxation: Relaxation, target: int, is_late: Callable[[], bool]
    ) -> None:
        self.lines: list[str] = []
        self._incumbent, self._relaxation = incumbent, relaxation
        self._target, self._is_late = target, is_late
        self._dual = new_dual(pairs_within(incumbent.instance, target), relaxation.costs)
        self._state = OPEN

    def at_root(self) -> bool:
        """Try without branching. Say whether the target is ruled out."""
        dual, target = self._dual, self._target
        self._state = begin(dual, target, THOROUGH)
        if self._state == OPEN and (self._by_crowding() or self._by_patterns()):
            self._state = INFEASIBLE
        elif self._state == OPEN:
            relaxation = self._relaxation
            surplus = max(relaxation.slack(target), 1e-9 * relaxation.total_cost)
            self._state = self._write(relaxation.costs, surplus)
            if self._state == OPEN:
                finish(start_from_centre(dual, relaxation, target))
                self._solve_root()
        return self._is_closed()

    def by_branching(self) -> bool:
        """Search the tree below a root that has stalled. Say whether the target is ruled out."""
        if self._state != STALLED:
            return False
        root = root_of(self._dual)
        self._dual = dual = own_dual(root)
        stack, size = [root.node], 0
        while stack and size < _MOST_CHARACTERS:
            enter(dual, stack.pop())
            first_line = len(self.lines)
            self._state = self._solve_node(root.settings)
            if self._state == STALLED:
                stack += self._split()
            elif not self._is_closed():
                return False
            size += sum(map(len, self.lines[first_line:]))
        return not stack

    def _is_closed(self) -> bool:
        if self._state == SOLVED:
            self._incumbent.offer(self._dual.pairs.solution)
        self.lines += ["close"] * (self._state == INFEASIBLE)
        return self._state == INFEASIBLE

    def _by_crowding(self) -> bool:
        instance = self._incumbent.instance
        bounds = crowding_bounds(instance.times, instance.table_or_default("ready"))
        if bounds.max() > self._target:
            self.lines.append(f"crowd {bounds.argmax() + 1}")
        return bool(bounds.max() > self._target)

    def _by_patterns(self) -> bool:
        groups = find_groups(self._incumbent.instance)
        if not (is_worth_grouping(groups) and has_small_lp(groups)):
            return False
        master = new_master(groups, self._target)
        steps = solve_lp(master)
        while next(steps, None) is not None and not self._is_late():
            pass
        multipliers = np.maximum(master.basis.duals[groups.type_of], 0.0)
        if not multipliers[self._dual.pairs.choices > 1].any():
            return False
        line, ruled_out = judge(self._dual, multipliers, 1e-9 * multipliers.sum())
        self.lines += [line] * (ruled_out is None)
        return ruled_out is None

    def _solve_root(self) -> None:
        """Start the volume algorithm again for as long as that lowers the surplus much."""
        surplus = np.inf
        for _ in range(_ROOT_PASSES):
            self._state = self._solve_node(PATIENT)
            if self._state != STALLED or self._dual.multipliers.surplus[0] > 0.8 * surplus:
                break
            surplus = self._dual.multipliers.surplus[0]

    def _solve_node(self, settings: NodeSettings) -> int:
        """As the solver does, but pairs are ruled out only by lines that are written."""
        dual, written = self._dual, np.inf
        settings = settings._replace(caution=np.inf)
        state = self._explained(begin(dual, self._target, settings))
        while state == OPEN and not self._is_late():
            state, _ = improve(dual, self._target, settings, _WORK_PER_PAIR * len(dual.share))
            surplus, trial = float(dual.multipliers.surplus[0]), dual.multipliers.trial
            if state == INFEASIBLE:
                shortfall = trial[dual.pairs.choices > 1].sum() - dual.packings[:, 0].sum()
                dual.multipliers.best[:] = trial
                state = self._write(dual.multipliers.best, -shortfall)
                return STALLED if state == OPEN else state
            if state != SOLVED and surplus < (_FALL if state == OPEN else 0.99) * written:
                written, after = surplus, self._write(dual.multipliers.best, surplus)
                state = state if after == OPEN else after
        return state

    def _write(self, multipliers: np.ndarray, surplus: float) -> int:
        """Write a line if it closes the case or rules out enough pairs. Return the node's state."""
        pairs = self._dual.pairs
        if not multipliers[pairs.choices > 1].any():
            return OPEN
        line, ruled_out = judge(self._dual, multipliers, surplus)
        if (
            ruled_out is not None
            and ruled_out.sum() <= _LEAST_SHARE * (pairs.end - pairs.first[:-1]).sum()
        ):
            return OPEN
        self.lines.append(line)
        if ruled_out is None:
            return INFEASIBLE
        pairs.allowed[ruled_out] = False
        return self._explained(propagate_with_counts(pairs, self._dual.counts, self._target))

    def _explained(self, state: int) -> int:
        """The checker looks at the limits on counts only in a line of knapsacks, so write one."""
        if state == INFEASIBLE:
            n, m = self._incumbent.instance.times.shape
            self.lines.append(knapsacks_line([0] * n, [(0, 0, 0.0)] * m))
        return state

    def _split(self) -> list[Node]:
        """Write how the solver splits the node. Return the children, the checker's first last."""
        pairs, (one, other) = self._dual.pairs, children(self._dual)
        if (differs := one.limits[MOST] != other.limits[MOST]).any():
            machine = differs.argmax()
            first, second = sorted([one, other], key=lambda node: node.limits[MOST, machine])
            self.lines.append(f"count {machine} {first.limits[MOST, machine]}")
            return [second, first]
        pair = (other.allowed & ~one.allowed).argmax()
        self.lines.append(f"pair {pairs.machine[pair]} {pairs.job[pair]}")
        return [one, other]
