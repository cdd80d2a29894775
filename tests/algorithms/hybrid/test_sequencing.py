import itertools

import numpy as np
import pytest

from algorithms import solve
from algorithms.hybrid.held_karp import solve_small
from algorithms.hybrid.parts import finish
from algorithms.hybrid.sequencing import setup_moves, timed_moves
from algorithms.hybrid.sequencing.annealing import new_annealing
from algorithms.hybrid.sequencing.cooling import anneal_in_cycles
from algorithms.hybrid.sequencing.routes import schedule_of
from algorithms.hybrid.sequencing.setup_annealing import anneal
from algorithms.hybrid.sequencing.timed_annealing import anneal_timed
from instances import Instance
from instances.timing import machine_ends

EVERY = ["setups", "first_setups", "ready", "release"]


@pytest.mark.kernels
@pytest.mark.parametrize("features", [EVERY[:1], EVERY[:3]])
def test_the_annealing_with_setups_keeps_its_loads_in_step(features, draw, stream):
    instance = draw(0, 25, 4, barred=0.3, features=features)
    shop = setup_moves.new_setup_routes(instance, solve(instance, "min-min").schedule)
    state, seen = new_annealing(instance.times, np.full(4, 0.25), stream), set()
    for _ in range(20):
        _, makespan = anneal(shop, state, 0.0, 5.0, 10_000)
        ends = machine_ends(instance, schedule_of(shop.routes))
        assert (shop.routes.now.load.tolist(), makespan) == (ends.tolist(), ends.max())
        seen.add(str(schedule_of(shop.routes)))
    assert len(seen) > 10


@pytest.mark.kernels
@pytest.mark.parametrize("features", [EVERY, EVERY[1:2], EVERY[1:], EVERY[3:]])
@pytest.mark.parametrize("size", [(25, 4), (3, 5)])
def test_the_timed_annealing_keeps_its_ends_in_step(features, size, draw, stream):
    instance = draw(0, *size, barred=0.3, features=features)
    shop = timed_moves.new_timed_routes(instance, solve(instance, "min-min").schedule)
    state, seen = new_annealing(instance.times, np.full(size[1], 0.25), stream), set()
    for _ in range(20):
        _, makespan = anneal_timed(shop, state, 0.0, 20.0, 10_000)
        ends = machine_ends(instance, schedule_of(shop.routes))
        assert (shop.end.tolist(), makespan) == (ends.tolist(), ends.max())
        seen.add(str(schedule_of(shop.routes)))
    assert len(seen) > 1


def test_reordering_makes_only_gains_and_finds_a_planted_order():
    setups = np.full((1, 6, 6), 10.0)
    setups[0, range(5), range(1, 6)] = 1
    shop = setup_moves.new_setup_routes(Instance(np.ones((6, 1)), setups), [[0, 3, 4, 1, 2, 5]])
    for after in [1, *range(7)]:
        setup_moves.reorder(shop, 0, after, 0.0)
        assert (schedule_of(shop.routes), shop.routes.now.load[0]) == ([[0, 1, 2, 3, 4, 5]], 11)


def test_the_annealing_alone_finds_the_optimum(features, draw, optimum, begin, stream):
    for seed in range(3):
        instance = draw(seed, 6, 1 + seed, "small", 0.3 * (seed % 2), features)
        search, incumbent = begin(instance)
        multipliers = np.full(1 + seed, 1 / (1 + seed))
        list(itertools.islice(anneal_in_cycles(incumbent, multipliers, stream), 20))
        assert search.makespan == optimum(instance)


def test_held_karp_alone_agrees_with_brute_force(mixes, draw, optimum, scale, begin):
    for seed, features in enumerate(mixes):
        instance = draw(seed, 5, 1 + seed % 5 % 4, scale, 0.3 * (seed % 2), features)
        search, incumbent = begin(instance)
        finish(solve_small(incumbent))
        best = pytest.approx(optimum(instance), rel=0 if instance.whole else 1e-9, abs=0)
        assert (search.makespan, search.optimal) == (best, True)


@pytest.mark.kernels
def test_held_karp_runs_in_every_mode(draw, optimum, begin):
    instance = draw(0, 6, 3, features=EVERY)
    search, incumbent = begin(instance)
    first = search.makespan
    finish(solve_small(incumbent))
    assert first > search.makespan == search.lower_bound == optimum(instance)
