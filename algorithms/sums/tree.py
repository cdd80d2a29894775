"""Raise the bound of `relaxation.py`, and then branch on where and when a job runs."""

from collections.abc import Generator

import numpy as np

from algorithms.hybrid.parts import Part
from algorithms.sums.arcs import Arcs, Network
from algorithms.sums.best import Best, added_costs
from algorithms.sums.cooling import Cooling
from algorithms.sums.relaxation import Relaxation
from instances.instance import Floats, Ints
from instances.timing import costs_at, job_ends

# These were tuned on generated instances. The bound rises in rounds of some steps. A round *stalls*
# if it closes less than a share of the gap. The blend is the most weight that a new path gets.
_ROOT_ROUNDS, _ROOT_STEPS, _ROOT_STALL, _ROOT_STALLS = 60, 50, 0.01, 8
_NODE_ROUNDS, _NODE_STEPS, _NODE_STALL = 8, 40, 0.1
_FIRST_BLEND, _BLEND_DECAY, _LEAST_BLEND, _NODE_BLEND = 0.3, 0.85, 0.04, 0.1
_ROOT_STEP, _STALLED_STEP, _NODE_STEP = 0.1, 0.01, 0.3
# The rounded flow is a good schedule, which a short annealing at a low temperature improves.
_ROUNDS_PER_ROUNDING, _MILD, _WORK_PER_JOB = 5, 0.05, 1e5
_NEAR_STEPS, _NEAR_SHARE = 30, 2e-4  # Branching seldom closes a wider gap than these.


