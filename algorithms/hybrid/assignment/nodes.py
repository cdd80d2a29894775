"""The nodes of the branch and bound: how the root starts, how one is solved, and how it splits."""

from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from algorithms.hybrid.assignment.centre import (
    find_centre,
    first_prices,
    has_centre,
    job_costs,
    new_centre,
)
from algorithms.hybrid.assignment.counts import FEWEST, MOST
from algorithms.hybrid.assignment.lagrangian import Dual, NodeSettings, begin, improve, new_dual
from algorithms.hybrid.pairs import OPEN, Flags, Pairs, pairs_within
from algorithms.hybrid.parts import WORK_PER_TURN, Part
from algorithms.hybrid.relaxation import Relaxation
from algorithms.hybrid.volume import VolumeSettings
from instances.instance import Floats, Instance, Ints

# Tuned on generated instances like Braun's, and on the families of Fanjul-Peyro and Ruiz.
_STEPS = VolumeSettings(0.07, 0.6, 0.9, grow=1.2, overshoot=0.005, keep=0.0, least_fall=1e-4)
THOROUGH = NodeSettings(_STEPS, precision=0.03)
# Where times are nearly equal, the surplus falls only after hundreds of steps that seem to fail.
PATIENT = NodeSettings(
    _STEPS._replace(blend=0.05, first_step=0.15, shrink=0.99, grow=1.5), 0.2, usual_surplus=10.0
)
_ROUGH_STEPS = _STEPS._replace(
    blend=0.15, first_step=0.455, shrink=0.85, grow=1.3, least_step=0.07, overshoot=0.02
)
# A machine's count is split if the standard deviation of its jobs' times is below this share of
_ALIKE = 0.2  # their mean,
_FRACTIONAL = 0.1  # and its mean count lies this far from a whole number.


class Node(NamedTuple):
    allowed: Flags
    limits: Ints  # on each machine's count
    multipliers: Floats
    prices: Floats  # of the counts


def rough_below(root_surplus: float) -> NodeSettings:
    """The settings for a tree's nodes. Where times are nearly equal, all surpluses are tiny."""
    usual = min(root_surplus, THOROUGH.usual_surplus)
    steps = _ROUGH_STEPS._replace(overshoot=min(_ROUGH_STEPS.overshoot, 5 * usual))
    return THOROUGH._replace(steps=steps, usual_surplus=usual)


def cheap_pairs(instance: Instance, relaxation: Relaxation, target: float) -> Pairs:
    """The pairs that can end within the target, and whose reduced cost allows it."""
    reduced_costs = relaxation.multipliers * instance.times - relaxation.costs[:, None]
    cheap = reduced_costs <= relaxation.slack(target) + 1e-12 * target
    return pairs_within(instance, target, cheap)


def open_root(
    instance: Instance, relaxation: Relaxation, target: float, earlier: Node | None = None
) -> Generator[int, None, Dual]:
    """Make the root for a target.

    Its multipliers come from the centre of the LP, or from an earlier root if those are better.
    """
    dual = new_dual(cheap_pairs(instance, relaxation, target), relaxation.costs)
    yield 100_000 + 10 * instance.times.size + 150 * len(dual.pairs.job)
    plain = node_of(dual)
    if (yield from _first_surplus(dual, plain, target)) < 0:  # The LP's costs settle it at once.
        return dual
    enter(dual, plain)
    begin(dual, int(target), THOROUGH)
    yield from start_from_centre(dual, relaxation, target)
    if earlier:
        own = node_of(dual)
        other = own._replace(multipliers=earlier.multipliers, prices=earlier.prices)
        surplus = yield from _first_surplus(dual, own, target)
        enter(dual, other if (yield from _first_surplus(dual, other, target)) < surplus else own)
    return dual


def _first_surplus(dual: Dual, node: Node, target: float) -> Generator[int, None, float]:
    """The surplus at a node's own multipliers, or -1 if they leave nothing open."""
    enter(dual, node)
    state, work = begin(dual, int(target), THOROUGH), 0
    if state == OPEN:
        state, work = improve(dual, int(target), THOROUGH, 1)
    yield work + 10_000
    return float(dual.multipliers.surplus[0]) if state == OPEN else -1.0


