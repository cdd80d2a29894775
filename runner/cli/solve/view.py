"""Shows a solution in the terminal: its value, each machine's jobs, and a Gantt chart."""

from collections.abc import Iterator, Mapping
from itertools import chain, cycle, groupby

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.text import Text

from algorithms.solving import Result
from instances.objectives import TARDINESS
from instances.text import printable
from instances.timing import Slot
from runner.planning.chart import KEYS, Bar, tool_bars
from runner.planning.notes import describe_late, late_slots, shortened, titled_lists
from runner.planning.solution import Delay, Solution
from runner.planning.verdict import short_number

_MOST_LISTED, _MOST_IN_A_LIST = 2000, 12
_SHADES = ("color(153)", "color(111)")
_COLOURS = {"setup": "color(214)", "tool": "color(71)", "held": "color(71)"}
_GREY = "color(245)"
# Each kind of period has its own symbol, so the chart can be read without colour. Jobs have two,
# which they take in turn.
_SYMBOLS = {
    "job": "█▓",
    "setup": "░",
    "busy": "/",
    "wait": "·",
    "tool": "~",
    "closed": "x",
    "held": "└─",
}
_ASCII_SYMBOLS = _SYMBOLS | {"job": "#=", "setup": ".", "wait": "-", "held": "|_"}


