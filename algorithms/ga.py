"""The genetic algorithm that Lee and Yoo (2023) compare with, after Balin (2011).

The paper says only that its crossover follows a rule, so selection and crossover here are a
reconstruction. See `docs/paper.md`.
"""

from typing import Annotated, Literal, NamedTuple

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
from algorithms.randomness import Stream, below, uniform
from algorithms.search import Search
from instances.instance import Floats, Instance, Ints


class Wheel(NamedTuple):
    """Room for the roulette's work, with an entry for each chromosome."""

    ends: Floats  # the running sum of the fitness
    balls: Floats
    winners: Ints
    drawn: Ints


class Moves(NamedTuple):
    """Room for the crossover's work: each chromosome's move."""

    job: Ints
    source: Ints
    target: Ints
    pending: Ints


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
    wheel = Wheel(*np.zeros((2, population)), *np.zeros((2, population), np.int64))
    moves, chromosomes = Moves(*np.zeros((4, population), np.int64)), np.arange(population)
    for _ in search.generations():
        if selection == "roulette":
            select(people, wheel, pressure)
        if crossover == "balance":
            cross(people, moves)
        mutate(people, min(mutations, population), chromosomes)
        offer_best(people, search)


@kernel
def select(people: Population, wheel: Wheel, pressure: float) -> None:
    """Roulette on the paper's fitness, 100·exp(−0.01·makespan), shifted so as not to underflow."""
    best, total = np.inf, 0.0
    for makespan in people.makespans:
        best = min(best, makespan)
    for chromosome, makespan in enumerate(people.makespans):
        total += np.exp(pressure * (best - makespan))
        wheel.ends[chromosome] = total
    _spin(people.stream, wheel)
    _keep_winners(people, wheel)


@inlined
def _spin(stream: Stream, wheel: Wheel) -> None:
    ends, balls, winners = wheel.ends, wheel.balls, wheel.winners
    for draw in range(len(balls)):
        balls[draw], winners[draw] = uniform(stream) * ends[-1], 0
    count = len(ends)
    while count > 1:  # all the binary searches advance in step, which spares them any branch
        half = count >> 1
        for draw in range(len(balls)):
            winners[draw] += half * (ends[np.uint64(winners[draw] + half - 1)] <= balls[draw])
        count -= half


@inlined
def _keep_winners(people: Population, wheel: Wheel) -> None:
    """Those drawn stay where they are, and their repeats are copied over the others."""
    winners, drawn = wheel.winners, wheel.drawn
    drawn[:] = 0
    repeats = losers = 0
    for winner in winners:
        winners[repeats] = winner
        repeats += drawn[winner]
        drawn[winner] = 1
    for chromosome in range(len(drawn)):
        lost = 1 - drawn[chromosome]
        drawn[losers] = chromosome
        losers += lost
    for repeat in range(repeats):
        copy(people, winners[repeat], people, drawn[repeat])


@kernel
def cross(people: Population, moves: Moves) -> None:
    """In each chromosome, one random job moves from the most loaded machine to the least."""
    for chromosome in range(len(people.genes)):
        fullest = emptiest = 0
        most, least = -np.inf, np.inf
        for machine in range(people.loads.shape[1]):
            load = people.loads[chromosome, machine]
            fullest = machine if load > most else fullest
            emptiest = machine if load < least else emptiest
            most, least = max(most, load), min(least, load)
        moves.source[chromosome], moves.target[chromosome] = fullest, emptiest
    _draw_jobs(people, moves)
    for chromosome, job in enumerate(moves.job):
        if job >= 0:
            move(people, chromosome, job, moves.target[chromosome])
            measure(people, chromosome)


@inlined
def _draw_jobs(people: Population, moves: Moves) -> None:
    """For each move, a random job of its source that its target can run, or -1.

    Blind draws, a round for all chromosomes at a time, nearly always hit one and spare a scan.
    """
    n_jobs, pending, count = len(people.times), moves.pending, len(moves.pending)
    for chromosome in range(count):
        pending[chromosome] = chromosome
    for _ in range(n_jobs):
        missed = 0
        for k in range(count):
            drawer, job = np.uint64(pending[k]), np.uint64(below(people.stream, n_jobs))
            moves.job[drawer], pending[np.uint64(missed)] = job, drawer
            missed += people.genes[drawer, job] != moves.source[drawer]
        count = missed
        if count == 0:
            break
    for waiting in range(len(pending)):
        if not _movable(people, moves, waiting, moves.job[waiting]):
            moves.job[waiting], seen = -1, 0
            for other in range(n_jobs):
                if _movable(people, moves, waiting, other):
                    seen += 1
                    if below(people.stream, seen) == 0:
                        moves.job[waiting] = other


@inlined
def _movable(people: Population, moves: Moves, chromosome: int, job: int) -> bool:
    on_source = people.genes[chromosome, job] == moves.source[chromosome]
    return bool(on_source and people.times[job, moves.target[chromosome]] < np.inf)


@kernel
def mutate(people: Population, count: int, chromosomes: Ints) -> None:
    """In each of `count` different random chromosomes, one random job moves at random."""
    for drawn in range(count):
        other = drawn + below(people.stream, len(chromosomes) - drawn)
        chromosomes[drawn], chromosomes[other] = chromosomes[other], chromosomes[drawn]
        job = below(people.stream, len(people.times))
        move(people, chromosomes[drawn], job, random_machine(people, job))
        measure(people, chromosomes[drawn])
