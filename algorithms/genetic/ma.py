"""The memetic algorithm of Lee and Yoo (2023), step for step.

A chromosome holds each job's machine, and its fitness is the makespan. `docs/paper.md` lists the
choices made where the paper is silent; each is a parameter here.
"""

from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Interval
from numba.cpython.unsafe.numbers import trailing_zeros

from algorithms.compiled import inlined, kernel
from algorithms.genetic.masks import BLOCK, Masks, matches, packed
from algorithms.genetic.population import (
    Genes,
    Population,
    Size,
    copy,
    empty_population,
    measure,
    move,
    offer_best,
    populate,
    redraw,
)
from algorithms.randomness import below, bits, shuffle, uniform
from algorithms.search import Search
from instances.instance import Floats, Instance, Ints

Share = Annotated[float, Interval(ge=0, le=1)]


def ma(
    instance: Instance,
    search: Search,
    *,
    population: Size = 500,
    dominant: Share = 0.8,
    elites: Annotated[float, Interval(ge=0, le=0.5)] = 0.1,
    mutation: Share = 0.01,
    local_search: bool = True,
    neighbour: Literal["best", "first"] = "best",
    passes: Annotated[int, Ge(1)] = 1,
) -> None:
    people, children = (empty_population(instance, search, population) for _ in range(2))
    order = np.arange(instance.n_jobs)
    if not populate(people, search, lambda chromosome: start(people, chromosome, order)):
        return
    n_elites = min(round(elites * population), population // 2)
    slopes, searches = time_slopes(instance.times), passes if local_search else 0
    for _ in search.generations():
        parents = select(people.makespans, dominant)
        _breed(people, parents, children, n_elites, mutation)
        for _ in range(searches):
            search_locally(children, slopes, neighbour == "first")
        people, children = children, people
        offer_best(people, search)


@kernel
def _breed(
    people: Population, parents: Ints, children: Population, n_elites: int, mutation: float
) -> None:
    keep_elites(people, parents[:n_elites], children)
    cross(people, parents, children, n_elites)
    mutate(children, mutation)


@kernel
def start(people: Population, chromosome: int, order: Ints) -> None:
    """Step 1. Take the jobs in random order, and put each where it completes earliest."""
    loads = people.loads[chromosome]
    loads[:] = 0.0
    shuffle(people.stream, order)
    for job in order:
        best, earliest = 0, np.inf
        for machine in range(len(loads)):
            if loads[machine] + people.times[job, machine] < earliest:
                best, earliest = machine, loads[machine] + people.times[job, machine]
        people.genes[chromosome, job], loads[best] = best, earliest
    measure(people, chromosome)


def select(makespans: Floats, dominant: float) -> Ints:
    """Step 2. Half as many parents: the best of the better half and of the worse. Best first."""
    # Each number replaces the last bits of its makespan, so one plain sort ranks the same way on
    # every processor, at a quarter of the cost of a stable argsort.
    last_bits = (1 << len(makespans).bit_length()) - 1
    ranked = np.sort(makespans.view(np.int64) & ~last_bits | np.arange(len(makespans))) & last_bits
    half = len(ranked) // 2
    n_dominant = round(dominant * half)
    return np.concatenate((ranked[:n_dominant], ranked[half : 2 * half - n_dominant]))


@kernel
def keep_elites(people: Population, elites: Ints, children: Population) -> None:
    """Step 3. The best parents pass on unchanged."""
    for child, elite in enumerate(elites):
        copy(people, elite, children, child)


@kernel
def cross(people: Population, parents: Ints, children: Population, filled: int) -> None:
    """Step 4. Two random parents give two complementary children, until there are enough."""
    size = len(children.genes)
    for child in range(filled, size, 2):
        first = below(people.stream, len(parents))
        second = (first + 1 + below(people.stream, len(parents) - 1)) % len(parents)
        sibling = min(child + 1, size - 1)  # with one place left, there is one child
        copy(people, parents[second], children, sibling)
        copy(people, parents[first], children, child)
        _mix(people, parents[first], parents[second], children, child, sibling)


@inlined
def _mix(
    people: Population, mother: int, father: int, children: Population, child: int, sibling: int
) -> None:
    """Uniform crossover of two copies. Only genes in which the parents differ need any work."""
    hers, his, changed = people.genes[mother], people.genes[father], False
    her_child, his_child, loads = (
        children.genes[child],
        children.genes[sibling],
        children.loads[child],
    )
    for first in range(0, len(people.times), BLOCK):
        swapped = ~matches(hers, first, his) & bits(people.stream)
        changed |= bool(swapped)
        while swapped:
            job = np.uint64(first) + trailing_zeros(swapped)
            swapped &= swapped - np.uint64(1)
            here, there = hers[job], his[job]
            loads[here] -= people.times[job, here]
            loads[there] += people.times[job, there]
            his_child[job], her_child[job] = here, there
    if changed:
        for machine in range(0 if sibling == child else people.loads.shape[1]):
            gained = loads[machine] - people.loads[mother, machine]
            children.loads[sibling, machine] -= gained
        measure(children, child)
        measure(children, sibling)


@kernel
def mutate(people: Population, probability: float) -> None:
    """Step 5. Each chromosome, elites too, may be redrawn whole."""
    for chromosome in range(len(people.genes)):
        if uniform(people.stream) < probability:
            redraw(people, chromosome)


def time_slopes(times: Floats) -> Masks:
    """For each machine, a bit for each job j: whether job j + 1 is shorter there, and longer."""
    return packed(np.stack([times[1:].T < times[:-1].T, times[1:].T > times[:-1].T], 1), len(times))


@kernel
def search_locally(people: Population, slopes: Masks, take_first: bool) -> None:
    """Step 6. A neighbour exchanges the machines of jobs j and j + 1; a better one replaces it."""
    for chromosome in range(len(people.genes)):
        job = -1 if people.settled[chromosome] else _better(people, chromosome, slopes, take_first)
        if job < 0:
            people.settled[chromosome] = True
            continue
        here, there = people.genes[chromosome, job], people.genes[chromosome, job + 1]
        move(people, chromosome, job, there)
        move(people, chromosome, job + 1, here)
        measure(people, chromosome)


@inlined
def _better(people: Population, chromosome: int, slopes: Masks, take_first: bool) -> int:
    """The j of the best (or first) better neighbour, or -1. It must relieve the fullest machine."""
    times, loads = people.times, people.loads[chromosome]
    fullest, runner_up, second, third = _top_three(loads)
    best, shortest = -1, people.makespans[chromosome]
    genes, one = people.genes[chromosome], np.uint64(1)
    for block in range(slopes.shape[2] if shortest > third else 0):
        first = np.uint64(block * BLOCK)
        this, following = _pairs_on(genes, block, fullest)
        pairs = this & ~following & slopes[fullest, 0, block]
        pairs |= ~this & following & slopes[fullest, 1, block]
        if shortest <= second:  # a better one must relieve the runner-up as well
            this, following = _pairs_on(genes, block, runner_up)
            pairs &= this | following
        while pairs:
            job = first + trailing_zeros(pairs)
            pairs &= pairs - one
            here, there = genes[job], genes[job + one]
            makespan = max(
                loads[here] - times[job, here] + times[job + one, here],
                loads[there] - times[job + one, there] + times[job, there],
                third if (here == runner_up) | (there == runner_up) else second,
            )
            if makespan < shortest:
                best, shortest = int(np.int64(job)), makespan
                if take_first or shortest <= third:
                    return best
    return best


@inlined
def _pairs_on(genes: Genes, block: int, machine: np.uint32) -> tuple[np.uint64, np.uint64]:
    """A bit for each j of a block: whether job j is on the machine, and whether j + 1 is."""
    return matches(genes, block * BLOCK, machine), matches(genes, block * BLOCK + 1, machine)


@inlined
def _top_three(loads: Floats) -> tuple[np.uint32, np.uint32, float, float]:
    """The two fullest machines, and the second and third largest loads."""
    fullest = runner_up = 0
    first = second = third = 0.0
    for machine, load in enumerate(loads):
        runner_up = fullest if load > first else machine if load > second else runner_up
        fullest = machine if load > first else fullest
        third = max(third, min(second, load))
        second = max(second, min(first, load))
        first = max(first, load)
    return np.uint32(fullest), np.uint32(runner_up), second, third
