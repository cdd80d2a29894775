"""The centre of the LP for one target, with a limit on each machine's time and on its count.

Machine i has a price θ_i for a unit of time and μ_i for a job. A job spreads over its pairs in
proportion to exp(−θ_i·p_ji − μ_i). At the prices that minimise

    F = Σ_j log Σ_i exp(−θ_i·p_ji − μ_i) + Σ_i log Σ_load exp(θ_i·load) + Σ_i log Σ_k exp(μ_i·k),

where each load and count k runs over its allowed values, the shares are those of highest entropy
that keep all limits (Jaynes 1957). F is never below the logarithm of the number of schedules.
The centre guides the dives and starts the multipliers. No proof rests on it.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from algorithms.compiled import inlined, kernel
from algorithms.hybrid.assignment.counts import Counts, open_limits, room_of
from algorithms.hybrid.cholesky import solve_in_place
from algorithms.hybrid.pairs import Pairs
from algorithms.hybrid.relaxation import Relaxation
from instances.instance import Floats, Ints

# With more than this for jobs × machines², a step of Newton's method takes too long.
_LARGEST = 10_000_000
# A pair that costs this much more than its job's cheapest pair gets no share of the job.
_REACH = 12.0
_MOST_STEPS = 60
_PRECISION = 0.3  # Newton's method stops when it expects a smaller gain than this.


class Centre(NamedTuple):
    """The undecided part of a node, and its solution.

    Its machines are those with undecided jobs. Number k has row 2k for time and 2k + 1 for count.
    """

    known_prices: Floats  # θ and μ of each machine of the instance
    by_job: Ints  # the node's pairs in order of job
    size: Ints  # the numbers of its jobs and of its machines
    machines: Ints  # each one's number in the instance,
    numbers: Ints  # and the other way round
    first: Ints  # where each job's pairs begin
    source: Ints  # each pair's number in the node
    machine: Ints
    time: Floats
    lowest: Floats  # the limits of each row
    highest: Floats
    prices: Floats  # of each row
    share: Floats  # of each pair
    worth: Floats  # of each job: the smoothed minimum of its pairs' costs
    # Scratch space.
    before: Floats
    gradient: Floats
    step: Floats
    hessian: Floats
    near: Ints


def has_centre(n_jobs: int, n_machines: int) -> bool:
    return max(n_jobs, n_machines) * n_machines**2 <= _LARGEST


def new_centre(pairs: Pairs, prices: Floats) -> Centre:
    n_jobs, n_machines, n_pairs = len(pairs.choices), len(pairs.end), len(pairs.job)
    rows = 2 * n_machines
    return Centre(
        known_prices=prices.copy(),
        by_job=np.argsort(pairs.job, kind="stable"),
        size=np.zeros(2, np.int64),
        machines=np.zeros(n_machines, np.int64),
        numbers=np.zeros(n_machines, np.int64),
        first=np.zeros(n_jobs + 1, np.int64),
        source=np.zeros(n_pairs, np.int64),
        machine=np.zeros(n_pairs, np.int64),
        time=np.zeros(n_pairs),
        lowest=np.zeros(rows),
        highest=np.zeros(rows),
        prices=np.zeros(rows),
        share=np.zeros(n_pairs),
        worth=np.zeros(n_jobs),
        before=np.zeros(rows),
        gradient=np.zeros(rows),
        step=np.zeros(rows),
        hessian=np.zeros((rows, rows)),
        near=np.zeros(n_machines, np.int64),
    )


def first_prices(relaxation: Relaxation, target: float) -> Floats:
    """The LP's multipliers, scaled so that a machine's share of the slack costs about 1."""
    scale = len(relaxation.multipliers) / max(relaxation.slack(target), 1.0)
    return np.outer(relaxation.multipliers, [scale, 0.0])


def find_centre(centre: Centre, pairs: Pairs, counts: Counts) -> Generator[int, None, float]:
    """Find the centre of an open node, and return F."""
    load_node(centre, pairs, counts)
    for _ in range(_MOST_STEPS // 2):
        value, has_converged, work = take_newton_steps(centre, 2)
        yield work + 10_000
        if has_converged:
            break
    keep_prices(centre)
    return value


def job_costs(centre: Centre, pairs: Pairs) -> tuple[Ints, Floats]:
    """The undecided jobs, and the cost of each one's cheapest pair."""
    starts, size = centre.first[: centre.size[0]], centre.first[centre.size[0]]
    rows = 2 * centre.machine[:size]
    costs = centre.prices[rows] * centre.time[:size] + centre.prices[rows + 1]
    return pairs.job[centre.source[starts]], np.minimum.reduceat(costs, starts)


@kernel
def load_node(centre: Centre, pairs: Pairs, counts: Counts) -> None:
    """Copy the undecided jobs of a node, with their machines and pairs, into `centre`."""
    n_machines = n_jobs = n_pairs = 0
    for machine in range(len(pairs.end)):
        if pairs.end[machine] > pairs.first[machine]:
            centre.machines[n_machines], centre.numbers[machine] = machine, n_machines
            row, (fewest, most) = 2 * n_machines, open_limits(counts, machine)
            centre.lowest[row], centre.highest[row] = 0, room_of(pairs, machine)
            centre.lowest[row + 1], centre.highest[row + 1] = fewest, most
            for k in range(2):
                centre.prices[row + k] = centre.known_prices[machine, k]
            n_machines += 1
    for pair in centre.by_job:
        if pairs.allowed[pair] and pairs.choices[pairs.job[pair]] > 1:
            centre.source[n_pairs], centre.time[n_pairs] = pair, pairs.time[pair]
            centre.machine[n_pairs] = centre.numbers[pairs.machine[pair]]
            n_pairs += 1
            if n_pairs - centre.first[n_jobs] == pairs.choices[pairs.job[pair]]:
                n_jobs += 1
                centre.first[n_jobs] = n_pairs
    centre.size[0], centre.size[1] = n_jobs, n_machines


