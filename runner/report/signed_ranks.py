"""Wilcoxon's signed-rank test, with the p-values of SciPy, but fast where differences tie."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import stats

_MOST_COUNTED = 13


def signed_rank_p(
    differences: NDArray[np.float64], alternative: Literal["two-sided", "greater"]
) -> float:
    """Test whether the differences are centred on zero. A zero gives half its rank to each side."""
    if len(differences) > _MOST_COUNTED:
        test = stats.wilcoxon(differences, zero_method="zsplit", alternative=alternative)
        return float(test.pvalue)
    # If so few differences have a tie, SciPy tries all 2ⁿ signs one by one, which takes seconds.
    # Counting the ways to reach each rank sum gives the same exact value at once.
    ranks = (2 * stats.rankdata(np.abs(differences))).astype(int)
    ways = np.zeros(ranks.sum() + 1)
    ways[0] = 1
    for rank in ranks[differences != 0]:
        ways[rank:] = ways[rank:] + ways[:-rank]
    at_most = ways.cumsum() / ways.sum()
    greater, less = at_most[ranks[differences < 0].sum()], at_most[ranks[differences > 0].sum()]
    return float(greater if alternative == "greater" else min(1, 2 * min(greater, less)))
