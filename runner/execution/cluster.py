"""Does runs on a Dask cluster, through joblib. The computers need no shared disk."""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from instances.errors import InputError
from runner.errors import StudyStopped
from runner.execution.dispatch import Cores, Record, as_finished
from runner.execution.host import identity
from runner.execution.pool import Outcome, Pool
from runner.execution.worker_handle import Task
from runner.store.layout import code_file, instance_file

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 600  # A batch system may take a while to start the first worker.
_IDLE_SECONDS = 3.0
_RECOUNT_SECONDS = 5.0
_FEWEST_QUEUED = 64  # so that workers that join later find something to do


@dataclass(frozen=True)
class RemoteTask:
    """A task that holds all the files that it needs, with the version of makespan that sent it."""

    task: Task
    version: str


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """Connect a Dask client to the scheduler at this address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask; install it with `pip install "dask[distributed]"`, '
            "or install makespan with the extra [dask]"
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        yield client


def cluster_threads(client: Any) -> int:
    return sum(client.nthreads().values())


def run_on_cluster(
    client: Any, tasks: Iterable[Task], record: Record, set_threads: Callable[[int], None]
) -> None:
    """Do the tasks on the cluster, and record each outcome.

    Workers may join and leave, so `set_threads` is told their number of threads now and then.
    """
    from distributed import KilledWorker

    queued = max(_FEWEST_QUEUED, 4 * cluster_threads(client))
    settings = {"n_jobs": -1, "backend": _dask_backend(client), "pre_dispatch": queued}
    try:
        if not cluster_threads(client):
            # An empty task makes an adaptive cluster start a worker, and ends when one is there.
            client.submit(int, pure=False).result(timeout=_WORKER_SECONDS)
        recount = 0.0
        with as_finished(_perform, map(_with_files, tasks), **settings) as outcomes:
            for outcome in outcomes:
                record(outcome)
                if time.monotonic() >= recount:
                    set_threads(cluster_threads(client))
                    recount = time.monotonic() + _RECOUNT_SECONDS
    except (KilledWorker, CancelledError, OSError, ImportError) as error:
        raise StudyStopped(
            f"the Dask cluster failed: {str(error) or type(error).__name__}\n"
            "Finished runs are kept, and the same command resumes"
        ) from error


def _dask_backend(client: Any) -> Any:
    """Make a joblib backend that submits each call to the cluster.

    joblib's own Dask backend waits for ever for a task that Dask has given up on. It also does the
    runs in this process when the cluster has a single thread.
    """
    import asyncio

    from joblib import ParallelBackendBase

    async def result_of(call: Any) -> Any:
        return await client.submit(call, pure=False)

    class DaskBackend(ParallelBackendBase):  # type: ignore[misc]
        supports_retrieve_callback = True

        def effective_n_jobs(self, n_jobs: int) -> int:
            return max(2, cluster_threads(client))  # With 1, joblib would not use the backend.

        def submit(self, func: Any, callback: Any = None) -> Any:
            # In the client's event loop, many results are fetched at the same time.
            future = asyncio.run_coroutine_threadsafe(result_of(func), client.loop.asyncio_loop)
            future.add_done_callback(callback)
            return future

        def retrieve_result_callback(self, future: Any) -> Any:
            return future.result()

    return DaskBackend(nesting_level=0)


def _with_files(task: Task) -> RemoteTask:
    code = task.algorithm.code
    names = [code_file(file) for file in (code.files if code else []) if file.carried]
    names += [instance_file(task.instance)] if task.instance else []
    files = {name: task.read(name) for name in names}
    return RemoteTask(task._replace(read=files.__getitem__), identity()["version"])


def _perform(remote: RemoteTask) -> Outcome | None:
    """Supervise one run from a thread of a Dask worker, just as a local thread would."""
    from distributed import get_worker

    here = identity()
    if here["version"] != remote.version:
        raise StudyStopped(
            f"the Dask worker on {here['host']} has makespan {here['version']}; "
            f"install version {remote.version} there, which this computer has"
        )
    # Dask counts a task as one thread. Its workers' number of threads is not public.
    threads = getattr(getattr(get_worker(), "state", None), "nthreads", sys.maxsize)
    with _REMOTE.cores.taken_by(remote.task, threads), _REMOTE.use() as pool:
        return pool.perform(remote.task, cancellation_check(get_worker()))


def cancellation_check(dask_worker: Any) -> Callable[[], bool]:
    """Make a function that tells whether Dask has cancelled the task of the calling thread.

    Dask has no public way to ask this, so we read the worker's internal state. If a later version
    of Dask lacks it, the answer is always no, and a cancelled run goes on to its own limit.
    """
    with suppress(AttributeError, KeyError, TypeError):
        tasks, key = dask_worker.state.tasks, dask_worker.get_current_task()
        if isinstance(tasks[key].state, str):
            return lambda: key not in tasks or tasks[key].state == "cancelled"
    return lambda: False


class _RemotePool:
    """The pool of a Dask worker. It is not told when a study ends, so it empties when idle."""

    def __init__(self) -> None:
        self.cores = Cores()
        self._pool = Pool()
        self._lock = threading.Lock()
        self._timer: threading.Timer | None = None

    @contextmanager
    def use(self) -> Iterator[Pool]:
        try:
            yield self._pool
        finally:
            with self._lock:
                if self._timer:
                    self._timer.cancel()
                self._timer = threading.Timer(_IDLE_SECONDS, self._pool.close_idle)
                self._timer.daemon = True
                self._timer.start()


_REMOTE = _RemotePool()
