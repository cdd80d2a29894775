"""Draws the Gantt chart with matplotlib, as one picture or on the sheets of a PDF."""

import io
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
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
from runner.planning.chart import MOST_NAMED, Band, Chart, Piece, describe, lay_out
from runner.planning.figure import NotebookFigure
from runner.planning.fonts import fonts_for, plain_style
from runner.planning.labels import LINE, Measure, wrapped
from runner.planning.notes import describe_late, late_slots, shortened, titled_lists, without_advice
from runner.planning.solution import Solution, unsearched

# Lengths are in points. A sheet is A4, turned on its side.
_WIDTH, _SHEET, _MARGIN, _LEGEND, _AXIS, _WIDEST_NAME = 842, 595, 24, 28, 34, 130
_FONT, _TALLEST, _LARGEST_PNG = 8, 3200, 12_000
_MOST_LISTED, _MOST_NAME_LINES = 40, 12
_INK, _GREY = "#1c2733", "#8894a0"
_SETTINGS = {"font.size": _FONT, "text.color": _INK, "hatch.linewidth": 0.5}
# The kinds differ in shape or darkness as well as in colour, so that a grey print shows them too.
_BOXES: dict[str, dict[str, Any]] = {
    "busy": {"facecolor": "#f1f3f5", "edgecolor": _GREY, "hatch": "////", "linewidth": 0.4},
    "setup": {"facecolor": "#d9822b", "linewidth": 0},
    "held": {"facecolor": "#e3efd9", "edgecolor": "#5c8043", "linewidth": 0.4},
    "job": {"edgecolor": "#5f87aa", "linewidth": 0.4},
    "moved": {"facecolor": "none", "edgecolor": "black", "linewidth": 1.8},
    "running": {"facecolor": "none", "edgecolor": "black", "linewidth": 1.4, "linestyle": "--"},
    "closed": {"facecolor": "#55626f59", "linewidth": 0},
}
_FILLS = {"job": "#a9cbe8", "odd": "#d2e4f4", "late": "#8f1d16"}
_LINES: dict[str, dict[str, Any]] = {
    "wait": {"color": "#55626f", "linestyle": ":", "linewidth": 1.4},
    "tool": {"color": "#3f6b22", "linestyle": "-", "linewidth": 1.4},
    "holiday": {"color": "#6a3d9a", "linestyle": "--", "linewidth": 1.4},
}


class Block(NamedTuple):
    """A part of the picture. It draws itself on a figure, at a distance from the top."""

    height: float
    draw: Callable[[Figure, float], object]


class Frame(NamedTuple):
    """The place and the machines of one pair of axes."""

    left: float
    height: float
    machines: range
    names: dict[int, str]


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
    names = [solution.title, *solution.instance.jobs[:MOST_NAMED], *solution.machine_names]
    names += [*(solution.tools or ())[:MOST_NAMED], *_header(solution), *_footer(solution)]
    families, missing = fonts_for(printable("".join(names)))
    with plain_style(
        {"font.family": [*families, "sans-serif"], "text.parse_math": False} | _SETTINGS
    ):
        yield missing


def write_chart(solution: Solution, path: Path) -> list[str]:
    content = io.BytesIO()  # matplotlib would hide a full disk in another error.
    solution = without_advice(solution)
    with _style(solution) as missing:
        if path.suffix.lower() == ".pdf":
            with PdfPages(content) as pdf:
                for sheet in _sheets(solution):
                    pdf.savefig(sheet, dpi=160)
        else:
            figure = draw(solution)
            dpi = min(160, _LARGEST_PNG / figure.get_figheight())
            figure.savefig(content, format=path.suffix[1:], dpi=dpi)
    path.write_bytes(content.getvalue())
    sample = "".join(sorted(missing)[:10])
    warning = f"no installed font has {sample}; install one, such as Noto, or write .html or .svg"
    return [warning] if missing and path.suffix != ".svg" else []


def draw(solution: Solution) -> Figure:
    blocks = list(_blocks(solution, math.inf))
    return _figure(blocks, sum(block.height for block in blocks) + 2 * _MARGIN)


def _sheets(solution: Solution) -> Iterator[Figure]:
    """Fill one sheet after another, since a printer would shrink a single long one."""
    room, blocks = _SHEET - 2 * _MARGIN, list[Block]()
    for block in _blocks(solution, room):
        if blocks and sum(x.height for x in blocks) + block.height > room:
            yield _figure(blocks, _SHEET)
            blocks = []
        blocks.append(block)
    yield _figure(blocks, _SHEET)


