"""Each part of `hybrid` alone, since together one would hide the faults of another."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, sparse

from algorithms import Search, solve
from algorithms.hybrid import annealing, chains, relaxation, sequences
from algorithms.hybrid.candidates import choose
from algorithms.hybrid.incumbent import Incumbent, finish
from algorithms.hybrid.knapsack import new_knapsack, pack
from algorithms.hybrid.neighbourhoods import neighbourhoods
from algorithms.hybrid.proof import Progress, prove_best, raise_bound
from algorithms.hybrid.relaxation import counting_bound, relax
from algorithms.hybrid.sequencing import anneal_in_cycles, bound_with_setups, solve_small
from algorithms.randomness import new_stream
from algorithms.units import open_in_units
from instances import Instance, evaluate, generate, read
from instances.formats.best_known import read_best_known
from instances.timing import machine_ends

ON_THE_CLOCK = """
import sys
from algorithms import Search
from algorithms.catalogue import find
from instances import Instance, generate

def signatures():
    ours = [module for name, module in sys.modules.items() if name.startswith("algorithms.")]
    return {(f, s) for it in ours for f in vars(it).values() for s in getattr(f, "overloads", ())}

for name in ("min-min", "acta", "ga", "ma", "hybrid"):
    plain = [generate("uniform", 100, 10), Instance(generate("paper", 60, 5).times / 7.1)]
    ordered = [generate("setups", jobs, 3) for jobs in (8, 30) if "setups" in find(name).supports]
    for instance in [*plain, Instance([[1, 2]]), generate("uniform", 5, 300), *ordered]:
        find(name).warm_up(instance)
        before = signatures()
        find(name).load()(instance, Search(instance, generations=60))
        assert before and signatures() == before, (name, signatures() - before)
