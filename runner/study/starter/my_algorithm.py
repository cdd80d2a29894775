"""A local search to start from. After an edit, `makespan run` repeats only this algorithm."""

from algorithms import Search
from instances import Instance


def solve(instance: Instance, search: Search, *, moves: int = 50, noise: float = 0.0) -> None:
    """Move one job at a time, and keep a move unless the value grows by more than `noise`."""
    times = instance.times  # jobs × machines; inf where a machine cannot run a job
    machine_of = times.argmin(axis=1)
    current = search.offer(machine_of)  # checks it, keeps the best, and returns its value

    for _ in search.generations():  # ends just before the budget does
        for job in search.rng.integers(instance.n_jobs, size=moves):
            before, after = machine_of[job], search.rng.integers(instance.n_machines)
            if times[job, after] == float("inf"):
                continue
            machine_of[job] = after
            value = search.offer(machine_of)
            if value <= current * (1 + noise * search.rng.random()):
                current = value
            else:
                machine_of[job] = before
        search.record(current=current)  # `makespan report DIR --measure current` shows it
