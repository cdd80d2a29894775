"""Hands tasks to joblib, whose threads only supervise.

joblib's own processes will not do: they cannot be killed one at a time, one crash ends them all,
and they outlive a parent that is killed.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from runner.execution.pool import Outcome, Pool
from runner.execution.worker_handle import Task

Record = Callable[[Outcome | None], None]


def fan_out(pool: Pool, workers: int, tasks: Iterable[Task], record: Record) -> None:
    def perform(task: Task) -> None:
        record(pool.perform(task))  # in this thread, so that a run is stored the moment it ends

    try:
        with as_finished(perform, tasks, n_jobs=workers, backend="threading") as finished:
            for _ in finished:
                pass
    finally:
        pool.close()


@contextmanager
def as_finished(
    function: Callable[[Any], Any], items: Iterable[Any], **settings: Any
) -> Iterator[Iterator[Any]]:
    """The function's results, in any order. Leaving the block abandons those still to come."""
    from joblib import Parallel, delayed

    parallel = Parallel(return_as="generator_unordered", batch_size=1, **settings)
    results = parallel(delayed(function)(item) for item in items)
    try:
        yield results
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib warns of unused results
            results.close()
