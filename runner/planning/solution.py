"""An instance with its schedule, and the facts about them that the outputs of `solve` show."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from algorithms.solving import Result
from instances.bounds import Tolerance, simple_bound
from instances.formats.caveats import Caveat
from instances.formats.messages import counted
from instances.formats.result import Detail, Reading
from instances.instance import Floats, Instance
from instances.schedule import Schedule
from instances.timing import Slot, evaluate, lateness_of, makespan_of, timeline
from runner.planning.clock import Clock
from runner.planning.tools import tool_caveats
from runner.planning.verdict import describe_quality, short_number, with_caveats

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
    violations: Sequence[str] | None = None  # only of a schedule that was given to `evaluate`
    has_verdict: bool = True  # False if the result may lack what its run has proven

    @staticmethod
    def of(
        instance: Instance,
        reading: Reading,
        result: Result,
        compared: Schedule | None = None,
        violations: Sequence[str] | None = None,
    ) -> "Solution":
        clock, details = Clock(reading.unit, reading.calendar), reading.job_details
        slots = timeline(instance, result.schedule)
        caveats = [*reading.caveats, *tool_caveats(instance, slots, details)]
        return Solution(
            instance, result, clock, caveats, reading.due, details, compared, violations
        )

    @cached_property
    def slots(self) -> list[Slot]:
        return timeline(self.instance, self.result.schedule)

    @cached_property
    def delays(self) -> list[Delay]:
        """All the busy periods, waits and setups. Those of one machine are in order of time."""
        free = self.instance.table_or_default("ready").tolist()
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
        ready = self.instance.table_or_default("ready").tolist()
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
        return bool(self.instance.features & {"setups", "first_setups"})

    @cached_property
    def headline(self) -> str:
        """The value and its quality in words, such as `Makespan 37, proven optimal`."""
        value, bound = self.result.value, self.result.lower_bound
        if not self.has_verdict:
            return _capitalised(self._named(value))
        if bound is None:
            bound = simple_bound(self.instance)  # A rule proves no bound of its own.
        quality = describe_quality(value, bound, Tolerance.of(self.instance))
        return _capitalised(f"{self._named(value)}, {with_caveats(quality, self.caveats)}")

    def _amount(self, value: float) -> str:
        return self.clock.amount(value) if self.instance.goal.is_time else short_number(value)

    def _named(self, value: float) -> str:
        """Write a value of the objective, such as `total tardiness 40 min (weighted)`."""
        weighted = " (weighted)" * self._is_weighted
        return f"{self.instance.goal.label} {self._amount(value)}{weighted}"

    @property
    def _is_weighted(self) -> bool:
        return bool((self.instance.table_or_default("weights") != 1).any())

    @property
    def explanation(self) -> str:
        """Sentences that say what the numbers mean."""
        weights = '"Weighted" means that each job counts as many times as its weight. '
        return weights * self._is_weighted + self.clock.explanation

    @cached_property
    def lateness(self) -> Floats | None:
        """How long after its due date each job ends, or `None` if there are no due dates."""
        schedule = self.result.schedule
        return None if self.due is None else lateness_of(self.instance, schedule, self.due)

    @property
    def late_jobs(self) -> list[int]:
        return [] if self.lateness is None else self.lateness.nonzero()[0].tolist()

    @property
    def neglects_due(self) -> bool:
        """Whether jobs are late after a search whose objective does not count that."""
        return bool(self.late_jobs) and not self.instance.goal.needs_due and self.violations is None

    @cached_property
    def moved_jobs(self) -> int:
        """How many jobs are on another machine than in the plan that is compared."""
        pairs = zip(self.result.schedule, self.compared or self.result.schedule, strict=True)
        return sum(len(set(ours) - set(theirs)) for ours, theirs in pairs)

    @cached_property
    def remarks(self) -> list[str]:
        """Sentences on the clock times, the late jobs, and the plan that is compared."""
        clock, makespan, goal, remarks = self.clock, self.result.makespan, self.instance.goal, []
        if clock.calendar:
            remarks.append(f"The plan runs from {clock.start(0)} to {clock.end(makespan)}.")
        if self.lateness is not None:
            order = f" The {goal.label} comes first, and due dates second." * self.neglects_due
            remarks.append(_capitalised(f"{self._describe_lateness(self.lateness)}.{order}"))
        if goal.is_sum:
            remarks.append(f"The makespan is {clock.amount(makespan)}.")
        if self.compared is not None:
            remarks.append(self._describe_comparison(self.compared))
        return remarks

    def _describe_lateness(self, lateness: Floats) -> str:
        if not (count := int((lateness > 0).sum())):
            return "no job is late"
        total = self.clock.amount(float(lateness.sum()))
        return f"{counted(count, 'job')} {'is' if count == 1 else 'are'} late, by {total} in all"

    def _describe_comparison(self, plan: Schedule) -> str:
        theirs, is_sum = evaluate(self.instance, plan), self.instance.goal.is_sum
        makespan = self.clock.amount(makespan_of(self.instance, plan))
        text = f"Your plan has {f'{self._named(theirs)} and ' * is_sum}a makespan of {makespan}"
        if self.due is not None:
            text += f", and {self._describe_lateness(lateness_of(self.instance, plan, self.due))}"
        gain = theirs - self.result.value
        ours = f"has the same {self.instance.goal.label}"
        if not Tolerance.of(self.instance).meets(self.result.value, theirs):
            amount = self._amount(gain)
            ours = f"is better by {amount}" if is_sum else f"is {amount} shorter"
        moves = counted(self.moved_jobs, "job")
        return f"{text}. This one {ours}, and moves {moves} to another machine."

    def as_json(self) -> str:
        result, more = self.result, dict[str, object]()
        if self.lateness is not None:
            more |= {"late_jobs": len(self.late_jobs), "total_lateness": self.lateness.sum()}
        if self.compared is not None:
            more |= {
                "compared_makespan": makespan_of(self.instance, self.compared),
                "compared_value": evaluate(self.instance, self.compared),
                "moved_jobs": self.moved_jobs,
            }
        if self.violations is not None:
            more["violations"] = self.violations
        return json.dumps(
            {
                "objective": self.instance.objective,
                "value": result.value,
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


def unsearched(instance: Instance, schedule: Schedule) -> Result:
    """The result of a valid schedule that is given. Its bound is one that needs no search."""
    value, bound = evaluate(instance, schedule), simple_bound(instance)
    optimal, makespan = Tolerance.of(instance).meets(bound, value), makespan_of(instance, schedule)
    return Result(makespan, schedule, min(bound, value), optimal, "finished", 0.0, 0, None, value)


def _capitalised(text: str) -> str:
    return text[0].upper() + text[1:]
