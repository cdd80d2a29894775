"""The shards of `makespan submit`, which are results folders inside the study's own folder.

Their runs count as the folder's from the start. Whoever next writes to the folder moves them in,
so nothing is lost or repeated if the job that should do that is cancelled.
"""

import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from algorithms.locks import Busy, locked
from runner.open_files import raise_limit
from runner.store import layout


def shard_folders(folder: Path) -> list[Path]:
    if shards := sorted((folder / layout.SHARDS).glob("[0-9]*")):
        raise_limit()  # Each shard takes an open file for its table.
    return shards


@contextmanager
def idle_shards(shards: list[Path]) -> Iterator[list[Path]]:
    """Lock the shards that no task is writing to, and delete them if the block succeeds."""

    def lock(shard: Path) -> Path | None:
        with suppress(Busy):
            (shard / layout.PRIVATE).mkdir(exist_ok=True)
            stack.enter_context(locked(shard / layout.LOCK, patience=0))
            return shard
        return None

    with ExitStack() as stack:
        # A task that was killed on another node leaves a lock that must expire. Wait only once.
        with ThreadPoolExecutor(len(shards)) as threads:
            idle = list(filter(None, threads.map(lock, shards)))
        yield idle
        for shard in idle:
            shutil.rmtree(shard, ignore_errors=True)
