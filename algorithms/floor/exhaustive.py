"""Tries every order of the jobs on every machine, by a depth-first search with a bound.

Two jobs in a row that share neither machine nor tool can be exchanged with no change of any time.
So only the orders that are sorted by end are tried, and no later job ends before the last one.
"""

from typing import NamedTuple

import numpy as np

from algorithms.compiled import inlined, kernel
from algorithms.floor.front import (
    Floor,
    Front,
    advance,
    count_in,
    is_better,
    is_moved,
    may_follow,
    reset,
    time_next,
)
from algorithms.sums.annealing import MOVED
from instances.instance import Floats, Ints
from instances.shop_floor import NONE, time_job

MOST_JOBS = 12  # that are not running


class Tree(NamedTuple):
    """The path to the present node. A choice is a job × the number of machines + a machine."""

    choices: Ints  # by depth, and at last the depth itself
    ends: Floats
    worked: Floats
    measures: Floats  # depths × measures, of the jobs before that depth
    bound: Floats
    is_placed: Ints
    best_choices: Ints
    best: Floats
    ranking: Ints
    tolerance: float


def new_tree(running: Ints, n_jobs: int, best: Floats, ranking: Ints, tolerance: float) -> Tree:
    """`running` has the choices of the running jobs, which are the only ones at their depths."""
    choices, is_placed, best_choices = np.zeros((3, n_jobs + 1), np.int64)
    choices[:-1], best_choices[: len(running)] = -1, running
    ends, worked = np.zeros((2, n_jobs))
    measures, bound = np.zeros((n_jobs + 1, len(best))), np.zeros(len(best))
    return Tree(
        choices, ends, worked, measures, bound, is_placed, best_choices, best, ranking, tolerance
    )


@kernel
def explore(floor: Floor, front: Front, tree: Tree, work: int) -> bool:
    """Go on for about `work` nanoseconds. Say whether the search has ended."""
    n, m = floor.shop.times.shape
    while work > 0 and tree.choices[n] >= 0:
        depth, work = int(tree.choices[n]), work - 40 * n * m
        reset(floor, front)
        tree.is_placed[:] = 0
        for at in range(depth):
            job, machine = divmod(tree.choices[at], m)
            advance(floor, front, job, machine, tree.worked[at], tree.ends[at])
            tree.is_placed[job] = 1
        if depth == n:
            if is_better(tree.measures[n], tree.best, tree.ranking, tree.tolerance):
                for measure in range(len(tree.best)):
                    tree.best[measure] = tree.measures[n, measure]
                for at in range(n):
                    tree.best_choices[at] = tree.choices[at]
            tree.choices[n] -= 1
        elif (tree.choices[depth] >= 0 or _is_promising(floor, front, tree, depth)) and _next_child(
            floor, front, tree, depth
        ):
            tree.choices[n] += 1
        else:
            tree.choices[depth], tree.choices[n] = -1, depth - 1
    return bool(tree.choices[n] < 0)


@inlined
def _next_child(floor: Floor, front: Front, tree: Tree, depth: int) -> bool:
    n, m = floor.shop.times.shape
    for choice in range(tree.choices[depth] + 1, n * m):
        job, machine = divmod(choice, m)
        if tree.is_placed[job] or not may_follow(floor, front, job, machine):
            continue
        if depth < floor.n_running and choice != tree.best_choices[depth]:
            continue
        setup, worked, end = time_next(floor, front, job, machine)
        if depth > floor.n_running:
            last, other = divmod(tree.choices[depth - 1], m)
            is_tied = other == machine or floor.tools[job] == floor.tools[last] != NONE
            is_earlier = end < tree.ends[depth - 1] or (end == tree.ends[depth - 1] and job < last)
            if is_earlier and not is_tied:
                continue
        measures = tree.measures[depth + 1]
        for measure in range(len(measures)):
            measures[measure] = tree.measures[depth, measure]
        count_in(floor, measures, job, is_moved(floor, job, machine), setup, end)
        tree.choices[depth], tree.ends[depth], tree.worked[depth] = choice, end, worked
        if measures[MOVED] <= floor.most_moves and is_better(
            measures, tree.best, tree.ranking, tree.tolerance
        ):
            return True
    return False


@inlined
def _is_promising(floor: Floor, front: Front, tree: Tree, depth: int) -> bool:
    """Bound the measures, as if each missing job came next on its best machine, with no setup."""
    shop, bound = floor.shop, tree.bound
    for measure in range(len(bound)):
        bound[measure] = tree.measures[depth, measure]
    for job in range(len(floor.tools)):
        if not tree.is_placed[job]:
            tool_free, release, end = front.tool_free[floor.tools[job]], shop.release[job], np.inf
            for machine in range(len(front.last)):
                free, worked, time = (
                    front.free[machine],
                    front.worked[machine],
                    shop.times[job, machine],
                )
                if time < np.inf:
                    own = time_job(
                        floor.hours, machine, free, worked, tool_free, release, 0.0, time
                    )
                    end = min(end, own[2])
            end = max(end, tree.ends[depth - 1]) if depth > floor.n_running else end
            count_in(floor, bound, job, False, 0.0, end)
    return is_better(bound, tree.best, tree.ranking, tree.tolerance)