"""


def begun(instance):
    search = Search(instance)
    return search, Incumbent(open_in_units(instance, search), search)


def stream(seed=0):
    return new_stream(np.random.default_rng(seed))


def lp_optimum(times):
    (n, m), runs = times.shape, np.isfinite(times)
    rows = sparse.hstack([*map(sparse.diags, np.where(runs, times, 0)), -np.ones((m, 1))])
    once = sparse.hstack([sparse.kron(sparse.eye(n), np.ones((1, m))), np.zeros((n, 1))])
    bounds = [(0, limit) for limit in [*runs.ravel(), None]]
    return optimize.linprog(
        np.r_[np.zeros(n * m), 1], rows, np.zeros(m), once, np.ones(n), bounds
    ).fun


@pytest.mark.parametrize("scale", ["small", "zeros", "real", "identical"])
@pytest.mark.parametrize(("size", "barred"), [((60, 8), 0), ((40, 5), 0.6), ((4, 9), 0.5)])
def test_the_relaxation_reaches_the_lp_from_below(draw, scale, size, barred):
    times = draw(0, *size, scale, barred).times.copy()
    best = lp_optimum(times)
    assert best * (1 - 2e-4) <= finish(relax(Instance(times).times)).bound <= best * (1 + 1e-9)


def test_the_relaxation_stays_close_with_a_diagonal_hessian(draw, monkeypatch):
    monkeypatch.setattr(relaxation, "_FULL_HESSIAN", 0)
    times = draw(0, 200, 8).times
    assert 0.99 < finish(relax(times)).bound / lp_optimum(times) <= 1


def test_counting_sees_that_one_machine_must_take_a_third_job():
    assert counting_bound(np.array([[100.0, 101]] * 5)) == 300


def filled_knapsack(items):
    items = sorted(items, key=lambda item: -item[1] / item[0] if item[0] else -np.inf)
    sack = new_knapsack(len(items))
    for k, (weight, profit) in enumerate(items):
        sack.weights[k], sack.profits[k] = weight, profit
        sack.efficiencies[k] = profit / weight if weight else np.inf
    return sack


@given(
    st.lists(st.tuples(st.integers(0, 40), st.integers(1, 50)), min_size=1, max_size=11),
    st.integers(0, 150),
    st.sampled_from([0.0, 0.0, 4.0]),
)
def test_the_knapsack_matches_brute_force(items, capacity, enough):
    sack = filled_knapsack(items)
    subsets = np.array(list(itertools.product([0, 1], repeat=len(items))))
    best = (subsets @ sack.profits)[subsets @ sack.weights <= capacity].max()
    packing = pack(sack, len(items), capacity, enough)
    assert sack.packed @ sack.weights <= capacity
    assert best - enough <= sack.packed @ sack.profits
    assert best - 1e-9 <= packing.bound <= min(best + enough, packing.relaxed) + 1e-9


def test_a_knapsack_that_gives_up_still_bounds_from_above():
    """Sums of large even weights never fill an odd capacity, so no packing is ever dropped."""
    weights = 2 * np.random.default_rng(0).integers(10**11, 10**12, 40)
    sack, best = filled_knapsack([(weight, weight) for weight in weights]), weights[::2].sum()
    assert pack(sack, 40, best + 1, 0.0).bound >= best > sack.packed @ sack.profits


def test_the_proof_alone_finds_and_proves_the_optimum(draw, optimum, scale):
    for seed in range(8):
        instance = draw(seed, 7 + seed % 2 * 3, 3 - seed % 2, scale, barred=0.2 * (seed % 3))
        search, incumbent = begun(instance)
        finish(prove_best(incumbent, finish(relax(incumbent.instance.times)), Progress()))
        best, slack = optimum(instance), 0 if instance.whole else 1e-9
        assert search.optimal
        assert search.lower_bound <= best * (1 + 1e-5 * slack)
        assert search.makespan <= best * (1 + slack)


def test_the_proof_branches_and_agrees_with_highs():
    branched = 0
    for seed in range(12):
        instance = generate("correlated-jobs", 16, 4, seed)
        (search, incumbent), progress = begun(instance), Progress()
        for _ in prove_best(incumbent, finish(relax(incumbent.instance.times)), progress):
            branched += 0 < progress.closed < 1
        assert search.lower_bound == search.makespan == solve(instance, "mip").makespan
    assert branched


def test_the_root_raises_the_bound_but_never_past_the_optimum(draw, optimum):
    raised = 0
    for seed in range(20):
        instance = draw(seed, 7, 3, "cents")
        search, incumbent = begun(instance)
        relaxed = finish(relax(incumbent.instance.times))
        incumbent.prove(relaxed.bound)
        before = search.lower_bound
        finish(raise_bound(incumbent, relaxed))
        assert search.lower_bound <= optimum(instance)
        raised += search.lower_bound > before
    assert raised > 10


def test_neighbourhoods_improve_a_schedule_and_claim_nothing():
    search, incumbent = begun(generate("uniform", 60, 6, high=1000))
    progress = Progress()
    proof = prove_best(incumbent, finish(relax(incumbent.instance.times)), progress)
    while progress.root is None:
        next(proof)
    makespan, bound = search.makespan, search.lower_bound
    list(itertools.islice(neighbourhoods(incumbent, progress, np.random.default_rng(0)), 300))
    assert (search.makespan < makespan, search.lower_bound) == (True, bound)


def test_the_walk_keeps_its_loads_and_sorted_exits_in_step(draw):
    instance = draw(0, 40, 5, barred=0.3)
    relaxed, random = finish(relax(instance.times)), stream()
    target = np.floor(relaxed.bound) - 1  # out of reach, so that the walk never rests
    candidates = choose(instance.times, relaxed, random, target, 3.0, 3)
    walk = chains.new_walk(instance.times, relaxed.prices, random, candidates, target)
    chains.place_jobs(walk, np.arange(40))
    start = walk.machine.copy()
    chains.advance(walk, 1.0, 1_000_000)
    assert (walk.machine != start).any()
    assert np.array_equal(walk.excess + target, machine_ends(instance, walk.machine))
    for machine in range(5):
        exits = walk.exits[walk.first[machine] : walk.end[machine]]
        assert list(exits["cost"]) == sorted(exits["cost"])
        assert sorted(zip(exits["job"], exits["to"], strict=True)) == sorted(
            (job, other)
            for job in np.flatnonzero(walk.machine == machine)
            for other in candidates.machine[job, : candidates.size[job]]
            if other != machine
        )


def test_the_annealing_keeps_its_loads_in_step(draw):
    instance = draw(0, 25, 4, barred=0.3, features=["setups"])
    lines = sequences.new_sequences(instance, solve(instance, "min-min").schedule)
    state, seen = annealing.new_annealing(lines, stream(), np.full(4, 0.25)), set()
    for _ in range(30):
        annealing.anneal(state, 0.0, 5.0, 50_000)
        assert np.array_equal(lines.now.load, machine_ends(instance, sequences.schedule(lines)))
        seen.add(str(sequences.schedule(lines)))
    assert len(seen) > 10


def test_reordering_makes_only_gains_and_finds_a_planted_order():
    setups = np.full((1, 6, 6), 10.0)
    setups[0, range(5), range(1, 6)] = 1
    instance = Instance(np.ones((6, 1)), setups)
    lines = sequences.new_sequences(instance, [[0, 3, 4, 1, 2, 5]])
    for after in [1, *range(7)]:
        sequences.reorder(lines, 0, after, 0.0)
        assert (sequences.schedule(lines), lines.now.load[0]) == ([[0, 1, 2, 3, 4, 5]], 11)


def test_each_part_for_setups_alone_agrees_with_brute_force(draw, optimum, scale):
    for seed in range(4):
        instance = draw(seed, 6, 1 + seed % 3, scale, barred=0.3 * (seed % 2), features=["setups"])
        best = pytest.approx(optimum(instance), rel=0 if instance.whole else 1e-9, abs=0)
        search, incumbent = begun(instance)
        prices = finish(bound_with_setups(incumbent))
        assert search.lower_bound <= best.expected
        finish(solve_small(incumbent))
        assert (search.makespan, search.optimal) == (best, True)
        if scale in ("small", "cents"):
            search, incumbent = begun(instance)
            list(itertools.islice(anneal_in_cycles(incumbent, prices, stream()), 20))
            assert search.makespan == best


@pytest.mark.parametrize("family", ["uniform", "setups"])
def test_a_generation_budget_repeats_exactly_whatever_the_time_limit(family):
    instance = generate(family, 80, 8, **({"high": 10**6} if family == "uniform" else {}))
    first, second = (solve(instance, generations=25, time=limit, seed=1) for limit in (50, 5000))
    assert (first.schedule, first.lower_bound) == (second.schedule, second.lower_bound)
    assert (
        first.makespan == evaluate(instance, first.schedule) < solve(instance, "min-min").makespan
    )


@pytest.mark.parametrize("speeds", ["varied", "fixed"])
def test_it_proves_what_the_paper_could_not(speeds):
    result = solve(generate("paper", 500, 10, seed=9, speeds=speeds), generations=2000)
    assert (result.optimal, result.stop) == (True, "finished")


def test_nothing_is_compiled_or_loaded_on_the_clock():
    """In a study, a run that compiled would be killed before it could fill the cache."""
    subprocess.run([sys.executable, "-c", ON_THE_CLOCK], check=True)


def test_it_proves_published_optima(shared):
    for folder, name in [("fanjul-ruiz", "511.txt"), ("vallada-ruiz", "I_12_3_S_1-124_1.txt")]:
        known, _ = read_best_known(shared / "data" / f"{folder}.csv")[name]
        result = solve(read(shared / "data" / folder / name), generations=5000)
        assert result.makespan == result.lower_bound == known
