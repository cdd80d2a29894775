"""An instance with its schedule: what every output of `solve` shows."""

import json
import math
from dataclasses import dataclass
from functools import cached_property

from algorithms.solving import Result
from instances.bounds import meets, simple_bound
from instances.instance import Instance
from instances.text import number
from instances.timing import Slot, timeline


@dataclass(frozen=True)
class Solution:
    instance: Instance
    result: Result

    @cached_property
    def slots(self) -> list[Slot]:
        return timeline(self.instance, self.result.schedule)

    @cached_property
    def loads(self) -> list[float]:
        ends = {slot.machine: slot.end for slot in self.slots}
        return [ends.get(machine, 0.0) for machine in range(self.instance.n_machines)]

    @cached_property
    def verdict(self) -> str:
        """For instance `Makespan 37, proven optimal`."""
        makespan, bound = self.result.makespan, self.result.lower_bound
        if bound is None:
            bound = simple_bound(self.instance)  # A rule proves no bound of its own.
        return f"Makespan {number(makespan)}, {quality(makespan, bound, self.instance.whole)}"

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


def quality(makespan: float, bound: float, whole: bool) -> str:
    if meets(bound, makespan, whole):
        return "proven optimal"
    if bound <= 0:
        return "not proven optimal"
    excess = 100 * (makespan - bound) / bound
    # Two digits, rounded up, so that "at most" stays true.
    places = max(0, 1 - math.floor(math.log10(excess)))
    shown = math.ceil(round(excess * 10**places, 9)) / 10**places
    return f"at most {shown:.{places}f}% above the optimum (lower bound {number(bound)})"
