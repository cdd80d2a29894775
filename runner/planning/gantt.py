"""Draws the Gantt chart. A long schedule is wrapped into bands, so that names stay readable."""

import io
import math
import textwrap
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.textpath import text_to_path

from instances.errors import InputError
from instances.instance import Instance
from instances.schedule import as_lists, place
from instances.text import printable
from instances.timing import Slot
from runner.planning.clock import Clock
from runner.planning.figure import NotebookFigure
from runner.planning.fonts import fonts_for, plain_style
from runner.planning.solution import CAUSE_LABELS, Cause, Delay, Solution, unsearched

# With more jobs than this, a chart shows no names of jobs.
MOST_NAMED = 2000

# Lengths are in points.
_WIDTH, _TOP, _AXIS, _RIGHT, _LINE = 800, 52, 34, 20, 13
_TALLEST, _LARGEST_PNG = 3200, 12_000
_FONT_SIZES = (9, 7)
_NARROWEST_NAMED = 7
_BAR = 0.84  # the share of a row's height that a job's bar takes
_SHADES = ("#a9cbe8", "#d2e4f4")
_LATE = "#8f1d16"  # It is dark, so that it stands out in grey too.
_INK, _MAKESPAN = "#1c2733", "#b3261e"
_SETTINGS = {"font.size": _FONT_SIZES[0], "text.color": _INK, "hatch.linewidth": 0.5}
# The delays differ in layout as well as in colour. A setup is a low bar, a busy period is a hatched
# bar of full height, and a wait is a dotted line.
_SETUP: dict[str, Any] = {"facecolor": "#d9822b", "linewidth": 0}
_BUSY: dict[str, Any] = {
    "facecolor": "#f1f3f5",
    "edgecolor": "#8894a0",
    "hatch": "////",
    "linewidth": 0.4,
}
_WAIT: dict[str, Any] = {"color": "#55626f", "linestyle": ":", "linewidth": 1.4}

TextWidth = Callable[[str], float]


class BandLayout(NamedTuple):
    """How the time axis is wrapped. Each band has a row for every machine."""

    bands: int
    span: float  # the time that one band covers
    row: float  # the height of a machine's row


def gantt(instance: Instance, schedule: Any) -> Figure:
    """Draw a schedule as it is: each machine's jobs in order, or each job's machine.

    It may be the `schedule` of a stored run or of a `Result`, or that row or `Result` itself.
    """
    if not isinstance(instance, Instance):
        raise InputError("gantt needs an Instance first, such as runner.instance(DIR, run_id)")
    if isinstance(schedule, Mapping):
        schedule = schedule.get("schedule", schedule)
    if (schedule := getattr(schedule, "schedule", schedule)) is None:
        raise InputError("the schedule is None; choose a run that has offered a schedule")
    lists = as_lists(place(instance, schedule), instance.n_machines)
    solution = Solution(instance, unsearched(instance, lists), due=instance.due, has_verdict=False)
    with _style(solution):
        return draw(solution)


@contextmanager
def _style(solution: Solution) -> Iterator[set[str]]:
    """Draw with fonts for the solution's names. Give the characters that no font has."""
    instance = solution.instance
    names = (instance.name, *instance.jobs[:MOST_NAMED], *instance.machines, *_header(solution))
    families, missing = fonts_for(printable("".join(names)))
    with plain_style(
        {"font.family": [*families, "sans-serif"], "text.parse_math": False} | _SETTINGS
    ):
        yield missing


def write_chart(solution: Solution, path: Path) -> list[str]:
    content = io.BytesIO()  # matplotlib would hide a full disk in another error.
    with _style(solution) as missing:
        figure = draw(solution)
        dpi = min(160, _LARGEST_PNG / figure.get_figheight())
        figure.savefig(content, format=path.suffix[1:], dpi=dpi)
    path.write_bytes(content.getvalue())
    sample = "".join(sorted(missing)[:10])
    warning = f"no installed font has {sample}; install one, such as Noto, or write .html or .svg"
    return [warning] if missing and path.suffix != ".svg" else []


def _header(solution: Solution) -> list[str]:
    """The lines between the title and the chart."""
    caveats = [f"Caveat: {caveat}" for caveat in solution.caveats]
    facts = " ".join([*solution.remarks, solution.explanation])
    texts = [solution.headline, *caveats, printable(facts)]
    return [line for text in texts for line in textwrap.wrap(text, 150, break_on_hyphens=False)]


