"""A solution in the terminal: the verdict, each machine's jobs, and a Gantt chart."""

from collections.abc import Iterator
from itertools import groupby

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.text import Text

from instances.text import number, printable
from instances.timing import Slot
from runner.planning.solution import Solution

_MOST_LISTED = 2000
_SHADES = ("color(153)", "color(111)")
_SETUP = "color(214)"


def show(solution: Solution, algorithm: str, interrupted: bool) -> None:
    console = Console(highlight=False, soft_wrap=True)
    result, instance = solution.result, solution.instance
    console.print(Text(f"\n{solution.verdict}", style="bold green" if result.optimal else "bold"))
    console.print(Text(_ending(solution, algorithm, interrupted) + "\n", style="dim"))
    names = [printable(name) for name in instance.machines]
    width = min(max(map(cell_len, [*names, "Machine"])), max(console.width // 3, 8))
    labels = [_fitted(name, width) for name in names]
    for line in _job_lists(solution, labels, console.width):
        console.print(line)
    if result.makespan > 0:
        console.print()
        for line in _chart(solution, labels, console):
            console.print(line)


def _ending(solution: Solution, algorithm: str, interrupted: bool) -> str:
    result = solution.result
    ran = f"{algorithm}, {result.seconds:.2f} s"
    if interrupted:
        return f"{ran}, interrupted: this is the best so far"
    if result.optimal or result.stop == "finished":
        return ran
    return f"{ran}, stopped at the limit; a higher --{result.stop} may do better"


def _job_lists(solution: Solution, labels: list[str], width: int) -> Iterator[Text]:
    instance = solution.instance
    loads = [number(load) for load in solution.loads]
    digits = max(map(len, [*loads, "Load"]))
    head = f"{_fitted('Machine', cell_len(labels[0]))}  {'Load':>{digits}}  "
    yield Text(head + "Jobs", style="bold")
    for label, load, jobs in zip(labels, loads, solution.result.schedule, strict=True):
        most = len(jobs) if instance.n_jobs <= _MOST_LISTED else 5
        names = [printable(instance.jobs[job]) for job in jobs[:most]] or ["(none)"]
        if len(jobs) > most:
            names.append(f"and {len(jobs) - most} more")
        first, *rest = _wrapped(names, width - cell_len(head))
        yield Text(f"{label}  {load:>{digits}}  {first}")
        yield from (Text(" " * cell_len(head) + line) for line in rest)
    if instance.n_jobs > _MOST_LISTED:
        yield Text("--output schedule.csv lists every job", style="dim")


def _wrapped(names: list[str], width: int) -> list[str]:
    """A list with commas, broken between names and never inside one."""
    lines = names[:1]
    for name in names[1:]:
        lines[-1] += ","
        if cell_len(lines[-1]) + cell_len(name) + 2 > width:
            lines.append(name)
        else:
            lines[-1] += f" {name}"
    return lines


def _chart(solution: Solution, labels: list[str], console: Console) -> Iterator[Text]:
    indent = cell_len(labels[0]) + 2
    width = max(min(console.width, 160) - indent, 10)
    scale = width / solution.result.makespan
    glyphs = "█▓░" if console.encoding.startswith("utf") else "#=."
    rows = {machine: list(own) for machine, own in groupby(solution.slots, lambda s: s.machine)}
    for machine, label in enumerate(labels):
        line = Text(f"{label}  ")
        for turn, (slot, gap, size) in enumerate(_bars(rows.get(machine, []), scale)):
            name = printable(solution.instance.jobs[slot.job])
            line.append(glyphs[2] * gap, _SETUP)
            line.append(_bar(name, size, glyphs[turn % 2], _SHADES[turn % 2]))
        yield line
    end = number(solution.result.makespan)
    key = f"{glyphs[2]} setup" if solution.instance.setups is not None else ""
    yield Text(f"{' ' * indent}0{key.center(max(width - len(end) - 1, 1))}{end}", style="dim")


def _bars(slots: list[Slot], scale: float) -> Iterator[tuple[Slot, int, int]]:
    """Each job that shows, with the columns of its setup and its own."""
    drawn = 0
    for slot in slots:
        start, end = round(slot.start * scale), round(slot.end * scale)
        if end > drawn:
            yield slot, start - drawn, end - start
            drawn = end


def _label(name: str, size: int) -> str:
    """A name is shown whole or by its first letters; a number cut short would be another."""
    if cell_len(name) <= size:
        return name
    return _fitted(name, size) if size > 4 and not name[-1].isdigit() else ""


def _bar(name: str, size: int, glyph: str, colour: str) -> Text:
    """Solid in colour, and still a bar without it or when copied as text."""
    label = _label(name, size - 1)
    lead = glyph * min(size, 1)
    rest = glyph * (size - len(lead) - cell_len(label))
    return Text.assemble(lead, (label, "black"), rest, style=f"{colour} on {colour}")


def _fitted(text: str, width: int) -> str:
    return (
        set_cell_size(text, width - 1) + "…"
        if cell_len(text) > width
        else set_cell_size(text, width)
    )
