"""Branch and bound on the Lagrangian relaxation: is there a schedule within a target?"""

from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from algorithms.hybrid.assignment.lagrangian import Dual, Effort, begin, improve, new_dual
from algorithms.hybrid.assignment.surrogate import equal_groups, is_worth_merging, merge_machines
from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.pairs import INFEASIBLE, OPEN, SOLVED, STALLED, Flags, pairs_within
from algorithms.hybrid.parts import WORK_PER_TURN, Part
from algorithms.hybrid.relaxation import Relaxation
from instances.instance import Floats, Instance

# Tuned on generated instances like Braun's. Many rough nodes do better than a few careful ones.
THOROUGH = Effort(0.07, 0.5, grow=1.2, shrink=0.9, least_step=0.01, overshoot=0.005, precision=0.03)
ROUGH = Effort(0.1, 1.0, grow=1.3, shrink=0.78, least_step=0.15, overshoot=0.02, precision=0.1)


class Node(NamedTuple):
    allowed: Flags
    multipliers: Floats
    size: float = 1.0  # its share of the whole tree, if each branch counts as half of its parent


class Root(NamedTuple):
    """What is still open after the relaxation of the whole instance."""

    dual: Dual
    node: Node
    shares: Floats  # of each pair in the relaxed schedule


@dataclass
class Tree:
    """How far the search of the tree has come."""

    root: Root | None = None
    closed: float = 0.0  # the share of the tree that is ruled out
    work: int = 0


def prove_best(incumbent: Incumbent, relaxation: Relaxation, tree: Tree) -> Part:
    """Search the whole tree for a better schedule. If there is none, the best is optimal."""
    multipliers = relaxation.costs
    while True:
        target = incumbent.target
        dual = dual_within(incumbent.instance, relaxation, target, multipliers)
        state = yield from solve_node(dual, target, THOROUGH)
        if state == SOLVED:
            incumbent.offer(dual.pairs.solution)
            continue
        if state == STALLED and (yield from _is_ruled_out_in_groups(dual, relaxation, target)):
            state = INFEASIBLE
        node, multipliers = node_of(dual), dual.multipliers.best.copy()
        tree.root = Root(dual, node, _shares(dual))
        tree.closed, tree.work = 0.0, 0
        for work in explore(dual, node, incumbent, tree) if state == STALLED else ():
            tree.work += work
            yield work
            # A much lower target rules out so many more pairs that a new start pays.
            shrunk = incumbent.target - relaxation.bound < 0.85 * (target - relaxation.bound)
            if shrunk and tree.closed < 0.25:
                break
        else:
            # The target never rose, so every node was closed for this target or a higher one.
            incumbent.prove(min(target, incumbent.target) + 1)
            return


def _is_ruled_out_in_groups(
    dual: Dual, relaxation: Relaxation, target: float
) -> Generator[int, None, bool]:
    """Try the surrogate relaxation on a stalled node."""
    groups = equal_groups(relaxation.multipliers)
    if not is_worth_merging(groups, target):
        return False
    merged = new_dual(merge_machines(dual.pairs, groups, int(target)), dual.multipliers.best)
    return (yield from solve_node(merged, target, THOROUGH)) == INFEASIBLE


def raise_bound(incumbent: Incumbent, relaxation: Relaxation) -> Part:
    """Find by bisection the highest target that the root node alone rules out."""
    too_high, multipliers = incumbent.makespan, relaxation.costs
    while True:
        too_high = min(too_high, incumbent.target)
        if too_high - incumbent.bound <= 0.02 * (incumbent.makespan - incumbent.bound):
            return
        target = (incumbent.bound + too_high - 1) // 2
        dual = dual_within(incumbent.instance, relaxation, target, multipliers)
        state = yield from solve_node(dual, target, THOROUGH)
        if state == INFEASIBLE:
            incumbent.prove(target + 1)
        elif state == SOLVED:
            incumbent.offer(dual.pairs.solution)
        else:
            too_high, multipliers = target, dual.multipliers.best


def dual_within(
    instance: Instance, relaxation: Relaxation, target: float, multipliers: Floats
) -> Dual:
    """Relax over the pairs that can end within the target, and whose reduced cost allows it."""
    reduced_costs = relaxation.multipliers * instance.times - relaxation.costs[:, None]
    cheap = reduced_costs <= relaxation.slack(target) + 1e-12 * target
    return new_dual(pairs_within(instance, target, cheap), multipliers)


def solve_node(dual: Dual, target: float, effort: Effort) -> Generator[int, None, int]:
    """Improve a node's multipliers until it is infeasible, solved or stalled. Return which."""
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
    tree: Tree,
    effort: Effort = ROUGH,
    most_nodes: float = np.inf,
) -> Generator[int, None, int]:
    """Search depth first below `root` for better schedules. Return the number of nodes seen."""
    stack, nodes = [root], 0
    while stack and nodes < most_nodes:
        node, nodes = stack.pop(), nodes + 1
        dual.pairs.allowed[:], dual.multipliers.best[:] = node.allowed, node.multipliers
        state = yield from solve_node(dual, incumbent.target, effort)
        if state == INFEASIBLE:
            tree.closed += node.size
        elif state == SOLVED:
            incumbent.offer(dual.pairs.solution)
            stack.append(node_of(dual, node.size))  # The node may hold an even better schedule.
        else:
            stack += _children(dual, node_of(dual, node.size / 2))
    return nodes


def node_of(dual: Dual, size: float = 1.0) -> Node:
    return Node(dual.pairs.allowed.copy(), dual.multipliers.best.copy(), size)


def _shares(dual: Dual) -> Floats:
    decided = dual.pairs.choices[dual.pairs.job] == 1
    return np.where(decided, 1.0, dual.share) * dual.pairs.allowed


def _children(dual: Dual, node: Node) -> list[Node]:
    """Branch on one job-machine pair: the first child forbids it, and the second forces it.

    The pair is one that the relaxation uses most of the time, of a job with a high multiplier.
    """
    job, share = dual.pairs.job, dual.share
    undecided = node.allowed & (dual.pairs.choices[job] > 1)
    score = share * share * share * (1 - share) * node.multipliers[job]
    pair = np.where(undecided, score, -1).argmax()
    forced = node.allowed & (job != job[pair])
    forced[pair], node.allowed[pair] = True, False
    return [node, node._replace(allowed=forced)]
