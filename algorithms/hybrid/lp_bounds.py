"""The LP and counting bounds for an instance with any optional fields.

Both need only a time for each pair and an offset for each machine. Setups are charged to the times.
Ready times, first setups and release dates move the offsets.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from algorithms.hybrid.incumbent import Incumbent
from algorithms.hybrid.parts import Part
from algorithms.hybrid.relaxation import Relaxation, counting_bound, crowding_bounds, relax
from instances.instance import Floats, Instance, Ints

# With more matrix entries than this, a step of the counting bound or of the branch and bound would
# not fit in a generation.
MOST_ENTRIES_TO_PROVE = 500_000
# Each set of late jobs has this share of the jobs of the next larger one.
_SHRINK = 0.7


class Charged(NamedTuple):
    """A relaxation of an instance in which the order of the jobs does not matter.

    A machine that runs a set of jobs ends no earlier than the least `offsets` among them, plus the
    sum of their `times`. Both are jobs × machines, but `offsets` has only one row if all its rows
    would be equal.
    """

    times: Floats
    offsets: Floats


def bound_all_jobs(incumbent: Incumbent, charged: Charged) -> Generator[int, None, Relaxation]:
    """Claim the LP and counting bounds, and return the LP's solution."""
    return (yield from _bound(incumbent, charged, slice(None)))


def bound_late_jobs(incumbent: Incumbent, charged: Charged) -> Part:
    """Claim the bounds of sets of the jobs that are released last, the smallest set first."""
    latest_first = np.argsort(-incumbent.instance.table_or_default("release"), kind="stable")
    counts = [len(latest_first)]
    while counts[-1] > 1:
        counts.append(int(_SHRINK * counts[-1]))
    for count in reversed(counts[1:]):
        yield from _bound(incumbent, charged, latest_first[:count])


def without_setups(instance: Instance) -> Charged:
    """Leave out the setups between jobs. A job starts after its release and some first setup."""
    offsets = instance.table_or_default("ready")[None, :]
    if instance.first_setups is not None:
        offsets = offsets + _least_where_allowed(instance.first_setups.T, instance.times)
    if instance.release is not None:
        offsets = np.maximum(offsets, instance.release[:, None])
    return Charged(instance.times, offsets)


def with_shortest_setups(instance: Instance) -> Generator[int, None, Charged]:
    """Charge each job its shortest setup after another job, and take that off its offset.

    The jobs of a set run after the one that starts first, and each of them has at least its charge.
    """
    assert instance.family_setups
    times, charges = instance.times, np.zeros(instance.times.shape)
    for machine, runs in enumerate(np.isfinite(times).T):
        charges[:, machine] = runs * instance.family_setups.shortest_before(machine, runs)
        yield 20_000 + 4 * instance.family_setups.table[machine].size
    # A job is either the first of its machine, or it follows a first job and has its charge.
    first_setups = instance.table_or_default("first_setups").T
    starts = np.minimum(first_setups, (first_setups + times).min(axis=0) + charges)
    starts += instance.table_or_default("ready")
    starts = np.maximum(starts, instance.table_or_default("release")[:, None])
    return Charged(Instance(times + charges).times, starts - charges)


def _bound(
    incumbent: Incumbent, charged: Charged, jobs: slice | Ints
) -> Generator[int, None, Relaxation]:
    times, offsets = charged.times[jobs], charged.offsets
    times.flags.writeable = False  # A writeable array would need its own compiled kernel.
    offsets = _least_where_allowed(offsets[jobs], times) if len(offsets) > 1 else offsets[0]
    relaxation = yield from relax(times, offsets)
    incumbent.prove(relaxation.bound)
    if times.size <= MOST_ENTRIES_TO_PROVE:
        incumbent.prove(counting_bound(times, offsets))
        incumbent.prove(crowding_bounds(times, offsets).max())
    yield 0
    return relaxation


def _least_where_allowed(table: Floats, times: Floats) -> Floats:
    """Each machine's least entry among the jobs that it can run, or its highest if it has none."""
    least = table.min(axis=0, where=times < np.inf, initial=np.inf)
    finite: Floats = np.where(least < np.inf, least, table.max(axis=0))
    return finite
