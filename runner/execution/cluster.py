"""The same runs on a Dask cluster, through joblib's backend. No disk is shared."""

import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from instances.errors import InputError
from runner.errors import StudyStopped
from runner.execution.dispatch import Record, as_finished
from runner.execution.host import identity
from runner.execution.pool import Outcome, Pool
from runner.execution.worker_handle import Task
from runner.store.layout import code_file, instance_file

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 600  # a batch system may take a while to grant the first worker
_IDLE_SECONDS = 3.0
_QUEUED = 64  # at least, so that workers that join later find something to do


@dataclass(frozen=True)
class Parcel:
    """A task with all the files that it needs.

    Being opaque, it is not scattered by joblib: scattered data is lost with the worker it is on.
    """

    task: Task
    version: str


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A Dask client of the scheduler at this address."""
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


def fan_out_to_cluster(client: Any, tasks: Iterable[Task], record: Record) -> None:
    from distributed import KilledWorker

    settings = {
        "n_jobs": -1,
        "backend": _backend_class()(client=client, wait_for_workers_timeout=_WORKER_SECONDS),
        "pre_dispatch": max(_QUEUED, 4 * cluster_threads(client)),
    }
    try:
        with as_finished(_perform, map(_parcel, tasks), **settings) as outcomes:
            for outcome in outcomes:
                record(outcome)
    except (KilledWorker, CancelledError, ConnectionError, TimeoutError, ImportError) as error:
        raise StudyStopped(
            f"the Dask cluster failed: {str(error) or type(error).__name__}\n"
            "Finished runs are kept, and the same command resumes"
        ) from error


def _backend_class() -> Any:
    from joblib._dask import DaskDistributedBackend

    class Backend(DaskDistributedBackend):  # type: ignore[misc]
        def effective_n_jobs(self, n_jobs: int) -> int:
            # Told of a single thread, joblib would do the runs here instead.
            return max(2, int(super().effective_n_jobs(n_jobs)))

        def submit(self, func: Any, callback: Any = None) -> Future[Any]:
            # joblib waits for ever on a task that Dask gave up on, unless the callback is told.
            future: Future[Any] = super().submit(func, callback)
            future.add_done_callback(lambda done: done.exception() and callback(done.exception()))
            return future

    return Backend


def _parcel(task: Task) -> Parcel:
    code = task.algorithm.code
    names = [code_file(file) for file in (code.files if code else []) if file.carried]
    names += [instance_file(task.instance)] if task.instance else []
    files = {name: task.read(name) for name in names}
    return Parcel(task._replace(read=files.__getitem__), identity()["version"])


def _perform(parcel: Parcel) -> Outcome | None:
    """Runs in a thread of a Dask worker, and supervises the run just as a local thread would."""
    from distributed import get_worker

    here = identity()
    if here["version"] != parcel.version:
        raise StudyStopped(
            f"the Dask worker on {here['host']} has makespan {here['version']}; "
            f"install {parcel.version} there, as here"
        )
    states, key = get_worker().state.tasks, get_worker().get_current_task()
    with _REMOTE.lend() as pool:
        return pool.perform(
            parcel.task, lambda: key not in states or states[key].state == "cancelled"
        )


class _RemotePool:
    """The pool of a Dask worker. No one says when a study is over, so it empties when idle."""

    def __init__(self) -> None:
        self._pool = Pool()
        self._lock = threading.Lock()
        self._timer: threading.Timer | None = None

    @contextmanager
    def lend(self) -> Iterator[Pool]:
        try:
            yield self._pool
        finally:
            with self._lock:
                if self._timer:
                    self._timer.cancel()
                self._timer = threading.Timer(_IDLE_SECONDS, self._pool.release_idle)
                self._timer.daemon = True
                self._timer.start()


_REMOTE = _RemotePool()