@kernel
def keep_prices(centre: Centre) -> None:
    """Let the next node start from the present prices."""
    for row in range(2 * centre.size[1]):
        centre.known_prices[centre.machines[row // 2], row % 2] = centre.prices[row]


@kernel
def take_newton_steps(centre: Centre, most_steps: int) -> tuple[float, bool, int]:
    """Take steps of Newton's method. Return F, whether more steps would be useless, and the work.

    Once F is negative, no schedule keeps the limits.
    """
    rows = 2 * centre.size[1]
    value, work = _measure(centre)
    for _ in range(most_steps):
        if not value > -0.01:  # The pairs without a share make F a little too low.
            return -np.inf, True, work
        for row in range(rows):
            centre.before[row], centre.step[row] = centre.prices[row], centre.gradient[row]
            centre.hessian[row, row] = centre.hessian[row, row] * (1 + 1e-9) + 1e-12
        solve_in_place(centre.hessian, centre.step[:rows])
        gain, length, work = 0.0, 1.0, work + rows**3 // 10
        for row in range(rows):
            gain += centre.step[row] * centre.gradient[row]
        if not gain > _PRECISION:
            return value, True, work
        while True:
            for row in range(rows):
                centre.prices[row] = centre.before[row] - length * centre.step[row]
            reached, spent = _measure(centre)
            work += spent
            if reached <= value - 0.05 * length * gain:
                break
            length = min(0.3 * length, 3 * max(value, 1.0) / gain)
            if length * gain < 0.01 * _PRECISION:
                return reached, True, work
        value = reached
    return value, False, work


@inlined
def cost_of(centre: Centre, pair: int) -> float:
    row = 2 * centre.machine[pair]
    cost: float = centre.prices[row] * centre.time[pair] + centre.prices[row + 1]
    return cost


@kernel
def _measure(centre: Centre) -> tuple[float, int]:
    """Work out F, the shares, the gradient and the Hessian's lower triangle. Return F and work."""
    rows, value = 2 * centre.size[1], 0.0
    for row in range(rows):
        centre.hessian[row, : row + 1] = 0.0
        term, centre.gradient[row], centre.hessian[row, row] = _log_sum(
            centre.prices[row], centre.lowest[row], centre.highest[row]
        )
        value += term
    work = rows * (60 + rows // 8)
    for job in range(centre.size[0]):
        count = _spread(centre, job)
        _add_derivatives(centre, centre.near[:count])
        value -= centre.worth[job]
        work += 15 + 4 * (centre.first[job + 1] - centre.first[job]) + count * (12 + 2 * count)
    return value, work


@inlined
def _spread(centre: Centre, job: int) -> int:
    """Spread a job over its pairs, and list those that get a share. Return their number."""
    share, least, total, count = centre.share, np.inf, 0.0, 0
    for pair in range(centre.first[job], centre.first[job + 1]):
        share[pair] = cost_of(centre, pair)
        least = min(least, share[pair])
    for pair in range(centre.first[job], centre.first[job + 1]):
        above, share[pair] = share[pair] - least, 0.0
        if above < _REACH:
            share[pair], centre.near[count] = math.exp(-above), pair
            total, count = total + share[pair], count + 1
    for pair in centre.near[:count]:
        share[pair] /= total
    centre.worth[job] = least - math.log(total) if count else np.inf
    return count


@inlined
def _add_derivatives(centre: Centre, near: Ints) -> None:
    """Take one job's mean use of the rows off the gradient, and add its covariance."""
    hessian, time = centre.hessian, centre.time
    for k, pair in enumerate(near):
        row, share = np.uint64(2 * centre.machine[pair]), centre.share[pair]
        below, variance = row + np.uint64(1), share * (1 - share)
        centre.gradient[row] -= share * time[pair]
        centre.gradient[below] -= share
        hessian[row, row] += variance * time[pair] * time[pair]
        hessian[below, row] += variance * time[pair]
        hessian[below, below] += variance
        for other in near[:k]:
            column, both = np.uint64(2 * centre.machine[other]), share * centre.share[other]
            hessian[row, column] -= both * time[pair] * time[other]
            hessian[below, column] -= both * time[other]
            hessian[row, column + np.uint64(1)] -= both * time[pair]
            hessian[below, column + np.uint64(1)] -= both


@inlined
def _log_sum(price: float, lowest: float, highest: float) -> tuple[float, float, float]:
    """log Σ exp(price·k) over the whole k from `lowest` to `highest`, and its two derivatives."""
    size, rate = highest - lowest + 1, abs(price)
    if size * rate < 1e-3:
        middle, variance = (lowest + highest) / 2, (size * size - 1) / 12
        value = math.log(size) + price * (middle + price * variance / 2)
        return value, middle + price * variance, variance
    one, whole = -math.expm1(-rate), -math.expm1(-size * rate)
    distance = (1 - one) / one - size * (1 - whole) / whole  # of the mean from the nearer end
    variance = (1 - one) / one**2 - size**2 * (1 - whole) / whole**2
    end, mean = (highest, highest - distance) if price > 0 else (lowest, lowest + distance)
    return price * end + math.log(whole / one), mean, max(variance, 0.0)
