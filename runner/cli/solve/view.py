"""Shows a solution in the terminal: its value, each machine's jobs, and a Gantt chart."""

from collections.abc import Iterator, Mapping
from itertools import chain, cycle

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.text import Text

from algorithms.solving import Result
from instances.objectives import TARDINESS
from instances.text import printable
from instances.timing import Slot
from runner.planning.solution import CAUSE_LABELS, Delay, Solution
from runner.planning.verdict import short_number

_MOST_LISTED = 2000
_SHADES = ("color(153)", "color(111)")
_COLOURS = {"setup": "color(214)", "busy": "color(245)", "wait": "color(245)"}
# Each kind of period has its own symbol, so the chart can be read without colour. Jobs have two,
# which they take in turn.
_SYMBOLS = {"job": "█▓", "setup": "░", "busy": "/", "wait": "·"}
_ASCII_SYMBOLS = {"job": "#=", "setup": ".", "busy": "/", "wait": "-"}


def show(solution: Solution, origin: str) -> None:
    console = Console(highlight=False, soft_wrap=True)
    result, instance = solution.result, solution.instance
    style = "bold yellow" if solution.caveats else "bold green" if result.optimal else "bold"
    console.print(Text(f"\n{solution.headline}", style=style), soft_wrap=not console.is_terminal)
    advice = f"To put the due dates first, give --objective {TARDINESS.name}."
    for remark in [*solution.remarks, *[advice] * solution.neglects_due]:
        console.print(Text(remark), soft_wrap=not console.is_terminal)
    console.print(Text(printable(origin), style="dim"), soft_wrap=not console.is_terminal)
    explanation = Text(printable(solution.explanation) + "\n", style="dim")
    console.print(explanation, soft_wrap=not console.is_terminal)
    names = [printable(name) for name in instance.machines]
    width = min(max(map(cell_len, [*names, "Machine"])), max(console.width // 3, 8))
    labels = [_fitted(name, width) for name in names]
    for line in _job_lists(solution, labels, console.width):
        console.print(line)
    if result.makespan > 0:
        console.print()
        for line in _chart(solution, labels, console):
            console.print(line)


def describe_stop(result: Result, algorithm: str, interrupted: bool) -> str:
    ran = f"{algorithm}, {result.seconds:.2f} s"
    if interrupted:
        return f"{ran}, interrupted: this is the best schedule so far"
    if result.optimal or result.stop == "finished":
        return ran
    return f"{ran}, stopped at the limit; a higher --{result.stop} may do better"


def _job_lists(solution: Solution, labels: list[str], width: int) -> Iterator[Text]:
    instance, late, names = solution.instance, set(solution.late_jobs), solution.total_names
    names = ["load", "end"] if solution.clock.calendar else names
    columns = [_column(name, solution) for name in names]
    titles, *totals = map("  ".join, zip(*columns, strict=True))
    head = f"{_fitted('Machine', cell_len(labels[0]))}  {titles}  "
    yield Text(head + "Jobs", style="bold")
    for label, figures, jobs in zip(labels, totals, solution.result.schedule, strict=True):
        most = len(jobs) if instance.n_jobs <= _MOST_LISTED else 5
        names = [printable(instance.jobs[job]) + " (late)" * (job in late) for job in jobs[:most]]
        names = names or ["(none)"]
        if len(jobs) > most:
            names.append(f"and {len(jobs) - most} more")
        first, *rest = _wrapped(names, width - cell_len(head))
        yield Text(f"{label}  {figures}  {first}")
        yield from (Text(" " * cell_len(head) + line) for line in rest)
    if instance.n_jobs > _MOST_LISTED:
        yield Text("--output schedule.csv lists every job", style="dim")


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


def _chart(solution: Solution, labels: list[str], console: Console) -> Iterator[Text]:
    """Yield the lines of the Gantt chart: one for each machine, the time axis and the legend."""
    indent = cell_len(labels[0]) + 2
    width = max(min(console.width, 160) - indent, 10)
    symbols = _SYMBOLS if console.encoding.startswith("utf") else _ASCII_SYMBOLS
    periods: list[list[Slot | Delay]] = [[] for _ in labels]
    for period in chain[Slot | Delay](solution.delays, solution.slots):
        periods[period.machine].append(period)
    for label, own in zip(labels, periods, strict=True):
        yield Text(f"{label}  ") + _machine_row(solution, own, width, symbols)
    start, end = solution.clock.start(0), solution.clock.end(solution.result.makespan)
    room = max(width - len(end) - len(start), 1)
    keys = [f"{symbols[cause]} {CAUSE_LABELS[cause]}" for cause in solution.causes]
    legend = "   ".join(keys)
    fits = len(legend) + 4 <= room
    yield Text(f"{' ' * indent}{start}{(legend if fits else '').center(room)}{end}", style="dim")
    if not fits:
        yield from (Text(" " * indent + key, style="dim") for key in keys)


def _machine_row(
    solution: Solution, periods: list[Slot | Delay], width: int, symbols: Mapping[str, str]
) -> Text:
    """Draw one machine's jobs and delays. One that is shorter than a column may not show."""
    makespan = solution.result.makespan
    row, drawn, shades = Text(), 0, cycle(zip(symbols["job"], _SHADES, strict=True))
    for period in sorted(periods, key=lambda period: period.end):
        size = round(min(period.end / makespan, 1) * width) - drawn
        if size <= 0:
            continue
        drawn += size
        if isinstance(period, Slot):
            row.append(_bar(printable(solution.instance.jobs[period.job]), size, *next(shades)))
        else:
            # The arrow marks a machine that is still busy when the schedule ends.
            arrow = ">" if period.end > makespan else ""
            row.append(arrow.rjust(size, symbols[period.cause]), _COLOURS[period.cause])
    return row


def _label(name: str, size: int) -> str:
    """Fit a name into a bar. One that ends in a digit is never cut, since J12 would read as J1."""
    if cell_len(name) <= size:
        return name
    return _fitted(name, size) if size > 4 and not name[-1].isdigit() else ""


def _bar(name: str, size: int, symbol: str, colour: str) -> Text:
    """Draw a job's bar. It is made of symbols, so it also shows without colour."""
    label = _label(name, size - 1)
    lead = symbol * min(size, 1)
    rest = symbol * (size - len(lead) - cell_len(label))
    return Text.assemble(lead, (label, "black"), rest, style=f"{colour} on {colour}")


def _fitted(text: str, width: int) -> str:
    """Pad or shorten a text to exactly this width."""
    return (
        set_cell_size(text, width - 1) + "…"
        if cell_len(text) > width
        else set_cell_size(text, width)
    )
