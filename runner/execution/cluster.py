"""Does runs on a Dask cluster. The computers need no shared disk.

joblib is not used here, since it fixes the number of tasks in flight before workers have joined.
"""

import asyncio
import logging
import pickle
import platform
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import contextmanager
from functools import cache, partial
from importlib import metadata
from itertools import islice
from typing import Any
from uuid import uuid4

from instances.errors import InputError
from runner.errors import StudyStopped
from runner.execution.dispatch import Cores, Record
from runner.execution.host import identity
from runner.execution.pool import Outcome, Pool
from runner.execution.worker_handle import Task
from runner.store.layout import code_file, instance_file

_CONNECT_SECONDS = 10
WORKER_SECONDS = 600  # A batch system may take a while to start the first worker.
_IDLE_SECONDS = 3.0
_RECOUNT_SECONDS = 1.0
_FEWEST_QUEUED = 64  # so that workers that join later find something to do
_starting = threading.Lock()


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """Connect a Dask client to the scheduler at this address, and check its present workers."""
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
    # Dask logs a traceback when it loses its scheduler. `run_on_cluster` reports that itself.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    with client:
        try:
            answers = client.run(*_sealed(identity), on_error="return")
        except OSError as error:
            raise InputError(f"the Dask scheduler at {address} was lost: {error}") from None
        for answer in answers.values():
            if isinstance(answer, ImportError):  # Dask itself deals with a worker that is gone.
                raise InputError(str(answer))
        yield client


def _sealed(call: Callable[[], Any]) -> tuple[Callable[[bytes], Any], bytes]:
    """Turn a call into a function and its argument, which Dask can unpickle without makespan.

    The scheduler then needs no makespan. A worker that lacks it says so, where it would have died.
    """
    version = identity()["version"]

    def unseal(pickled: bytes) -> Any:  # A local function is sent as code, and not by its name.
        try:
            if (found := metadata.version("makespan")) != version:
                raise ImportError(f"it has version {found}")
            unpickled = pickle.loads(pickled)
        except Exception as error:
            raise ImportError(
                f"the Dask worker on {platform.node()} cannot use makespan {version}: {error}. "
                "Install that version there, and start the worker again"
            ) from None
        return unpickled()

    return unseal, pickle.dumps(call)


def cluster_threads(client: Any) -> int:
    return sum(client.nthreads().values())


def run_on_cluster(
    client: Any, tasks: Iterable[Task], record: Record, set_threads: Callable[[int], None]
) -> None:
    """Do the tasks on the cluster, and record each outcome.

    Workers may join and leave, so `set_threads` is told their number of threads now and then.
    """
    from distributed import KilledWorker

    running: set[Future[Outcome | None]] = set()
    waiting, threads, recount = iter(tasks), 0, 0.0
    last_worker = time.monotonic()
    try:
        while True:
            if (now := time.monotonic()) >= recount:
                set_threads(threads := cluster_threads(client))
                recount, last_worker = now + _RECOUNT_SECONDS, now if threads else last_worker
            if now - last_worker > WORKER_SECONDS:
                raise TimeoutError(f"it has had no worker for {WORKER_SECONDS} s; start one")
            # Tasks that wait also make an adaptive cluster start more workers.
            wanted = max(_FEWEST_QUEUED, 4 * threads) - len(running)
            running.update(_submit(client, task) for task in islice(waiting, max(wanted, 0)))
            if not running:
                return
            done, running = wait(running, _RECOUNT_SECONDS, FIRST_COMPLETED)
            for future in sorted(done, key=lambda x: x.cancelled() or bool(x.exception())):
                record(future.result())
    except (KilledWorker, CancelledError, OSError, ImportError) as error:
        raise StudyStopped(
            f"the Dask cluster failed: {str(error) or type(error).__name__}\n"
            "Finished runs are kept, and the same command resumes"
        ) from error


def _submit(client: Any, task: Task) -> Future[Outcome | None]:
    """Dask's own executor never ends a future if the scheduler is lost while it is fetched."""
    code = task.algorithm.code
    names = [code_file(file) for file in (code.files if code else []) if file.carried]
    names += [instance_file(task.instance)] if task.instance else []
    files = {name: task.read(name) for name in names}
    remote = _sealed(partial(_perform, task._replace(read=files.__getitem__)))

    async def result() -> Outcome | None:
        outcome: Outcome | None = await client.submit(*remote, key=f"makespan-{uuid4().hex}")
        return outcome

    return asyncio.run_coroutine_threadsafe(result(), client.loop.asyncio_loop)


def _perform(task: Task) -> Outcome | None:
    """Supervise one run from a thread of a Dask worker, just as a local thread would."""
    from distributed import get_worker

    # Dask has no public way to ask for a worker's threads, or whether a task was cancelled.
    state, key = get_worker().state, get_worker().get_current_task()
    with _starting:
        pool, cores = _pool_and_cores(state.nthreads)
    with cores.taken_by(task):  # Dask counts each task as one thread.
        return pool.perform(
            task, lambda: key not in state.tasks or state.tasks[key].state == "cancelled"
        )


@cache
def _pool_and_cores(threads: int) -> tuple[Pool, Cores]:
    """A Dask worker is not told when a study ends, so it empties its pool when that is idle."""
    pool = Pool()

    def empty_when_idle() -> None:
        while True:
            time.sleep(_IDLE_SECONDS)
            pool.close_idle(unused_for=_IDLE_SECONDS)

    threading.Thread(target=empty_when_idle, daemon=True).start()
    return pool, Cores(threads)
