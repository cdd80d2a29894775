"""The memetic algorithm of Lee and Yoo (2023), in the paper's six steps.

A chromosome holds each job's machine, and its fitness is the makespan. `docs/paper.md` lists the
choices that the paper leaves open; each is a parameter here.
"""

from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Interval

from algorithms.compiled import inlined, kernel
from algorithms.genetic.masks import BLOCK, Genes, Masks, lowest_bit, matches, packed
from algorithms.genetic.population import (
    Population,
    Size,
    adopt,
    copy,
    empty_population,
    has_job,
    move,
    offer_best,
    populate,
    randomise,
    ready_time,
    update_makespan,
    update_ready_time,
)
from algorithms.randomness import below, bits, shuffle, uniform
from algorithms.search import Search
from instances.instance import Floats, Instance, Ints

Share = Annotated[float, Interval(ge=0, le=1)]

# These index the second axis of what `compare_with_next` returns.
_NEXT_IS_SHORTER, _NEXT_IS_LONGER = range(2)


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
    """Start from greedy chromosomes, and repeat steps 2 to 6."""
    current, children = (empty_population(instance, search, population) for _ in range(2))
    order, given = np.arange(instance.n_jobs), search.best
    if not populate(current, search, lambda chromosome: start(current, chromosome, order)):
        return
    if given is not None:  # The first schedule replaces the worst chromosome.
        adopt(current, int(current.makespans.argmax()), instance, given)
    n_elites = min(round(elites * population), population // 2)
    comparisons = compare_with_next(instance.times)
    for _ in search.generations():
        parents = select(current.makespans, dominant)
        _breed(current, parents, children, n_elites, mutation)
        for _ in range(passes if local_search else 0):
            search_locally(children, comparisons, neighbour == "first")
        current, children = children, current
        offer_best(current, search)


@kernel
def _breed(
    population: Population, parents: Ints, children: Population, n_elites: int, mutation: float
) -> None:
    keep_elites(population, parents[:n_elites], children)
    cross(population, parents, children, n_elites)
    mutate(children, mutation)


@kernel
def start(population: Population, chromosome: int, order: Ints) -> None:
    """Step 1. Take the jobs in random order, and put each where it completes earliest."""
    loads = population.loads[chromosome]
    for machine in range(len(loads)):
        loads[machine] = ready_time(population.ready, machine)
    shuffle(population.stream, order)
    for job in order:
        best, earliest = 0, np.inf
        for machine in range(len(loads)):
            if loads[machine] + population.times[job, machine] < earliest:
                best, earliest = machine, loads[machine] + population.times[job, machine]
        population.genes[chromosome, job], loads[best] = best, earliest
    if population.ready is not None:
        for machine in range(len(loads)):
            update_ready_time(population, chromosome, machine, True)
    update_makespan(population, chromosome)


def select(makespans: Floats, dominant: float) -> Ints:
    """Step 2. Choose half of the population as parents, and return them with the best first.

    The share `dominant` of them are the best of the better half. The others are the best of the
    worse half.
    """
    # Each chromosome's number replaces the last bits of its makespan. A plain sort then gives the
    # same ranks on every processor, in a quarter of the time of a stable argsort.
    last_bits = (1 << len(makespans).bit_length()) - 1
    ranked = np.sort(makespans.view(np.int64) & ~last_bits | np.arange(len(makespans))) & last_bits
    half = len(ranked) // 2
    n_dominant = round(dominant * half)
    return np.concatenate((ranked[:n_dominant], ranked[half : 2 * half - n_dominant]))


@kernel
def keep_elites(population: Population, elites: Ints, children: Population) -> None:
    """Step 3. Copy the best parents into the next generation."""
    for child, elite in enumerate(elites):
        copy(population, elite, children, child)


@kernel
def cross(population: Population, parents: Ints, children: Population, filled: int) -> None:
    """Step 4. Two random parents give two complementary children, until there are enough."""
    size = len(children.genes)
    for child in range(filled, size, 2):
        first = below(population.stream, len(parents))
        second = (first + 1 + below(population.stream, len(parents) - 1)) % len(parents)
        sibling = min(child + 1, size - 1)  # If only one place is left, the two are the same.
        copy(population, parents[second], children, sibling)
        copy(population, parents[first], children, child)
        _exchange_genes(population, parents[first], parents[second], children, child, sibling)


@inlined
def _exchange_genes(
    parents: Population, first: int, second: int, children: Population, child: int, sibling: int
) -> None:
    """Do uniform crossover on `child`, a copy of parent `first`, and `sibling`, one of `second`.

    Only the genes in which the parents differ need any work.
    """
    first_genes, second_genes = parents.genes[first], parents.genes[second]
    child_genes, sibling_genes = children.genes[child], children.genes[sibling]
    loads, changed = children.loads[child], False
    for offset in range(0, len(parents.times), BLOCK):
        exchanged = ~matches(first_genes, offset, second_genes) & bits(parents.stream)
        changed |= bool(exchanged)
        while exchanged:
            job = np.uint64(offset) + lowest_bit(exchanged)
            exchanged &= exchanged - np.uint64(1)  # This clears the lowest bit.
            old, new = first_genes[job], second_genes[job]
            loads[old] -= parents.times[job, old]
            loads[new] += parents.times[job, new]
            sibling_genes[job], child_genes[job] = old, new
    if not changed:
        return
    if sibling != child:
        # The sibling loses the work that the child gains.
        for machine in range(len(loads)):
            children.loads[sibling, machine] -= loads[machine] - parents.loads[first, machine]
    if parents.ready is not None:
        for machine in range(len(loads)):
            update_ready_time(children, child, machine, has_job(first_genes, machine))
            if sibling != child:
                update_ready_time(children, sibling, machine, has_job(second_genes, machine))
    update_makespan(children, child)
    update_makespan(children, sibling)


@kernel
def mutate(population: Population, probability: float) -> None:
    """Step 5. With this probability, replace each chromosome, even an elite, by a random one."""
    for chromosome in range(len(population.genes)):
        if uniform(population.stream) < probability:
            randomise(population, chromosome)


def compare_with_next(times: Floats) -> Masks:
    """For each machine, mark each j where job j + 1 is shorter than j, and each where longer."""
    this, following = times[:-1].T, times[1:].T
    return packed(np.stack([following < this, following > this], axis=1), len(times))


@kernel
def search_locally(population: Population, comparisons: Masks, take_first: bool) -> None:
    """Step 6. Replace each chromosome by a better neighbour, if it has one.

    Neighbour j exchanges the machines of jobs j and j + 1.
    """
    for chromosome in range(len(population.genes)):
        if population.locally_optimal[chromosome]:
            continue
        job = _better_neighbour(population, chromosome, comparisons, take_first)
        if job < 0:
            population.locally_optimal[chromosome] = True
            continue
        here, there = population.genes[chromosome, job], population.genes[chromosome, job + 1]
        move(population, chromosome, job, there)
        move(population, chromosome, job + 1, here)
        update_makespan(population, chromosome)


@inlined
def _better_neighbour(
    population: Population, chromosome: int, comparisons: Masks, take_first: bool
) -> int:
    """Return the j of the best better neighbour, or of the first one, or -1 if there is none.

    A better neighbour must lower the largest load, so only such neighbours are evaluated. Both
    machines of an exchange still have a job after it, so their ready times still count.
    """
    times, loads = population.times, population.loads[chromosome]
    most_loaded, next_loaded, second_load, third_load = _largest_loads(loads)
    best, best_makespan = -1, population.makespans[chromosome]
    if best_makespan <= third_load:  # An exchange changes only two loads.
        return -1
    genes, one = population.genes[chromosome], np.uint64(1)
    for block in range(comparisons.shape[2]):
        this, following = _jobs_on(genes, block, most_loaded)
        candidates = this & ~following & comparisons[most_loaded, _NEXT_IS_SHORTER, block]
        candidates |= ~this & following & comparisons[most_loaded, _NEXT_IS_LONGER, block]
        if best_makespan <= second_load:  # The second largest load must then fall too.
            this, following = _jobs_on(genes, block, next_loaded)
            candidates &= this | following
        while candidates:
            job = np.uint64(block * BLOCK) + lowest_bit(candidates)
            candidates &= candidates - one  # This clears the lowest bit.
            here, there = genes[job], genes[job + one]
            makespan = max(
                loads[here] - times[job, here] + times[job + one, here],
                loads[there] - times[job + one, there] + times[job, there],
                third_load if (here == next_loaded) | (there == next_loaded) else second_load,
            )
            if makespan < best_makespan:
                best, best_makespan = int(np.int64(job)), makespan
                if take_first or best_makespan <= third_load:
                    return best
    return best


@inlined
def _jobs_on(genes: Genes, block: int, machine: np.uint32) -> tuple[np.uint64, np.uint64]:
    """Mark each j of a block where job j is on the machine, and each where job j + 1 is."""
    return matches(genes, block * BLOCK, machine), matches(genes, block * BLOCK + 1, machine)


@inlined
def _largest_loads(loads: Floats) -> tuple[np.uint32, np.uint32, float, float]:
    """Return the two most loaded machines, and the second and third largest loads."""
    most_loaded = next_loaded = 0
    first = second = third = 0.0
    for machine, load in enumerate(loads):
        next_loaded = most_loaded if load > first else machine if load > second else next_loaded
        most_loaded = machine if load > first else most_loaded
        third = max(third, min(second, load))
        second = max(second, min(first, load))
        first = max(first, load)
    return np.uint32(most_loaded), np.uint32(next_loaded), second, third