class Prover:
    def __init__(self, best: Best, cooling: Cooling) -> None:
        self._best, self._cooling, self._network = best, cooling, Network(best)
        self._n_jobs = best.instance.n_jobs
        self._is_branching = False
        self._first = self._first_multipliers()
        # A job that costs more needs longer steps, and is a better one to branch on.
        self._scale = np.sqrt(self._first / (self._first.mean() or 1) + 0.2)

    def share(self, _: int) -> float:
        """The share of the work that this part deserves, if the annealing has a share of 1."""
        best = self._best
        is_near = best.value - best.bound <= max(_NEAR_STEPS * best.step, _NEAR_SHARE * best.value)
        return 1.0 if self._network.is_exact and (is_near or not self._is_branching) else 0.15

    def run(self) -> Part:
        best, network, multipliers, unit = self._best, self._network, self._first, np.inf
        # A smaller gap leaves fewer arcs, so that a finer grid may fit.
        while unit != network.exact_unit:
            limits = yield from self._limits(multipliers)
            if not np.isfinite(limits).all():
                return
            if (finer := network.unit_for(limits)) > 0.7 * unit and finer != network.exact_unit:
                return
            arcs = yield from network.arcs(limits, unit := finer)
            root = Relaxation(arcs, multipliers, self._scale, _ROOT_STEP)
            yield from self._raise_root(root)
            multipliers = root.multipliers
        # A low target rules out far more arcs, so the targets rise from the bound.
        stride, self._is_branching = best.step / 2 or (best.value - best.bound) / 16, True
        while network.is_exact:
            target = min(best.bound + stride, best.target)
            yield from self._refute(root, target)
            best.prove(np.nextafter(target, np.inf))
            stride *= 2

    def _first_multipliers(self) -> Floats:
        """Estimate what each job adds to the best schedule."""
        shop, instance, schedule = self._best.shop, self._best.instance, self._best.schedule
        if shop.counts_jobs:
            # A unit of a machine's time is worth about what the best late jobs would gain from it.
            lengths = shop.times.min(axis=1)
            is_late = (costs_at(instance, job_ends(instance, schedule)) > 0) & (lengths > 0)
            with np.errstate(all="ignore"):
                price = np.median(shop.weights[is_late] / lengths[is_late]) if is_late.any() else 0
                return np.asarray(np.fmin(self._network.pool, price * lengths))
        return added_costs(instance, schedule)

    def _limits(self, multipliers: Floats) -> Generator[int, None, Floats]:
        """Find the most that each job can cost in a schedule that is better than the best."""
        network, best = self._network, self._best
        arcs = yield from network.arcs(multipliers, network.unit_for(multipliers))
        once = Relaxation(arcs, multipliers, self._scale, 0.0)
        yield from once.ascend(1, np.inf, 0.0, 1.0)
        best.prove(once.bound)
        return multipliers + (best.value - once.bound)

    def _raise_root(self, root: Relaxation) -> Part:
        best, stalls = self._best, 0
        for turn in range(1, _ROOT_ROUNDS + 1):
            before, blend = root.bound, max(_FIRST_BLEND * _BLEND_DECAY ** (turn - 1), _LEAST_BLEND)
            yield from root.ascend(_ROOT_STEPS, best.target, best.value + best.step, blend)
            best.prove(root.bound)
            yield root.rule_out(best.target)
            if root.bound - before < _ROOT_STALL * (best.value - root.bound):
                stalls += 1
                root.lengthen_step(_STALLED_STEP / stalls)
            if turn % _ROUNDS_PER_ROUNDING == 0 or stalls == _ROOT_STALLS:
                schedule = self._network.schedule(*self._rounded(root))
                best.offer(schedule)
                yield from self._cooling.cool(schedule, _MILD, _WORK_PER_JOB * self._n_jobs)
            if stalls == _ROOT_STALLS:
                return

    def _refute(self, root: Relaxation, target: float) -> Part:
        """Search all the schedules within `target`, depth first. The best of them is offered."""
        best, stack = self._best, [(root.arcs, root.multipliers)]
        while stack:
            node = Relaxation(*stack.pop(), self._scale, _NODE_STEP)
            target = min(target, best.target)
            is_open = yield from self._tighten(node, target)
            if is_open:
                best.offer(self._network.schedule(*self._rounded(node)))
                stack += [(arcs, node.multipliers) for arcs in self._branches(node)]
                yield 300_000 + 1500 * self._n_jobs + 50 * len(node.arcs.job)

    def _tighten(self, node: Relaxation, target: float) -> Generator[int, None, bool]:
        """Raise a node's bound while that pays. Say whether it may still hold a schedule."""
        aim = target + max(self._best.step, (target - self._best.bound) / 2, 1e-6 * target)
        for _ in range(_NODE_ROUNDS):
            before = node.bound
            yield node.rule_out(target)
            if not self._arcs_by_job(node.arcs).all():
                return False
            yield from node.ascend(_NODE_STEPS, target, aim, _NODE_BLEND)
            if node.bound > target:
                return False
            if node.bound - before < _NODE_STALL * (target - node.bound):
                break
        return True

    def _arcs_by_job(self, arcs: Arcs) -> Ints:
        return np.bincount(arcs.job, minlength=self._n_jobs)[: self._n_jobs]

    def _flows(self, node: Relaxation) -> tuple[Floats, Floats]:
        """Return the flow of each arc, which is never 0, and that of each job in each group."""
        arcs, n_groups = node.arcs, len(node.arcs.copies)
        flow = node.flow * arcs.copies[arcs.group] + 1e-9
        shares = np.bincount(arcs.job * n_groups + arcs.group, flow, (self._n_jobs + 1) * n_groups)
        return flow, shares.astype(np.float64).reshape(-1, n_groups)[:-1]

    def _rounded(self, node: Relaxation) -> tuple[Ints, Floats]:
        """Give each job the group with most of its flow, and its mean start there."""
        arcs, (flow, shares) = node.arcs, self._flows(node)
        group_of = np.where(shares.any(axis=1), shares.argmax(axis=1), shares.shape[1] - 1)
        flow = flow * (arcs.group == np.append(group_of, -1)[arcs.job])
        starts = np.bincount(arcs.job, flow * arcs.start, self._n_jobs + 1)[:-1]
        return group_of, np.round(starts / shares.max(axis=1).clip(min=1e-9), 6)

    def _branches(self, node: Relaxation) -> list[Arcs]:
        """Split the arcs of the job that is least settled. The likelier half comes last.

        If each job has one arc, the node holds at most the schedule that was just offered.
        """
        arcs, (flow, shares) = node.arcs, self._flows(node)
        group_of, starts = self._rounded(node)
        elsewhere = 1 - shares.max(axis=1) / shares.sum(axis=1)
        distance = abs(arcs.start - np.append(starts, 0)[arcs.job])
        spread = np.bincount(arcs.job, flow * distance, self._n_jobs + 1)[:-1]
        has_groups = np.count_nonzero(shares, axis=1) > 1
        spread[has_groups] = 0
        if has_groups.any() and (elsewhere.max() > 0.1 or spread.max() < 0.5):
            job = int(np.where(has_groups, elsewhere * self._scale, -1).argmax())
            is_likelier = arcs.group == group_of[job]
        else:
            counts = self._arcs_by_job(arcs)
            if counts.max() == 1:
                return []
            job = int(np.where((counts > 1) & ~has_groups, spread * self._scale, -1).argmax())
            own = arcs.start[arcs.job == job]
            is_likelier = arcs.start <= np.clip(starts[job], own.min(), own.max() - 1)
            is_likelier ^= flow[(arcs.job == job) & is_likelier].sum() < shares[job].sum() / 2
        return [arcs.take((arcs.job != job) | half) for half in (~is_likelier, is_likelier)]
