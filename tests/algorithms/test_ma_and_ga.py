"""Each step of the two population algorithms, against what the paper says that it does."""

import itertools
from collections import Counter

import numpy as np
import pytest

from algorithms import Search, solve
from algorithms.genetic import ga, ma
from algorithms.genetic.population import empty_population, randomise
from instances import Instance, evaluate, generate
from instances.timing import machine_ends


@pytest.fixture(params=[(), ("ready",)], ids=["times", "ready"])
def fields(request):
    return request.param


@pytest.fixture
def instance(draw, fields):
    return draw(0, 130, 5, barred=0.15, features=fields)


@pytest.fixture
def sparse(draw):
    """An instance with ready times and so few jobs that machines often have none."""
    instance = draw(0, 5, 6, "zeros", barred=0.15)
    return Instance(instance.times, ready=[0, 7, 1, 3, 90, 2])


def random_population(instance, size, seed=0, by_machine=False):
    population = empty_population(instance, Search(instance, seed=seed), size, by_machine)
    for chromosome in range(size):
        randomise(population, chromosome)
    return population


def checked_genes(instance, population):
    """Check the loads and makespans against the genes, and return a copy of the genes."""
    genes = population.genes[:, : instance.n_jobs].astype(int)
    expected = np.array([machine_ends(instance, row) for row in genes])
    assert np.array_equal(population.loads, expected)
    assert np.array_equal(population.makespans, expected.max(axis=1))
    return genes


def test_ma_starts_with_each_job_where_it_completes_earliest(instance):
    population, order = random_population(instance, 2), np.arange(instance.n_jobs)
    for chromosome in range(2):
        previous = order.copy()
        ma.start(population, chromosome, order)
        assert sorted(order) == sorted(previous)
        assert list(order) != list(previous)
        busy = instance.table_or_default("ready").copy()
        genes = checked_genes(instance, population)[chromosome]
        for job in order:
            assert genes[job] == (busy + instance.times[job]).argmin()
            busy[genes[job]] += instance.times[job, genes[job]]


def test_ma_selects_the_best_of_each_half():
    makespans = np.arange(19.0, -1, -1)
    assert list(makespans[ma.select(makespans, 0.8)]) == [0, 1, 2, 3, 4, 5, 6, 7, 10, 11]


def test_ma_keeps_elites_unchanged(instance):
    population, children = random_population(instance, 6), random_population(instance, 6, seed=1)
    ma.keep_elites(population, np.array([4, 1]), children)
    kept = checked_genes(instance, children)[:2]
    assert np.array_equal(kept, checked_genes(instance, population)[[4, 1]])


@pytest.mark.parametrize("size", [41, 42])
def test_ma_crosses_two_parents_into_complementary_children(instance, size):
    population, children = random_population(instance, size), random_population(instance, size, 1)
    elite, parents = (
        checked_genes(instance, children)[0],
        checked_genes(instance, population)[[3, 7]],
    )
    ma.cross(population, np.array([3, 7]), children, 1)
    genes = checked_genes(instance, children)
    assert np.array_equal(genes[0], elite)
    for first in range(1, size - 1, 2):
        assert np.array_equal(np.sort(genes[first : first + 2], 0), np.sort(parents, 0))
    from_first = (genes[1::2] == parents[0])[:, parents[0] != parents[1]].mean(axis=1)
    assert ((from_first > 0.3) & (from_first < 0.7)).all()


def test_ma_mutation_redraws_whole_chromosomes(instance):
    population = random_population(instance, 400)
    before = checked_genes(instance, population)
    ma.mutate(population, 0.25)
    changed = (checked_genes(instance, population) != before).mean(axis=1)
    assert 70 < (changed > 0).sum() < 130
    assert changed[changed > 0].min() > 0.5


def plain_local_search(instance, genes, take_first):
    best = genes
    for job in range(len(genes) - 1):
        neighbour = genes.copy()
        neighbour[[job, job + 1]] = genes[[job + 1, job]]
        runs = np.isfinite(instance.times[np.arange(len(genes)), neighbour]).all()
        if runs and evaluate(instance, neighbour) < evaluate(instance, best):
            best = neighbour
            if take_first:
                break
    return best


@pytest.mark.parametrize("take_first", [False, True])
@pytest.mark.parametrize("size", [(2, 2), (5, 7), (9, 2), (64, 3), (65, 5), (130, 5)])
def test_ma_local_search_matches_its_plain_twin(draw, fields, size, take_first):
    instance = draw(1, *size, barred=0.1, features=fields)
    population = random_population(instance, 6)
    for _ in range(8):
        before = checked_genes(instance, population)
        ma.search_locally(population, ma.compare_with_next(instance.times), take_first)
        expected = [plain_local_search(instance, genes, take_first) for genes in before]
        assert np.array_equal(checked_genes(instance, population), expected)


