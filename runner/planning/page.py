"""Writes a schedule as one web page: a Gantt chart, and a list for each machine to print.

matplotlib's chart would not fit the width of a screen, or keep its axis in view while it scrolls.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from jinja2.utils import htmlsafe_json_dumps
from rich.cells import cell_len

from instances.formats.cells.values import as_text
from instances.formats.layout import Role
from instances.text import printable
from instances.timing import Slot
from runner.planning import notes
from runner.planning.chart import Bar, Chart, Piece, describe, lay_out
from runner.planning.labels import LINE
from runner.planning.solution import Solution
from runner.planning.tables import as_json
from runner.planning.templates import TEMPLATES
from runner.planning.verdict import short_number

# With more jobs than this, a chart has one bar for each machine.
_MOST_BARS = 3000
_MOST_EMBEDDED = 100_000
# Lengths are multiples of the smallest font size. The sheet is A4 without its margins.
_SHEET, _DESK = 62, 94
_NAMES, _WIDEST_CELL, _PADDING = 11, 14, 0.75
_SHORT = 11  # A cell that is no wider stays on one line.


class Column(NamedTuple):
    """A column of the machines' lists, with a cell for each job."""

    title: str
    cells: dict[int, str]
    style: str = ""


def write_page(solution: Solution, path: Path) -> None:
    instance, plan = solution.instance, None
    if instance.n_jobs <= _MOST_EMBEDDED:
        plan = htmlsafe_json_dumps(solution, as_json)
    solution = notes.without_advice(solution)
    slots_of: list[list[Slot]] = [[] for _ in instance.machines]
    for slot in solution.slots:
        slots_of[slot.machine].append(slot)
    names = min(_NAMES, 1 + max(_text_width(name) for name in solution.machine_names))
    # A chart with few jobs need not be wider than a sheet, and then scrolls less on a phone.
    screen = _DESK if max(map(len, slots_of)) > 5 else _SHEET - names
    charts = [
        lay_out(solution, screen, _text_width, scrolls=True),
        lay_out(solution, _SHEET - names, _text_width),
    ]
    if instance.n_jobs > _MOST_BARS:
        charts = list(map(_joined, charts))
    columns, n_printed = _with_details(solution, list(_own_columns(solution)))
    page = TEMPLATES.get_template("planning/page.html").render(
        solution=solution,
        instance=instance,
        clock=solution.clock,
        machines=list(map(printable, solution.machine_names)),
        slots_of=slots_of,
        on_screen=charts[0],
        in_print=charts[1],
        names_width=names,
        line=LINE,
        columns=columns,
        n_printed=n_printed,
        late=notes.late_slots(solution),
        lists=notes.titled_lists(solution),
        tooltip=partial(_tooltip, solution, charts[0].keys),
        unnamed=partial(_unnamed, solution),
        is_short=lambda text: _text_width(text) <= _SHORT,
        plan=plan,
    )
    path.write_text(page, encoding="utf-8")


def _text_width(text: str) -> float:
    return sum(map(_letter_width, text))


@cache
def _letter_width(letter: str) -> float:
    """The reader's font is not known, so these are the widths in a wide one, DejaVu Sans."""
    if cell_len(letter) != 1 or letter in "MWmw@%ЖШЩЮжшщю":
        return 1.02 * bool(cell_len(letter))
    return 0.41 if letter in " .,:;'-/()Ifijlrt" else 0.76 if letter.isupper() else 0.64


def _joined(chart: Chart) -> Chart:
    """Replace each machine's jobs and delays by one bar."""
    (band,) = chart.bands
    rows = []
    for row in band.rows:
        jobs = [piece for piece in row if piece.bar.job is not None]
        rows.append([piece for piece in row if piece.bar.kinds == ("busy",)])
        if jobs:
            bar = Bar(("job",), jobs[0].bar.machine, jobs[0].start, jobs[-1].end)
            rows[-1].append(Piece(bar, bar.start, bar.end, None))
    keys = {kind: words for kind, words in chart.keys.items() if kind in ("job", "busy", "holiday")}
    return chart._replace(bands=[band._replace(rows=rows)], keys=keys)


def _tooltip(solution: Solution, keys: dict[str, str], bar: Bar) -> str:
    clock, machine, job = solution.clock, solution.machine_names[bar.machine], bar.job
    name = bar.name or keys[bar.kinds[0]] if job is None else solution.instance.jobs[job]
    text = f"{name} on {machine}: {clock.start(bar.start)} to {clock.end(bar.end, bar.start)}"
    text += f" {clock.symbol}" if clock.symbol and not clock.calendar else ""
    if job is not None:
        late = f"late by {solution.late_by(job)}" * ("late" in bar.kinds)
        text = ", ".join(filter(None, [text, late, notes.change_of(solution, job)]))
    return printable(text)


def _unnamed(solution: Solution, chart: Chart) -> str:
    """The lists have every job, so a few are enough here."""
    return "; ".join(notes.shortened([describe(solution, bar) for bar in chart.unnamed], 12))


def _column(solution: Solution, title: str, cell: Callable[[Slot], str], style: str = "") -> Column:
    return Column(printable(title), {x.job: printable(cell(x)) for x in solution.slots}, style)


def _own_columns(solution: Solution) -> Iterator[Column]:
    clock, column = solution.clock, partial(_column, solution)
    unit = f" ({clock.symbol})" if clock.symbol else ""
    axis = "" if clock.calendar else unit

    def setup_start(slot: Slot) -> str:
        return clock.start(solution.setup_starts[slot.job]) if slot.setup else ""

    yield column("Job", lambda x: solution.instance.jobs[x.job])
    if solution.has_setups:
        if clock.calendar:
            yield column("Setup starts", setup_start, "figure")
        yield column(f"Setup{unit}", lambda x: short_number(x.setup), "figure")
    yield column(f"Start{axis}", lambda x: clock.start(x.start), "figure")
    yield column(f"End{axis}", lambda x: clock.end(x.end, x.start), "figure")
    if solution.late_jobs:
        yield column("Late by", lambda x: solution.late_by(x.job), "figure is-late")


def _with_details(solution: Solution, own: list[Column]) -> tuple[list[Column], int]:
    """Add the other columns, and count all that fit on a sheet. The rest go below each job.

    A browser would shrink every sheet to make room for one wide table.
    """
    column = partial(_column, solution)
    details = sorted(solution.details, key=lambda detail: detail.line.given is not Role.TOOL)
    others = [column(line.label, partial(_detail, cells)) for line, cells in details]
    if solution.moved or solution.running:
        others.insert(0, column("Change", lambda x: notes.change_of(solution, x.job), "is-changed"))
    columns = [*own, *others]
    return columns, sum(total <= _SHEET for total in accumulate(map(_width, columns)))


def _width(column: Column) -> float:
    """A long cell is wrapped anywhere, and a title only between its words."""
    cells = min(max(map(_text_width, set(column.cells.values()))), _WIDEST_CELL)
    return max([cells, *map(_text_width, column.title.split())]) + _PADDING


def _detail(cells: Sequence[str | float], slot: Slot) -> str:
    """Write an input's cell. A date needs no seconds."""
    return re.sub(r"^(\d{4}-\d\d-\d\d \d\d:\d\d):00$", r"\1", as_text(cells[slot.job]))