def _figure(blocks: list[Block], height: float) -> Figure:
    figure, top = NotebookFigure(figsize=(_WIDTH / 72, height / 72)), float(_MARGIN)
    for block in blocks:
        block.draw(figure, top)
        top += block.height
    return figure


def _header(solution: Solution) -> list[str]:
    caveats = [f"Caveat: {caveat}" for caveat in solution.caveats]
    facts = " ".join([*solution.remarks, solution.explanation])
    return [solution.headline, *caveats, printable(facts)]


def _footer(solution: Solution) -> list[str]:
    slots = late_slots(solution)
    late = [describe_late(solution, slot) for slot in slots[:_MOST_LISTED]]
    lists = [(f"Late ({len(slots):,})", shortened(late, _MOST_LISTED, len(slots)))]
    lists += [(title, shortened(items, _MOST_LISTED)) for title, items in titled_lists(solution)]
    return [f"{title}: {'; '.join(items)}" for title, items in lists if items]


def _blocks(solution: Solution, room: float) -> Iterator[Block]:
    """Yield the parts from top to bottom. A band that is higher than `room` is split."""
    measure = _measurer()
    names = [
        wrapped(printable(name), _WIDEST_NAME / _FONT, measure)[:_MOST_NAME_LINES]
        for name in solution.machine_names
    ]
    left = _MARGIN + 6 + _FONT * max((measure(x) for lines in names for x in lines), default=0)
    header = [
        *_paragraphs([printable(solution.title)], 13, measure),
        *_paragraphs(_header(solution), 9, measure),
    ]
    # The first band must fit below the header, unless that fills most of a sheet.
    room = max(room - sum(block.height for block in header) - _LEGEND, room / 2) - _AXIS
    chart = lay_out(solution, (_WIDTH - left - _MARGIN) / _FONT, measure, sheet=room / _FONT)
    row = _FONT * max(chart.row, LINE * max(map(len, names)) + 0.5)
    is_squeezed = solution.instance.n_jobs > MOST_NAMED and row * len(names) > _TALLEST
    step = 1 + int(row * len(names) / _TALLEST) * is_squeezed  # Every so many machines are named.
    yield from header
    yield Block(_LEGEND if len(chart.keys) > 1 else 6, partial(_draw_legend, chart.keys))
    parts = math.ceil(len(names) / int(max(1, min(room * step / row, len(names)))))
    most = math.ceil(len(names) / parts)
    for band in chart.bands:
        for first in range(0, len(names), most):
            machines = range(len(names))[first : first + most]
            height = len(machines) * row / step
            shown = {machine: "\n".join(names[machine]) for machine in machines[::step]}
            frame = Frame(left, height, machines, shown)
            yield Block(height + _AXIS, partial(_draw_band, solution, chart, band, frame, measure))
    unnamed = "; ".join(describe(solution, bar) for bar in chart.unnamed)
    footer = [*[f"No room for a name: {unnamed}"] * bool(unnamed), *_footer(solution)]
    yield from _paragraphs(footer, _FONT, measure)


def _measurer() -> Measure:
    font = FontProperties(size=100)
    advance = cache(lambda c: text_to_path.get_text_width_height_descent(f"|{c}|", font, False)[0])
    return lambda text: (sum(map(advance, text)) - len(text) * advance("")) / 100


def _paragraphs(texts: Sequence[str], size: int, measure: Measure) -> Iterator[Block]:
    def write(line: str, figure: Figure, top: float) -> None:
        figure.text(*_point(figure, _MARGIN, top + size), line, size=size)

    for text in texts:
        # The letters of a small picture are a little wider than measured.
        for line in wrapped(text, 0.97 * (_WIDTH - 2 * _MARGIN) / size, measure):
            yield Block(1.45 * size, partial(write, line))


def _point(figure: Figure, left: float, top: float) -> tuple[float, float]:
    return left / _WIDTH, 1 - top / (72 * figure.get_figheight())


