"""List how a plan differs from an earlier one, or from the times that its planner has written."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from instances.timing import Slot

if TYPE_CHECKING:
    from runner.planning.solution import Solution

_MINUTE = timedelta(minutes=1)


def lists_of(solution: "Solution") -> list[tuple[str, list[str]]]:
    """Give each list that is not empty, with its title."""
    jobs, machines, clock = solution.instance.jobs, solution.machine_names, solution.clock
    running = [
        f"{jobs[x.job]} on {machines[x.machine]}, until {clock.end(x.end, x.start)}"
        for x in solution.slots
        if x.job in solution.running
    ]
    moved = [
        f"{jobs[x.job]} from {solution.moved[x.job]} to {machines[x.machine]}"
        for x in solution.slots
        if x.job in solution.moved
    ]
    lists = {"Moved": moved, "Cannot start as written": list(held_up(solution))}
    if progress := solution.progress:
        done = [str(row["job"]) for row in progress.done]
        changes = {"New": progress.new, "Removed": progress.removed}
        lists = {"Taken as done": done, "Taken as running": running, **changes, **lists}
    return [(title, entries) for title, entries in lists.items() if entries]


def held_up(solution: "Solution") -> Iterator[str]:
    """Say which jobs of an evaluated plan break a rule as they are written, and so start later."""
    if solution.violations is None:
        return
    for slot in sorted(solution.slots, key=lambda slot: slot.start):
        if slot.job not in solution.running and (reason := _reason(solution, slot)):
            job, machine = solution.instance.jobs[slot.job], solution.machine_names[slot.machine]
            yield f"{job} on {machine} starts at {solution.clock.start(slot.start)}: {reason}"


def _reason(solution: "Solution", slot: Slot) -> str:
    clock, cause = solution.clock, solution.waits.get(slot.job)
    written = solution.written_starts.get(slot.job)
    if isinstance(written, datetime):
        if not clock.calendar or clock.start_at(slot.start) < written + _MINUTE:
            return ""
        before, after = (
            clock.calendar.working_time(x, slot.machine) for x in (written, written + _MINUTE)
        )
        if before == after:
            return f"the machine is closed at {written:%a %H:%M}"
    elif written is not None and slot.start <= written * (1 + 1e-9):
        return ""
    if cause == "tool" and solution.tools:
        return f"{solution.tools[slot.job]} is on another machine until then"
    if written is None:
        return ""
    return "it is not released earlier" if cause else "the machine is not free and set up earlier"
