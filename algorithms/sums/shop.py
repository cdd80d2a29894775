"""When a job ends and what it then costs. All the kernels of this folder take both from here."""

from typing import NamedTuple

import numpy as np

from algorithms.compiled import inlined
from algorithms.timing import setup_between
from instances.instance import Floats, Instance
from instances.setups import NO_SETUPS, Setups
from instances.timing import lateness_tolerance

FIRST = -1  # This stands in the place of the job before a machine's first job.


class Shop(NamedTuple):
    """An instance as kernels take it. Completion time is the tardiness of a job due at 0."""

    times: Floats
    setups: Setups  # empty if the instance has none
    first_setups: Floats
    ready: Floats
    release: Floats
    due: Floats
    weights: Floats
    counts_jobs: bool  # whether a late job costs its weight once, and not for each unit of time
    tolerance: float  # A job is not late by this share of its end.


def new_shop(instance: Instance) -> Shop:
    def table(name: str, has_it: bool = True) -> Floats:
        found = instance.table_or_default(name)
        return found if has_it else np.frombuffer(bytes(found.nbytes))

    goal = instance.goal
    return Shop(
        instance.times,
        instance.family_setups or NO_SETUPS,
        first_setups=table("first_setups"),
        ready=table("ready"),
        release=table("release"),
        due=table("due", goal.needs_due),
        weights=table("weights"),
        counts_jobs=not goal.is_time,
        tolerance=lateness_tolerance(instance),
    )


@inlined
def setup_before(shop: Shop, machine: int, before: int, job: int) -> float:
    setup: float = 0.0
    if before == FIRST:
        setup = shop.first_setups[machine, job]
    elif len(shop.setups.family) > 0:
        setup = setup_between(shop.setups, machine, before, job)
    return setup


@inlined
def end_after(shop: Shop, machine: int, job: int, free: float, setup: float) -> float:
    """When a job ends. Unlike `job_end`, it rounds as `evaluate` does, which `ties.py` needs."""
    time, release = shop.times[job, machine], shop.release[job]
    end: float = release + time if free + setup < release else free + (setup + time)
    return end


@inlined
def lateness(shop: Shop, end: float, due: float) -> float:
    return end - due if end - shop.tolerance * end > due else 0.0


@inlined
def cost_at(shop: Shop, job: int, end: float) -> float:
    late = lateness(shop, end, shop.due[job])
    cost: float = shop.weights[job] * (1.0 if shop.counts_jobs and late > 0 else late)
    return cost
