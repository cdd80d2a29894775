"""The genetic algorithm that Lee and Yoo (2023) compare with, after Balin (2011).

The paper says only that its crossover follows a rule, so selection and crossover here are a
reconstruction. See `docs/paper.md`.
"""

from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Interval

from algorithms.compiled import inlined, kernel
from algorithms.population import (
    Population,
    Size,
    copy,
    empty_population,
    measure,
    move,
    offer_best,
    populate,
    random_machine,
    redraw,
)
from algorithms.randomness import below, uniform
from algorithms.search import Search
from instances.instance import Floats, Instance, Ints


def ga(
    instance: Instance,
    search: Search,
    *,
    population: Size = 500,
    mutations: Annotated[int, Ge(0)] = 50,
    pressure: Annotated[float, Interval(ge=0, le=1e6)] = 0.01,
    selection: Literal["roulette", "none"] = "roulette",
    crossover: Literal["balance", "none"] = "balance",
) -> None:
    people = empty_population(instance, search, population)
    if not populate(people, search, lambda chromosome: redraw(people, chromosome)):
        return
    wins, chromosomes = np.zeros(population, np.int64), np.arange(population)
    for _ in search.generations():
        if selection == "roulette":
            select(people, fitness(people.makespans, pressure).cumsum(), wins)
        if crossover == "balance":
            cross(people)
            offer_best(people, search)
        mutate(people, min(mutations, population), chromosomes)
        offer_best(people, search)


def fitness(makespans: Floats, pressure: float) -> Floats:
    """The paper's 100·exp(−0.01·makespan), scaled so that the best is 1 and none underflows."""
    return np.exp(pressure * (makespans[makespans.argmin()] - makespans))


@kernel
def select(people: Population, wheel: Floats, wins: Ints) -> None:
    """Roulette. `wheel` is the running sum of the fitness; copies replace those never drawn."""
    wins[:] = 0
    for _ in range(len(wheel)):
        wins[_slot(wheel, uniform(people.stream) * wheel[-1])] += 1
    loser = 0
    for winner in range(len(wheel)):
        for _ in range(wins[winner] - 1):
            while wins[loser] > 0:
                loser += 1
            copy(people, winner, people, loser)
            loser += 1


@inlined
def _slot(wheel: Floats, ball: float) -> int:
    """The first slot that ends beyond the ball: a binary search with no branch to mispredict."""
    first, count = 0, len(wheel)
    while count > 1:
        half = count >> 1
        first += half * (wheel[np.uint64(first + half - 1)] <= ball)
        count -= half
    return first


@kernel
def cross(people: Population) -> None:
    """In each chromosome, one job moves from the most loaded machine to the least loaded."""
    for chromosome in range(len(people.genes)):
        fullest = emptiest = 0
        most, least = -np.inf, np.inf
        for machine, load in enumerate(people.loads[chromosome]):
            fullest = machine if load > most else fullest
            emptiest = machine if load < least else emptiest
            most, least = max(most, load), min(least, load)
        job = _movable_job(people, chromosome, fullest, emptiest)
        if job >= 0:
            move(people, chromosome, job, emptiest)
            measure(people, chromosome)


@inlined
def _movable_job(people: Population, chromosome: int, source: int, target: int) -> int:
    """A random job of machine `source` that `target` can run, or -1."""
    genes, n_jobs = people.genes[chromosome], len(people.times)
    for _ in range(n_jobs):  # blind draws nearly always hit one, and spare a scan
        job = below(people.stream, n_jobs)
        if genes[job] == source and people.times[job, target] < np.inf:
            return job
    chosen, seen = -1, 0
    for job in range(n_jobs):
        if genes[job] == source and people.times[job, target] < np.inf:
            seen += 1
            chosen = job if below(people.stream, seen) == 0 else chosen
    return chosen


@kernel
def mutate(people: Population, count: int, chromosomes: Ints) -> None:
    """In each of `count` different random chromosomes, one random job moves at random."""
    for drawn in range(count):
        other = drawn + below(people.stream, len(chromosomes) - drawn)
        chromosomes[drawn], chromosomes[other] = chromosomes[other], chromosomes[drawn]
        job = below(people.stream, len(people.times))
        move(people, chromosomes[drawn], job, random_machine(people, job))
        measure(people, chromosomes[drawn])
