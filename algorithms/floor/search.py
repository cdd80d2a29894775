"""Searches for a shop's best plan, by one measure after the other.

The objective comes first. Among equal plans it prefers less lateness, fewer moved jobs, a shorter
makespan and less setup time. Each measure has a stage, in which those before it get a high price.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from itertools import count

import numpy as np

from algorithms.floor.annealing import Chain, Kin, Prices, anneal, assign, new_course, refresh
from algorithms.floor.course import is_better, new_floor, new_front
from algorithms.floor.exhaustive import MOST_JOBS, explore, new_tree
from algorithms.hybrid.parts import WORK_PER_TURN, Part, Share, copies, run_for, take_turns
from algorithms.randomness import new_stream
from algorithms.sums.annealing import LATENESS, MAKESPAN, MOVED, SETUPS, VALUE
from algorithms.sums.cooling import rank_machines, typical_length, typical_weight
from instances.bounds import Tolerance
from instances.instance import Floats
from instances.schedule import Placement, as_lists
from instances.shop_floor import NONE, ShopFloor

_WORK_PER_GENERATION = 2_000_000
_WORK_ALONE = 2e8  # The exhaustive search begins alone, since it may well end in this time.
# The share of the budget that a stage may take of what is left: the first, and each later one.
_FIRST_SHARE, _LATER_SHARE = 0.88, 0.6
_TIE_WORK_PER_PAIR_OF_JOBS = 300_000  # A later stage ends after this, even if there is time left.
_FIRST_CYCLE_PER_JOB, _LONGEST_CYCLE_PER_PAIR_OF_JOBS = 200_000, 500_000
# These were tuned on generated shops. Temperatures are shares of a typical job's length.
import os

P = dict(
    hot=1.0,
    cold=0.02,
    setups=0.5,
    busy=0.2,
    aim=0.5,
    jump=0.5,
    soft=0.5,
    tv=1.0,
    longest=500000,
    keep=1,
) | eval(os.environ.get("P", "{}"))
_PRICES = (30.0, 3.0, 1000.0, 8.0)  # of the measures that must not become worse, by cycle


class FloorSearch:
    """It starts from the best of some plans that keep the rules, and never ends with a worse one."""

    def __init__(
        self, floor: ShopFloor, plans: Sequence[Placement], bound: float, seed: int
    ) -> None:
        instance = floor.instance
        self.is_proven = False  # whether the exhaustive search has ended for the objective
        self._rules, self._floor, self._bound, self._plans = floor, new_floor(floor), bound, plans
        self._rng, self._lock = np.random.default_rng(seed), threading.Lock()
        self._length = typical_length(self._floor.shop)
        has = {
            LATENESS: floor.due is not None,
            MOVED: bool((floor.planned != NONE).any()),
            MAKESPAN: instance.goal.is_sum,
            SETUPS: bool(instance.features & {"setups", "first_setups"}),
        }
        self._ranking = np.array(
            [VALUE if instance.goal.is_sum else MAKESPAN, *filter(has.get, has)]
        )
        self._tolerance, self._verdict = 1e-13 * (not floor.whole), Tolerance.of(instance)
        self._order, self._measures = plans[0], np.full(5, np.inf)
        self._kin = self._new_kin()

    def best(self) -> tuple[Placement, float]:
        return self._order, float(self._measures[self._ranking[0]])

    def run(self, time_spent: Callable[[], float], generations: int | None, threads: int) -> None:
        """Search until the share of the time, or of the generations, that is spent reaches 1."""
        n_jobs, work = self._rules.instance.n_jobs, 0
        n_free, first = n_jobs - self._floor.n_running, self._new_chain()

        def spent() -> float:
            share = time_spent()
            return (
                work / (generations * _WORK_PER_GENERATION) if generations and share < 1 else share
            )

        for order in self._first_plans(lambda: time_spent() > 0.2):
            self._start(first, order, self._prices(0, 0, 0.0))
            self._offer(order, first.present.measures)
        for stage in range(len(self._ranking) if n_free else 0):
            began, work_before = spent(), work
            share = _LATER_SHARE if stage else _FIRST_SHARE
            budget = (1 - began) * (1 if stage == len(self._ranking) - 1 else share)
            most_work = _TIE_WORK_PER_PAIR_OF_JOBS * n_free**2 if stage else np.inf
            most_work += _WORK_ALONE * 5 * (n_free <= MOST_JOBS)

            def progress() -> float:
                used = (spent() - began) / budget if budget > 0 else 1.0
                return max(used, (work - work_before) / most_work)

            self._is_exhausted = False
            with closing(self._stage(stage, progress, threads, n_free <= MOST_JOBS)) as turns:
                while progress() < 1 and not (self._is_exhausted or self._is_at_bound(stage)):
                    work += next(turns)
            self.is_proven |= self._is_exhausted

    def _stage(
        self, stage: int, progress: Callable[[], float], threads: int, is_small: bool
    ) -> Part:
        shares = copies(lambda: self._cycles(stage, progress, self._rng.spawn(1)[0]), 1.0, threads)
        if is_small:
            yield from run_for(exhaustive := self._exhaust(stage), _WORK_ALONE)
            shares.append(Share(exhaustive, 3.0))
        yield from take_turns(shares, threads)

    def _is_at_bound(self, stage: int) -> bool:
        measure = self._ranking[stage]
        least = self._rules.forced_moves if measure == MOVED else 0.0
        value = float(self._measures[measure])
        return value <= least if stage else self._verdict.meets(self._bound, value)

    def _offer(self, order: Placement, measures: Floats) -> None:
        with self._lock:
            is_allowed = measures[MOVED] <= self._floor.most_moves
            if is_allowed and is_better(measures, self._measures, self._ranking, self._tolerance):
                self._order = Placement(order.jobs.copy(), order.machines.copy())
                self._measures = measures.copy()

    def _first_plans(self, is_late: Callable[[], bool]) -> Iterator[Placement]:
        """Yield the given plans, and then those of some dispatching rules that know the shop."""
        yield from self._plans
        rules, floor, course = self._rules, self._floor, new_course(len(self._floor.due))
        shortest, weights = floor.shop.times.min(axis=1), floor.shop.weights
        keys = floor.due, shortest / (weights + 1e-300), self._kin.group
        is_waiting = ~np.isin(np.arange(len(shortest)), rules.running)
        for thrift in 0.0, 1.0, 4.0:
            for key in keys:
                course.jobs[:] = np.lexsort([-shortest, floor.shop.release, key, is_waiting])
                assign(floor, new_front(floor), course, thrift)
                schedule = as_lists(Placement(course.jobs, course.machines), len(floor.mounted))
                yield rules.order_of(schedule, course.jobs.argsort().tolist())
                if is_late():
                    return

    def _exhaust(self, stage: int) -> Part:
        floor, (jobs, machines), m = self._floor, self._order, len(self._floor.mounted)
        running, front = (jobs * m + machines)[: floor.n_running], new_front(floor)
        ranking = self._ranking[: stage + 1].copy()
        tree = new_tree(running, len(jobs), self._measures.copy(), ranking, self._tolerance)
        while True:
            tree.best[:] = known = self._measures
            has_ended = explore(floor, front, tree, WORK_PER_TURN)
            if (tree.best != known).any():
                self._offer(Placement(*np.divmod(tree.best_choices[:-1], m)), tree.best)
            self._is_exhausted = has_ended
            yield WORK_PER_TURN

    def _cycles(self, stage: int, progress: Callable[[], float], rng: np.random.Generator) -> Part:
        """Anneal from the best plan, each time for longer. The last cycle ends with the stage."""
        floor, chain, stream = self._floor, self._new_chain(), new_stream(rng)
        front, n_jobs = new_front(floor), len(floor.due)
        longest = P["longest"] * n_jobs**2
        for cycle in count():
            began, done = progress(), 0
            work = min(_FIRST_CYCLE_PER_JOB * n_jobs * 3 ** min(cycle, 20), longest)
            work = longest if began > 0.1 and not stage else work
            hot = P["hot"] * min(1, 0.1 * 2 ** min(cycle, 9) + (began > 0.1))
            self._start(chain, self._order, self._prices(stage, cycle, hot))
            while (
                share := max(done / work, (progress() - began) / max(1 - began, 1e-9))
            ) < 1 or not done:
                heat = hot * (P["cold"] / hot) ** share
                prices = self._prices(stage, cycle, heat)
                refresh(floor, front, prices, chain)
                anneal(
                    floor,
                    front,
                    prices,
                    self._kin,
                    chain,
                    stream,
                    heat * self._length,
                    WORK_PER_TURN,
                )
                self._offer(Placement(chain.best.jobs, chain.best.machines), chain.best.measures)
                done += WORK_PER_TURN
                yield WORK_PER_TURN

    def _prices(self, stage: int, cycle: int, heat: float) -> Prices:
        """Price the stage's measure at 1, and those before it higher."""
        shop, length, (*kept, own) = self._floor.shop, self._length, self._ranking[: stage + 1]
        weights = (
            dict.fromkeys(range(5), 0.0) | dict.fromkeys(kept, _PRICES[cycle % 4]) | {own: 1.0}
        )
        value, is_guided = weights[VALUE] / typical_weight(shop), own not in (SETUPS, MOVED)
        return Prices(
            value=value * (P["tv"] if shop.counts_jobs else 1),
            jump=value * length * shop.counts_jobs * P["jump"],
            softness=shop.counts_jobs * P["soft"] / length,
            lateness=weights[LATENESS],
            moved=weights[MOVED] * length,
            makespan=weights[MAKESPAN],
            aim=self._measures[MAKESPAN] - (own == MAKESPAN) * heat * length * P["aim"],
            setups=weights[SETUPS] + P["setups"] * is_guided * heat ** P["keep"],
            busy=P["busy"] * is_guided * heat ** P["keep"],
        )

    def _new_chain(self) -> Chain:
        present, trial, best = (new_course(len(self._floor.due)) for _ in range(3))
        best.measures[:] = np.inf
        return Chain(present, trial, best, present.jobs.copy(), self._ranking, self._tolerance)

    def _start(self, chain: Chain, order: Placement, prices: Prices) -> None:
        course = chain.present
        course.jobs[:], course.machines[:], course.ends[:] = *order, 0.0
        refresh(self._floor, new_front(self._floor), prices, chain)

    def _new_kin(self) -> Kin:
        """Jobs belong together by their tool, or else by their family."""
        shop, tools = self._floor.shop, self._floor.tools
        families = shop.setups.family if len(shop.setups.family) else np.arange(len(tools))
        group = np.unique(np.where(tools == NONE, -1 - families, tools), return_inverse=True)[1]
        members, bounds = group.argsort(kind="stable"), np.r_[0, np.bincount(group).cumsum()]
        return Kin(group, members, bounds, *rank_machines(shop, self._length)[:2])
