"""Searches for a shop's best plan, by one measure after the other.

The objective comes first. Among equal plans it prefers less lateness, fewer moved jobs, a shorter
makespan and less setup time. Each measure has a stage, in which those before it get no worse.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from itertools import product

import numpy as np

from algorithms.floor.annealing import assign, new_course
from algorithms.floor.best import Best
from algorithms.floor.cooling import Cooling
from algorithms.floor.exhaustive import MOST_JOBS, explore, new_tree
from algorithms.floor.front import new_front
from algorithms.hybrid.parts import WORK_PER_TURN, Part, Share, run_for, take_turns
from algorithms.sums.annealing import MOVED
from instances.bounds import Tolerance
from instances.instance import Ints
from instances.schedule import Placement, as_lists
from instances.shop_floor import ShopFloor

_WORK_PER_GENERATION = 2_000_000
_WORK_ALONE = 2e8  # The exhaustive search begins alone, since it may well end in this time.
# The share of what is left of the budget that a stage may take: the first, and each later one.
_FIRST_SHARE, _LATER_SHARE = 0.85, 0.6
# A later stage ends after this work, even if time is left. Moves are worth more than the rest.
_WORK_PER_PAIR_OF_JOBS, _MORE_FOR_MOVES, _WORK_FOR_FEW_JOBS = 200_000, 5, 2e9


class FloorSearch:
    """It starts from some plans that keep the rules, and never ends with a worse one.

    The first of them is the earlier plan, if there is one. `bound` is a bound on the objective.
    """

    def __init__(
        self, rules: ShopFloor, plans: Sequence[Placement], bound: float, seed: int
    ) -> None:
        self.best = Best(rules, plans[0])
        self._plans, self._bound, self._rng = plans, bound, np.random.default_rng(seed)
        self._n_free = rules.instance.n_jobs - self.best.floor.n_running
        self.is_proven = not self._n_free  # whether every plan has been ruled out or tried
        self._tolerance, self._work, self._is_exhausted = Tolerance.of(rules.instance), 0, False

    def run(self, time_spent: Callable[[], float], generations: int | None, threads: int) -> None:
        """Search until the share of the time, or of the generations, that is spent reaches 1."""

        def spent() -> float:
            if (share := time_spent()) < 1 and generations:
                return self._work / (generations * _WORK_PER_GENERATION)
            return share

        coolings = [Cooling(self.best, rng) for rng in self._rng.spawn(threads)]
        for order in self._plans:
            coolings[0].start_from(order)
        for order in self._dispatched(coolings[0].kin.group):
            coolings[0].start_from(order)
            if time_spent() > 0.2:
                break
        for stage in range(len(self.best.ranking) if self._n_free else 0):
            progress, self._is_exhausted = self._progress(stage, spent), False
            with closing(self._parts(stage, progress, coolings)) as turns:
                while progress() < 1 and not (self._is_exhausted or self._is_at_bound(stage)):
                    self._work += next(turns)
            self.is_proven |= self._is_exhausted

    def _progress(self, stage: int, spent: Callable[[], float]) -> Callable[[], float]:
        """Make a function that says which share of a stage, which begins now, is over."""
        ranking, began, before = self.best.ranking, spent(), self._work
        share = 1 if stage == len(ranking) - 1 else _LATER_SHARE if stage else _FIRST_SHARE
        budget = share * (1 - began)
        most = _WORK_PER_PAIR_OF_JOBS * self._n_free**2 if stage else np.inf
        most *= _MORE_FOR_MOVES if ranking[stage] == MOVED else 1
        most += _WORK_FOR_FEW_JOBS * (self._n_free <= MOST_JOBS)
        return lambda: (
            max((spent() - began) / budget, (self._work - before) / most) if budget > 0 else 1
        )

    def _parts(self, stage: int, progress: Callable[[], float], coolings: list[Cooling]) -> Part:
        shares = [Share(x.in_cycles(stage, progress, self._plans[0]), 1.0) for x in coolings]
        if self._n_free <= MOST_JOBS:
            yield from run_for(exhaustive := self._exhaust(stage), _WORK_ALONE)
            shares.append(Share(exhaustive, 3.0))
        yield from take_turns(shares, len(coolings))

    def _is_at_bound(self, stage: int) -> bool:
        if stage == 0:
            return self._tolerance.meets(self._bound, self.best.value)
        measure = self.best.ranking[stage]
        return bool(
            self.best.measures[measure] <= self.best.rules.forced_moves * (measure == MOVED)
        )

    def _dispatched(self, groups: Ints) -> Iterator[Placement]:
        """Yield plans that take the jobs by due date, by weighted time, or by tool or family."""
        rules, floor, course = self.best.rules, self.best.floor, new_course(len(groups))
        shortest = floor.shop.times.min(axis=1)
        keys = floor.due, shortest / (floor.shop.weights + 1e-100), groups
        is_waiting = ~np.isin(np.arange(len(groups)), rules.running)
        for thrift, key in product((0.0, 1.0, 4.0), keys):
            course.jobs[:] = np.lexsort([-shortest, floor.shop.release, key, is_waiting])
            assign(floor, new_front(floor), course, thrift)
            schedule = as_lists(Placement(course.jobs, course.machines), len(floor.mounted))
            yield rules.order_of(schedule, course.jobs.argsort().tolist())

    def _exhaust(self, stage: int) -> Part:
        best, floor = self.best, self.best.floor
        (jobs, machines), m, front = best.order, len(floor.mounted), new_front(floor)
        running, ranking = (
            (jobs * m + machines)[: floor.n_running],
            best.ranking[: stage + 1].copy(),
        )
        tree = new_tree(running, len(jobs), best.measures.copy(), ranking, best.tolerance)
        while True:
            tree.best[:] = known = best.measures
            has_ended = explore(floor, front, tree, WORK_PER_TURN)
            if (tree.best != known).any():
                best.offer(Placement(*np.divmod(tree.best_choices[:-1], m)), tree.best)
            self._is_exhausted = has_ended
            yield WORK_PER_TURN
