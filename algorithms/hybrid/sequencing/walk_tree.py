"""Branch and bound on the walks: is there a schedule with setups within the target?"""

from collections.abc import Generator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from algorithms.hybrid.frontier import Frontier
from algorithms.hybrid.held_karp import best_sequence
from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.pairs import Flags
from algorithms.hybrid.parts import WORK_PER_TURN, Part
from algorithms.hybrid.sequencing.walk_bound import MARGIN, choose_cell, new_walks
from algorithms.hybrid.sequencing.walks import Walks
from algorithms.hybrid.volume import Pace, Volume
from instances.instance import Floats

# Tuned on the `setups` family at 50 jobs.
_PACE = Pace(blend=0.15, first_step=0.5, shrink=0.75, floor=0.05, overshoot=0.1)
_MOST_STEPS = 40
_MOST_JOBS, _MOST_JOBS_PER_MACHINE = 100, 8  # for a tree to have a chance
_LONGEST_SEQUENCE = 16  # A leaf's machines are ordered exactly, up to this many jobs.


class Node(NamedTuple):
    allowed: Flags  # machines × jobs
    multipliers: Floats


@dataclass
class WalkTree:
    frontier: Frontier[Node] | None = None
    is_complete: bool = True  # whether every leaf so far could be ordered exactly


def prove_by_walks(incumbent: Incumbent, multipliers: Floats | None, tree: WalkTree) -> Part:
    """Search the whole tree for a better schedule. If there is none, the best is optimal."""
    n, m = incumbent.instance.times.shape
    if multipliers is not None and n <= min(_MOST_JOBS, _MOST_JOBS_PER_MACHINE * m):
        allowed = (incumbent.instance.times <= incumbent.target).T.copy()
        tree.frontier = Frontier(Node(allowed, multipliers))
        yield from help_with_walks(incumbent, tree)
        if tree.frontier.is_exhausted and tree.is_complete:
            # The target never rose, so every node was closed for this target or a higher one.
            incumbent.prove(incumbent.target + 1)


def help_with_walks(incumbent: Incumbent, tree: WalkTree) -> Part:
    """Work on the tree's nodes, from the time when it has a root."""
    while tree.frontier is None:
        yield WORK_PER_TURN
    instance, target = incumbent.instance, incumbent.target
    if (cell := choose_cell(instance, target)) is not None:
        pairs = np.ones(instance.times.T.shape, np.bool_)
        walks = yield from new_walks(instance, pairs, target, cell)
        yield from tree.frontier.explore(partial(_expand, incumbent, walks, cell, tree))


def _expand(
    incumbent: Incumbent, walks: Walks, cell: int, tree: WalkTree, node: Node
) -> Generator[int, None, list[Node]]:
    choices = node.allowed.sum(axis=0)
    if choices.min() == 0:
        return []
    volume = Volume(node.multipliers, choices > 0, _PACE)
    shares = np.zeros(node.allowed.shape)
    for _ in range(_MOST_STEPS):
        trial = volume.propose(choices > 0)
        horizon = max(int(incumbent.target), 0) // cell
        totals = yield from walks.collect(trial, horizon, node.allowed)
        if totals[-1] < trial.sum() * (1 - MARGIN):
            return []
        volume.learn(trial, totals[-1] - trial.sum(), 1.0 - walks.visits.sum(axis=0))
        shares += _PACE.blend * ((walks.visits > 0) - shares)
        if volume.restarts or walks.visits.any(axis=0).all():
            break
    if choices.max() == 1:
        yield from _order_exactly(incumbent, node.allowed, tree)
        return []
    score = shares * shares * (1.01 - shares) * volume.best
    machine, job = np.unravel_index(
        np.where(node.allowed & (choices > 1), score, -1).argmax(), shares.shape
    )
    forbidden, forced = node.allowed.copy(), node.allowed.copy()
    forbidden[machine, job] = forced[:, job] = False
    forced[machine, job] = True
    return [Node(forbidden, volume.best), Node(forced, volume.best)]


def _order_exactly(incumbent: Incumbent, allowed: Flags, tree: WalkTree) -> Part:
    """Offer the best schedule of a leaf, where each job has only one machine left."""
    if allowed.sum(axis=1).max() > _LONGEST_SEQUENCE:
        tree.is_complete = False
        return
    schedule = []
    for machine, own in enumerate(allowed):
        jobs = np.flatnonzero(own)
        order = yield from best_sequence(incumbent.instance, machine, jobs, incumbent.target)
        if order is None:
            return
        schedule.append(order)
    incumbent.offer(schedule)
