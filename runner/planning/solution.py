"""An instance with its schedule, and the facts about them that the outputs of `solve` show."""

import json
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from algorithms.solving import Result
from instances.bounds import meets, simple_bound
from instances.instance import Instance
from instances.text import number
from instances.timing import Slot, timeline

# Why a machine is not processing a job: it is busy with earlier work until its ready time, it
# waits for a job's release date, or it is being set up.
Cause = Literal["busy", "wait", "setup"]
CAUSE_LABELS: dict[Cause, str] = {
    "setup": "setup",
    "busy": "machine busy",
    "wait": "wait for release",
}


class Delay(NamedTuple):
    """A period in which a machine cannot yet start its next job."""

    cause: Cause
    machine: int
    start: float
    end: float


class MachineTotals(NamedTuple):
    """How a machine spends its time. If it has jobs, `ready + load + wait` is its `end`."""

    ready: float
    load: float  # its processing times and setups
    wait: float
    end: float | None  # the end of its last job, or `None` if it has no job


@dataclass(frozen=True)
class Solution:
    """An instance with the result of a run on it."""

    instance: Instance
    result: Result

    @cached_property
    def slots(self) -> list[Slot]:
        return timeline(self.instance, self.result.schedule)

    @cached_property
    def delays(self) -> list[Delay]:
        """All the busy periods, waits and setups. Those of one machine are in order of time."""
        free = self.instance.table_or_zeros("ready").tolist()
        delays = [Delay("busy", machine, 0.0, ready) for machine, ready in enumerate(free) if ready]
        for _, machine, setup, start, end in self.slots:
            if start > free[machine] + setup:
                delays.append(Delay("wait", machine, free[machine], start - setup))
            if setup:
                delays.append(Delay("setup", machine, start - setup, start))
            free[machine] = end
        return delays

    @cached_property
    def causes(self) -> list[Cause]:
        """The causes of delay that occur in this schedule, in the order of a legend."""
        found = {delay.cause for delay in self.delays}
        return [cause for cause in CAUSE_LABELS if cause in found]

    @cached_property
    def totals(self) -> list[MachineTotals]:
        """The totals of each machine."""
        ready = self.instance.table_or_zeros("ready").tolist()
        loads, waits = [0.0] * len(ready), [0.0] * len(ready)
        ends: list[float | None] = [None] * len(ready)
        for slot in self.slots:
            loads[slot.machine] += slot.setup + self.instance.times.item(slot.job, slot.machine)
            ends[slot.machine] = slot.end
        for delay in self.delays:
            if delay.cause == "wait":
                waits[delay.machine] += delay.end - delay.start
        return list(map(MachineTotals, ready, loads, waits, ends))

    @property
    def total_names(self) -> list[str]:
        """The totals that are worth showing. With no ready time or release, the load is the end."""
        ready, release = self.instance.ready is not None, self.instance.release is not None
        shown = {"ready": ready, "load": True, "wait": release, "end": ready or release}
        return [name for name in MachineTotals._fields if shown[name]]

    @property
    def has_setups(self) -> bool:
        return self.instance.setups is not None or self.instance.first_setups is not None

    @cached_property
    def headline(self) -> str:
        """The makespan and its quality in words, such as `Makespan 37, proven optimal`."""
        makespan, bound = self.result.makespan, self.result.lower_bound
        if bound is None:
            bound = simple_bound(self.instance)  # A rule proves no bound of its own.
        return (
            f"Makespan {number(makespan)}, {describe_quality(makespan, bound, self.instance.whole)}"
        )

    def as_json(self) -> str:
        result = self.result
        return json.dumps(
            {
                "makespan": result.makespan,
                "lower_bound": result.lower_bound,
                "optimal": result.optimal,
                "schedule": result.schedule,
                "jobs": self.instance.jobs,
                "machines": self.instance.machines,
                "stop": result.stop,
                "seconds": result.seconds,
            }
        )


def describe_quality(makespan: float, bound: float, whole: bool) -> str:
    """Say how far above the optimum a makespan can be, given a lower bound."""
    if meets(bound, makespan, whole):
        return "proven optimal"
    if bound <= 0:
        return "not proven optimal"
    excess = 100 * (makespan - bound) / bound
    # Round up to two digits, so that "at most" stays true.
    places = max(0, 1 - math.floor(math.log10(excess)))
    shown = math.ceil(round(excess * 10**places, 9)) / 10**places
    return f"at most {shown:.{places}f}% above the optimum (lower bound {number(bound)})"
