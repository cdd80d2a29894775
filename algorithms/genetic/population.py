"""Chromosomes with their machine loads, as `ga` and `ma` keep them."""

from collections.abc import Callable
from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Interval
from numpy.typing import NDArray

from algorithms.compiled import inlined, kernel
from algorithms.genetic.masks import BLOCK, copy_block
from algorithms.randomness import Stream, below, new_stream
from algorithms.search import Search
from instances.instance import Floats, Instance

Genes = NDArray[np.unsignedinteger]
Size = Annotated[int, Interval(ge=2, le=1_000_000)]

# Times to look at between two looks at the clock, while the first population is made.
_CELLS_PER_STEP = 500_000


class Population(NamedTuple):
    times: Floats
    stream: Stream
    genes: Genes  # genes[c, j] is job j's machine in chromosome c
    loads: Floats  # kept up to date as genes change
    makespans: Floats
    settled: NDArray[np.bool_]  # known to have no better neighbour


def empty_population(
    instance: Instance, search: Search, size: int, by_machine: bool = False
) -> Population:
    """`by_machine` lays the loads out for passes over all the chromosomes at once."""
    # The narrowest type keeps a population in the processor's cache. Its spare value, which is no
    # machine's, fills each chromosome up to whole blocks.
    width = -(-instance.n_jobs // BLOCK) * BLOCK + 1
    genes = np.empty((size, width), np.min_scalar_type(instance.n_machines))
    genes[:, instance.n_jobs :] = instance.n_machines
    return Population(
        instance.times,
        new_stream(search.rng),
        genes,
        loads=np.zeros((size, instance.n_machines), order="F" if by_machine else "C"),
        makespans=np.full(size, np.inf),
        settled=np.zeros(size, np.bool_),
    )


def populate(people: Population, search: Search, make: Callable[[int], None]) -> bool:
    """Make each chromosome and offer the best. False if time ran out before all were made."""
    step = max(1, _CELLS_PER_STEP // people.times.size)
    for first in range(0, len(people.genes), step):
        left = search.time_left
        for chromosome in range(first, min(first + step, len(people.genes))):
            make(chromosome)
        offer_best(people, search)
        if search.time_left <= left - search.time_left:
            search.interrupt()
            return False
    return True


def offer_best(people: Population, search: Search) -> None:
    best = people.makespans.argmin()
    if people.makespans[best] < search.makespan:
        search.offer(people.genes[best, : len(people.times)])


@inlined
def measure(people: Population, chromosome: int) -> None:
    """Bring a changed chromosome's makespan up to date from its loads."""
    longest = 0.0
    for machine in range(people.loads.shape[1]):
        longest = max(longest, people.loads[chromosome, machine])
    people.makespans[chromosome] = longest
    people.settled[chromosome] = False


@inlined
def move(people: Population, chromosome: int, job: int, machine: int) -> None:
    old = people.genes[chromosome, job]
    people.loads[chromosome, old] -= people.times[job, old]
    people.loads[chromosome, machine] += people.times[job, machine]
    people.genes[chromosome, job] = machine


@inlined
def copy(source: Population, original: int, target: Population, clone: int) -> None:
    genes, cloned = source.genes[original], target.genes[clone]
    for first in range(0, len(genes) - 1, BLOCK):
        copy_block(genes, first, cloned)
    for machine in range(source.loads.shape[1]):
        target.loads[clone, machine] = source.loads[original, machine]
    target.makespans[clone] = source.makespans[original]
    target.settled[clone] = source.settled[original]


@inlined
def random_machine(people: Population, job: int) -> int:
    """Uniform over the machines that can run the job."""
    while True:
        machine = below(people.stream, people.times.shape[1])
        if people.times[job, machine] < np.inf:
            return machine


@kernel
def redraw(people: Population, chromosome: int) -> None:
    """Put each job of a chromosome on a random machine."""
    people.loads[chromosome] = 0.0
    for job in range(len(people.times)):
        machine = random_machine(people, job)
        people.genes[chromosome, job] = machine
        people.loads[chromosome, machine] += people.times[job, machine]
    measure(people, chromosome)
