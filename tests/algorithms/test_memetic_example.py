"""examples/algorithms/memetic.py, which a researcher copies."""

import importlib.util
from pathlib import Path

import numpy as np
import pytest

from algorithms import Search, solve
from instances import Instance, evaluate, generate

_SPEC = importlib.util.spec_from_file_location(
    "memetic", Path(__file__).parents[2] / "examples" / "algorithms" / "memetic.py"
)
memetic = importlib.util.module_from_spec(_SPEC)
_SPEC.loader.exec_module(memetic)


@pytest.mark.parametrize("objective", memetic.OBJECTIVES)
def test_it_orders_the_jobs_and_values_them_as_the_runner_does(objective, monkeypatch):
    for name in "value_of", "improve", "swap":
        kernel = getattr(memetic, name)
        monkeypatch.setattr(memetic, name, getattr(kernel, "py_func", kernel))
    rng = np.random.default_rng(1)
    times = rng.integers(1, 30, (12, 3)).astype(float)
    times[::2, 0] = np.inf
    shapes = {"setups": (3, 12, 12), "first_setups": (3, 12), "ready": 3, "release": 12}
    tables = {name: rng.integers(30, size=shape) for name, shape in shapes.items()}
    due, weights = rng.integers(20, 70, 12), rng.integers(9, size=12)
    instance = Instance(times, objective=objective, due=due, weights=weights, **tables)
    shop = memetic.shop_of(instance)
    population = memetic.start(shop, 20, rng)
    memetic.mutate(shop, population, 0.5, rng)
    values = [evaluate(instance, memetic.as_schedule(shop, each)) for each in population]
    assert memetic.values_of(shop, population).tolist() == values
    search = Search(instance, generations=15)
    memetic.solve(instance, search, population=20)
    assert search.value < search.trace[0][2]
    diversity = search.measurements["diversity"]
    assert (len(diversity), diversity[-1][2] < diversity[0][2]) == (15, True)


def test_it_agrees_with_ma_on_the_paper_s_instances():
    instance = generate("paper", 50, 5, seed=3)

    def values(algorithm, generations):
        settings = {"generations": generations, "population": 100}
        return np.array([solve(instance, algorithm, seed=s, **settings).value for s in range(12)])

    copied, built_in = values(memetic.solve, 30), values("ma", 30)
    error = np.sqrt((copied.var(ddof=1) + built_in.var(ddof=1)) / 12)
    assert abs(copied.mean() - built_in.mean()) < 3 * error < values("ma", 1).mean() - copied.mean()
