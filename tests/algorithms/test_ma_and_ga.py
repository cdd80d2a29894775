"""Each step of the two population algorithms, against what the paper says that it does."""

import itertools
from collections import Counter

import numpy as np
import pytest

from algorithms import Search, solve
from algorithms.genetic import ga, ma
from algorithms.genetic.population import empty_population, redraw
from instances import Instance, evaluate, generate
from instances.timing import machine_ends


@pytest.fixture
def instance(draw):
    return draw(0, 130, 5, barred=0.15)


def random_population(instance, size, seed=0, by_machine=False):
    people = empty_population(instance, Search(instance, seed=seed), size, by_machine)
    for chromosome in range(size):
        redraw(people, chromosome)
    return people


def checked_genes(instance, people):
    """A copy of the genes, once the loads kept along the way have been held against them."""
    genes = people.genes[:, : instance.n_jobs].astype(int)
    expected = np.array([machine_ends(instance, row) for row in genes])
    assert np.array_equal(people.loads, expected)
    assert np.array_equal(people.makespans, expected.max(axis=1))
    return genes


def test_ma_starts_with_each_job_where_it_completes_earliest(instance):
    people, order = random_population(instance, 2), np.arange(instance.n_jobs)
    for chromosome in range(2):
        previous = order.copy()
        ma.start(people, chromosome, order)
        assert sorted(order) == sorted(previous)
        assert list(order) != list(previous)
        busy, genes = np.zeros(instance.n_machines), checked_genes(instance, people)[chromosome]
        for job in order:
            assert genes[job] == (busy + instance.times[job]).argmin()
            busy[genes[job]] += instance.times[job, genes[job]]


def test_ma_selects_the_best_of_each_half():
    makespans = np.arange(19.0, -1, -1)
    assert list(makespans[ma.select(makespans, 0.8)]) == [0, 1, 2, 3, 4, 5, 6, 7, 10, 11]


def test_ma_keeps_elites_unchanged(instance):
    people, children = random_population(instance, 6), random_population(instance, 6, seed=1)
    ma.keep_elites(people, np.array([4, 1]), children)
    kept = checked_genes(instance, children)[:2]
    assert np.array_equal(kept, checked_genes(instance, people)[[4, 1]])


@pytest.mark.parametrize("size", [41, 42])
def test_ma_crosses_two_parents_into_complementary_children(instance, size):
    people, children = random_population(instance, size), random_population(instance, size, 1)
    elite, parents = checked_genes(instance, children)[0], checked_genes(instance, people)[[3, 7]]
    ma.cross(people, np.array([3, 7]), children, 1)
    genes = checked_genes(instance, children)
    assert np.array_equal(genes[0], elite)
    for first in range(1, size - 1, 2):
        assert np.array_equal(np.sort(genes[first : first + 2], 0), np.sort(parents, 0))
    from_first = (genes[1::2] == parents[0])[:, parents[0] != parents[1]].mean(axis=1)
    assert ((from_first > 0.3) & (from_first < 0.7)).all()


def test_ma_mutation_redraws_whole_chromosomes(instance):
    people = random_population(instance, 400)
    before = checked_genes(instance, people)
    ma.mutate(people, 0.25)
    changed = (checked_genes(instance, people) != before).mean(axis=1)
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
@pytest.mark.parametrize("size", [(2, 2), (9, 2), (64, 3), (65, 5), (130, 5)])
def test_ma_local_search_matches_its_plain_twin(draw, size, take_first):
    instance = draw(1, *size, barred=0.1)
    people = random_population(instance, 6)
    for _ in range(8):
        before = checked_genes(instance, people)
        ma.search_locally(people, ma.time_slopes(instance.times), take_first)
        expected = [plain_local_search(instance, genes, take_first) for genes in before]
        assert np.array_equal(checked_genes(instance, people), expected)


def test_ga_starts_uniformly_over_the_machines_that_can_run_a_job():
    instance = Instance([[1, np.inf, 1, 1]])
    counts = np.bincount(checked_genes(instance, random_population(instance, 900))[:, 0])
    assert counts[1] == 0
    assert counts[[0, 2, 3]] == pytest.approx([300] * 3, abs=50)


def test_ga_selects_in_proportion_to_fitness_even_on_huge_times():
    """Makespans 100 apart have fitness in the ratio e to 1."""
    instance, size = Instance([[1e9, 1e9 + 100]]), 4000
    people = random_population(instance, size, by_machine=True)
    good = (checked_genes(instance, people) == 0).sum()
    ga.select(people, ga.new_room(people), 0.01)
    share = (checked_genes(instance, people) == 0).mean()
    assert share == pytest.approx(good * np.e / (good * np.e + size - good), abs=0.025)


@pytest.mark.parametrize("size", [(130, 5), (4, 3)])
def test_ga_crossover_moves_one_job_from_the_fullest_machine_to_the_emptiest(draw, size):
    instance = draw(0, *size, barred=0.4)
    people = random_population(instance, 200, by_machine=True)
    before, busy = checked_genes(instance, people), people.loads.copy()
    ga.cross(people, ga.new_room(people))
    for old, new, load in zip(before, checked_genes(instance, people), busy, strict=True):
        movable = (old == load.argmax()) & np.isfinite(instance.times[:, load.argmin()])
        moves = [(old[job], new[job]) for job in np.flatnonzero(old != new)]
        assert moves == ([(load.argmax(), load.argmin())] if movable.any() else [])


def test_ga_mutates_one_job_in_so_many_chromosomes(draw):
    instance = draw(0, 10, 500)
    people = random_population(instance, 80, by_machine=True)
    before = checked_genes(instance, people)
    ga.mutate(people, ga.new_room(people), 50)
    changes = Counter((checked_genes(instance, people) != before).sum(axis=1))
    assert set(changes) == {0, 1}
    assert 48 <= changes[1] <= 50  # a job may draw the machine that it had


@pytest.mark.parametrize("name", ["ga", "ma"])
def test_more_generations_never_lose_the_best(name):
    instance = generate("paper", 60, 5)
    results = [solve(instance, name, generations=count, population=31) for count in (1, 20, 200)]
    assert all(a.makespan >= b.makespan for a, b in itertools.pairwise(results))
    assert results[-1].makespan < results[0].makespan
    assert (results[-1].generations, results[-1].stop) == (200, "generations")


def test_ga_crossover_draws_evenly_among_the_jobs_of_the_fullest_machine():
    instance = Instance([[1, 1 if job % 10 == 3 else np.inf] for job in range(200)])
    people = random_population(instance, 4000, by_machine=True)
    people.genes[:, :200], people.loads[:], people.makespans[:] = 0, [200, 0], 200
    ga.cross(people, ga.new_room(people))
    moved = checked_genes(instance, people).sum(axis=0)
    assert moved[3::10] == pytest.approx([200] * 20, abs=50)
    assert moved.sum() == 4000
