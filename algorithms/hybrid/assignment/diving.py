"""Dives for one target after another, from the bound upwards until one succeeds."""

from collections.abc import Generator

import numpy as np

from algorithms.hybrid.assignment.centre import (
    Centre,
    find_centre,
    first_prices,
    has_centre,
    new_centre,
)
from algorithms.hybrid.assignment.counts import FEWEST, Counts, new_counts, propagate_with_counts
from algorithms.hybrid.assignment.filling import descend, new_dive
from algorithms.hybrid.assignment.nodes import cheap_pairs
from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.pairs import OPEN, SOLVED, Pairs, select
from algorithms.hybrid.parts import WORK_PER_TURN, Part
from algorithms.hybrid.relaxation import Relaxation
from algorithms.randomness import new_stream
from instances.instance import Ints

# The dead ends that an attempt may meet. Their number grows while the best schedule stands.
_FEWEST_DEAD_ENDS, _MOST_DEAD_ENDS, _GROWTH = 10.0, 300.0, 1.3
_PAIRS_PER_JOB = 5  # how many pairs a dive keeps, on average
_SPARE_NOISE = 0.08


def dive_for_targets(
    incumbent: Incumbent, relaxation: Relaxation, rng: np.random.Generator
) -> Part:
    """Widen the distance from the bound after each failure, and narrow it after a success."""
    if not has_centre(*incumbent.instance.times.shape):
        return
    first_step = max(1.0, relaxation.costs.mean() * incumbent.instance.n_machines // 500)
    distance, dead_ends = 0.0, _FEWEST_DEAD_ENDS
    while True:
        target = min(incumbent.bound + distance, incumbent.target)
        is_last = target == incumbent.target
        yield from _attempt(incumbent, relaxation, target, dead_ends, rng)
        if incumbent.makespan <= target:
            distance = (incumbent.makespan - incumbent.bound) * 2 // 3
        elif is_last:
            dead_ends = min(_GROWTH * dead_ends, _MOST_DEAD_ENDS)
        else:
            distance = 1.5 * distance // 1 + first_step


def _choose_full_machines(pairs: Pairs, counts: Counts, rng: np.random.Generator) -> None:
    """If some machines must take as many jobs as fit, choose those with the most time to spare.

    The LP alone would give every machine a fraction of that last job.
    """
    most = counts.decided + counts.fitting
    needed = len(pairs.choices) - (most - 1).sum()
    noise = _SPARE_NOISE / (0.03 + rng.random())  # Now and then, it is large.
    spare = np.log1p(counts.spare) + noise * rng.normal(size=len(most))
    full = np.argsort(-spare, kind="stable")[: max(needed, 0)]
    counts.limits[FEWEST, full] = most[full]


def _likely_pairs(pairs: Pairs, centre: Centre, rng: np.random.Generator) -> Pairs:
    """Keep the pairs with the highest shares of each machine, and of each job."""
    size, shares = centre.first[centre.size[0]], pairs.allowed.astype(float)
    shares[centre.source[:size]] = centre.share[:size]
    order = np.argsort(-shares * (1 + rng.random(len(shares))), kind="stable")
    per_machine = 10 + _PAIRS_PER_JOB * len(pairs.choices) // len(pairs.end)
    is_likely = _ranks(pairs.machine, order) < per_machine
    return select(pairs, (shares > 0) & (is_likely | (_ranks(pairs.job, order) < 2)))


def _ranks(groups: Ints, order: Ints) -> Ints:
    """Each entry's place among the entries of its group, when they are taken in this order."""
    order = order[np.argsort(groups[order], kind="stable")]
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return ranks


def _attempt(
    incumbent: Incumbent,
    relaxation: Relaxation,
    target: float,
    dead_ends: float,
    rng: np.random.Generator,
) -> Generator[int, None, None]:
    """Dive over the pairs that the centre finds likely, and offer the schedule if one is found."""
    pairs = cheap_pairs(incumbent.instance, relaxation, target)
    counts, centre = new_counts(pairs), new_centre(pairs, first_prices(relaxation, target))
    state = propagate_with_counts(pairs, counts, int(target))
    yield 200_000 + 10 * incumbent.instance.times.size + 200 * len(pairs.job)
    if state == SOLVED:
        incumbent.offer(pairs.solution)
    if state != OPEN:
        return
    _choose_full_machines(pairs, counts, rng)
    if (yield from find_centre(centre, pairs, counts)) == -np.inf:
        return
    yield 300 * len(pairs.job)
    pairs = _likely_pairs(pairs, centre, rng)
    dive = new_dive(pairs, counts.limits, centre.known_prices, new_stream(rng))
    while dive.dead_ends[0] < dead_ends and not incumbent.has_settled(target):
        is_solved, work = descend(dive, int(target), WORK_PER_TURN)
        if is_solved:
            incumbent.offer(pairs.solution)
        yield work + 20_000
