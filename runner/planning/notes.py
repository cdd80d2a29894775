"""The words beside a plan's chart and tables: its late jobs, its marks and its lists."""

import re
from collections.abc import Sequence
from dataclasses import replace

from instances.formats.caveats import Caveat
from instances.formats.messages import quoted
from instances.text import printable
from instances.timing import Slot
from runner.planning.solution import Solution


def without_advice(solution: Solution) -> Solution:
    """Keep the caveats, but drop their options. Whoever reads a printed plan types no command."""
    names = dict(zip(solution.instance.machines, solution.machine_names, strict=True))

    def plain(text: str) -> str:
        for name in (name for name in names if name != names[name]):
            text = text.replace(quoted(name), quoted(names[name]))
        first, *rest = text.split(". ")
        first = first.replace(" --begin", " the start of this plan")
        return ". ".join([first, *(x for x in rest if not re.search(r" --[a-z]", x))])

    caveats = [Caveat(plain(x.finding), plain(x.assumption)) for x in solution.caveats]
    return replace(solution, caveats=caveats) if caveats else solution


def late_slots(solution: Solution) -> list[Slot]:
    """The late jobs, in the order of their due dates."""
    if (due := solution.due) is None:
        return []
    late = set(solution.late_jobs)
    return sorted((x for x in solution.slots if x.job in late), key=lambda x: (due[x.job], x.end))


def describe_late(solution: Solution, slot: Slot) -> str:
    job, machine = solution.instance.jobs[slot.job], solution.machine_names[slot.machine]
    late_by, due = solution.late_by(slot.job), solution.due_text(slot.job)
    return printable(f"{job} on {machine}: late by {late_by}, due {due}")


def change_of(solution: Solution, job: int) -> str:
    """Say that a job is already running, or from which machine it has moved."""
    if job in solution.moved:
        return f"moved from {solution.moved[job]}"
    return "running" * (job in solution.running)


def titled_lists(solution: Solution) -> list[tuple[str, list[str]]]:
    """The lists that are not empty, each with its length in its title."""
    holidays = [label.removeprefix("closed ") for _, label in sorted(solution.holidays)]
    lists = [*solution.lists, ("All machines closed", holidays)]
    return [(f"{title} ({len(x):,})", list(map(printable, x))) for title, x in lists if x]


def shortened(items: Sequence[str], most: int, total: int | None = None) -> list[str]:
    """Keep the first items, and count the rest. `total` is their number, if some are not given."""
    rest = (total or len(items)) - most
    return [*items[:most], *[f"and {rest:,} more"] * (rest > 0)]
