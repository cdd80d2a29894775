"""What the parts of a shop's search share: the shop, the measures, and the best plan by them."""

import threading

import numpy as np

from algorithms.floor.front import is_better, new_floor
from algorithms.sums.annealing import MOVED, ranked_measures
from instances.instance import Floats
from instances.objectives import TARDINESS
from instances.schedule import Placement
from instances.shop_floor import NONE, ShopFloor


class Best:
    def __init__(self, rules: ShopFloor, order: Placement) -> None:
        instance = rules.instance
        self.rules, self.floor = rules, new_floor(rules)
        weights = self.floor.shop.weights
        is_lateness = instance.goal is TARDINESS and (weights == weights[0]).all() and weights[0]
        has_due = rules.due is not None and not is_lateness
        has_plan = bool((rules.planned != NONE).any())
        self.ranking = np.array(ranked_measures(instance, has_due, has_plan))
        self.tolerance = 1e-13 * (not rules.whole)
        self.order, self.measures = order, np.full(5, np.inf)
        self._lock = threading.Lock()

    @property
    def value(self) -> float:
        return float(self.measures[self.ranking[0]])

    def offer(self, order: Placement, measures: Floats) -> None:
        with self._lock:
            is_allowed = measures[MOVED] <= self.floor.most_moves
            if is_allowed and is_better(measures, self.measures, self.ranking, self.tolerance):
                self.order = Placement(order.jobs.copy(), order.machines.copy())
                self.measures = measures.copy()
