"""Lays out a Gantt chart, for matplotlib and for the page. Lengths are multiples of the font size.

A long schedule is wrapped into bands, so that names stay readable. Each band has a row for every
machine. A row has a lane for the jobs, and below it one for their tools, if they have any.
"""

import math
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from instances.instance import Floats
from instances.text import printable
from runner.planning.clock import Tick
from runner.planning.labels import Label, Measure, labels_of
from runner.planning.solution import CAUSE_LABELS, Solution

# With more jobs than this, a chart shows no names of jobs, and no tools.
MOST_NAMED = 2000
GAP = 0.6  # between two rows

KEYS = {
    "job": "job",
    "late": "late job",
    "moved": "moved job",
    "running": "already running",
    "held": "tool in use",
    **{str(cause): words for cause, words in CAUSE_LABELS.items()},
    "holiday": "all closed",
}
_JOB_HEIGHTS, _TOOL_HEIGHTS = np.arange(2.5, 13.1, 0.5), np.arange(1.5, 7.1, 0.5)
_TALLEST, _AXIS, _MOST_BANDS = 400, 4, 25
_HOUR = 3.5  # the room for a label such as `06:00`
# A chart may be this much higher, if that gives room for one more name.
_WORTH_OF_A_NAME = 15


class Bar(NamedTuple):
    """A period on one machine. Its first kind is a cause of delay, `job` or `held` for a tool."""

    kinds: tuple[str, ...]
    machine: int
    start: float
    end: float
    job: int | None = None
    name: str = ""


class Piece(NamedTuple):
    """The part of a bar that lies in one band."""

    bar: Bar
    start: float
    end: float
    label: Label | None


class Band(NamedTuple):
    start: float
    end: float
    ticks: list[Tick]
    holidays: list[Tick]
    rows: list[list[Piece]]  # for each machine, in the order of drawing


class Chart(NamedTuple):
    width: float
    job_lane: float
    tool_lane: float
    bands: list[Band]
    unnamed: list[Bar]  # the jobs and tools that have no room for their names
    keys: dict[str, str]  # the legend's words for each kind that occurs

    @property
    def row(self) -> float:
        return self.job_lane + self.tool_lane + GAP

    def extent(self, kind: str) -> tuple[float, float]:
        """The top and the height of a kind of bar in its row."""
        return {
            "closed": (0, self.row),
            "held": (GAP / 2 + self.job_lane, self.tool_lane),
            "setup": (GAP / 2 + 0.3 * self.job_lane, 0.4 * self.job_lane),
        }.get(kind, (GAP / 2, self.job_lane))


def lay_out(
    solution: Solution,
    width: float,
    measure: Measure,
    scrolls: bool = False,
    sheet: float = math.inf,
) -> Chart:
    """A chart that scrolls has one band, which is a multiple of `width` wide.

    Bands that are no higher than `sheet` are preferred.
    """
    horizon = solution.result.makespan or 1.0
    jobs, tools = list(_job_bars(solution)), list(tool_bars(solution))
    named = [*jobs, *tools] if len(jobs) <= MOST_NAMED else []
    labels = {bar: labels_of(bar.name, measure) for bar in named}
    count, *lanes = _best_size(solution, labels, width, scrolls, sheet)
    width, count = (width * count, 1) if scrolls else (width, count)
    span = horizon / count
    bands = [
        Band(
            start,
            start + span,
            solution.clock.ticks(start, start + span, width / _HOUR),
            list(_holidays(solution, start, start + span, span / width, measure)),
            [[] for _ in solution.instance.machines],
        )
        for start in (index * span for index in range(count))
    ]
    delays, closed = (
        [Bar((x.cause,), x.machine, x.start, x.end) for x in periods if x.start < horizon]
        for periods in (solution.delays, solution.closed)
    )
    bars, unnamed = [*delays, *jobs, *tools, *closed], dict.fromkeys(named)
    for bar in bars:
        height = lanes[bar.kinds == ("held",)]
        first = min(int(bar.start / span), count - 1)
        for band in bands[first : max(first + 1, math.ceil(min(bar.end, horizon) / span))]:
            start, end = max(bar.start, band.start), min(bar.end, band.end)
            room = (end - start) * width / span
            fitting = (x for x in labels.get(bar, ()) if x.width <= room and x.height <= height)
            if label := next(fitting, None):
                unnamed.pop(bar, None)
            band.rows[bar.machine].append(Piece(bar, start, end, label))
    kinds = {kind for bar in bars for kind in bar.kinds} | {"holiday" for x in bands if x.holidays}
    keys = {kind: words for kind, words in KEYS.items() if kind in kinds}
    return Chart(width, lanes[0], lanes[1], bands, list(unnamed), keys)


