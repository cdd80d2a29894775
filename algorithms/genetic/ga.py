"""The genetic algorithm that Lee and Yoo (2023) compare with, after Balin (2011).

The paper says only that its crossover follows a rule, so selection and crossover here are a
reconstruction. See `docs/paper.md`.
"""

import math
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
    move,
    offer_best,
    populate,
    random_machine,
    randomise,
    ready_time,
    update_makespan,
)
from algorithms.randomness import below, fill
from algorithms.search import Search
from instances.instance import Floats, Instance, Ints

# Calling a kernel takes a tenth of a generation, so one call runs several, within these limits.
_GENERATIONS_PER_CALL = 8
_GENES_PER_CALL = 2_000_000


class Operators(NamedTuple):
    """Which steps a generation takes, and their parameters."""

    selects: bool
    crosses: bool
    pressure: float
    mutations: int


class Workspace(NamedTuple):
    """The arrays that a generation uses. All but the masks have an entry for each chromosome."""

    draws: Floats  # random numbers from [0, 1)
    # For selection:
    cumulative_fitness: Floats
    winners: Ints  # the chromosome that each draw selects
    selected: Ints  # 1 for a chromosome that some draw selects, and 0 for the others
    repeats: Ints  # the winners, without the first time that each is drawn
    losers: Ints  # the chromosomes that no draw selects
    # For crossover:
    extreme_loads: Floats
    sources: Ints  # the most loaded machine
    targets: Ints  # the least loaded machine
    moved_jobs: Ints
    can_run: Masks  # for each machine, the jobs that it can run
    movable: Masks  # the jobs that can move in the chromosome at hand
    # For mutation:
    shuffled: Ints  # all chromosomes, in any order


