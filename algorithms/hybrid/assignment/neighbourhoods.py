"""Search exactly near the best schedule, where it disagrees with the relaxation.

The jobs on which the two agree stay where they are, as in RINS (Danna, Rothberg and Le Pape
2005), and a short branch and bound places the others. It finds schedules, and proves nothing.
"""

import itertools

import numpy as np

from algorithms.hybrid.assignment.branch_and_bound import ROUGH, Root, Tree, explore, node_of
from algorithms.hybrid.assignment.lagrangian import Dual, new_dual
from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.pairs import select
from algorithms.hybrid.parts import WORK_PER_TURN, Part
from instances.instance import Ints

# Tuned on generated instances like Braun's, of 512 × 16 and 1024 × 32.
_NODES = 50
_CAUTIONS = (0.1, 0.15, 0.25, 0.5)
_MACHINE_NOISE, _JOB_NOISE = 0.5, 0.1
_GROW = 1.05


def neighbourhoods(incumbent: Incumbent, tree: Tree, rng: np.random.Generator) -> Part:
    """Search one neighbourhood after another, from the time when `tree` has a root."""
    while tree.root is None:
        yield WORK_PER_TURN
    # The share of the jobs that may move. It adapts so that half of the searches end early.
    freed = 0.3
    for caution in itertools.cycle(_CAUTIONS):
        machines = np.empty(incumbent.instance.n_jobs, np.int64)
        machines[incumbent.placement.jobs] = incumbent.placement.machines
        dual = _near(tree.root, machines, freed, rng)
        yield 200_000 + 20 * len(tree.root.shares)
        effort = ROUGH._replace(caution=caution)
        nodes = yield from explore(dual, node_of(dual), incumbent, Tree(), effort, _NODES)
        freed = min(1.0, freed * _GROW) if nodes < _NODES / 2 else freed / _GROW


def _near(root: Root, machines: Ints, freed: float, rng: np.random.Generator) -> Dual:
    """Keep the best schedule's pairs, and add the open pairs of the jobs that agree least."""
    pairs, n_machines = root.dual.pairs, len(root.dual.pairs.end)
    current = pairs.machine == machines[pairs.job]
    agreement = np.zeros(len(machines))
    agreement[pairs.job[current]] = np.minimum(root.shares[current], 0.95)
    # Noise for each machine frees jobs on the same machines, which can then trade places.
    agreement += _MACHINE_NOISE * rng.random(n_machines)[machines]
    agreement += _JOB_NOISE * rng.random(len(machines))
    free = np.zeros(len(machines), np.bool_)
    free[agreement.argsort(kind="stable")[: 1 + int(freed * len(machines))]] = True
    kept = current | (root.node.allowed & free[pairs.job])
    return new_dual(select(pairs, kept), root.node.multipliers)