def draw(solution: Solution) -> Figure:
    instance, measure = solution.instance, _measurer()
    machines = [_shortened(printable(name), 170, measure) for name in instance.machines]
    layout, late = _band_layout(solution, measure), set(solution.late_jobs)
    left = max(map(measure, machines)) + 20
    band = layout.row * instance.n_machines
    footnote = _footnote(solution, layout, measure)
    width = left + _WIDTH + _RIGHT
    header = _header(solution)
    top = _TOP + _LINE * (len(header) - 1)
    height = top + layout.bands * (band + _AXIS) + _LINE * len(footnote)
    figure = NotebookFigure(figsize=(width / 72, height / 72))
    title = _shortened(printable(instance.name), _WIDTH / 3, measure)
    figure.text(left / width, 1 - 22 / height, title, size=13)
    for index, line in enumerate(header):
        figure.text(left / width, 1 - (39 + _LINE * index) / height, line)
    for index in range(layout.bands):
        bottom = height - top - band - index * (band + _AXIS)
        axes = figure.add_axes((left / width, bottom / height, _WIDTH / width, band / height))
        start, end = index * layout.span, (index + 1) * layout.span
        slots = [s for s in solution.slots if s.end >= start and s.start - s.setup < end]
        _draw_axes(axes, machines, start, end, layout.row, solution.clock)
        delays = [delay for delay in solution.delays if delay.end > start and delay.start < end]
        _draw_delays(axes, delays)
        _draw_jobs(axes, slots, late)
        _label_busy_periods(axes, delays, layout, measure, solution.clock)
        if instance.n_jobs <= MOST_NAMED:
            _label_jobs(axes, slots, instance.jobs, late, layout, measure)
    for index, line in enumerate(reversed(footnote)):
        figure.text(left / width, (8 + _LINE * index) / height, line)
    figure.axes[-1].axvline(solution.result.makespan, color=_MAKESPAN, linewidth=1.2)
    if solution.causes or late:
        jobs = [Patch(color=_SHADES[0], label="job"), Patch(color=_LATE, label="late job")]
        keys = [*jobs[: 1 + bool(late)], *map(_legend_key, solution.causes)]
        corner = (1 - _RIGHT / width, 1 - 4 / height)
        figure.legend(handles=keys, ncols=len(keys), frameon=False, bbox_to_anchor=corner)
    return figure


def _legend_key(cause: Cause) -> Patch | Line2D:
    if cause == "busy":
        return Patch(label=CAUSE_LABELS[cause], **_BUSY)
    # A setup's key is lower than a job's, as its bar is.
    low_bar = {"color": _SETUP["facecolor"], "linewidth": 3, "solid_capstyle": "butt"}
    return Line2D([], [], label=CAUSE_LABELS[cause], **(_WAIT if cause == "wait" else low_bar))


def _measurer() -> TextWidth:
    """Make a function that gives the width of a text at the larger font size."""
    font = FontProperties(size=_FONT_SIZES[0])
    advance = cache(lambda c: text_to_path.get_text_width_height_descent(f"|{c}|", font, False)[0])
    return lambda text: sum(advance(character) - advance("") for character in text[:400])


def _band_layout(solution: Solution, measure: TextWidth) -> BandLayout:
    """Choose the fewest bands in which nearly every bar has room for its name, even if rotated."""
    instance = solution.instance
    horizon = 1.004 * (solution.result.makespan or 1.0)
    if instance.n_jobs > MOST_NAMED:
        return BandLayout(1, horizon, min(24, _TALLEST / instance.n_machines))
    widths = np.array([slot.end - slot.start for slot in solution.slots]) * _WIDTH / horizon
    names = np.array([measure(instance.jobs[slot.job]) for slot in solution.slots])
    names *= _FONT_SIZES[1] / _FONT_SIZES[0]
    rotated = names[names + 4 > widths]
    row = min(max(34, (rotated.max(initial=0) + 7) / _BAR), 100)
    row = min(row, _TALLEST / instance.n_machines)
    narrow = float(np.quantile(widths[widths > 0], 0.02)) if widths.any() else _WIDTH
    room = int(_TALLEST / (row * instance.n_machines + _AXIS))
    busiest = max(map(len, solution.result.schedule))
    bands = max(1, min(math.ceil(_NARROWEST_NAMED / narrow), room, math.ceil(busiest / 15)))
    return BandLayout(bands, horizon / bands, row)


