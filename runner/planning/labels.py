"""Wraps a name into the lines that fit a bar. All lengths are multiples of the font size.

A name is shown whole or not at all, since a part of J12 would read as J1.
"""

from collections.abc import Callable
from typing import NamedTuple

from rich.cells import chop_cells

Measure = Callable[[str], float]  # gives the width of a text

LINE = 1.15
_MARGIN = 0.4
_MOST_LINES = 5
_LONGEST_WORD = 18  # in letters. A longer word may be broken.
_LONGEST_NAME = _MOST_LINES * 30


class Label(NamedTuple):
    """One way to write a name, and the room that it needs."""

    lines: list[str]
    width: float
    height: float
    is_upright: bool = False  # whether it reads from bottom to top


def wrapped(text: str, width: float, measure: Measure) -> list[str]:
    """Break a text into lines of this width. A word that is wider has a line of its own."""
    lines: list[str] = []
    for word in text.split():
        for index, part in enumerate(chop_cells(word, _LONGEST_WORD)):
            if lines and measure(longer := lines[-1] + " " * (index == 0) + part) <= width:
                lines[-1] = longer
            else:
                lines.append(part)
    return lines


def labels_of(name: str, measure: Measure) -> list[Label]:
    """List the ways to write a name. Those that are easiest to read come first."""
    labels: list[Label] = []
    lines = [name]
    while 0 < len(lines) <= _MOST_LINES and len(name) <= _LONGEST_NAME:
        width = max(map(measure, lines))
        labels.append(Label(lines, width + _MARGIN, LINE * len(lines)))
        lines = wrapped(name, width - 0.01, measure)
        if max(map(measure, lines), default=width) >= width:
            break
    return labels + [Label(x.lines, x.height, x.width, True) for x in labels]
