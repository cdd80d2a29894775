"""Writes a schedule as a table with a row for each job, or as JSON."""

import csv
import json
import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from instances.formats.shop.progress import SETUP_AT_BESIDE_INPUT
from instances.text import number, spreadsheet_text
from runner.planning.changes import held_up
from runner.planning.solution import Solution

Value = str | float | date


def headings(solution: Solution) -> list[str]:
    """The schedule's own headings, and then those of the jobs' other columns."""
    titles = ["job", "machine", "start", "end"] + ["setup"] * solution.has_setups
    if solution.clock.calendar:
        is_taken = any(line.label == "setup_at" for line, _ in solution.details)
        setup_at = SETUP_AT_BESIDE_INPUT if is_taken else "setup_at"
        titles += [*[setup_at] * solution.has_setups, "start_at", "end_at"]
    titles += ["moved_from", "done_before"] * bool(solution.progress)
    titles += ["late"] * (solution.lateness is not None)
    for line, _ in solution.details:
        title = line.label
        while title.casefold() in map(str.casefold, titles):
            title += " (input)"
        titles.append(title)
    return titles


def rows(solution: Solution) -> Iterator[list[Value]]:
    """Yield the jobs machine by machine, in running order. A job's setup ends at its start."""
    instance, clock = solution.instance, solution.clock
    for job, machine, setup, start, end in solution.slots:
        row: list[Value] = [instance.jobs[job], instance.machines[machine], start, end]
        row += [setup] * solution.has_setups
        if clock.calendar:
            row += [clock.start_at(solution.setup_starts.item(job))] * solution.has_setups
            row += [clock.start_at(start), clock.end_at(end, start)]
        if solution.progress:
            done = solution.progress.done_before.item(job) if job in solution.running else ""
            row += [solution.moved.get(job, ""), done]
        if solution.lateness is not None:
            row.append(solution.lateness.item(job))
        yield row + [cells[job] for _, cells in solution.details]


def done_table(solution: Solution) -> tuple[list[str], list[list[Value]]]:
    """The headings and rows of the jobs that ended before this plan. The next one needs them."""
    done = solution.progress.done if solution.progress else []
    return list(done[0] if done else ()), [list(row.values()) for row in done]


def write_csv(solution: Solution, path: Path) -> list[str]:
    table = [list(map(_as_text, headings(solution)))]
    table += [list(map(_as_text, row)) for row in rows(solution)]
    is_ascii = all(cell.isascii() for row in table for cell in row)
    # Without a byte-order mark, Excel misreads every character that is not ASCII.
    with path.open("w", encoding="ascii" if is_ascii else "utf-8-sig", newline="") as file:
        csv.writer(file).writerows(table)
    forgets = (
        "a CSV has no place for the jobs that are done. For the next --replan, delete "
        "them from your table, or keep this plan as .xlsx or .json too"
    )
    return [forgets] if solution.progress and solution.progress.done else []


def _as_text(value: Value) -> str:
    if isinstance(value, str):
        return value if re.fullmatch(r"-\d+([.,]\d+)?", value) else spreadsheet_text(value)
    return value.isoformat() if isinstance(value, date) else number(value)


def as_json(solution: Solution) -> str:
    result, instance, clock = solution.result, solution.instance, solution.clock
    content: dict[str, object] = {
        "objective": instance.objective,
        "value": result.value,
        "makespan": result.makespan,
        "lower_bound": result.lower_bound,
        "optimal": result.optimal,
        "schedule": result.schedule,
        "jobs": instance.jobs,
        "machines": instance.machines,
        "stop": result.stop,
        "seconds": result.seconds,
        "unit": clock.symbol,
        "caveats": list(map(str, solution.caveats)),
    }
    if solution.lateness is not None:
        content |= {"late_jobs": len(solution.late_jobs), "total_lateness": solution.lateness.sum()}
    if plan := solution.compared:
        content |= {"compared_makespan": plan.makespan, "compared_value": plan.value}
    if plan or solution.progress:
        content["moved_jobs"] = len(solution.moved)
    if solution.violations is not None:
        content |= {"violations": solution.violations, "held_up": list(held_up(solution))}
    if clock.calendar:
        content["end_at"] = clock.end_at(result.makespan)
    if clock.calendar or solution.tools:  # `schedule` alone does not say when its jobs run.
        titles = headings(solution)
        content["table"] = [dict(zip(titles, row, strict=True)) for row in rows(solution)]
    if solution.progress:
        content["done"] = solution.progress.done
    return json.dumps(content, default=_as_text)


def write_json(solution: Solution, path: Path) -> None:
    path.write_text(as_json(solution) + "\n", encoding="ascii")
