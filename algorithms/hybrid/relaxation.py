"""The linear relaxation, solved in the small space of its machine prices.

For prices λ ≥ 0 that sum to 1, a makespan is at least the λ-weighted mean of the loads, and so at
least Σ_j min_i λ_i·p_ji. The best λ gives the LP bound. It is found by Newton's method on a
smoothed minimum (Nesterov 2005), as the smoothing is taken away.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from algorithms.compiled import kernel
from instances.instance import Floats, Ints

# Beyond this many machines the Hessian's diagonal stands in for the whole.
_FULL_HESSIAN = 256
# The smoothing, as a share of a job's mean cost, at each stage.
_SMOOTHING = 0.25 ** np.arange(1, 10)
_NEWTON_STEPS = 12
# Beyond this many smoothings above its job's cheapest, a pair's share is nil.
_REACH = 16.0
_CELLS_PER_STEP = 100_000
# Beyond this many times, the last digits of the bound are not worth their seconds.
_LARGE = 1_000_000


class Relaxation(NamedTuple):
    prices: Floats  # λ
    costs: Floats  # each job's least priced time
    bound: float  # their sum, less a margin for rounding error


class Sums(NamedTuple):
    """What one pass over the jobs gathers, with derivatives by relative changes of price."""

    costs: Floats
    gradient: Floats
    diagonal: Floats
    hessian: Floats  # the negated Hessian's lower triangle, or empty
    near: Ints  # room for one job's nearly cheapest machines,
    shares: Floats  # and its share on each


def relax(times: Floats) -> Generator[int, None, Relaxation]:
    """Find the best prices, yielding the work done as it goes."""
    prices = _first_prices(times)
    _, sums = yield from _measure(times, prices, 1e-3)
    best = _relaxation(prices, sums)
    for share in _SMOOTHING if len(prices) > 1 and best.bound > 0 else []:
        smoothing = share * best.bound / len(times)
        value, sums = yield from _measure(times, prices, smoothing)
        for _ in range(_NEWTON_STEPS):
            step, gain = _newton_step(prices, sums, smoothing)
            yield 30_000 + len(sums.hessian) ** 3 // 4
            if not gain > 0.01 * smoothing:
                break
            length = min(1.0, 0.8 / abs(step).max())
            for _ in range(20):
                trial = prices * (1 + length * step)
                trial /= trial.sum()
                reached, found = yield from _measure(times, trial, smoothing)
                if reached >= value + 0.1 * length * gain:
                    prices, value, sums = trial, reached, found
                    break
                length *= 0.35
            else:
                break
        found_bound = _relaxation(prices, sums)
        settled = times.size > _LARGE and 0 < found_bound.bound - best.bound < 1e-5 * best.bound
        best = max(best, found_bound, key=lambda relaxation: relaxation.bound)
        if settled:
            break
    return best


def counting_bound(times: Floats) -> float:
    """The least makespan at which the machines, on their shortest jobs, could hold all n of them.

    It beats the LP where times are nearly equal, and the jobs do not divide among the machines.
    """
    ends = np.sort(times, axis=0).cumsum(axis=0)
    return float(np.partition(ends, len(times) - 1, axis=None)[len(times) - 1])


def _first_prices(times: Floats) -> Floats:
    """A machine that is twice as slow on average is worth half as much."""
    sample = times[:: 1 + times.size // 1_000_000]
    runs = sample < np.inf
    prices: Floats = (runs.sum(axis=0) + 1) / (
        sample.sum(axis=0, where=runs) + sample[runs].mean() + 1
    )
    prices /= prices.sum()
    return prices


def _relaxation(prices: Floats, sums: Sums) -> Relaxation:
    margin = 1e-15 * (len(sums.costs) + len(prices))
    return Relaxation(prices, sums.costs, sums.costs.sum() / prices.sum() * (1 - margin))


def _measure(
    times: Floats, prices: Floats, smoothing: float
) -> Generator[int, None, tuple[float, Sums]]:
    """The smoothed bound, with a barrier that keeps prices positive, and its derivatives."""
    n, m = times.shape
    hessian = np.zeros((m, m) if m <= _FULL_HESSIAN else (0, 0))
    sums = Sums(np.empty(n), np.zeros(m), np.zeros(m), hessian, np.empty(m, np.int64), np.empty(m))
    value = smoothing * np.log(prices).sum()
    step = max(1, _CELLS_PER_STEP // (m + len(hessian) ** 2 // 32))
    for first in range(0, n, step):
        part, work = _gather(times, prices, smoothing, sums, first, min(first + step, n))
        value += part
        yield 10_000 + work
    return value, sums


@kernel
def _gather(
    times: Floats, prices: Floats, smoothing: float, sums: Sums, first: int, last: int
) -> tuple[float, int]:
    near, shares, value, work = sums.near, sums.shares, 0.0, 0
    for job in range(first, last):
        least, count, total = np.inf, 0, 0.0
        for machine in range(len(prices)):
            least = min(least, prices[machine] * times[job, machine])
        for machine in range(len(prices)):
            above = prices[machine] * times[job, machine] - least
            if above < _REACH * smoothing:
                near[count], shares[count] = machine, np.exp(-above / smoothing)
                total += shares[count]
                count += 1
        sums.costs[job] = least
        value += least - smoothing * np.log(total)
        for k in range(count):
            share, cost = shares[k] / total, prices[near[k]] * times[job, near[k]]
            shares[k] = share * cost
            sums.gradient[near[k]] += shares[k]
            sums.diagonal[near[k]] += shares[k] * (1 - share) * cost / smoothing
            for other in range(k if len(sums.hessian) else 0):
                sums.hessian[near[k], near[other]] -= shares[k] / smoothing * shares[other]
        work += 3 * len(prices) + count * (20 + count)
    return value, work


def _newton_step(prices: Floats, sums: Sums, smoothing: float) -> tuple[Floats, float]:
    """The relative change of prices that keeps their sum, and the gain that it promises."""
    gradient = sums.gradient + smoothing
    gradient -= prices * gradient.sum()
    diagonal = sums.diagonal * (1 + 1e-10) + smoothing
    sides = np.stack([gradient, prices])
    if len(sums.hessian):
        _solve(sums.hessian + np.diag(diagonal), sides)
    else:
        sides /= diagonal
    step = sides[0] - sides[1] * (prices * sides[0]).sum() / (prices * sides[1]).sum()
    return step, float((step * gradient).sum())


@kernel
def _solve(matrix: Floats, sides: Floats) -> None:
    """Cholesky, in place. LAPACK would use several cores, and its last bits vary with them."""
    size = len(matrix)
    for row in range(size):
        for column in range(row + 1):
            entry = matrix[row, column]
            for k in range(column):
                entry -= matrix[row, k] * matrix[column, k]
            if column < row:
                matrix[row, column] = entry / matrix[column, column]
            else:
                matrix[row, row] = np.sqrt(max(entry, 1e-12 * matrix[row, row]))
    for side in range(len(sides)):
        for row in range(size):
            for k in range(row):
                sides[side, row] -= matrix[row, k] * sides[side, k]
            sides[side, row] /= matrix[row, row]
        for row in range(size - 1, -1, -1):
            for k in range(row + 1, size):
                sides[side, row] -= matrix[k, row] * sides[side, k]
            sides[side, row] /= matrix[row, row]
