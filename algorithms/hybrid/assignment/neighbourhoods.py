"""Search exactly near the best schedule, where it disagrees with the relaxation.

The jobs on which the two agree stay where they are, as in RINS (Danna, Rothberg and Le Pape
2005), and a short branch and bound places the others. It finds schedules, and proves nothing.
"""

import itertools
from functools import partial

import numpy as np

from algorithms.hybrid.assignment.branch_and_bound import Root, Tree, expand
from algorithms.hybrid.assignment.lagrangian import Dual, new_dual
from algorithms.hybrid.assignment.nodes import node_of
from algorithms.hybrid.frontier import Frontier
from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.pairs import select
from algorithms.hybrid.parts import WORK_PER_TURN, Part

# Tuned on generated instances like Braun's, of 512 × 16 and 1024 × 32.
_NODES = 50
_CAUTIONS = (0.1, 0.15, 0.25, 0.5)
_MACHINE_NOISE, _JOB_NOISE = 0.5, 0.1
_GROW = 1.05
# A node is solved more quickly and less precisely here than in the proof.
_QUICK_STEPS = {"blend": 0.1, "first_step": 1.3, "shrink": 0.78, "least_step": 0.15}
_QUICK_PRECISION = 0.1


def neighbourhoods(incumbent: Incumbent, tree: Tree, rng: np.random.Generator) -> Part:
    """Search one neighbourhood after another, from the time when `tree` has a root."""
    while tree.root is None:
        yield WORK_PER_TURN
    # The share of the jobs that may move. It adapts so that half of the searches end early.
    freed = 0.3
    for caution in itertools.cycle(_CAUTIONS):
        dual = _near(tree.root, incumbent, freed, rng)
        yield 200_000 + 20 * len(tree.root.shares)
        quick = tree.root.settings.steps._replace(**_QUICK_STEPS)
        settings = tree.root.settings._replace(
            steps=quick, precision=_QUICK_PRECISION, caution=caution
        )
        steps = partial(expand, dual, incumbent, settings)
        frontier = Frontier(node_of(dual))
        yield from frontier.explore(steps, lambda: frontier.nodes < _NODES)  # noqa: B023
        freed = min(1.0, freed * _GROW) if frontier.nodes < _NODES / 2 else freed / _GROW


def _near(root: Root, incumbent: Incumbent, freed: float, rng: np.random.Generator) -> Dual:
    """Keep the best schedule's pairs, and add the open pairs of the jobs that agree least."""
    pairs, n_machines, machines = root.pairs, len(root.pairs.end), incumbent.machines
    current = pairs.machine == machines[pairs.job]
    agreement = np.zeros(len(machines))
    agreement[pairs.job[current]] = np.minimum(root.shares[current], 0.95)
    # Noise for each machine frees jobs on the same machines, which can then trade places.
    agreement += _MACHINE_NOISE * rng.random(n_machines)[machines]
    agreement += _JOB_NOISE * rng.random(len(machines))
    free = np.zeros(len(machines), np.bool_)
    free[agreement.argsort(kind="stable")[: 1 + int(freed * len(machines))]] = True
    # The root may have ruled out a pair of the best schedule. Its job must move.
    free[np.bincount(pairs.job[current], minlength=len(machines)) == 0] = True
    dual = new_dual(select(pairs, current | free[pairs.job]), root.node.multipliers)
    dual.counts.price[:] = root.node.prices
    return dual
