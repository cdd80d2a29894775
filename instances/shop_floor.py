"""A real shop: an instance, with calendars, tools and an earlier plan that a plan must respect.

A plan is an *order*: a `Placement` of all the jobs, in which each starts as early as it can after
those before it. So the order also decides which machine gets a tool first. `time_job` is the one
definition of that, for the searches and for all that is printed.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from instances.grid import is_whole
from instances.hours import Hours, moment_of, worked_until
from instances.instance import Floats, Instance, Ints
from instances.schedule import Placement, Schedule, as_lists, by_machine
from instances.timing import (
    LATENESS_TOLERANCE,
    Slot,
    costs_at,
    lateness_at,
    lateness_tolerance,
    setups_before,
    timeline,
)

NONE = -1  # no tool, no running job, or a job that the earlier plan does not have


def time_job(
    hours: Hours,
    machine: int,
    free: float,
    worked: float,
    tool_free: float,
    release: float,
    setup: float,
    time: float,
) -> tuple[float, float, float]:
    """Time a job on a machine that is free from `free` on, and has then been open for `worked`.

    The setup waits for the tool, and the job for its release. Both pause while the machine is
    closed. Return the machine's open time at the job's start and at its end, and the end itself.
    """
    if tool_free > free:
        worked = max(worked, worked_until(hours, machine, tool_free))
    start, end = worked + setup, worked + (setup + time)
    released = worked_until(hours, machine, release) if release > free else 0.0
    if start < released:
        start, end = released, released + time
    return start, end, max(moment_of(hours, machine, end, False), free, tool_free, release)


class Timetable(NamedTuple):
    """A timed plan. The arrays have an entry for each job."""

    schedule: Schedule
    slots: list[Slot]  # machine by machine
    setup_starts: Floats
    ends: Floats
    value: float

    @property
    def makespan(self) -> float:
        return float(self.ends.max())


@dataclass(frozen=True)
class ShopFloor:
    instance: Instance
    hours: Hours
    tools: Ints  # the tool of each job
    mounted: Ints  # the tool on each machine at 0
    running: Ints  # the job that each machine has begun, which comes first
    planned: Ints  # each job's machine in the earlier plan, which may be one past the last
    most_moves: int
    due: Floats | None = None  # also if the objective does not count them

    @staticmethod
    def without_rules(instance: Instance, due: Floats | None = None) -> "ShopFloor":
        (n, m), hours = instance.times.shape, Hours.always(instance.n_machines)
        tools, mounted, running, planned = (np.full(size, NONE) for size in (n, m, m, n))
        return ShopFloor(instance, hours, tools, mounted, running, planned, n, due)

    @cached_property
    def has_delays(self) -> bool:
        """Whether a calendar or a tool can make a job end later than in the instance alone."""
        return bool(self.hours.has_pauses.any() or (self.tools != NONE).any())

    @property
    def limits_moves(self) -> bool:
        return self.most_moves < int(np.count_nonzero(self.planned != NONE))

    @cached_property
    def whole(self) -> bool:
        return self.instance.whole and is_whole(self.hours.moments)

    @cached_property
    def lateness_tolerance(self) -> float:
        is_rounded = self.hours.has_pauses.any() and not self.whole
        return LATENESS_TOLERANCE if is_rounded else lateness_tolerance(self.instance)

    def lateness(self, ends: Floats) -> Floats | None:
        """How long after its due date each job ends, or `None` if there are no due dates."""
        return None if self.due is None else lateness_at(ends, self.due, self.lateness_tolerance)

    def moved(self, order: Placement) -> Ints:
        """The jobs that are on another machine than in the earlier plan."""
        planned = self.planned[order.jobs]
        moved: Ints = order.jobs[(planned != NONE) & (planned != order.machines)]
        return moved

    @cached_property
    def forced_moves(self) -> int:
        """How many jobs of the earlier plan must move, since their machines cannot run them."""
        jobs = np.flatnonzero(self.planned != NONE)
        times = np.pad(self.instance.times, [(0, 0), (0, 1)], constant_values=np.inf)
        return int(np.isinf(times[jobs, self.planned[jobs]]).sum())

    def after(self, plan: Schedule) -> "ShopFloor":
        """The same shop with this as the earlier plan."""
        planned = np.zeros_like(self.planned)
        for machine, jobs in enumerate(plan):
            planned[jobs] = machine
        return replace(self, planned=planned)

    @cached_property
    def relaxation(self) -> Instance:
        """The instance without the rules. No plan of the shop is better than its optimum.

        No other job is first on a machine with a running job, so its first setup may be anything.
        It is made so long that overtaking the running job gains nothing.
        """
        instance = self.instance
        if (self.running == NONE).all():
            return instance
        first, jobs = instance.table_or_default("first_setups").copy(), np.arange(instance.n_jobs)
        for machine in np.flatnonzero(self.running != NONE):
            job, between = self.running[machine], instance.family_setups
            after = instance.times[job, machine] + (
                between.at(machine, job, jobs) if between else 0
            )
            first[machine] = first[machine, job] + after * (jobs != job)
        tables = instance.stored_tables | {"first_setups": first}
        return instance.with_tables(tables, objective=instance.objective)

    def order_of(self, schedule: Schedule, starts: Sequence[float] | None = None) -> Placement:
        """Take the jobs in the order of these starts, or else of their starts without rules.

        Running jobs come first. Jobs in a row that use one tool stay together, since their machine
        holds it. They come next if it is mounted.
        """
        if starts is None and (self.tools != NONE).any():
            starts = [slot.start for slot in sorted(timeline(self.instance, schedule))]
        rows, tools = [], self.tools.tolist()
        for machine, jobs in enumerate(schedule):
            running, latest = int(self.running[machine]), -math.inf
            if running != NONE:
                rows.append((0, latest, machine, [running]))
            others = (job for job in jobs if job != running)
            for count, (tool, group) in enumerate(
                groupby(others, lambda job: (tools[job], job * (tools[job] == NONE)))
            ):
                row = list(group)
                is_mounted = count == 0 and tool[0] == self.mounted[machine] != NONE
                latest = max(latest, starts[row[0]] if starts else 0.0)
                rows.append((1 if is_mounted else 2, latest, machine, row))
        rows.sort(key=lambda row: row[:2])
        pairs = [(job, machine) for _, _, machine, row in rows for job in row]
        return Placement(*np.array(pairs, dtype=np.int64).T.copy())

    def timetable(self, order: Placement) -> Timetable:
        instance, hours, grouped = self.instance, self.hours, by_machine(order)
        setups, setup_starts, starts, ends = np.zeros((4, instance.n_jobs))
        setups[grouped.jobs] = setups_before(instance, grouped)
        free = instance.table_or_default("ready").tolist()
        worked = [worked_until(hours, machine, ready) for machine, ready in enumerate(free)]
        tools_free = dict[int, float]()
        of_jobs = self.tools, instance.table_or_default("release"), setups
        columns = *order, *(column[order.jobs] for column in of_jobs), instance.times[order]
        for job, machine, tool, release, setup, time in zip(
            *(x.tolist() for x in columns), strict=True
        ):
            tool_free = 0.0 if tool == NONE else tools_free.get(tool, 0.0)
            start, worked[machine], end = time_job(
                hours, machine, free[machine], worked[machine], tool_free, release, setup, time
            )
            setup_starts[job] = min(moment_of(hours, machine, start - setup, True), end)
            starts[job] = min(moment_of(hours, machine, start, True), end)
            ends[job] = free[machine] = tools_free[tool] = end
        columns = *grouped, *(column[grouped.jobs] for column in (setups, starts, ends))
        slots = list(map(Slot._make, zip(*(x.tolist() for x in columns), strict=True)))
        value = float(ends.max())
        if instance.goal.is_sum:
            value = math.fsum(costs_at(instance, ends, self.lateness_tolerance).tolist())
        return Timetable(as_lists(order, instance.n_machines), slots, setup_starts, ends, value)