def test_ga_starts_uniformly_over_the_machines_that_can_run_a_job():
    instance = Instance([[1, np.inf, 1, 1]])
    counts = np.bincount(checked_genes(instance, random_population(instance, 900))[:, 0])
    assert counts[1] == 0
    assert counts[[0, 2, 3]] == pytest.approx([300] * 3, abs=50)


def test_ga_selects_in_proportion_to_fitness_even_on_huge_times():
    """Makespans 100 apart have fitness in the ratio e to 1."""
    instance, size = Instance([[1e9, 1e9 + 100]]), 4000
    population = random_population(instance, size, by_machine=True)
    good = (checked_genes(instance, population) == 0).sum()
    ga.select(population, ga.new_workspace(population), 0.01)
    share = (checked_genes(instance, population) == 0).mean()
    assert share == pytest.approx(good * np.e / (good * np.e + size - good), abs=0.025)


@pytest.mark.parametrize("size", [(130, 5), (4, 3), (4, 7)])
def test_ga_crossover_moves_one_job_from_the_most_loaded_machine_to_the_least(draw, fields, size):
    instance = draw(0, *size, barred=0.4, features=fields)
    population = random_population(instance, 200, by_machine=True)
    before, busy = checked_genes(instance, population), population.loads.copy()
    ga.cross(population, ga.new_workspace(population))
    for old, new, load in zip(before, checked_genes(instance, population), busy, strict=True):
        source, target = (
            load.argmax(),
            np.maximum(load, instance.table_or_default("ready")).argmin(),
        )
        movable = (old == source) & np.isfinite(instance.times[:, target])
        moves = [(old[job], new[job]) for job in np.flatnonzero(old != new)]
        assert moves == ([(source, target)] if movable.any() and source != target else [])


def test_ga_mutates_one_job_in_so_many_chromosomes(draw):
    instance = draw(0, 10, 500)
    population = random_population(instance, 80, by_machine=True)
    before = checked_genes(instance, population)
    ga.mutate(population, ga.new_workspace(population), 50)
    changes = Counter((checked_genes(instance, population) != before).sum(axis=1))
    assert set(changes) == {0, 1}
    assert 48 <= changes[1] <= 50  # a job may draw the machine that it had


@pytest.mark.parametrize("name", ["ga", "ma"])
def test_more_generations_never_lose_the_best(name):
    instance = generate("paper", 60, 5)
    results = [solve(instance, name, generations=count, population=31) for count in (1, 20, 200)]
    assert all(a.makespan >= b.makespan for a, b in itertools.pairwise(results))
    assert results[-1].makespan < results[0].makespan
    assert (results[-1].generations, results[-1].stop) == (200, "generations")


def test_ga_crossover_draws_evenly_among_the_jobs_of_the_most_loaded_machine():
    instance = Instance([[1, 1 if job % 10 == 3 else np.inf] for job in range(200)])
    population = random_population(instance, 4000, by_machine=True)
    population.genes[:, :200], population.loads[:], population.makespans[:] = 0, [200, 0], 200
    ga.cross(population, ga.new_workspace(population))
    moved = checked_genes(instance, population).sum(axis=0)
    assert moved[3::10] == pytest.approx([200] * 20, abs=50)
    assert moved.sum() == 4000


@pytest.mark.kernels
@pytest.mark.parametrize("size", [20, 21])
def test_ma_keeps_loads_right_as_machines_gain_and_lose_all_their_jobs(sparse, size):
    population, children = random_population(sparse, size), random_population(sparse, size, 1)
    for chromosome in range(5):
        ma.start(population, chromosome, np.arange(sparse.n_jobs))
    assert (checked_genes(sparse, population)[:5] != 4).all()
    for _ in range(5):
        ma.cross(population, np.arange(size), children, 0)
        checked_genes(sparse, children)
        ma.search_locally(children, ma.compare_with_next(sparse.times), False)
        checked_genes(sparse, children)
        population, children = children, population


@pytest.mark.kernels
def test_ga_keeps_loads_right_as_machines_gain_and_lose_all_their_jobs(sparse):
    population = random_population(sparse, 20, by_machine=True)
    workspace = ga.new_workspace(population)
    for _ in range(10):
        ga.select(population, workspace, 0.01)
        ga.cross(population, workspace)
        checked_genes(sparse, population)
        ga.mutate(population, workspace, 20)
        checked_genes(sparse, population)


@pytest.mark.parametrize("name", ["ga", "ma"])
@pytest.mark.parametrize("late", [100, 1e30])
def test_a_machine_that_is_ready_too_late_stays_unused(name, late):
    instance = Instance([[time, time, 1] for time in (3, 3, 2, 2, 2)], ready=[1, 1, late])
    assert solve(instance, name, generations=30).makespan == 7
