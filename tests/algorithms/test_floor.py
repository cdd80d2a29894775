"""The kernels for a real shop, against the plain timing and against brute force."""

import numpy as np
import pytest

from algorithms.floor import search
from algorithms.floor.first_plans import continued
from instances.formats.options import ReadingOptions, ShopOptions
from instances.formats.shop import read_shop
from tests.shops import BEGIN, OBJECTIVES, brute_force, random_shop

pytestmark = pytest.mark.kernels


def floor_of(shop, folder, objective):
    shop.save(folder)
    options = ReadingOptions.of(
        objective=objective,
        setups=folder / "changes.csv",
        unit="h",
        begin=BEGIN,
        jobs_in="rows",
        roles={"Mould": "tool"},
        shop=ShopOptions((folder / "closed.csv",)),
    )
    path = folder / "orders.csv"
    for name in path, folder / "changes.csv":  # In hours, the minutes are endless decimals.
        name.write_text("Times in minutes\n" + name.read_text())
    return read_shop(path, options).floor


@pytest.mark.parametrize("is_exhaustive", [False, True])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_each_search_alone_finds_the_optimum(tmp_path, monkeypatch, objective, is_exhaustive):
    monkeypatch.setattr(search, "MOST_JOBS", 12 * is_exhaustive)
    shop = random_shop(7, 5, 2, 2, slack=0.7)
    floor = floor_of(shop, tmp_path, objective)
    found = search.FloorSearch(floor, [floor.order_of(continued(floor, [[], []]))], 0.0, 0)
    found.run(lambda: 0.0, 50 if is_exhaustive else 2, 1)
    best = brute_force(shop)[objective] / (1 if objective == "tardy-jobs" else 60)
    assert np.allclose([found.best.value, floor.timetable(found.best.order).value], best)
    assert found.is_proven == is_exhaustive
