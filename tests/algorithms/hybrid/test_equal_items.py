"""Thousands of jobs of a few types must not keep one knapsack busy beyond a deadline."""

import numpy as np

from algorithms.hybrid.assignment.knapsack import UNCOUNTED, load, new_knapsack, pack


def test_a_knapsack_of_equal_items_stops_early_and_still_bounds_from_above():
    """Even weights never fill an odd capacity, so no bound ends the search."""
    weights = np.random.default_rng(0).choice([34, 58, 86], 19_000)
    sack, best = new_knapsack(len(weights)), weights[:950].sum()
    load(sack, np.arange(len(weights)), weights, weights.astype(float), 0.0)
    packing = pack(sack, len(weights), best + 1, UNCOUNTED, 0.0, np.inf)
    assert packing.upper_bound >= best
    assert packing.work < 100_000
