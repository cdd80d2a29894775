"""Writes a schedule as one web page: a Gantt chart, and a list for each machine to print.

matplotlib's chart would not fit the width of a screen, or keep its axis in view while it scrolls.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from rich.cells import cell_len

from instances.formats.cells.values import as_text
from instances.text import printable
from instances.timing import Slot
from runner.planning.solution import CAUSE_LABELS, Delay, Solution
from runner.planning.templates import TEMPLATES

# With more jobs than this, a chart has one bar for each machine.
_MOST_BARS = 3000
# Lengths are in pixels. The chart is at least `_PRINTED` wide, and scrolls if it does not fit.
_PRINTED, _WIDEST = 600, 12_000
_LETTER, _LINE, _LOW_ROW, _HIGH_ROW = 6.6, 12, 34, 92


class Bar(NamedTuple):
    """A job or a delay in the chart. Its place is in percent of the chart's width."""

    kind: str
    left: float
    width: float
    job: int | None = None
    label: str = ""
    is_upright: bool = False  # whether the label reads from bottom to top
    fits_in_print: bool = True
    tooltip: str = ""


class Chart(NamedTuple):
    width: int  # the least width on a screen
    row: int  # the height of a machine's row
    bars: list[list[Bar]]
    ticks: list[tuple[float, str]]
    printed_ticks: list[tuple[float, str]]


def write_page(solution: Solution, path: Path) -> None:
    slots_of: list[list[Slot]] = [[] for _ in solution.instance.machines]
    for slot in solution.slots:
        slots_of[slot.machine].append(slot)
    page = TEMPLATES.get_template("planning/page.html").render(
        solution=solution,
        instance=solution.instance,
        clock=solution.clock,
        slots_of=slots_of,
        chart=_chart(solution, slots_of),
        cause_labels=CAUSE_LABELS,
        cell_text=_cell_text,
    )
    path.write_text(page, encoding="utf-8")


def _cell_text(cell: str | float) -> str:
    """Write an input's cell. A date needs no seconds."""
    return re.sub(r"^(\d{4}-\d\d-\d\d \d\d:\d\d):00$", r"\1", as_text(cell))


def _chart(solution: Solution, slots_of: list[list[Slot]]) -> Chart:
    """Make the chart wide enough for nearly all names, and high enough for upright ones."""
    horizon = solution.result.makespan or 1.0
    is_crowded = len(solution.slots) > _MOST_BARS
    shares = np.array([slot.end - slot.start for slot in solution.slots]) / horizon
    narrow = float(np.quantile(shares[shares > 0], 0.1)) if shares.any() else 1.0
    busiest = max(map(len, slots_of))
    width = (
        _PRINTED
        if is_crowded
        else int(min(max(_LINE / narrow, _PRINTED), 60 * busiest + _PRINTED, _WIDEST))
    )
    names = np.array([_text_width(solution.instance.jobs[slot.job]) for slot in solution.slots])
    upright = 0 if is_crowded else names[names > shares * _PRINTED].max(initial=0)
    row = int(min(max(upright + 8, _LOW_ROW), _HIGH_ROW))
    bars: list[list[Bar]] = [[] for _ in slots_of]
    for delay in solution.delays:
        if delay.cause == "busy" or not is_crowded:
            bars[delay.machine].append(_delay_bar(solution, delay, horizon))
    for own, slots in zip(bars, slots_of, strict=True):
        if is_crowded and slots:
            own.append(Bar("job", *_place(slots[0].start, slots[-1].end, horizon)))
        elif slots:
            own += _job_bars(solution, slots, horizon, width, row)
    gap = 125 if solution.clock.calendar else 70
    ticks = [
        [(100 * at / horizon, label) for at, label in solution.clock.ticks(0, horizon, most)]
        for most in (width // gap, _PRINTED // gap)
    ]
    return Chart(width, row, bars, *ticks)


def _place(start: float, end: float, horizon: float) -> tuple[float, float]:
    return round(100 * start / horizon, 4), round(100 * (min(end, horizon) - start) / horizon, 4)


def _text_width(text: str) -> float:
    return _LETTER * cell_len(printable(text)) + 4


def _delay_bar(solution: Solution, delay: Delay, horizon: float) -> Bar:
    machine, clock = solution.instance.machines[delay.machine], solution.clock
    tooltip = f"{machine}: {CAUSE_LABELS[delay.cause]} until {clock.end(delay.end)}"
    return Bar(delay.cause, *_place(delay.start, delay.end, horizon), tooltip=printable(tooltip))


def _job_bars(
    solution: Solution, slots: list[Slot], horizon: float, width: int, row: int
) -> Iterator[Bar]:
    instance, clock = solution.instance, solution.clock
    for position, (job, machine, _, start, end) in enumerate(slots):
        name, share = instance.jobs[job], (end - start) / horizon
        tooltip = f"{name} on {instance.machines[machine]}: "
        tooltip += f"{clock.start(start)} to {clock.end(end, start)}"
        tooltip += f" {clock.symbol}" if clock.symbol and not clock.calendar else ""
        kind = "job odd" if position % 2 else "job"
        if solution.lateness is not None and solution.lateness[job]:
            kind, tooltip = "job late", f"{tooltip}, {clock.amount(solution.lateness[job])} late"
        # A name is shown whole or not at all, since a part of J12 would read as J1.
        length = _text_width(name)
        is_upright = length > share * _PRINTED and length <= row - 4
        needed = _LINE - 2 if is_upright else length
        label = printable(name) if needed <= share * width else ""
        place = _place(start, end, horizon)
        yield Bar(
            kind, *place, job, label, is_upright, needed <= share * _PRINTED, printable(tooltip)
        )
