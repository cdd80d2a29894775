"""The lines of a certificate, from the solver's multipliers. They are whole numbers there.

The checker draws its own conclusions from each line. They include all of ours, since we keep a
margin, and a line that holds for a case also holds for a smaller one.
"""

import math
from collections.abc import Iterable

import numpy as np

from algorithms.hybrid.assignment.lagrangian import Dual, pack_all
from algorithms.hybrid.pairs import Flags
from algorithms.hybrid.relaxation import Relaxation
from instances.instance import Floats

# Rounding the multipliers changes the surplus by at most about one part in this many.
_FINENESS = 10
_LARGEST_TOTAL = 2.0**44  # of the profits; floating point then errs by far less than 1


def knapsacks_line(profits: Iterable[int], machines: Iterable[tuple[int, int, float]]) -> str:
    """Each machine has its claimed profit, the price of a job, and the rate for a unit of time."""
    hints = (
        f"{claim} {price} {rate:.{min(len(str(abs(claim))) + 4, 17)}g}"
        for claim, price, rate in machines
    )
    return " ".join(["knapsacks", *map(str, profits), *hints])


def lp_line(relaxation: Relaxation, target: int) -> str:
    """The LP bound, for a target that lies below it by 10⁻⁹ of its size or more."""
    scale = 1e12 * (len(relaxation.costs) + len(relaxation.multipliers)) / max(relaxation.bound, 1)
    profits = [int(cost * scale * (1 - 1e-13)) for cost in relaxation.costs.tolist()]
    rates, rooms = relaxation.multipliers * scale, np.maximum(target - relaxation.offsets, 0.0)
    claims = [int(claim * (1 + 1e-13)) + 1 for claim in (rates * rooms).tolist()]
    return " ".join(
        [
            "knapsacks",
            *map(str, profits),
            *(f"{k} 0 {rate!r}" for k, rate in zip(claims, rates.tolist(), strict=True)),
        ]
    )


def judge(dual: Dual, multipliers: Floats, surplus: float) -> tuple[str, Flags | None]:
    """Pack the knapsacks with whole profits. `surplus` is about what the multipliers give.

    Return the line, and the pairs that it rules out, or None if it closes the case.
    """
    pairs, losses, prices = dual.pairs, dual.losses, dual.counts.price
    undecided, n_machines, kept_prices = pairs.choices > 1, len(pairs.end), prices.copy()
    scale = _FINENESS * (undecided.sum() + 4 * n_machines) / max(abs(surplus), 1e-300)
    scale = min(
        scale, _LARGEST_TOTAL / (multipliers[undecided].sum() + abs(prices).sum() * len(undecided))
    )
    profits = dual.multipliers.trial
    profits[:] = np.rint(np.where(undecided, multipliers, 0.0) * scale)
    dual.multipliers.subgradient[:], losses.if_job_unused[:] = undecided, 0.0
    prices[:] = np.rint(prices * scale)
    found = pack_all(dual, 0.0, 0.1 * abs(surplus) * scale, 0)[0] + 2 * n_machines
    # A higher claim is quicker to check, so the machines share what a closed case has to spare.
    spare = max(-found, 0.0) // n_machines
    claims = [math.floor(bound + spare + 0.5) for bound in dual.packings[:, 0]]
    machines = zip(claims, map(int, prices), dual.packings[:, 1].tolist(), strict=True)
    line = knapsacks_line(profits.astype(np.int64).tolist(), machines)
    prices[:] = kept_prices
    if found < 0:
        return line, None
    loss = losses.if_used + losses.if_job_unused[pairs.job] - losses.if_unused
    return line, pairs.allowed & undecided[pairs.job] & (loss > found)
