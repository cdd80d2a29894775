"""An instance with its schedule, and the facts about them that the outputs of `solve` show."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from algorithms.solving import Result
from instances.bounds import simple_bound
from instances.formats.caveats import Caveat
from instances.formats.messages import counted
from instances.formats.result import Detail, Reading
from instances.instance import Floats, Instance
from instances.schedule import Schedule
from instances.timing import Slot, evaluate, lateness_of, timeline
from runner.planning.clock import Clock
from runner.planning.verdict import describe_quality, with_caveats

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
    """An instance with the result of a run on it, and what else its file says."""

    instance: Instance
    result: Result
    clock: Clock = Clock()  # noqa: RUF009
    caveats: Sequence[Caveat] = ()
    due: Floats | None = None
    details: Sequence[Detail] = ()  # the jobs' other columns
    compared: Schedule | None = None  # the planner's own plan

    @staticmethod
    def of(
        instance: Instance, reading: Reading, result: Result, compared: Schedule | None = None
    ) -> "Solution":
        clock, caveats = Clock(reading.unit, reading.calendar), list(reading.caveats.values())
        # A column with no heading is a running number or a stray remark.
        details = [detail for detail in reading.job_details if detail.line.label]
        return Solution(instance, result, clock, caveats, reading.due, details, compared)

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
        quality = describe_quality(makespan, bound, self.instance.whole)
        return f"Makespan {self.clock.amount(makespan)}, {with_caveats(quality, self.caveats)}"

    @cached_property
    def lateness(self) -> Floats | None:
        """How long after its due date each job ends, or `None` if there are no due dates."""
        schedule = self.result.schedule
        return None if self.due is None else lateness_of(self.instance, schedule, self.due)

    @property
    def late_jobs(self) -> list[int]:
        return [] if self.lateness is None else self.lateness.nonzero()[0].tolist()

    @cached_property
    def moved_jobs(self) -> int:
        """How many jobs are on another machine than in the plan that is compared."""
        pairs = zip(self.result.schedule, self.compared or self.result.schedule, strict=True)
        return sum(len(set(ours) - set(theirs)) for ours, theirs in pairs)

    @cached_property
    def remarks(self) -> list[str]:
        """Sentences on the clock times, the late jobs, and the plan that is compared."""
        clock, makespan, remarks = self.clock, self.result.makespan, []
        if clock.calendar:
            remarks.append(f"The plan runs from {clock.start(0)} to {clock.end(makespan)}.")
        if self.lateness is not None:
            late = self._describe_lateness(self.lateness)
            order = " The makespan comes first, and due dates second." * bool(self.late_jobs)
            remarks.append(f"{late[0].upper()}{late[1:]}.{order}")
        if self.compared is not None:
            remarks.append(self._describe_comparison(self.compared))
        return remarks

    def _describe_lateness(self, lateness: Floats) -> str:
        if not (count := int((lateness > 0).sum())):
            return "no job is late"
        total = self.clock.amount(float(lateness.sum()))
        return f"{counted(count, 'job')} {'is' if count == 1 else 'are'} late, by {total} in all"

    def _describe_comparison(self, plan: Schedule) -> str:
        theirs = evaluate(self.instance, plan)
        text = f"Your plan has a makespan of {self.clock.amount(theirs)}"
        if self.due is not None:
            text += f", and {self._describe_lateness(lateness_of(self.instance, plan, self.due))}"
        gain = theirs - self.result.makespan
        ours = f"is {self.clock.amount(gain)} shorter" if gain > 0 else "has the same makespan"
        moves = counted(self.moved_jobs, "job")
        return f"{text}. This one {ours}, and moves {moves} to another machine."

    def as_json(self) -> str:
        result, more = self.result, dict[str, float]()
        if self.lateness is not None:
            more |= {"late_jobs": len(self.late_jobs), "total_lateness": self.lateness.sum()}
        if self.compared is not None:
            theirs = evaluate(self.instance, self.compared)
            more |= {"compared_makespan": theirs, "moved_jobs": self.moved_jobs}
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
                "unit": self.clock.symbol,
                "caveats": list(map(str, self.caveats)),
                **more,
            }
        )
