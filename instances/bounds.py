"""Lower bounds on the makespan: the simplest one, and how a bound compares with a makespan."""

import numpy as np

from instances.instance import Floats, Instance

# On decimal times, a bound proves a makespan optimal if it comes within this share of it.
TOLERANCE = 1e-9


def earliest_ends(instance: Instance) -> Floats:
    """For each job and machine, a time before which the job cannot end on that machine."""
    if instance.release is None and instance.ready is None:
        return instance.times
    release, ready = instance.table_or_zeros("release"), instance.table_or_zeros("ready")
    return np.maximum.outer(release, ready) + instance.times


def job_bound(instance: Instance) -> float:
    """The latest of the jobs' earliest ends."""
    return float(earliest_ends(instance).min(axis=1).max())


def simple_bound(instance: Instance) -> float:
    """The `job_bound`, or an even share of the work if that is larger.

    On whole times it is rounded up. On others it has the rounding error of one long sum.
    """
    work = float(instance.times.min(axis=1).sum())
    share = -(-int(work) // instance.n_machines) if instance.whole else work / instance.n_machines
    return float(max(job_bound(instance), share))


def meets(bound: float, makespan: float, whole: bool) -> bool:
    """Whether a lower bound proves a makespan optimal."""
    return bound >= (makespan if whole else makespan * (1 - TOLERANCE))


def disproves(makespan: float, bound: float, whole: bool = False) -> bool:
    """Whether a schedule's makespan shows that a bound is false, beyond rounding error."""
    return bound > makespan * (1 + TOLERANCE) or (whole and bound - makespan >= 0.5)
