"""Branch and bound on the Lagrangian relaxation: is there a schedule within a target?"""

from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.hybrid.incumbent import WORK_PER_TURN, Incumbent, Part
from algorithms.hybrid.lagrangian import (
    IMPOSSIBLE,
    OPEN,
    SOLVED,
    STALLED,
    Dual,
    Effort,
    begin,
    improve,
    new_dual,
)
from algorithms.hybrid.relaxation import Relaxation
from instances.instance import Floats

Allowed = NDArray[np.bool_]

# Tuned on generated instances like Braun's. Many rough nodes beat a few careful ones.
THOROUGH = Effort(0.07, 0.5, grow=1.2, shrink=0.9, least_step=0.01, overshoot=0.005, enough=0.03)
ROUGH = Effort(0.1, 1.0, grow=1.3, shrink=0.78, least_step=0.15, overshoot=0.02, enough=0.1)


class Node(NamedTuple):
    allowed: Allowed
    prices: Floats
    size: float = 1.0  # its share of the whole tree, were the tree even


class Root(NamedTuple):
    """What is left open once the whole instance has been relaxed."""

    dual: Dual
    node: Node
    shares: Floats  # of each pair in the relaxed schedule


@dataclass
class Progress:
    """How far a proof has come."""

    root: Root | None = None
    closed: float = 0.0  # the share of the tree that is ruled out
    work: int = 0


def prove_best(incumbent: Incumbent, relaxation: Relaxation, progress: Progress) -> Part:
    """Search the whole tree for a better schedule. With none there, the best is optimal."""
    prices = relaxation.costs
    while True:
        target = incumbent.target
        dual = dual_within(incumbent.instance.times, relaxation, target, prices)
        state = yield from settle(dual, target, THOROUGH)
        if state == SOLVED:
            incumbent.offer(dual.jobs.machine)
            continue
        node, prices = node_of(dual), dual.jobs.price.copy()
        progress.root = Root(dual, node, _shares(dual))
        progress.closed, progress.work = 0.0, 0
        for work in explore(dual, node, incumbent, progress) if state == STALLED else ():
            progress.work += work
            yield work
            # A much lower target rules out far more at the root than the tree would lose.
            shrunk = incumbent.target - relaxation.bound < 0.85 * (target - relaxation.bound)
            if shrunk and progress.closed < 0.25:
                break
        else:
            # The target only ever fell, so every node was closed for this one or a higher one.
            incumbent.prove(min(target, incumbent.target) + 1)
            return


def raise_bound(incumbent: Incumbent, relaxation: Relaxation) -> Part:
    """Bisect for the highest target that the root alone rules out."""
    too_high, prices = incumbent.makespan, relaxation.costs
    while True:
        too_high = min(too_high, incumbent.target)
        if too_high - incumbent.bound <= 0.02 * (incumbent.makespan - incumbent.bound):
            return
        target = (incumbent.bound + too_high - 1) // 2
        dual = dual_within(incumbent.instance.times, relaxation, target, prices)
        state = yield from settle(dual, target, THOROUGH)
        if state == IMPOSSIBLE:
            incumbent.prove(target + 1)
        elif state == SOLVED:
            incumbent.offer(dual.jobs.machine)
        else:
            too_high, prices = target, dual.jobs.price


def dual_within(times: Floats, relaxation: Relaxation, target: float, prices: Floats) -> Dual:
    """The pairs that fit the target, and whose reduced cost does not exceed its gap to the LP."""
    machine, job = np.nonzero((times <= target).T)
    time = times[job, machine]
    reduced = relaxation.prices[machine] * time - relaxation.costs[job]
    kept = reduced <= target * (1 + 1e-12) - relaxation.bound
    return new_dual(job[kept], machine[kept], time[kept], times.shape[1], prices)


def settle(dual: Dual, target: float, effort: Effort) -> Generator[int, None, int]:
    """Improve a node's prices until it is ruled out, solved, or they stall."""
    state = begin(dual, int(target), effort)
    yield 50_000 + 10 * len(dual.pairs.job)
    while state == OPEN:
        state, work = improve(dual, int(target), effort, WORK_PER_TURN)
        yield work + 10_000
    return state


def explore(
    dual: Dual,
    root: Node,
    incumbent: Incumbent,
    progress: Progress,
    effort: Effort = ROUGH,
    most_nodes: float = np.inf,
) -> Generator[int, None, int]:
    """Search depth first below `root` for better schedules. Return the number of nodes seen."""
    stack, nodes = [root], 0
    while stack and nodes < most_nodes:
        node, nodes = stack.pop(), nodes + 1
        dual.pairs.allowed[:], dual.jobs.price[:] = node.allowed, node.prices
        state = yield from settle(dual, incumbent.target, effort)
        if state == IMPOSSIBLE:
            progress.closed += node.size
        elif state == SOLVED:
            incumbent.offer(dual.jobs.machine)
            stack.append(node_of(dual, node.size))  # a better one still may lie here
        else:
            stack += _children(dual, node_of(dual, node.size / 2))
    return nodes


def node_of(dual: Dual, size: float = 1.0) -> Node:
    return Node(dual.pairs.allowed.copy(), dual.jobs.price.copy(), size)


def _shares(dual: Dual) -> Floats:
    decided = dual.jobs.choices[dual.pairs.job] == 1
    return np.where(decided, 1.0, dual.pairs.share) * dual.pairs.allowed


def _children(dual: Dual, node: Node) -> list[Node]:
    """Without, then with, the pair of a dear job that the relaxation mostly uses."""
    job, share = dual.pairs.job, dual.pairs.share
    undecided = node.allowed & (dual.jobs.choices[job] > 1)
    pair = np.where(undecided, share * share * share * (1 - share) * node.prices[job], -1).argmax()
    using = node.allowed & (job != job[pair])
    using[pair], node.allowed[pair] = True, False
    return [node, node._replace(allowed=using)]
