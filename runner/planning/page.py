"""A schedule as one web page: the Gantt chart, and each machine's jobs."""

import io
import re
from html import escape
from pathlib import Path

from jinja2 import Environment

from instances.text import number, printable
from runner.planning.gantt import save_chart
from runner.planning.solution import Solution


def write_page(solution: Solution, path: Path) -> None:
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"number": number, "printable": printable}
    source = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    page = environment.from_string(source).render(
        solution=solution, instance=solution.instance, chart=_chart(solution)
    )
    path.write_text(page, encoding="utf-8")


def _chart(solution: Solution) -> str:
    """The chart as SVG, in which a bar shows its job when pointed at."""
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
