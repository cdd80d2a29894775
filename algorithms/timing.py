"""When a job ends: the rule of `time_jobs` in `instances/timing.py`, for the algorithms."""

import numpy as np

from algorithms.compiled import inlined
from instances.instance import Floats
from instances.setups import Setups


@inlined
def job_end(free: float, setup: float, time: float, release: float) -> float:
    """When a job ends, if its machine is free from the time `free`.

    The job starts after its setup, but not before its release date.
    """
    return max(free + (setup + time), release + time)


@inlined
def setup_between(setups: Setups, machine: int, before: int, job: int) -> float:
    """The setup from one job to another. Unsigned indices save numba's test for negative ones."""
    row, column = setups.family[np.uint64(before)], setups.family[np.uint64(job)]
    setup: float = setups.table[np.uint64(machine), np.uint64(row), np.uint64(column)]
    return setup


def job_ends(free: float, setups: Floats | float, times: Floats, release: Floats) -> Floats:
    """Apply `job_end` to each of many jobs. In a kernel, `np.maximum` would be slower."""
    return np.maximum(free + (setups + times), release + times)
