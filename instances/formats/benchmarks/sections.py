"""Read the sections that may follow the times. Each holds a field, or names the objective."""

import math
import re

import numpy as np

from instances.errors import InputError
from instances.fields import FIELDS, Field
from instances.formats.benchmarks.numbers import (
    check_count,
    first_lines,
    line_number,
    read_numbers,
    widths_of,
)
from instances.formats.messages import naming, shortened
from instances.formats.result import Reading
from instances.instance import Floats
from instances.objectives import find_objective

_FIELD_OF_TITLE = {field.name: field for field in FIELDS[1:]}
_ALIASES = {"ssd": "setups"}  # This is the title in Vallada-Ruiz files.
_TITLE_LINE = re.compile(
    rf"\n[ \t]*({'|'.join([*_FIELD_OF_TITLE, *_ALIASES])}|objective)[ \t]*(?=\n|\Z)",
    re.IGNORECASE | re.ASCII,
)
_MACHINE_LINE = re.compile(r"^[ \t]*M([0-9]{1,9})[ \t]*$", re.MULTILINE | re.IGNORECASE)


def first_section(text: str, start: int) -> int:
    """Return the position at which the first section starts, or else the end of the text."""
    title = _TITLE_LINE.search(text, start)
    return title.start() if title else len(text)


def add_sections(reading: Reading, text: str, start: int) -> None:
    """Read all the sections from `start` on, in any order."""
    spans: dict[str, tuple[int, int]] = {}
    while title := _TITLE_LINE.match(text, start):
        name = _ALIASES.get(title[1].lower(), title[1].lower())
        if name in spans:
            first, second = line_number(text, spans[name][0]), line_number(text, title.end())
            raise InputError(
                f"the section {name} starts on line {first} and again on line {second}; keep one"
            )
        start = first_section(text, title.end())
        spans[name] = title.end(), start
    for name, span in spans.items():
        if field := _FIELD_OF_TITLE.get(name):
            reading.add(field, _read_section(text, *span, field, field.shape(*reading.times.shape)))
        else:
            with naming(f"the section on line {line_number(text, span[0])}"):
                reading.goal = find_objective(shortened(text[slice(*span)].strip()))


def _read_section(text: str, start: int, end: int, field: Field, shape: tuple[int, ...]) -> Floats:
    sizes = " × ".join(f"{size} {axis}s" for size, axis in zip(shape, field.axes, strict=True))
    what = f"{field.label} for {sizes} in the section on line {line_number(text, start)}"
    if field.axes[0] == "machine" and _MACHINE_LINE.search(text, start, end):
        return _read_by_machine(text, start, end, field, shape)
    numbers = read_numbers(text, start, end, -math.inf if field.may_be_negative else 0)
    check_count(numbers.size, math.prod(shape), what)
    # A transposed matrix has the right count of numbers, so only the lines can show it.
    widths = set(widths_of(first_lines(text, start, end)))
    if len(shape) == 2 and widths == {shape[0]} and shape[0] not in (1, shape[1]):
        raise InputError(
            f"the section {field.name} has a line for each {field.axes[1]}; "
            f"write a line of {shape[1]} numbers for each {field.axes[0]}"
        )
    return numbers.reshape(shape)


def _read_by_machine(
    text: str, start: int, end: int, field: Field, shape: tuple[int, ...]
) -> Floats:
    """Read a section in which the numbers of each machine come under a line M0, M1, and so on."""
    titles = list(_MACHINE_LINE.finditer(text, start, end))
    if [int(title[1]) for title in titles] != list(range(shape[0])):
        raise InputError(
            f"the {field.label} should come under the lines M0 to M{shape[0] - 1}, in order, and "
            f"there are {len(titles)} such lines; is the file cut short?"
        )
    ends = [title.start() for title in titles[1:]] + [end]
    blocks = [
        read_numbers(text, title.end(), stop) for title, stop in zip(titles, ends, strict=True)
    ]
    sizes = " × ".join(map(str, shape[1:])) or "1"
    for machine, block in enumerate(blocks):
        check_count(block.size, math.prod(shape[1:]), f"{sizes} {field.label} under M{machine}")
    return np.stack(blocks).reshape(shape)
