"""Branch and bound on the Lagrangian relaxation: is there a schedule within a target?"""

from collections.abc import Generator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from algorithms.hybrid.assignment.lagrangian import Dual, NodeSettings, new_dual
from algorithms.hybrid.assignment.nodes import (
    PATIENT,
    THOROUGH,
    Node,
    children,
    enter,
    node_of,
    open_root,
    rough_below,
    shares_of,
    solve_node,
)
from algorithms.hybrid.assignment.surrogate import equal_groups, is_worth_merging, merge_machines
from algorithms.hybrid.frontier import Frontier
from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.pairs import INFEASIBLE, SOLVED, STALLED, Pairs, select
from algorithms.hybrid.parts import WORK_PER_TURN, Part
from algorithms.hybrid.relaxation import Relaxation
from instances.instance import Floats

# Up to this many units between the schedule and the bound, one more unit of bound is worth much.
_NARROW_GAP = 16
_SMALL_SHARE = 0.02  # A bisection ends within this share of that gap.


class Root(NamedTuple):
    """What is still open after the relaxation of the whole instance."""

    pairs: Pairs
    node: Node
    shares: Floats  # of each pair in the relaxed schedule
    settings: NodeSettings  # for each node
    frontier: Frontier[Node]


@dataclass
class Tree:
    """The present search of the tree. A new root replaces it."""

    root: Root | None = None


def prove_best(incumbent: Incumbent, relaxation: Relaxation, tree: Tree) -> Part:
    """Search the whole tree for a better schedule. If there is none, the best is optimal."""
    earlier = None
    while True:
        target = incumbent.target
        is_outdated = partial(_is_outdated, incumbent, relaxation, target)
        dual = yield from open_root(incumbent.instance, relaxation, target, earlier)
        state = yield from solve_node(dual, target, THOROUGH, is_outdated)
        earlier = node_of(dual)
        if state == SOLVED:
            incumbent.offer(dual.pairs.solution)
        if state == SOLVED or (state != INFEASIBLE and is_outdated()):
            continue
        if state == STALLED and not (yield from _is_ruled_out_in_groups(dual, relaxation, target)):
            tree.root = root = root_of(dual)
            frontier = root.frontier
            yield from frontier.explore(
                partial(expand, own_dual(root), incumbent, root.settings),
                lambda: frontier.closed >= 0.25 or not is_outdated(),  # noqa: B023
            )
            if not frontier.is_exhausted:
                continue
        # The target never rose, so every node was closed for this target or a higher one.
        incumbent.prove(min(target, incumbent.target) + 1)
        return


def help_to_prove(incumbent: Incumbent, tree: Tree) -> Part:
    """Work on the nodes of `prove_best`'s tree, for another thread."""
    while True:
        if root := tree.root:
            steps = partial(expand, own_dual(root), incumbent, root.settings)
            yield from root.frontier.explore(steps, lambda: tree.root is root)
        yield WORK_PER_TURN


def expand(
    dual: Dual, incumbent: Incumbent, settings: NodeSettings, node: Node
) -> Generator[int, None, list[Node]]:
    """Solve a node for the present target, and return the nodes that replace it."""
    enter(dual, node)
    state = yield from solve_node(dual, incumbent.target, settings)
    if state == SOLVED:
        incumbent.offer(dual.pairs.solution)
        return [node_of(dual)]  # The node may hold an even better schedule.
    return [] if state == INFEASIBLE else children(dual)


def has_narrow_gap(incumbent: Incumbent) -> bool:
    return incumbent.makespan - incumbent.bound <= _NARROW_GAP


def raise_bound(incumbent: Incumbent, relaxation: Relaxation) -> Part:
    """Find by bisection the highest target that the root node alone rules out."""
    too_high, earlier = incumbent.makespan, None
    while True:
        gap = min(too_high, incumbent.makespan) - incumbent.bound
        if gap <= _SMALL_SHARE * (incumbent.makespan - incumbent.bound):
            return
        # A patient failure takes long, so those tries aim low.
        settings, aim = (PATIENT, 0.2) if has_narrow_gap(incumbent) else (THOROUGH, 0.5)
        target = incumbent.bound + int(aim * (gap - 1))
        dual = yield from open_root(incumbent.instance, relaxation, target, earlier)
        is_settled = partial(incumbent.has_settled, target)
        state = yield from solve_node(dual, target, settings, is_settled)
        if state == INFEASIBLE:
            incumbent.prove(target + 1)
        elif state == SOLVED:
            incumbent.offer(dual.pairs.solution)
        elif state == STALLED:
            too_high, earlier = target, node_of(dual)


def _is_outdated(incumbent: Incumbent, relaxation: Relaxation, target: float) -> bool:
    """Whether the target has fallen so far that a new root would rule out many more pairs."""
    if incumbent.target == target:
        return False
    share = 0.85 * (target - relaxation.bound)
    return incumbent.target - relaxation.bound < share or target - incumbent.bound < 8


def _is_ruled_out_in_groups(
    dual: Dual, relaxation: Relaxation, target: float
) -> Generator[int, None, bool]:
    """Try the surrogate relaxation on a stalled node."""
    groups = equal_groups(relaxation.multipliers)
    if not is_worth_merging(groups, target):
        return False
    merged = new_dual(merge_machines(dual.pairs, groups, int(target)), dual.multipliers.best)
    return (yield from solve_node(merged, target, THOROUGH)) == INFEASIBLE


def root_of(dual: Dual) -> Root:
    """Keep only the pairs that the root has left open."""
    kept = dual.pairs.allowed
    pairs = select(dual.pairs, kept)
    node = node_of(dual)._replace(allowed=pairs.allowed.copy())
    settings = rough_below(float(dual.multipliers.surplus[0]))
    return Root(pairs, node, shares_of(dual)[kept], settings, Frontier(node))


def own_dual(root: Root) -> Dual:
    """The arrays in which one thread works on the nodes below a root."""
    return new_dual(select(root.pairs, root.pairs.allowed), root.node.multipliers)