def show(solution: Solution, origin: str) -> None:
    console = Console(highlight=False, soft_wrap=True)
    result = solution.result
    style = "bold yellow" if solution.caveats else "bold green" if result.optimal else "bold"
    console.print(Text(f"\n{solution.headline}", style=style), soft_wrap=not console.is_terminal)
    advice = f"To put the due dates first, give --objective {TARDINESS.name}."
    for remark in [*solution.remarks, *[advice] * solution.neglects_due]:
        console.print(Text(remark), soft_wrap=not console.is_terminal)
    console.print(Text(printable(origin), style="dim"), soft_wrap=not console.is_terminal)
    explanation = Text(printable(solution.explanation) + "\n", style="dim")
    console.print(explanation, soft_wrap=not console.is_terminal)
    names = [printable(name) for name in solution.machine_names]
    width = max(map(cell_len, [*names, "Machine"]))
    # Names that were cut could look alike, so long ones get lines of their own.
    width = width if width <= max(console.width // 3, 8) else 0
    chart = [Text(), *_chart(solution, names, width, console)] if result.makespan > 0 else []
    for line in chain(
        _job_lists(solution, names, width, console.width), _lists(solution, console.width), chart
    ):
        console.print(line)


def describe_stop(result: Result, algorithm: str, interrupted: bool) -> str:
    ran = f"{algorithm}, {result.seconds:.2f} s"
    if interrupted:
        return f"{ran}, interrupted: this is the best schedule so far"
    if result.optimal or result.stop == "finished":
        return ran
    return f"{ran}, stopped at the limit; a higher --{result.stop} may do better"


def _beside(name: str, width: int, lines: list[Text]) -> Iterator[Text]:
    """Put a machine's name to the left of its lines, or above them if it is wider than `width`."""
    if cell_len(name) > width:
        yield Text(name)
        name = ""
    for line in lines:
        yield Text(set_cell_size(name, width) + "  ") + line
        name = ""


def _job_lists(solution: Solution, names: list[str], indent: int, width: int) -> Iterator[Text]:
    instance = solution.instance
    marks = {"late": set(solution.late_jobs), "moved": solution.moved, "running": solution.running}
    shown = ["load", "end"] if solution.clock.calendar else solution.total_names
    titles, *totals = map("  ".join, zip(*(_column(x, solution) for x in shown), strict=True))

    def marked(job: int) -> str:
        own = ", ".join(mark for mark in marks if job in marks[mark])
        return printable(instance.jobs[job]) + f" ({own})" * bool(own)

    yield Text(f"{set_cell_size('Machine', indent)}  {titles}  Jobs", style="bold")
    for name, figures, jobs in zip(names, totals, solution.result.schedule, strict=True):
        most = len(jobs) if instance.n_jobs <= _MOST_LISTED else 5
        items = shortened([marked(job) for job in jobs[:most]], most, len(jobs)) or ["(none)"]
        first, *rest = _wrapped(items, width - indent - len(titles) - 4)
        lines = [f"{figures}  {first}", *(f"{' ' * len(figures)}  {line}" for line in rest)]
        yield from _beside(name, indent, list(map(Text, lines)))
    if instance.n_jobs > _MOST_LISTED:
        yield Text("--output schedule.csv lists every job", style="dim")


def _lists(solution: Solution, width: int) -> Iterator[Text]:
    """Yield the late jobs and the other lists. Short items, such as names, share their lines."""
    slots = late_slots(solution)
    late = [describe_late(solution, slot) for slot in slots[:_MOST_IN_A_LIST]]
    lists = [(f"Late ({len(slots):,})", shortened(late, _MOST_IN_A_LIST, len(slots)))] * bool(late)
    for title, items in titled_lists(solution):
        is_brief = max(map(cell_len, items)) <= 20
        items = shortened(items, _MOST_IN_A_LIST * (3 if is_brief else 1))
        lists.append((title, _wrapped(items, width - 2) if is_brief else items))
    for title, lines in lists:
        yield Text(f"\n{title}", style="bold")
        yield from (Text(f"  {line}") for line in lines)


def _column(name: str, solution: Solution) -> list[str]:
    """Write the title of one total and each machine's value of it, aligned right."""
    values = [getattr(totals, name) for totals in solution.totals]
    write = solution.clock.end if name == "end" else short_number
    cells = [name.capitalize(), *("-" if value is None else write(value) for value in values)]
    width = max(map(len, cells))
    return [cell.rjust(width) for cell in cells]


def _wrapped(names: list[str], width: int) -> list[str]:
    """Join the names with commas into lines of this width. A name is never split."""
    lines = names[:1]
    for name in names[1:]:
        lines[-1] += ","
        if cell_len(lines[-1]) + cell_len(name) + 2 > width:
            lines.append(name)
        else:
            lines[-1] += f" {name}"
    return lines


def _chart(solution: Solution, names: list[str], indent: int, console: Console) -> Iterator[Text]:
    """Yield the lines of the Gantt chart: each machine with its tools, the axis and the legend."""
    width = max(min(console.width, 160) - indent - 2, 10)
    symbols = _SYMBOLS if console.encoding.startswith("utf") else _ASCII_SYMBOLS
    periods: list[list[Slot | Delay]] = [[] for _ in names]
    tools: list[list[Bar]] = [[] for _ in names]
    for period in chain[Slot | Delay](solution.delays, solution.slots, solution.closed):
        periods[period.machine].append(period)
    for bar in tool_bars(solution):
        tools[bar.machine].append(bar)
    for name, own, held in zip(names, periods, tools, strict=True):
        lines = [_machine_row(solution, own, width, symbols)]
        lines += [_tool_row(solution, held, width, symbols["held"])] * bool(held)
        yield from _beside(name, indent, lines)
    kinds = [*solution.causes, *["held"] * any(tools)]
    keys = [f"{symbols[kind]} {KEYS[kind]}" for kind in kinds]
    for line in _axis(solution, width, keys):
        yield Text(" " * (indent + 2) + line, style="dim")


def _axis(solution: Solution, width: int, keys: list[str]) -> list[str]:
    """Write the time axis and the legend. Clock times have a line of hours and one of days."""
    clock, makespan, legend = solution.clock, solution.result.makespan, "   ".join(keys)
    if clock.calendar:
        hours = days = ""
        for at, hour, day in clock.ticks(0, makespan, width / 6.5):
            column = round(at / makespan * width)
            hours, days = hours.ljust(column) + hour, days.ljust(column) + day
        return [hours, days.rstrip(), *([legend] if keys and len(legend) <= width else keys)]
    end = clock.end(makespan)
    room = max(width - len(end) - 1, 1)
    fits = len(legend) + 4 <= room
    return [f"0{(legend if fits else '').center(room)}{end}", *([] if fits else keys)]


def _columns(solution: Solution, period: Slot | Delay | Bar, width: int) -> range:
    """The columns that a period covers. One that is shorter than a column may cover none."""
    ends = (min(x / solution.result.makespan, 1) for x in (period.start, period.end))
    return range(*(round(share * width) for share in ends))


def _machine_row(
    solution: Solution, periods: list[Slot | Delay], width: int, symbols: Mapping[str, str]
) -> Text:
    """Draw one machine's periods. A later one in the list covers an earlier one."""
    owners: dict[int, Slot | Delay] = {}
    for period in periods:
        owners |= dict.fromkeys(_columns(solution, period, width), period)
    row, shades = Text(), cycle(zip(symbols["job"], _SHADES, strict=True))
    shade_of = {x: next(shades) for x in dict.fromkeys(owners.values()) if isinstance(x, Slot)}
    for owner, run in groupby(map(owners.get, range(max(owners, default=-1) + 1))):
        size = len(list(run))
        if owner is None:
            row.append(" " * size)
        elif isinstance(owner, Slot):
            row.append(_bar(printable(solution.instance.jobs[owner.job]), size, *shade_of[owner]))
        else:
            # The arrow marks a machine that is still busy when the schedule ends.
            arrow = ">" if owner.cause == "busy" and owner.end > solution.result.makespan else ""
            row.append(arrow.rjust(size, symbols[owner.cause]), _COLOURS.get(owner.cause, _GREY))
    return row


def _tool_row(solution: Solution, tools: list[Bar], width: int, symbols: str) -> Text:
    line = ""
    for bar in tools:
        if columns := _columns(solution, bar, width):
            label = symbols[0] + _label(bar.name, len(columns) - 1)
            line = set_cell_size(line, columns.start) + label
            line += symbols[1] * (len(columns) - cell_len(label))
    return Text(line, _COLOURS["held"])


def _label(name: str, size: int) -> str:
    """Fit a name into a bar. One that ends in a digit is never cut, since J12 would read as J1."""
    if cell_len(name) <= size:
        return name
    return set_cell_size(name, size - 1) + "…" if size > 4 and not name[-1].isdigit() else ""


def _bar(name: str, size: int, symbol: str, colour: str) -> Text:
    """Draw a job's bar. It is made of symbols, so it also shows without colour."""
    label = _label(name, size - 1)
    lead = symbol * min(size, 1)
    rest = symbol * (size - len(lead) - cell_len(label))
    return Text.assemble(lead, (label, "black"), rest, style=f"{colour} on {colour}")