def _draw_legend(keys: dict[str, str], figure: Figure, top: float) -> None:
    if len(keys) > 1:
        # A setup's key is lower than a job's, as its bar is.
        lines = _LINES | {"setup": {"color": _BOXES["setup"]["facecolor"], "linewidth": 3}}
        boxes = _BOXES | {kind: {"color": fill} for kind, fill in _FILLS.items()}
        handles = [
            Line2D([], [], **lines[kind]) if kind in lines else Patch(**boxes[kind])
            for kind in keys
        ]
        figure.legend(
            handles,
            keys.values(),
            ncols=len(keys),
            loc="upper left",
            bbox_to_anchor=_point(figure, _MARGIN - _FONT, top),
            frameon=False,
            handlelength=1.5,
            handletextpad=0.4,
            columnspacing=1,
        )


def _draw_band(
    solution: Solution,
    chart: Chart,
    band: Band,
    frame: Frame,
    measure: Measure,
    figure: Figure,
    top: float,
) -> None:
    size = _FONT * chart.width / _WIDTH, frame.height / (72 * figure.get_figheight())
    axes = figure.add_axes((*_point(figure, frame.left, top + frame.height), *size))
    axes.set_yticks([machine + 0.5 for machine in frame.names], frame.names.values())
    labels = [
        f"{tick.label}\n{tick.day}" if solution.clock.calendar else tick.label
        for tick in band.ticks
    ]
    axes.set_xticks([tick.at for tick in band.ticks], labels, ha="left", linespacing=1.2)
    axes.set(xlim=band[:2], ylim=(frame.machines.stop, frame.machines.start), axisbelow=True)
    axes.tick_params(axis="y", length=0, pad=6)
    axes.tick_params(labelcolor=_INK, color=_GREY)
    axes.grid(axis="x", color="#e6eaee")
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(_GREY)
    pieces = [piece for machine in frame.machines for piece in band.rows[machine]]
    _draw_bars(axes, chart, pieces)
    for at, text, _ in band.holidays:
        axes.axvline(at, zorder=3, **_LINES["holiday"])
        axes.text(at, frame.machines.start, text, va="bottom", color=_LINES["holiday"]["color"])
    for piece in pieces:
        bar, label = piece.bar, piece.label
        middle = (piece.start + piece.end) / 2, sum(_top_and_bottom(chart, piece)) / 2
        write = partial(axes.text, *middle, ha="center", va="center", linespacing=1)
        if label:
            ink = "white" if "late" in bar.kinds else _INK
            write("\n".join(label.lines), rotation=90 * label.is_upright, color=ink)
        elif bar.kinds == ("busy",) and len(frame.names) == len(frame.machines):
            text = f"busy until {solution.clock.end(bar.end)}"
            if (measure(text) + 2) / chart.width <= (piece.end - piece.start) / (band[1] - band[0]):
                write(text, bbox={"facecolor": _BOXES["busy"]["facecolor"], "lw": 0, "pad": 1.5})


def _top_and_bottom(chart: Chart, piece: Piece) -> tuple[float, float]:
    top, height = chart.extent(piece.bar.kinds[0])
    return piece.bar.machine + top / chart.row, piece.bar.machine + (top + height) / chart.row


def _draw_bars(axes: Axes, chart: Chart, pieces: list[Piece]) -> None:
    shapes: dict[str, list[Any]] = {kind: [] for kind in [*_LINES, *_BOXES]}
    for piece in pieces:
        (top, bottom), start, end = _top_and_bottom(chart, piece), piece.start, piece.end
        for kind in piece.bar.kinds:
            if kind in _LINES:
                shapes[kind].append([(start, (top + bottom) / 2), (end, (top + bottom) / 2)])
            elif kind in _BOXES:
                shapes[kind].append([(start, top), (end, top), (end, bottom), (start, bottom)])
    jobs = [piece.bar.kinds for piece in pieces if piece.bar.job is not None]
    fills = [[_FILLS[kind] for kind in kinds if kind in _FILLS][-1] for kinds in jobs]
    boxes = _BOXES | {"job": _BOXES["job"] | {"facecolor": fills}}
    is_crowded = len(jobs) > MOST_NAMED
    plain = {"rasterized": True, "antialiased": False, "linewidth": 0} if is_crowded else {}
    for kind, own in shapes.items():
        if own and kind in _LINES:
            axes.add_collection(LineCollection(own, rasterized=is_crowded, **_LINES[kind]))
        elif own:
            axes.add_collection(PolyCollection(own, zorder=2, **boxes[kind] | plain))
