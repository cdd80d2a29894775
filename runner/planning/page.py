"""Writes a schedule as one web page, with the Gantt chart and each machine's jobs."""

import io
import re
from html import escape
from pathlib import Path

from jinja2 import Environment

from instances.text import number, printable
from instances.timing import Slot
from runner.planning.gantt import save_chart
from runner.planning.solution import Solution


def write_page(solution: Solution, path: Path) -> None:
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"number": number, "printable": printable}
    source = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    slots_of: list[list[Slot]] = [[] for _ in solution.instance.machines]
    for slot in solution.slots:
        slots_of[slot.machine].append(slot)
    page = environment.from_string(source).render(
        solution=solution, instance=solution.instance, slots_of=slots_of, chart=_chart(solution)
    )
    path.write_text(page, encoding="utf-8")


def _chart(solution: Solution) -> str:
    """Draw the chart as SVG, in which pointing at a bar shows its job and its times."""
    file = io.BytesIO()
    save_chart(solution, file, "svg", links=True)
    svg = file.getvalue().decode()
    svg = re.sub(r"(?s)<metadata>.*?</metadata>", "", svg[svg.index("<svg") :], count=1)
    slots = {slot.job: slot for slot in solution.slots}

    def with_title(link: re.Match[str]) -> str:
        slot = slots[int(link[1])]
        name = escape(printable(solution.instance.jobs[slot.job]))
        times = f"{number(slot.start)} to {number(slot.end)}"
        return f'<a href="#job-{slot.job}"><title>{name}: {times}</title>'

    return re.sub(r'<a xlink:href="#job-(\d+)"[^>]*>', with_title, svg)
