"""An instance with its schedule, and the facts about them that the outputs of `solve` show."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from algorithms.floor.first_plans import ShopResult, timed
from algorithms.solving import Result
from instances.bounds import Tolerance, simple_bound
from instances.formats.caveats import Caveat
from instances.formats.guess.units import without_unit
from instances.formats.messages import counted
from instances.formats.result import Detail
from instances.formats.shop.record import Progress, ShopReading
from instances.hours import moment_of, worked_until
from instances.instance import Floats, Instance
from instances.schedule import Placement, Schedule, place
from instances.shop_floor import NONE, ShopFloor, Timetable
from instances.timing import Slot
from runner.planning.changes import lists_of
from runner.planning.clock import Clock
from runner.planning.tools import tool_caveats
from runner.planning.verdict import describe_quality, short_number, with_caveats

# Why a machine is not processing a job: it is busy with earlier work until its ready time, it
# waits for a job's release date or for a tool, it is being set up, or it is closed.
Cause = Literal["busy", "wait", "tool", "setup", "closed"]
CAUSE_LABELS: dict[Cause, str] = {
    "setup": "setup",
    "busy": "machine busy",
    "wait": "wait for release",
    "tool": "wait for tool",
    "closed": "machine closed",
}
_MOST_CLOSED = 2000  # A machine that closes more often than this is shown as open afterwards.


class Delay(NamedTuple):
    """A period in which a machine cannot yet start its next job."""

    cause: Cause
    machine: int
    start: float
    end: float


class MachineTotals(NamedTuple):
    """How a machine spends its time. Its `end` is `ready + load + wait`, and any closed time."""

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
    compared: Timetable | None = None  # the planner's own plan
    violations: Sequence[str] | None = None  # only of a schedule that was given to `evaluate`
    has_verdict: bool = True  # False if the result may lack what its run has proven
    shop: ShopReading | None = None
    written_starts: Mapping[int, float | datetime] = field(default_factory=dict)  # for `evaluate`

    @staticmethod
    def of(
        shop: ShopReading,
        result: Result,
        compared: Placement | None = None,
        violations: Sequence[str] | None = None,
        written_starts: Mapping[int, float | datetime] | None = None,
    ) -> "Solution":
        floor, reading = shop.floor, shop.reading
        solution = Solution(
            floor.instance,
            result,
            Clock(reading.unit, reading.calendar),
            caveats := list(reading.caveats),
            floor.due,
            shop.details,
            compared and floor.timetable(compared),
            violations,
            shop=shop,
            written_starts=written_starts or {},
        )
        caveats += tool_caveats(shop, lambda: solution._timetable)
        return solution

    @cached_property
    def floor(self) -> ShopFloor:
        return self.shop.floor if self.shop else ShopFloor.without_rules(self.instance, self.due)

    @cached_property
    def _order(self) -> Placement:
        if isinstance(self.result, ShopResult):
            return self.result.order
        return place(self.instance, self.result.schedule)

    @cached_property
    def _timetable(self) -> Timetable:
        return self.floor.timetable(self._order)

    @property
    def slots(self) -> list[Slot]:
        return self._timetable.slots

    @property
    def setup_starts(self) -> Floats:
        return self._timetable.setup_starts

    @property
    def title(self) -> str:
        """The file's name, and that of the sheet if the workbook has several."""
        sheet = self.shop.reading.sheet if self.shop else ""
        return ", ".join(filter(None, [self.instance.name, sheet]))

    @property
    def machine_names(self) -> Sequence[str]:
        """The names as a person should read them, which is without a unit such as `(h)`."""
        return self.shop.machine_names if self.shop else self.instance.machines

    @property
    def tools(self) -> Sequence[str] | None:
        return self.shop.tools if self.shop else None

    @property
    def progress(self) -> Progress | None:
        return self.shop.progress if self.shop else None

    @cached_property
    def running(self) -> Collection[int]:
        return {*self.floor.running.tolist()} - {NONE}

    @cached_property
    def moved(self) -> dict[int, str]:
        """The jobs that are on another machine than in the earlier plan, with that machine."""
        jobs = self.floor.moved(self._order).tolist()
        if self.progress:
            return {job: without_unit(self.progress.machines[job]) for job in jobs}
        return {job: self.machine_names[self.floor.planned[job]] for job in jobs}

    @cached_property
    def lists(self) -> list[tuple[str, list[str]]]:
        return lists_of(self)

    @cached_property
    def _waits(self) -> dict[int, tuple[Delay, float]]:
        """The wait before each job that has one, with the time for which its machine is open."""
        hours, release = self.floor.hours, self.instance.table_or_default("release")
        free, waits = self.instance.table_or_default("ready").tolist(), {}
        can_wait = self.tools or self.instance.release is not None
        for job, machine, _, start, end in self.slots if can_wait else ():
            moments = free[machine], self.setup_starts.item(job), start, release.item(job)
            since, until, begun, released = (worked_until(hours, machine, x) for x in moments)
            noise = max(hours.margin, 1e-15 * start)
            if until > since + noise:
                cause: Cause = "tool" if begun > released + noise else "wait"
                waits[job] = Delay(cause, machine, *moments[:2]), until - since
            free[machine] = end
        return waits

    @cached_property
    def waits(self) -> dict[int, Cause]:
        return {job: delay.cause for job, (delay, _) in self._waits.items()}

    @cached_property
    def delays(self) -> list[Delay]:
        """All the busy periods, waits and setups. Those of one machine are in order of time."""
        ready = self.instance.table_or_default("ready").tolist()
        delays = [Delay("busy", machine, 0.0, end) for machine, end in enumerate(ready) if end]
        for job, machine, setup, start, _ in self.slots:
            if job in self._waits:
                delays.append(self._waits[job][0])
            if setup:
                delays.append(Delay("setup", machine, self.setup_starts.item(job), start))
        return delays

    @cached_property
    def closed(self) -> list[Delay]:
        """The times in which a machine is closed while others work. Its job pauses in them."""
        hours, makespan, closed = self.floor.hours, self.result.makespan, []
        for machine in np.flatnonzero(hours.has_pauses).tolist():
            worked, weekly = np.asarray(hours.worked[machine]), hours.weekly[machine]
            pauses = np.unique(worked[:-1][np.diff(worked) == 0])
            # The last week repeats. Two pauses that meet at its end give the same work.
            weeks = np.arange(1, min(makespan / hours.week + 2, _MOST_CLOSED))
            later = np.add.outer(
                weeks * weekly, pauses[pauses >= worked[-1] - weekly - hours.margin]
            )
            pauses = np.sort(np.append(pauses, later))
            pauses = pauses[(np.diff(pauses, prepend=-np.inf) > hours.margin) & (pauses >= 0)]
            for work in pauses[:_MOST_CLOSED].tolist():
                start, end = (float(moment_of(hours, machine, work, x)) for x in (False, True))
                if start < makespan and end > 0:
                    closed.append(Delay("closed", machine, max(start, 0.0), min(end, makespan)))
        return closed

    @cached_property
    def holidays(self) -> list[tuple[float, str]]:
        """The place and a label of each time that is stated as closed for all the machines."""
        if not (calendar := self.clock.calendar):
            return []
        found, end = [], self.clock.end_at(self.result.makespan)
        for machine, first, last in calendar.closures:
            if machine is None and calendar.begin < last and first < end:
                days = dict.fromkeys([_day_and_time(first), _day_and_time(last, is_end=True)])
                at = max(calendar.working_time(first), 0) / self.clock.seconds_per_unit
                found.append((at, "closed " + " to ".join(days)))
        return found

    @cached_property
    def causes(self) -> list[Cause]:
        """The causes of delay that occur in this schedule, in the order of a legend."""
        found = {delay.cause for delay in [*self.delays, *self.closed]}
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
        for delay, length in self._waits.values():
            waits[delay.machine] += length
        return list(map(MachineTotals, ready, loads, waits, ends))

    @property
    def total_names(self) -> list[str]:
        """The totals that are worth showing. If nothing delays a job, the load is the end."""
        ready = self.instance.ready is not None
        waits = self.instance.release is not None or bool(self.tools)
        shown = {"ready": ready, "load": True, "wait": waits}
        shown["end"] = ready or waits or self.floor.has_delays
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
        return None if self.due is None else self.floor.lateness(self._timetable.ends)

    def _due_at(self, job: int) -> datetime:
        assert self.due is not None and self.shop is not None
        at, due = self.shop.due_at.get(job), self.due.item(job)
        calendar, seconds = self.clock.calendar, due * self.clock.seconds_per_unit
        is_stated = at and calendar and calendar.working_time(at) <= seconds + 1
        return at if at and is_stated else self.clock.end_at(due)

    def due_text(self, job: int) -> str:
        if self.due is None or self.due[job] == np.inf:
            return ""
        if not (self.clock.calendar and self.shop):
            return self.clock.amount(self.due.item(job))
        return _day_and_time(self._due_at(job), is_end=True)

    def late_by(self, job: int) -> str:
        """Write how late a job is: in days and hours of the calendar, if there is one."""
        if self.lateness is None or not self.lateness[job]:
            return ""
        if not (self.clock.calendar and self.shop):
            return self.clock.amount(self.lateness.item(job))
        late = self.clock.end_at(self._timetable.ends.item(job)) - self._due_at(job)
        hours, minutes = divmod(max(-(-late // timedelta(minutes=1)), 1), 60)
        parts = {"d": hours // 24, "h": hours % 24, "min": minutes * (hours < 24)}
        return " ".join(f"{count} {unit}" for unit, count in parts.items() if count)

    @property
    def late_jobs(self) -> list[int]:
        return [] if self.lateness is None else self.lateness.nonzero()[0].tolist()

    @property
    def neglects_due(self) -> bool:
        """Whether jobs are late after a search whose objective does not count that."""
        return bool(self.late_jobs) and not self.instance.goal.needs_due and self.violations is None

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
        if progress := self.progress:
            done, moved = counted(len(progress.done), "job"), counted(len(self.moved), "job")
            remarks.append(
                f"The earlier plan has {done} done and {len(self.running)} running. "
                f"This one moves {moved} to another machine."
            )
        return remarks

    def _describe_lateness(self, lateness: Floats) -> str:
        if not (count := int((lateness > 0).sum())):
            return "no job is late"
        total = self.clock.amount(float(lateness.sum()))
        total += " of working time" * bool(self.clock.calendar and self.clock.calendar.has_pauses)
        return f"{counted(count, 'job')} {'is' if count == 1 else 'are'} late, by {total} in all"

    def _describe_comparison(self, plan: Timetable) -> str:
        clock, is_sum = self.clock, self.instance.goal.is_sum
        text = f"Your plan has {f'{self._named(plan.value)} and ' * is_sum}a makespan of "
        text += clock.amount(plan.makespan)
        text += f", until {clock.end(plan.makespan)}" if clock.calendar else ""
        if (lateness := self.floor.lateness(plan.ends)) is not None:
            text += f", and {self._describe_lateness(lateness)}"
        ours = f"has the same {self.instance.goal.label}"
        if not Tolerance.of(self.instance).meets(self.result.value, plan.value):
            amount = self._amount(plan.value - self.result.value)
            ours = f"is better by {amount}" if is_sum else f"is {amount} shorter"
        moves = counted(len(self.moved), "job")
        return f"{text}. This one {ours}, and moves {moves} to another machine."


def unsearched(instance: Instance, schedule: Schedule) -> Result:
    """The result of a valid schedule that is given, with no shop's rules."""
    return timed(ShopFloor.without_rules(instance), place(instance, schedule))


def _day_and_time(moment: datetime, is_end: bool = False) -> str:
    """Midnight is written as the day that it begins, or as the one that it ends."""
    is_midnight = moment.hour == moment.minute == 0 and moment > datetime.min
    day = moment - timedelta(days=is_midnight and is_end)
    return f"{day:%a} {day.day} {day:%b}" + f" {moment:%H:%M}" * (not is_midnight)


def _capitalised(text: str) -> str:
    return text[0].upper() + text[1:]
