"""The memetic algorithm of Lee and Yoo (2023), to copy and to change.

The paper's chromosome holds each job's machine. Here it also holds a key for each job, and a
machine runs its jobs in the order of their keys (the random keys of Bean, 1994). So the same six
steps work with setups and release dates, and for every objective.

A population is an array of chromosomes × jobs. Only the innermost loops are compiled.
"""

from typing import NamedTuple

import numba
import numpy as np

from algorithms import Search

GENE = np.dtype([("machine", np.int64), ("key", np.float64)])


def solve(instance, search, *, population=500, dominant=0.8, elites=0.1, mutation=0.01):
    shop, rng = shop_of(instance), search.rng
    current = start(shop, population, rng)
    values = values_of(shop, current)
    search.offer(as_schedule(shop, current[values.argmin()]))
    for _ in search.generations():
        parents = select(current, values, dominant)
        kept = keep_elites(parents, round(elites * population))
        current = np.concatenate([kept, cross(parents, population - len(kept), rng)])
        mutate(shop, current, mutation, rng)
        for chromosome in current:
            if search.time_left:
                improve(shop, chromosome["machine"], chromosome["key"])
        values = values_of(shop, current)
        best = current[values.argmin()]
        search.offer(as_schedule(shop, best))
        # The diversity is the share of all genes whose machine is not that of the best chromosome.
        search.record(diversity=np.mean(current["machine"] != best["machine"]))


def start(shop, size, rng):
    """Step 1. Take the jobs in random order, and put each where it completes earliest."""
    n_jobs, n_machines = shop.times.shape
    population = np.empty((size, n_jobs), GENE)
    population["key"] = rng.random((size, n_jobs))
    each, machines = np.arange(size), np.arange(n_machines)
    free, last = np.tile(shop.ready, (size, 1)), np.full((size, n_machines), -1)
    for jobs in population["key"].argsort(axis=1).T:  # the next job of each chromosome
        job = jobs[:, None]
        setup = np.where(last < 0, shop.first[machines, job], shop.setups[machines, last, job])
        ends = np.maximum(free + setup, shop.release[job]) + shop.times[jobs]
        population["machine"][each, jobs] = chosen = ends.argmin(axis=1)
        free[each, chosen], last[each, chosen] = ends[each, chosen], jobs
    return population


def select(population, values, dominant):
    """Step 2. The parents are the best of the better half, and the best of the worse half."""
    ranked, half = population[values.argsort(kind="stable")], len(population) // 2
    n_dominant = round(dominant * half)
    return np.concatenate([ranked[:n_dominant], ranked[half : 2 * half - n_dominant]])


def keep_elites(parents, count):
    """Step 3. The best parents pass on unchanged."""
    return parents[:count]


def cross(parents, count, rng):
    """Step 4. Two random parents give two complementary children, by uniform crossover."""
    pairs = (count + 1) // 2
    chosen = rng.integers(len(parents), size=pairs)
    others = (chosen + rng.integers(1, len(parents), size=pairs)) % len(parents)
    first, second = parents[chosen], parents[others]
    mask = rng.random(first.shape) < 0.5
    return np.concatenate([np.where(mask, first, second), np.where(mask, second, first)])[:count]


def mutate(shop, population, probability, rng):
    """Step 5. With this probability, a whole chromosome is drawn again, even an elite."""
    for index in np.flatnonzero(rng.random(len(population)) < probability):
        lots = np.where(shop.times < np.inf, rng.random(shop.times.shape), -1)
        population["machine"][index] = lots.argmax(axis=1)
        population["key"][index] = rng.random(len(lots))


@numba.njit
def improve(shop, machines, keys):
    """Step 6. Take the best neighbour if it is better. In neighbour j, jobs j and j + 1 swap."""
    order = np.argsort(keys)
    places = np.argsort(order)
    best, least = -1, value_of(shop, machines, order)
    for job in range(len(order) - 1):
        swap(machines, job, job + 1)
        swap(order, places[job], places[job + 1])
        value = value_of(shop, machines, order)
        if value < least:
            best, least = job, value
        swap(machines, job, job + 1)
        swap(order, places[job], places[job + 1])
    if best >= 0:
        swap(machines, best, best + 1)
        swap(keys, best, best + 1)


@numba.njit
def swap(items, a, b):
    items[a], items[b] = items[b], items[a]


@numba.njit
def value_of(shop, machines, order):
    """Do what `instances.evaluate` does, many times faster. A barred machine gives infinity."""
    free, last, value = shop.ready.copy(), np.full(len(shop.ready), -1), 0.0
    for job in order:
        machine = machines[job]
        before = last[machine]
        setup = shop.first[machine, job] if before < 0 else shop.setups[machine, before, job]
        end = max(free[machine] + setup, shop.release[job]) + shop.times[job, machine]
        free[machine], last[machine] = end, job
        if end == np.inf:
            return np.inf
        if shop.objective == MAKESPAN:
            value = max(value, end)
        elif shop.objective == COMPLETION:
            value += shop.weights[job] * end
        elif end > shop.due[job]:
            value += shop.weights[job] * (end - shop.due[job] if shop.objective == TARDINESS else 1)
    return value


def values_of(shop, population):
    machines, orders = population["machine"], population["key"].argsort(axis=1)
    return np.array([value_of(shop, *pair) for pair in zip(machines, orders, strict=True)])


def as_schedule(shop, chromosome):
    """Give each machine's jobs in order."""
    order = chromosome["key"].argsort()
    return [order[chromosome["machine"][order] == machine] for machine in range(len(shop.ready))]


OBJECTIVES = ["makespan", "completion", "tardiness", "tardy-jobs"]
MAKESPAN, COMPLETION, TARDINESS, TARDY_JOBS = range(4)


class Shop(NamedTuple):
    """An instance in a form that numba takes, with every table filled in."""

    times: np.ndarray
    setups: np.ndarray
    first: np.ndarray
    ready: np.ndarray
    release: np.ndarray
    due: np.ndarray
    weights: np.ndarray
    objective: int


def shop_of(instance):
    def filled(table, default, *shape):
        return np.broadcast_to(default, shape) if table is None else table

    n, m = instance.times.shape
    return Shop(
        instance.times,
        filled(instance.setups, 0.0, m, n, n),
        filled(instance.first_setups, 0.0, m, n),
        filled(instance.ready, 0.0, m),
        filled(instance.release, 0.0, n),
        filled(instance.due, np.inf, n),
        filled(instance.weights, 1.0, n),
        OBJECTIVES.index(instance.objective),
    )


def warm_up(instance):
    """Compile the kernels. The runner calls this before it starts each run's clock."""
    solve(instance, Search(instance, generations=1), population=4)
