"""Simulated annealing with a numba kernel.

It shortens the makespan, and looks at the processing times alone. Its schedules are valid for every
instance. The runner scores them with all tables and any objective, but it does not optimise those.
"""

import numba
import numpy as np

from algorithms import Search


@numba.njit
def anneal(times, machine_of, temperature, moves, swaps):
    """Try some moves of jobs, judged by the sum of squared loads, and return the best."""
    n_jobs, n_machines = times.shape
    loads = np.zeros(n_machines)
    for job in range(n_jobs):
        loads[machine_of[job]] += times[job, machine_of[job]]
    best, least = machine_of.copy(), loads.max()
    for _ in range(moves):
        # The runner seeds this generator for each run.
        job, target = np.random.randint(n_jobs), np.random.randint(n_machines)  # noqa: NPY002
        source, other = machine_of[job], -1
        if swaps and np.random.random() < swaps:  # noqa: NPY002
            other = np.random.randint(n_jobs)  # noqa: NPY002
            target = machine_of[other]
        if source == target:
            continue
        lighter, heavier = loads[source] - times[job, source], loads[target] + times[job, target]
        if other >= 0:  # The other job moves the opposite way.
            lighter, heavier = lighter + times[other, source], heavier - times[other, target]
        cost = lighter**2 + heavier**2 - loads[source] ** 2 - loads[target] ** 2
        if cost <= temperature * least**2 * np.random.exponential():  # noqa: NPY002
            machine_of[job], loads[source], loads[target] = target, lighter, heavier
            if other >= 0:
                machine_of[other] = source
            if loads.max() < least:
                best, least = machine_of.copy(), loads.max()
    return best


def solve(instance, search, *, temperature=0.05, cooling=0.97, moves=5000, swaps=0.0):
    machine_of = instance.times.argmin(axis=1)
    for generation in search.generations():
        # Each call is short, because a kernel cannot see the clock.
        heat = temperature * cooling**generation
        search.offer(anneal(instance.times, machine_of, heat, moves, float(swaps)))


def warm_up(instance):
    """Compile the kernel. The runner calls this before it starts each run's clock."""
    solve(instance, Search(instance, generations=1), moves=1)
