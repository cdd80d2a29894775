"""The genetic algorithm that Lee and Yoo (2023) compare with, after Balin (2011).

The paper says only that its crossover follows a rule, so selection and crossover here are a
reconstruction. See `docs/paper.md`.
"""

from typing import Annotated, Literal, NamedTuple

import numpy as np
from annotated_types import Ge, Interval

from algorithms.compiled import inlined, kernel
from algorithms.genetic.masks import BLOCK, Masks, bit_count, matches, nth_bit, packed
from algorithms.genetic.population import (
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
from algorithms.randomness import below, fill
from algorithms.search import Search
from instances.instance import Floats, Instance, Ints

_GENES_PER_CALL = 2_000_000


class Steps(NamedTuple):
    selects: bool
    crosses: bool
    pressure: float
    mutations: int


class Room(NamedTuple):
    """Room for a generation's work, with an entry for each chromosome."""

    values: Floats
    draws: Floats
    winners: Ints
    marks: Ints
    source: Ints  # of the crossover's move
    target: Ints
    shuffled: Ints  # the chromosomes, in any order
    runs: Masks  # the jobs that each machine can run
    movable: Masks  # those that one chromosome's move may take


def new_room(people: Population) -> Room:
    size, runs = len(people.genes), packed(np.isfinite(people.times).T, len(people.times))
    values, draws = np.zeros((2, size))
    winners, marks, source, target = np.zeros((4, size), np.int64)
    return Room(
        values, draws, winners, marks, source, target, np.arange(size), runs, runs[0].copy()
    )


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
    people = empty_population(instance, search, population, by_machine=True)
    if not populate(people, search, lambda chromosome: redraw(people, chromosome)):
        return
    steps = Steps(selection == "roulette", crossover == "balance", pressure, mutations)
    room, ahead = new_room(people), 0
    batch = min(max(_GENES_PER_CALL // people.genes.size, 1), 8)
    for _ in search.generations():
        # A call costs a tenth of a generation, so each runs ahead, but never past a new best.
        ahead = (ahead or _evolve(people, room, steps, batch, search.makespan)) - 1
        if ahead == 0:
            offer_best(people, search)


@kernel
def _evolve(people: Population, room: Room, steps: Steps, most: int, best: float) -> int:
    """Breed until a chromosome beats `best`, for at most so many generations. Count them."""
    for generation in range(most):
        if steps.selects:
            select(people, room, steps.pressure)
        if steps.crosses:
            cross(people, room)
        mutate(people, room, min(steps.mutations, len(people.genes)))
        improved = False
        for chromosome in range(len(people.makespans)):
            improved |= people.makespans[chromosome] < best
        if improved:
            return generation + 1
    return most


@kernel
def select(people: Population, room: Room, pressure: float) -> None:
    """Roulette on the paper's fitness, 100·exp(−0.01·makespan), shifted so as not to underflow."""
    ends, balls, winners = room.values, room.draws, room.winners
    best, total = np.inf, 0.0
    for makespan in people.makespans:
        best = min(best, makespan)
    for chromosome, makespan in enumerate(people.makespans):
        total += np.exp(pressure * (best - makespan))
        ends[chromosome], winners[chromosome] = total, 0
    fill(people.stream, balls)
    count = len(ends)
    while count > 1:  # all the binary searches advance in step, which spares them any branch
        half = count >> 1
        for k in range(len(balls)):
            winners[k] += half * (ends[np.uint64(winners[k] + half - 1)] <= balls[k] * total)
        count -= half
    _keep_winners(people, winners, room.marks)


@inlined
def _keep_winners(people: Population, winners: Ints, drawn: Ints) -> None:
    """Those drawn stay where they are, and their repeats are copied over the others."""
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
def cross(people: Population, room: Room) -> None:
    """In each chromosome, one random job moves from the most loaded machine to the least."""
    _extremes(people.loads.T, 1.0, room.values, room.source)
    _extremes(people.loads.T, -1.0, room.values, room.target)
    fill(people.stream, room.draws)
    for chromosome in range(len(room.marks)):
        room.marks[chromosome] = _movable_job(people, room, chromosome)
    for chromosome, job in enumerate(room.marks):
        if job >= 0:
            move(people, chromosome, job, room.target[chromosome])
    _extremes(people.loads.T, 1.0, people.makespans, room.source)


@kernel
def _extremes(loads: Floats, sign: float, most: Floats, where: Ints) -> None:
    """Each chromosome's largest signed load, and the first machine to have it."""
    most[:] = -np.inf
    for machine in range(len(loads)):
        row = loads[machine]
        for k in range(len(row)):
            load, old, first = sign * row[k], most[k], where[k]
            most[k], where[k] = max(old, load), first + (machine - first) * (load > old)


@inlined
def _movable_job(people: Population, room: Room, chromosome: int) -> int:
    """A random job of the chromosome's source that its target can run, or -1."""
    genes, runs = people.genes[chromosome], room.runs[room.target[chromosome]]
    source, count = room.source[chromosome], 0
    for block in range(len(runs)):
        room.movable[block] = matches(genes, block * BLOCK, source) & runs[block]
        count += int(np.int64(bit_count(room.movable[block])))
    skip, chosen = int(room.draws[chromosome] * count), 0
    for _ in range(len(runs) - 1):
        within = int(np.int64(bit_count(room.movable[chosen])))
        beyond = skip >= within
        chosen, skip = chosen + beyond, skip - within * beyond
    return chosen * BLOCK + nth_bit(room.movable[chosen], skip) if count else -1


@kernel
def mutate(people: Population, room: Room, count: int) -> None:
    """In each of `count` different random chromosomes, one random job moves at random."""
    chromosomes = room.shuffled
    for drawn in range(count):
        other = drawn + below(people.stream, len(chromosomes) - drawn)
        chromosomes[drawn], chromosomes[other] = chromosomes[other], chromosomes[drawn]
        job = below(people.stream, len(people.times))
        move(people, chromosomes[drawn], job, random_machine(people, job))
        measure(people, chromosomes[drawn])
