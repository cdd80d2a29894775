"""Hands tasks to joblib. Its threads only supervise, and our own workers do the runs.

We cannot use joblib's own processes: they cannot be killed one at a time, one crash ends them
all, and they keep running when their parent is killed.
"""

import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from runner.execution.pool import Outcome, Pool
from runner.execution.worker_handle import Task

Record = Callable[[Outcome | None], None]
_MOST_PUT_OFF = 1000
_GAP = 1.0  # seconds; a run that has compiled one kernel often needs the next within this time


class Cores:
    """Starts each run when there is a free core for each of its threads."""

    def __init__(self, total: int) -> None:
        self._total, self._free = total, threading.Semaphore(total)
        self._turn = threading.Lock()  # No run overtakes one that is still collecting its cores.

    @contextmanager
    def taken_by(self, task: Task) -> Iterator[None]:
        """Hold a task's cores. One that asks for more than there are runs alone."""
        needed = min(task.algorithm.budget.threads, self._total)
        with self._turn:
            for _ in range(needed):
                self._free.acquire()
        try:
            yield
        finally:
            self._free.release(needed)


class Backlog:
    """Hands out tasks in order, but puts off those whose algorithm another worker is compiling."""

    def __init__(self, tasks: Iterable[Task], pool: Pool) -> None:
        self._tasks, self._pool = iter(tasks), pool
        self._put_off: list[Task] = []
        self._lock = threading.Lock()

    def take(self) -> Task | None:
        with self._lock:
            now, activities = time.monotonic(), self._pool.activities()
            busy = {it.task.algorithm.name for it in activities if now - it.compiled_at < _GAP}
            for position, task in enumerate(self._put_off):
                if task.algorithm.name not in busy:
                    return self._put_off.pop(position)
            for task in islice(self._tasks, _MOST_PUT_OFF - len(self._put_off)):
                if task.algorithm.name not in busy:
                    return task
                self._put_off.append(task)
            return self._put_off.pop(0) if self._put_off else None


def run_locally(pool: Pool, workers: int, tasks: Iterable[Task], record: Record) -> None:
    """Do the tasks on `workers` cores of this computer, and record each outcome."""
    cores, backlog = Cores(workers), Backlog(tasks, pool)

    def serve(_: int) -> None:
        while task := backlog.take():
            with cores.taken_by(task):
                outcome = pool.perform(task)
            record(outcome)  # in this thread, so that a run is stored as soon as it ends
            if outcome is None:  # The pool has been closed.
                return

    try:
        with as_finished(serve, range(workers), n_jobs=workers, backend="threading") as finished:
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