def start_from_centre(dual: Dual, relaxation: Relaxation, target: float) -> Part:
    """Set the multipliers and the prices of a node that `begin` has found open."""
    if has_centre(len(dual.pairs.choices), len(dual.pairs.end)):
        centre = new_centre(dual.pairs, first_prices(relaxation, target))
        yield from find_centre(centre, dual.pairs, dual.counts)
        jobs, costs = job_costs(centre, dual.pairs)
        if 0 < costs.mean() < np.inf:
            dual.multipliers.best[:], dual.multipliers.best[jobs] = costs.mean(), costs
            dual.counts.price[:] = centre.known_prices[:, 1]


def solve_node(
    dual: Dual,
    target: float,
    settings: NodeSettings,
    is_useless: Callable[[], bool] = lambda: False,
) -> Generator[int, None, int]:
    """Improve a node's multipliers until it is infeasible, solved or stalled. Return which.

    The node stays open if its answer becomes useless before that.
    """
    state = begin(dual, int(target), settings)
    yield 50_000 + 10 * len(dual.pairs.job)
    while state == OPEN and not is_useless():
        state, work = improve(dual, int(target), settings, WORK_PER_TURN)
        yield work + 10_000
    return state


def node_of(dual: Dual) -> Node:
    allowed, limits = dual.pairs.allowed.copy(), dual.counts.limits.copy()
    return Node(allowed, limits, dual.multipliers.best.copy(), dual.counts.price.copy())


def enter(dual: Dual, node: Node) -> None:
    dual.pairs.allowed[:], dual.counts.limits[:] = node.allowed, node.limits
    dual.multipliers.best[:], dual.counts.price[:] = node.multipliers, node.prices


def shares_of(dual: Dual) -> Floats:
    """Each pair's share of its job in the relaxed schedule."""
    decided = dual.pairs.choices[dual.pairs.job] == 1
    return np.where(decided, 1.0, dual.share) * dual.pairs.allowed


def children(dual: Dual) -> list[Node]:
    """Split a stalled node in two. The last child is the more likely one to hold a schedule."""
    node, shares = node_of(dual), shares_of(dual)
    return _split_count(dual.pairs, node, shares) or _split_pair(dual.pairs, node, shares)


def _split_count(pairs: Pairs, node: Node, shares: Floats) -> list[Node]:
    """Give a machine at most k jobs in one child, and more than k in the other."""
    times, m = pairs.time.astype(float), len(pairs.end)
    means, loads, squares = (np.bincount(pairs.machine, shares * times**k, m) for k in range(3))
    whole, are_alike = np.floor(means), squares * means < (1 + _ALIKE**2) * loads**2
    can_split = are_alike & (node.limits[FEWEST] <= whole) & (whole < node.limits[MOST])
    distance = np.minimum(means - whole, whole + 1 - means) * can_split
    machine = distance.argmax()
    if distance[machine] < _FRACTIONAL:
        return []
    fewer, more = node.limits.copy(), node.limits.copy()
    fewer[MOST, machine], more[FEWEST, machine] = whole[machine], whole[machine] + 1
    both = [node._replace(limits=fewer), node._replace(limits=more)]
    return both if means[machine] - whole[machine] > 0.5 else both[::-1]


def _split_pair(pairs: Pairs, node: Node, shares: Floats) -> list[Node]:
    """Forbid one job-machine pair in the first child, and force it in the second.

    The pair is one that the relaxation uses most of the time, of a job with a high multiplier.
    """
    undecided = node.allowed & (pairs.choices[pairs.job] > 1)
    score = shares * shares * shares * (1 - shares) * node.multipliers[pairs.job]
    pair = np.where(undecided, score, -1).argmax()
    forced = node.allowed & (pairs.job != pairs.job[pair])
    forced[pair], node.allowed[pair] = True, False
    return [node, node._replace(allowed=forced)]
