"""Branch and bound with setups: is there a schedule within the target?

With families, it first decides which families each machine runs, and then where each job goes.
"""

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
from algorithms.hybrid.sequencing.pricing import MARGIN, Method, Pricing
from algorithms.hybrid.volume import Volume, VolumeSettings
from instances.instance import Floats, Ints

# Tuned on the `setups` family at 50 jobs.
_SETTINGS = VolumeSettings(blend=0.15, first_step=0.5, shrink=0.75, floor=0.05, overshoot=0.1)
_MOST_STEPS = 40
_LONGEST_SEQUENCE = 16  # A leaf's machines are ordered exactly, up to this many jobs or families.


class Node(NamedTuple):
    allowed: Flags  # machines × jobs
    opened: Flags  # machines × families: where some job of the family must run
    multipliers: Floats


@dataclass
class PricedTree:
    method: Method | None = None
    frontier: Frontier[Node] | None = None
    is_complete: bool = True  # whether every leaf so far could be ordered exactly


def prove_by_pricing(
    incumbent: Incumbent, method: Method, multipliers: Floats, tree: PricedTree
) -> Part:
    """Search the whole tree for a better schedule. If there is none, the best is optimal."""
    allowed = (incumbent.instance.times <= incumbent.target).T.copy()
    count = 0 if method.family is None else method.family.max() + 1
    root = Node(allowed, np.zeros((len(allowed), count), np.bool_), multipliers)
    tree.method, tree.frontier = method, Frontier(root)
    yield from help_with_pricing(incumbent, tree)
    if tree.frontier.is_exhausted and tree.is_complete:
        # The target never rose, so every node was closed for this target or a higher one.
        incumbent.prove(incumbent.target + 1)


def help_with_pricing(incumbent: Incumbent, tree: PricedTree) -> Part:
    """Work on the tree's nodes, from the time when it has a root."""
    while tree.frontier is None or tree.method is None:
        yield WORK_PER_TURN
    pricing = yield from tree.method.start(np.ones(incumbent.instance.times.T.shape, np.bool_))
    yield from tree.frontier.explore(partial(_expand, incumbent, tree.method, pricing, tree))


def _expand(
    incumbent: Incumbent, method: Method, pricing: Pricing, tree: PricedTree, node: Node
) -> Generator[int, None, list[Node]]:
    choices, makespan = node.allowed.sum(axis=0), incumbent.makespan
    if choices.min() == 0:
        return []
    pricing.restrict(node.allowed, node.opened)
    yield 100_000 * (method.family is not None)
    volume = Volume(node.multipliers, choices > 0, _SETTINGS)
    shares = np.zeros(node.allowed.shape)
    for _ in range(_MOST_STEPS):
        trial = volume.propose(choices > 0)
        totals = yield from pricing.collect(trial, max(int(incumbent.target), 0) // method.cell)
        if totals[-1] < trial.sum() * (1 - MARGIN):
            return []
        volume.learn(trial, totals[-1] - trial.sum(), 1.0 - pricing.visits.sum(axis=0))
        shares += _SETTINGS.blend * ((pricing.visits > 0) - shares)
        if (is_covered := pricing.visits.any(axis=0).all()) or volume.restarts:
            break
    node = node._replace(multipliers=volume.best)
    if method.family is not None:
        if is_covered or choices.max() == 1:
            machines = (node.allowed + pricing.visits).argmax(axis=0)
            yield from _order_batches(incumbent, method.family, machines)
            if incumbent.makespan < makespan:
                return [node]
        if children := _split_on_batch(node, method.family, shares):
            return children
    if choices.max() > 1:
        return _split_on_pair(node, shares)
    yield from _order_jobs(incumbent, node.allowed, tree)
    return []


def _split_on_pair(node: Node, shares: Floats) -> list[Node]:
    """Forbid a pair that is much used but in doubt, or let the job use no other."""
    score = shares * shares * (1.01 - shares) * node.multipliers
    is_open = node.allowed & (node.allowed.sum(axis=0) > 1)
    machine, job = np.unravel_index(np.where(is_open, score, -1).argmax(), shares.shape)
    forbidden, forced = node.allowed.copy(), node.allowed.copy()
    forbidden[machine, job] = forced[:, job] = False
    forced[machine, job] = True
    return [node._replace(allowed=forbidden), node._replace(allowed=forced)]


def _split_on_batch(node: Node, family: Ints, shares: Floats) -> list[Node]:
    """Keep a family off a machine, or open it there. Give no nodes if all that is decided."""
    in_family = family[:, None] == np.arange(node.opened.shape[1])
    is_needed = (node.allowed & (node.allowed.sum(axis=0) == 1)) @ in_family
    is_open = node.allowed @ in_family & ~node.opened & ~is_needed
    if not is_open.any() or in_family.all():
        return []
    used = np.array([shares[:, jobs].max(axis=1) for jobs in in_family.T]).T
    score = used * (1.01 - used) * ((shares * node.multipliers) @ in_family)
    machine, chosen = np.unravel_index(np.where(is_open, score, -1).argmax(), score.shape)
    closed, opened = node.allowed.copy(), node.opened.copy()
    closed[machine, in_family[:, chosen]], opened[machine, chosen] = False, True
    return [node._replace(allowed=closed), node._replace(opened=opened)]


def _order_batches(incumbent: Incumbent, family: Ints, machines: Ints) -> Part:
    """Offer a schedule with these machines, in which each family stays together."""
    instance, schedule = incumbent.instance, []
    for machine, first_setups in enumerate(instance.table_or_default("first_setups")):
        jobs = np.flatnonzero(machines == machine)
        jobs = jobs[first_setups[jobs].argsort(kind="stable")]
        leaders = jobs[np.unique(family[jobs], return_index=True)[1]]
        if len(leaders) > _LONGEST_SEQUENCE:
            return
        order = (yield from best_sequence(instance, machine, leaders, np.inf)) or []
        schedule.append([job for leader in order for job in jobs[family[jobs] == family[leader]]])
    incumbent.offer(schedule)


def _order_jobs(incumbent: Incumbent, allowed: Flags, tree: PricedTree) -> Part:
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
