"""A population of chromosomes with their machine loads, as `ga` and `ma` keep it.

A chromosome has a gene for each job, which holds the job's machine. A machine's *load* is when it
ends: its ready time plus the times of its jobs, or 0 if it has no job.
"""

from collections.abc import Callable
from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Interval
from numpy.typing import NDArray

from algorithms.compiled import inlined, kernel
from algorithms.genetic.masks import BLOCK, Genes, matches
from algorithms.randomness import Stream, below, new_stream
from algorithms.search import Search
from instances.instance import Floats, Instance
from instances.schedule import Placement
from instances.timing import machine_ends

Size = Annotated[int, Interval(ge=2, le=1_000_000)]

# While the first population is made, the clock is read once for so many matrix entries.
_ENTRIES_PER_STEP = 500_000


class Population(NamedTuple):
    """The chromosomes, with what the kernels need to change them."""

    times: Floats
    ready: Floats | None  # None gets its own compiled kernels, which skip the ready times.
    stream: Stream
    genes: Genes  # genes[c, j] is job j's machine in chromosome c
    loads: Floats  # loads[c, i] is kept up to date as genes change
    makespans: Floats
    locally_optimal: NDArray[np.bool_]  # whether a chromosome is known to have no better neighbour


def empty_population(
    instance: Instance, search: Search, size: int, by_machine: bool = False
) -> Population:
    """Allocate a population. `by_machine` suits kernels that go through one machine's loads."""
    # The narrowest type keeps a population in the processor's cache. Each chromosome is padded to
    # whole blocks, and one gene more, with a value that is not a machine.
    width = -(-instance.n_jobs // BLOCK) * BLOCK + 1
    genes = np.empty((size, width), np.min_scalar_type(instance.n_machines))
    genes[:, instance.n_jobs :] = instance.n_machines
    return Population(
        instance.times,
        instance.ready,
        new_stream(search.rng),
        genes,
        loads=np.zeros((size, instance.n_machines), order="F" if by_machine else "C"),
        makespans=np.full(size, np.inf),
        locally_optimal=np.zeros(size, np.bool_),
    )


def populate(population: Population, search: Search, make: Callable[[int], None]) -> bool:
    """Call `make` for each chromosome, and offer the best. Return False if time runs out first."""
    step = max(1, _ENTRIES_PER_STEP // population.times.size)
    for first in range(0, len(population.genes), step):
        left = search.time_left
        for chromosome in range(first, min(first + step, len(population.genes))):
            make(chromosome)
        offer_best(population, search)
        if search.time_left <= left - search.time_left:
            search.interrupt()
            return False
    return True


def adopt(population: Population, chromosome: int, instance: Instance, given: Placement) -> None:
    """Make a chromosome of a schedule."""
    population.genes[chromosome, given.jobs] = given.machines
    population.loads[chromosome] = machine_ends(instance, given)
    population.makespans[chromosome] = population.loads[chromosome].max()
    population.locally_optimal[chromosome] = False


def offer_best(population: Population, search: Search) -> None:
    """Offer the best chromosome, if it is better than the best schedule so far."""
    best = population.makespans.argmin()
    if population.makespans[best] < search.makespan:
        search.offer(population.genes[best, : len(population.times)])


@inlined
def update_makespan(population: Population, chromosome: int) -> None:
    """Bring the makespan of a changed chromosome up to date from its loads."""
    largest = 0.0
    for machine in range(population.loads.shape[1]):
        largest = max(largest, population.loads[chromosome, machine])
    population.makespans[chromosome] = largest
    population.locally_optimal[chromosome] = False


@inlined
def ready_time(ready: Floats | None, machine: int) -> float:
    """Return when a machine is ready. numba can skip a None only if it is a whole argument."""
    if ready is None:
        return 0.0
    return float(ready[machine])


@inlined
def has_job(genes: Genes, machine: int) -> bool:
    """Tell whether a chromosome puts any job on the machine."""
    for first in range(0, len(genes) - 1, BLOCK):  # noqa: SIM110 (numba cannot compile `any`)
        if matches(genes, first, machine):
            return True
    return False


@inlined
def update_ready_time(population: Population, chromosome: int, machine: int, had_job: bool) -> None:
    """Correct the load of a machine that may have gained its first job, or lost its last."""
    if not has_job(population.genes[chromosome], machine):
        population.loads[chromosome, machine] = 0.0
    elif not had_job:
        population.loads[chromosome, machine] += ready_time(population.ready, machine)


@inlined
def move(population: Population, chromosome: int, job: int, machine: int) -> None:
    """Move a job to a machine, and update the two loads but not the makespan."""
    old = population.genes[chromosome, job]
    if population.ready is not None and not has_job(population.genes[chromosome], machine):
        population.loads[chromosome, machine] = ready_time(population.ready, machine)
    population.loads[chromosome, old] -= population.times[job, old]
    population.loads[chromosome, machine] += population.times[job, machine]
    population.genes[chromosome, job] = machine
    if population.ready is not None:
        update_ready_time(population, chromosome, old, True)


@inlined
def copy(source: Population, original: int, target: Population, clone: int) -> None:
    """Copy chromosome `original` of one population over chromosome `clone` of another."""
    genes, cloned = source.genes[original], target.genes[clone]
    for job in range(len(genes) - 1):
        cloned[job] = genes[job]
    for machine in range(source.loads.shape[1]):
        target.loads[clone, machine] = source.loads[original, machine]
    target.makespans[clone] = source.makespans[original]
    target.locally_optimal[clone] = source.locally_optimal[original]


@inlined
def random_machine(population: Population, job: int) -> int:
    """Draw one of the machines that can run the job, each with the same probability."""
    while True:
        machine = below(population.stream, population.times.shape[1])
        if population.times[job, machine] < np.inf:
            return machine


@kernel
def randomise(population: Population, chromosome: int) -> None:
    """Put each job of a chromosome on a random machine."""
    population.loads[chromosome] = 0.0
    for job in range(len(population.times)):
        machine = random_machine(population, job)
        population.genes[chromosome, job] = machine
        population.loads[chromosome, machine] += population.times[job, machine]
    if population.ready is not None:
        for machine in range(population.loads.shape[1]):
            update_ready_time(population, chromosome, machine, False)
    update_makespan(population, chromosome)
