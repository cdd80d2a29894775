"""The linear relaxation, solved through its dual, which has one multiplier for each machine.

Machine i can work from its offset a_i on, so within a makespan T it has the capacity
max(T − a_i, 0). For any multipliers λ ≥ 0, the weighted capacities must cover the weighted work:

    Σ_i λ_i·max(T − a_i, 0)  ≥  Σ_j min_i λ_i·p_ji

The least such T is a lower bound, and the best λ gives the LP bound. Newton's method finds it on a
smoothed minimum (Nesterov 2005), while the smoothing is reduced in stages.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from algorithms.compiled import kernel
from algorithms.hybrid.cholesky import solve_in_place
from instances.instance import Floats, Ints

# With more machines than this, the Hessian's diagonal is used in place of the whole Hessian.
_FULL_HESSIAN = 256
# The smoothing at each stage, as a share of a job's mean cost.
_SMOOTHING = [0.25**stage for stage in range(1, 10)]
_NEWTON_STEPS = 12
# A pair that costs this many smoothings more than its job's cheapest pair gets no share of the job.
REACH = 16.0
_CELLS_PER_STEP = 100_000
# With more matrix entries than this, the search stops once the smoothing costs almost nothing.
_LARGE = 1_000_000
# With many times more, it starts from the solution for a sample of the jobs, and at a later stage.
_LEAST_STRIDE, _SKIPPED_STAGES, _FEWEST_PER_MACHINE = 4, 3, 100
# How often the problem is solved again while some machine's offset lies above the bound.
_ROUNDS = 4


class Relaxation(NamedTuple):
    multipliers: Floats  # λ; they sum to 1
    offsets: Floats  # a
    costs: Floats  # min_i λ_i·p_ji for each job
    total_cost: float  # their sum, less a margin for rounding error
    bound: float
    # The last multipliers and their smoothing. The jobs' shares there keep the loads in balance.
    smoothed: tuple[Floats, float]

    def slack(self, target: float) -> float:
        """How far the weighted capacities for `target` exceed the weighted work."""
        unavailable = (self.multipliers * np.minimum(self.offsets, target)).sum()
        return float(target - unavailable - self.total_cost)


class Sums(NamedTuple):
    """What one pass over the jobs adds up. Derivatives are by relative changes of λ."""

    costs: Floats
    gradient: Floats
    diagonal: Floats
    hessian: Floats  # the lower triangle of the negated Hessian, or empty
    near: Ints  # scratch space for the machines on which one job is nearly cheapest,
    shares: Floats  # and for the job's share on each


def relax(times: Floats, offsets: Floats) -> Generator[int, None, Relaxation]:
    """Find the best multipliers, and yield the work done on the way."""
    stride = min(times.size // _LARGE, len(times) // (_FEWEST_PER_MACHINE * len(offsets)))
    if stride >= _LEAST_STRIDE:
        sample = times[::stride].copy()
        sample.flags.writeable = False  # A writeable array would need its own compiled kernel.
        multipliers = (yield from relax(sample, offsets / stride)).smoothed[0]
        stages = _SMOOTHING[_SKIPPED_STAGES:]
    else:
        multipliers, stages = _first_multipliers(times), _SMOOTHING
    _, sums = yield from _measure(times, np.zeros_like(offsets), multipliers, 1e-9)
    best = _relaxation(multipliers, offsets, sums, 1e-9)
    for _ in range(_ROUNDS if len(multipliers) > 1 and best.total_cost > 0 else 0):
        # A machine may stay unused, so the makespan need not reach its offset. It does reach the
        # bound, so with offsets cut to the bound every machine's capacity is linear in T.
        reached = best.bound
        linear = np.minimum(offsets, reached) - offsets.min()
        best = yield from _maximise(times, linear, best, stages)
        if offsets.max() <= reached or best.bound - reached < 1e-4 * best.total_cost:
            break
    return best


def counting_bound(times: Floats, offsets: Floats) -> float:
    """The least makespan at which the machines, on their shortest jobs, could hold all n of them.

    It beats the LP where times are nearly equal and the jobs do not divide evenly among machines.
    """
    ends = offsets + np.sort(times, axis=0).cumsum(axis=0)
    return float(np.partition(ends, len(times) - 1, axis=None)[len(times) - 1])


def crowding_bounds(times: Floats, offsets: Floats) -> Floats:
    """For each k, a bound from the machines that run one more of the k longest jobs than others.

    With k = a·m + r, the r machines that have the most of those jobs have at least r·(a + 1)
    together, which take at least as long as the shortest so many (Haouari and Gharbi 2004).
    """
    longest_first = np.sort(times.min(axis=1))[::-1].astype(np.int64)
    if longest_first.sum(dtype=float) > 2**62:
        return np.zeros(len(times))
    sums, k = np.append(0, longest_first.cumsum()), np.arange(1, len(times) + 1)
    each, crowded = (k - 1) // len(offsets) + 1, (k - 1) % len(offsets) + 1
    work = sums[k] - sums[k - crowded * each]
    bounds: Floats = -(-work // crowded) + offsets.min()
    return bounds


def _maximise(
    times: Floats, linear: Floats, best: Relaxation, stages: list[float]
) -> Generator[int, None, Relaxation]:
    """Maximise Σ_i λ_i·linear_i + Σ_j min_i λ_i·p_ji, starting from the multipliers of `best`."""
    multipliers = best.multipliers
    for share in stages:
        smoothing = share * best.total_cost / len(times)
        multipliers, sums = yield from _newton(times, linear, multipliers, smoothing)
        found = _relaxation(multipliers, best.offsets, sums, smoothing)
        best = max(best, found, key=lambda relaxation: relaxation.bound)
        loss = (sums.gradient - multipliers * linear).sum() - sums.costs.sum()
        if times.size > _LARGE and loss < 1e-5 * best.total_cost:
            break
    return best._replace(smoothed=found.smoothed)


def _newton(
    times: Floats, linear: Floats, multipliers: Floats, smoothing: float
) -> Generator[int, None, tuple[Floats, Sums]]:
    """Newton's method with a backtracking line search, for one value of the smoothing."""
    value, sums = yield from _measure(times, linear, multipliers, smoothing)
    for _ in range(_NEWTON_STEPS):
        step, gain = _newton_step(multipliers, sums, smoothing)
        yield 30_000 + len(sums.hessian) ** 3 // 4
        if not gain > 0.01 * smoothing:
            break
        length = min(1.0, 0.8 / abs(step).max())
        for _ in range(20):
            trial = multipliers * (1 + length * step)
            trial /= trial.sum()
            reached, found = yield from _measure(times, linear, trial, smoothing)
            if reached >= value + 0.1 * length * gain:
                multipliers, value, sums = trial, reached, found
                break
            length *= 0.35
        else:
            break
    return multipliers, sums


