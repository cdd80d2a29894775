"""Hands tasks to joblib. Its threads only supervise, and our own workers do the runs.

We cannot use joblib's own processes: they cannot be killed one at a time, one crash ends them
all, and they keep running when their parent is killed.
"""

import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from runner.execution.pool import Outcome, Pool
from runner.execution.worker_handle import Task

Record = Callable[[Outcome | None], None]


class Cores:
    """Starts runs in order of arrival, each when there is a free core for each of its threads."""

    def __init__(self) -> None:
        self._in_use = 0
        self._queue: deque[object] = deque()
        self._changed = threading.Condition()

    @contextmanager
    def taken_by(self, task: Task, total: int) -> Iterator[None]:
        """Hold a task's cores. One that asks for more than `total` runs alone."""
        needed, ticket = min(task.algorithm.budget.threads, total), object()
        with self._changed:
            self._queue.append(ticket)
            self._changed.wait_for(
                lambda: self._queue[0] is ticket and self._in_use + needed <= total
            )
            self._queue.popleft()
            self._in_use += needed
            self._changed.notify_all()
        try:
            yield
        finally:
            with self._changed:
                self._in_use -= needed
                self._changed.notify_all()


def run_locally(pool: Pool, workers: int, tasks: Iterable[Task], record: Record) -> None:
    """Do the tasks on `workers` cores of this computer, and record each outcome."""
    cores = Cores()

    def perform(task: Task) -> None:
        with cores.taken_by(task, workers):
            outcome = pool.perform(task)
        record(outcome)  # in this thread, so that a run is stored as soon as it ends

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
