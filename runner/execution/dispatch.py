"""Hands tasks to joblib. Its threads only supervise, and our own workers do the runs.

We cannot use joblib's own processes: they cannot be killed one at a time, one crash ends them
all, and they keep running when their parent is killed.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from runner.execution.pool import Outcome, Pool
from runner.execution.worker_handle import Task

Record = Callable[[Outcome | None], None]


def run_locally(pool: Pool, workers: int, tasks: Iterable[Task], record: Record) -> None:
    """Do the tasks on this computer, `workers` at a time, and record each outcome."""

    def perform(task: Task) -> None:
        record(pool.perform(task))  # in this thread, so that a run is stored as soon as it ends

    try:
        with as_finished(perform, tasks, n_jobs=workers, backend="threading") as finished:
            for _ in finished:
                pass
    except BaseException:
        pool.close()
        raise


@contextmanager
def as_finished(
    function: Callable[[Any], Any], items: Iterable[Any], **settings: Any
) -> Iterator[Iterator[Any]]:
    """Give the function's results as they finish. Leaving the block drops the remaining items."""
    from joblib import Parallel, delayed

    parallel = Parallel(return_as="generator_unordered", batch_size=1, **settings)
    results = parallel(delayed(function)(item) for item in items)
    try:
        yield results
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib warns of unused results
            results.close()