def _first_multipliers(times: Floats) -> Floats:
    """A machine that is twice as slow on average gets half the multiplier."""
    sample = times[:: 1 + times.size // 1_000_000]
    runs = sample < np.inf
    multipliers: Floats = (runs.sum(axis=0) + 1) / (
        sample.sum(axis=0, where=runs) + sample[runs].mean() + 1
    )
    multipliers /= multipliers.sum()
    return multipliers


def _relaxation(multipliers: Floats, offsets: Floats, sums: Sums, smoothing: float) -> Relaxation:
    """Work out the bound that these multipliers prove, with a margin for rounding error."""
    margin = 1e-15 * (len(sums.costs) + len(multipliers))
    total_cost = sums.costs.sum() / multipliers.sum() * (1 - margin)
    # The machines that work within T are the first k by offset. Solve for T with each k.
    order = np.argsort(offsets, kind="stable")
    weights, safe_offsets = multipliers[order], (offsets - margin * abs(offsets))[order]
    bounds = (total_cost + (weights * safe_offsets).cumsum()) / weights.cumsum()
    bound = float(bounds.min())
    return Relaxation(multipliers, offsets, sums.costs, total_cost, bound, (multipliers, smoothing))


def _measure(
    times: Floats, linear: Floats, multipliers: Floats, smoothing: float
) -> Generator[int, None, tuple[float, Sums]]:
    """The smoothed objective, with a barrier that keeps λ positive, and its derivatives."""
    n, m = times.shape
    hessian = np.zeros((m, m) if m <= _FULL_HESSIAN else (0, 0))
    gradient = multipliers * linear
    sums = Sums(np.empty(n), gradient, np.zeros(m), hessian, np.empty(m, np.int64), np.empty(m))
    value = smoothing * np.log(multipliers).sum() + gradient.sum()
    step = max(1, _CELLS_PER_STEP // (m + len(hessian) ** 2 // 32))
    for first in range(0, n, step):
        part, work = _gather(times, multipliers, smoothing, sums, first, min(first + step, n))
        value += part
        yield 10_000 + work
    return value, sums


@kernel
def _gather(
    times: Floats, multipliers: Floats, smoothing: float, sums: Sums, first: int, last: int
) -> tuple[float, int]:
    """Add the jobs from `first` to before `last` to the sums. Return their value and the work."""
    near, shares, value, work = sums.near, sums.shares, 0.0, 0
    for job in range(first, last):
        least, count, total = np.inf, 0, 0.0
        for machine in range(len(multipliers)):
            least = min(least, multipliers[machine] * times[job, machine])
        for machine in range(len(multipliers)):
            above = multipliers[machine] * times[job, machine] - least
            if above < REACH * smoothing:
                near[count], shares[count] = machine, np.exp(-above / smoothing)
                total += shares[count]
                count += 1
        sums.costs[job] = least
        value += least - smoothing * np.log(total)
        for k in range(count):
            share, cost = shares[k] / total, multipliers[near[k]] * times[job, near[k]]
            shares[k] = share * cost
            sums.gradient[near[k]] += shares[k]
            sums.diagonal[near[k]] += shares[k] * (1 - share) * cost / smoothing
            for other in range(k if len(sums.hessian) else 0):
                sums.hessian[near[k], near[other]] -= shares[k] / smoothing * shares[other]
        work += 3 * len(multipliers) + count * (20 + count)
    return value, work


def _newton_step(multipliers: Floats, sums: Sums, smoothing: float) -> tuple[Floats, float]:
    """The relative change of λ that keeps its sum, and the gain that is expected from it."""
    gradient = sums.gradient + smoothing
    gradient -= multipliers * gradient.sum()
    diagonal = sums.diagonal * (1 + 1e-10) + smoothing
    sides = np.stack([gradient, multipliers])
    if len(sums.hessian):
        for side in sides:
            solve_in_place(sums.hessian + np.diag(diagonal), side)
    else:
        sides /= diagonal
    step = sides[0] - sides[1] * (multipliers * sides[0]).sum() / (multipliers * sides[1]).sum()
    return step, float((step * gradient).sum())