def new_workspace(population: Population) -> Workspace:
    """Allocate the arrays for a population."""
    size = len(population.genes)
    can_run = packed(np.isfinite(population.times).T, len(population.times))
    return Workspace(
        draws=np.zeros(size),
        cumulative_fitness=np.zeros(size),
        winners=np.zeros(size, np.int64),
        selected=np.zeros(size, np.int64),
        repeats=np.zeros(size, np.int64),
        losers=np.zeros(size, np.int64),
        extreme_loads=np.zeros(size),
        sources=np.zeros(size, np.int64),
        targets=np.zeros(size, np.int64),
        moved_jobs=np.zeros(size, np.int64),
        can_run=can_run,
        movable=np.zeros_like(can_run[0]),
        shuffled=np.arange(size),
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
    """Start from random chromosomes, and repeat selection, crossover and mutation."""
    current = empty_population(instance, search, population, by_machine=True)
    if not populate(current, search, lambda chromosome: randomise(current, chromosome)):
        return
    operators = Operators(selection == "roulette", crossover == "balance", pressure, mutations)
    workspace = new_workspace(current)
    batch = min(max(_GENES_PER_CALL // current.genes.size, 1), _GENERATIONS_PER_CALL)
    ahead = 0  # the generations that the kernel has run, and `search` has not counted yet
    for _ in search.generations():
        if ahead == 0:
            ahead = _evolve(current, workspace, operators, batch, search.makespan)
        ahead -= 1
        if ahead == 0:
            offer_best(current, search)


@kernel
def _evolve(
    population: Population, workspace: Workspace, operators: Operators, limit: int, best: float
) -> int:
    """Run up to `limit` generations, until a makespan is below `best`. Return how many ran."""
    for generation in range(limit):
        if operators.selects:
            select(population, workspace, operators.pressure)
        if operators.crosses:
            cross(population, workspace)
        mutate(population, workspace, min(operators.mutations, len(population.genes)))
        improved = False
        for chromosome in range(len(population.makespans)):
            improved |= population.makespans[chromosome] < best
        if improved:
            return generation + 1
    return limit


@kernel
def select(population: Population, workspace: Workspace, pressure: float) -> None:
    """Draw a new population by roulette wheel selection.

    The paper's fitness is 100·exp(−0.01·makespan). Here the best makespan is subtracted first,
    which keeps the proportions and prevents underflow.
    """
    cumulative, draws, winners = workspace.cumulative_fitness, workspace.draws, workspace.winners
    best, total = np.inf, 0.0
    for makespan in population.makespans:
        best = min(best, makespan)
    for chromosome, makespan in enumerate(population.makespans):
        total += math.exp(pressure * (best - makespan))
        cumulative[chromosome], winners[chromosome] = total, 0
    fill(population.stream, draws)
    # Each draw needs a binary search. They all advance together, so that none needs a branch.
    count = len(cumulative)
    while count > 1:
        half = count >> 1
        for k in range(len(draws)):
            winners[k] += half * (cumulative[np.uint64(winners[k] + half - 1)] <= draws[k] * total)
        count -= half
    _replace_losers(population, workspace)


@inlined
def _replace_losers(population: Population, workspace: Workspace) -> None:
    """Leave each winner in its place. Each further time that it was drawn, it replaces a loser."""
    selected, repeats, losers = workspace.selected, workspace.repeats, workspace.losers
    selected[:] = 0
    # Both loops always write the next entry of a list, and keep it by counting it. An `if` would
    # be slower, because the processor cannot predict it.
    n_repeats = n_losers = 0
    for winner in workspace.winners:
        repeats[n_repeats] = winner
        n_repeats += selected[winner]
        selected[winner] = 1
    for chromosome in range(len(selected)):
        losers[n_losers] = chromosome
        n_losers += 1 - selected[chromosome]
    for k in range(n_repeats):
        copy(population, repeats[k], population, losers[k])


@kernel
def cross(population: Population, workspace: Workspace) -> None:
    """In each chromosome, move a random job from the most loaded machine to the least loaded."""
    _find_most_loaded(population, workspace.extreme_loads, workspace.sources)
    _find_least_loaded(population, workspace.extreme_loads, workspace.targets)
    fill(population.stream, workspace.draws)
    for chromosome in range(len(population.genes)):
        workspace.moved_jobs[chromosome] = _movable_job(population, workspace, chromosome)
    for chromosome, job in enumerate(workspace.moved_jobs):
        if job >= 0:
            move(population, chromosome, job, workspace.targets[chromosome])
    _update_makespans(population)


# The next three kernels take one machine at a time, so that the compiler can vectorise the loop
# over the chromosomes. Of machines with equal loads, the first is chosen.


@kernel
def _find_most_loaded(population: Population, largest: Floats, machines: Ints) -> None:
    """Find each chromosome's machine that ends last."""
    largest[:] = -np.inf
    for machine in range(population.loads.shape[1]):
        loads = population.loads.T[machine]
        for k in range(len(loads)):
            load, old, chosen = loads[k], largest[k], machines[k]
            largest[k], machines[k] = max(old, load), chosen + (machine - chosen) * (load > old)


@kernel
def _find_least_loaded(population: Population, least: Floats, machines: Ints) -> None:
    """Find each chromosome's machine that is free first. With no job, that is when it is ready."""
    least[:] = np.inf
    for machine in range(population.loads.shape[1]):
        loads = population.loads.T[machine]
        ready = ready_time(population.ready, machine)
        for k in range(len(loads)):
            free = loads[k] if population.ready is None else max(loads[k], ready)
            old, chosen = least[k], machines[k]
            least[k], machines[k] = min(old, free), chosen + (machine - chosen) * (free < old)


@kernel
def _update_makespans(population: Population) -> None:
    makespans = population.makespans
    makespans[:] = -np.inf
    for machine in range(population.loads.shape[1]):
        loads = population.loads.T[machine]
        for k in range(len(loads)):
            makespans[k] = max(makespans[k], loads[k])


@inlined
def _movable_job(population: Population, workspace: Workspace, chromosome: int) -> int:
    """Draw a job on the chromosome's source machine that its target can run, or return -1."""
    genes, source = population.genes[chromosome], workspace.sources[chromosome]
    can_run, movable = workspace.can_run[workspace.targets[chromosome]], workspace.movable
    count = 0
    for block in range(len(can_run)):
        movable[block] = matches(genes, block * BLOCK, source) & can_run[block]
        count += bit_count(movable[block])
    # Find the block that holds the drawn job, and how many movable jobs come before it there.
    skip, chosen = int(workspace.draws[chromosome] * count), 0
    for _ in range(len(can_run) - 1):
        within = bit_count(movable[chosen])
        beyond = skip >= within
        chosen, skip = chosen + beyond, skip - within * beyond
    return chosen * BLOCK + nth_bit(movable[chosen], skip) if count else -1


@kernel
def mutate(population: Population, workspace: Workspace, count: int) -> None:
    """In each of `count` different random chromosomes, move a random job to a random machine."""
    chromosomes = workspace.shuffled
    for drawn in range(count):
        other = drawn + below(population.stream, len(chromosomes) - drawn)
        chromosomes[drawn], chromosomes[other] = chromosomes[other], chromosomes[drawn]
        job = below(population.stream, len(population.times))
        move(population, chromosomes[drawn], job, random_machine(population, job))
        update_makespan(population, chromosomes[drawn])