def _holidays(
    solution: Solution, start: float, end: float, scale: float, measure: Measure
) -> Iterator[Tick]:
    """A label that has no room is left out. The list below the chart has them all."""
    own = sorted(x for x in solution.holidays if start <= x[0] < end)
    for (at, label), (following, _) in pairwise([*own, (end, "")]):
        yield Tick(at, label * (at + scale * (measure(label) + 1) <= following))


def _job_bars(solution: Solution) -> Iterator[Bar]:
    marked = {"late": set(solution.late_jobs), "moved": solution.moved, "running": solution.running}
    names = solution.instance.jobs
    for index, (job, machine, _, start, end) in enumerate(solution.slots):
        kinds = ("job", *["odd"] * (index % 2), *(x for x in marked if job in marked[x]))
        name = printable(names[job]) if len(names) <= MOST_NAMED else ""
        yield Bar(kinds, machine, start, end, job, name)


def tool_bars(solution: Solution) -> Iterator[Bar]:
    """A machine holds a tool from a job's setup to the end of the last job in a row with it.

    It holds a mounted one from 0.
    """
    if (tools := solution.tools) is not None and len(tools) <= MOST_NAMED:
        for (machine, tool), run in groupby(solution.slots, lambda x: (x.machine, tools[x.job])):
            slots = list(run)
            if tool:
                job, floor = slots[0].job, solution.floor
                is_first = job == solution.result.schedule[machine][0]
                is_mounted = is_first and floor.mounted[machine] == floor.tools[job]
                start = 0.0 if is_mounted else float(solution.setup_starts[job])
                yield Bar(("held",), machine, start, slots[-1].end, name=printable(tool))


def _best_size(
    solution: Solution, labels: dict[Bar, list[Label]], width: float, scrolls: bool, sheet: float
) -> tuple[int, float, float]:
    """Choose the number of bands and the heights of both lanes, for a low chart with many names."""
    machines, horizon = solution.instance.n_machines, solution.result.makespan or 1.0
    jobs, tools = (
        _sizes({bar: own for bar, own in labels.items() if bar.kinds[0] == kind})
        for kind in ("job", "held")
    )
    tool_heights = _TOOL_HEIGHTS if len(tools[0]) else np.zeros(1)
    band = machines * (_JOB_HEIGHTS[:, None] + tool_heights + GAP)

    def unnamed(count: int, heights: Floats, starts: Floats, ends: Floats, needs: Floats) -> Floats:
        """Count the bars that have no room for their names, at each height of their lane."""
        span = horizon / count
        cuts = starts if scrolls else np.clip(ends // span * span, starts, ends)
        room = np.maximum(cuts - starts, ends - cuts) * width / span
        lowest = np.where(needs[..., 0] <= room[:, None], needs[..., 1], np.inf).min(axis=1)
        return np.asarray((lowest[:, None] > heights).sum(axis=0))

    busiest = max(map(len, solution.result.schedule))
    costs = []
    for count in range(1, 1 + (min(math.ceil(busiest / 5), _MOST_BANDS) if labels else 1)):
        lost = unnamed(count, _JOB_HEIGHTS, *jobs)[:, None] + unnamed(count, tool_heights, *tools)
        cost = (count * (band + _AXIS) + _WORTH_OF_A_NAME * lost) * np.where(band > sheet, 2, 1)
        costs.append(np.where((count > 1) & (count * band > _TALLEST), np.inf, cost))
    more, job_lane, tool_lane = np.unravel_index(np.argmin(costs), np.shape(costs))
    return 1 + int(more), _JOB_HEIGHTS.item(job_lane), tool_heights.item(tool_lane)


def _sizes(labels: dict[Bar, list[Label]]) -> tuple[Floats, Floats, Floats]:
    """The bars' starts and ends, and an array of bars × labels × (width, height)."""
    needs = np.full((len(labels), 1 + max(map(len, labels.values()), default=0), 2), np.inf)
    for row, own in zip(needs, labels.values(), strict=True):
        row[: len(own)] = np.reshape([(x.width, x.height) for x in own], (-1, 2))
    return np.array([x.start for x in labels]), np.array([x.end for x in labels]), needs


def describe(solution: Solution, bar: Bar) -> str:
    """Say where and when a job or a tool is, for one whose name does not fit its bar."""
    machine = printable(solution.machine_names[bar.machine])
    return f"{bar.name} ({machine}, at {solution.clock.start(bar.start)})"
