"""Search exactly near the best schedule, where it disagrees with the relaxation.

The jobs on which the two agree stay where they are, as in RINS (Danna, Rothberg and Le Pape
2005), and a short branch and bound places the others. It finds schedules, and proves nothing.
"""

import itertools

import numpy as np

from algorithms.hybrid.incumbent import WORK_PER_TURN, Incumbent, Part
from algorithms.hybrid.lagrangian import Dual, new_dual
from algorithms.hybrid.proof import ROUGH, Progress, Root, explore, node_of
from instances.instance import Ints

# Tuned on generated instances like Braun's, of 512 × 16 and 1024 × 32.
_NODES = 50
_CAUTIONS = (0.1, 0.15, 0.25, 0.5)
_MACHINE_NOISE, _JOB_NOISE = 0.5, 0.1
_GROW = 1.05


def neighbourhoods(incumbent: Incumbent, proof: Progress, rng: np.random.Generator) -> Part:
    while proof.root is None:
        yield WORK_PER_TURN
    # The share of the jobs to free, kept such that half of the searches run to their end.
    freed = 0.3
    for caution in itertools.cycle(_CAUTIONS):
        machines = np.empty(incumbent.instance.n_jobs, np.int64)
        machines[incumbent.placement.jobs] = incumbent.placement.machines
        dual = _near(proof.root, machines, freed, rng)
        yield 200_000 + 20 * len(proof.root.shares)
        effort = ROUGH._replace(caution=caution)
        nodes = yield from explore(dual, node_of(dual), incumbent, Progress(), effort, _NODES)
        freed = min(1.0, freed * _GROW) if nodes < _NODES / 2 else freed / _GROW


def _near(root: Root, machines: Ints, freed: float, rng: np.random.Generator) -> Dual:
    pairs, n_machines = root.dual.pairs, len(root.dual.pairs.room)
    current = pairs.machine == machines[pairs.job]
    agreement = np.zeros(len(machines))
    agreement[pairs.job[current]] = np.minimum(root.shares[current], 0.95)
    # Noise by machine frees jobs that can trade places.
    agreement += _MACHINE_NOISE * rng.random(n_machines)[machines]
    agreement += _JOB_NOISE * rng.random(len(machines))
    free = np.zeros(len(machines), np.bool_)
    free[agreement.argsort(kind="stable")[: 1 + int(freed * len(machines))]] = True
    kept = current | (root.node.allowed & free[pairs.job])
    return new_dual(
        pairs.job[kept], pairs.machine[kept], pairs.time[kept], n_machines, root.node.prices
    )