def _footnote(solution: Solution, layout: BandLayout, measure: TextWidth) -> list[str]:
    """Write the lines that name the jobs whose bars are too narrow for a name."""
    instance, lines = solution.instance, ["Too short to name:"]
    if instance.n_jobs > MOST_NAMED:
        return []
    for slot in solution.slots:
        cut = min(max(slot.end // layout.span * layout.span, slot.start), slot.end)
        if max(cut - slot.start, slot.end - cut) * _WIDTH / layout.span < _NARROWEST_NAMED:
            names = instance.jobs[slot.job], instance.machines[slot.machine]
            job, machine = (_shortened(printable(name), 200, measure) for name in names)
            entry = f" {job} ({machine}, at {solution.clock.start(slot.start)});"
            if measure(lines[-1]) + measure(entry) > _WIDTH:
                lines.append("")
            lines[-1] = (lines[-1] + entry).lstrip()
    return [*lines[:-1], lines[-1][:-1]] if lines[-1].endswith(";") else []


def _draw_axes(
    axes: Axes, machines: list[str], start: float, end: float, row: float, clock: Clock
) -> None:
    step = math.ceil(11 / row)
    axes.set_yticks(range(0, len(machines), step), machines[::step])
    axes.set(xlim=(start, end), ylim=(len(machines) - 0.5, -0.5), axisbelow=True)
    ticks = clock.ticks(start, end, 7 if clock.calendar else 10)
    axes.set_xticks([at for at, _ in ticks], [label for _, label in ticks])
    axes.tick_params(axis="y", length=0, pad=6)
    axes.tick_params(labelcolor=_INK, color="#8894a0")
    axes.grid(axis="x", color="#e6eaee")
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color("#8894a0")


def _box(machine: int, start: float, end: float, height: float) -> list[tuple[float, float]]:
    top, bottom = machine - height / 2, machine + height / 2
    return [(start, top), (end, top), (end, bottom), (start, bottom)]


def _draw_delays(axes: Axes, delays: list[Delay]) -> None:
    first, last = axes.get_xlim()

    def spans(cause: Cause) -> list[tuple[int, float, float]]:
        # A ready time can be far beyond the makespan, so each period is cut to the band.
        own = (delay for delay in delays if delay.cause == cause)
        return [(delay.machine, max(delay.start, first), min(delay.end, last)) for delay in own]

    crowded = len(delays) > MOST_NAMED
    if busy := [_box(*span, _BAR) for span in spans("busy")]:
        axes.add_collection(PolyCollection(busy, **_BUSY))
    if setups := [_box(*span, _BAR / 2) for span in spans("setup")]:
        axes.add_collection(PolyCollection(setups, rasterized=crowded, **_SETUP))
    if waits := [[(start, machine), (end, machine)] for machine, start, end in spans("wait")]:
        axes.add_collection(LineCollection(waits, rasterized=crowded, zorder=1, **_WAIT))


def _label_busy_periods(
    axes: Axes, delays: list[Delay], layout: BandLayout, measure: TextWidth, clock: Clock
) -> None:
    """Write the ready time in each busy period that has room for it."""
    first, last = axes.get_xlim()
    background = {"facecolor": _BUSY["facecolor"], "linewidth": 0, "pad": 1.5}
    for delay in delays:
        if delay.cause == "busy" and layout.row > _LINE:
            text, end = f"busy until {clock.end(delay.end)}", min(delay.end, last)
            if measure(text) + 16 <= (end - first) * _WIDTH / layout.span:
                middle = (first + end) / 2, delay.machine
                axes.text(*middle, text, ha="center", va="center", bbox=background)


def _draw_jobs(axes: Axes, slots: list[Slot], late: set[int]) -> None:
    crowded = len(slots) > MOST_NAMED
    jobs = PolyCollection(
        [_box(slot.machine, slot.start, slot.end, _BAR) for slot in slots],
        facecolors=[_LATE if x.job in late else _SHADES[k % 2] for k, x in enumerate(slots)]
        if late
        else _SHADES,
        edgecolors="#5f87aa",
        linewidths=0 if crowded else 0.4,
        antialiaseds=not crowded,
        rasterized=crowded,
    )
    axes.add_collection(jobs)


def _label_jobs(
    axes: Axes,
    slots: list[Slot],
    jobs: tuple[str, ...],
    late: set[int],
    layout: BandLayout,
    measure: TextWidth,
) -> None:
    first, last = axes.get_xlim()
    for slot in slots:
        start, end = max(slot.start, first), min(slot.end, last)
        width = (end - start) * _WIDTH / layout.span
        if fit := _fit(printable(jobs[slot.job]), width, layout.row * _BAR, measure):
            text, size, angle = fit
            middle = (start + end) / 2, slot.machine
            ink = "white" if slot.job in late else _INK
            axes.text(*middle, text, size=size, rotation=angle, ha="center", va="center", color=ink)


def _fit(name: str, width: float, height: float, measure: TextWidth) -> tuple[str, int, int] | None:
    """Choose the text, size and angle of a name in a bar, or give `None` if it has no room."""
    if min(width, height) < _NARROWEST_NAMED:
        return None
    for size in _FONT_SIZES:
        if measure(name) * size / _FONT_SIZES[0] + 4 <= width:
            return name, size, 0
    room = (max(width, height) - 4) * _FONT_SIZES[0] / _FONT_SIZES[1]
    return _shortened(name, room, measure), _FONT_SIZES[1], 0 if width > height else 90


def _shortened(text: str, width: float, measure: TextWidth) -> str:
    """Shorten a text to this width. Its middle is removed, since names often differ at the end."""
    shown, keep = text, min(len(text), 200)
    while keep > 1 and (measure(shown) > width or len(shown) > 200):
        keep -= 1
        shown = text[: keep // 2] + "…" + text[keep // 2 - keep :]
    return shown
