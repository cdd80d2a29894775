"""Read the format of Pessoa et al.: the number of jobs, then their times, weights and due dates.

Such a file states neither its machines nor its objective, so options must give both.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from instances.errors import InputError
from instances.fields import DUE, WEIGHTS
from instances.formats.benchmarks.identical import on_identical_machines
from instances.formats.benchmarks.numbers import PREAMBLE, SIZE, read_numbers
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading
from instances.formats.units import round_near_whole

_LINES = re.compile(rf"{PREAMBLE}{SIZE}" + r"[ \t]*+\n\s*+([-0-9. \t]++)" * 3 + r"\s*+\Z")


def read_pessoa(text: str, options: ReadingOptions) -> Reading | None:
    """Return None for other text, and if one of the two options is missing."""
    lines = _match(text) if options.speeds and options.objective else None
    if lines is None:
        return None
    work, weights = (read_numbers(text, *lines.span(line)) for line in (2, 3))
    reading = on_identical_machines(work, len(options.speeds), "Pessoa")
    if set(options.speeds) - {1.0}:
        reading.times = round_near_whole(reading.times / np.array(options.speeds))
        reading.form = "Pessoa format"
        reading.notes.append("time = work ÷ speed")
    reading.due, reading.states_machines = read_numbers(text, *lines.span(4), -np.inf), False
    reading.costs = {WEIGHTS.name: weights}
    if options.goal.needs_due:
        reading.costs[DUE.name] = reading.due
    return reading


@contextmanager
def advising_options(text: str) -> Iterator[None]:
    """If the block refuses a text that has this format, name the options that read it."""
    try:
        yield
    except InputError:
        if _match(text) is None:
            raise
        raise InputError(
            "it looks like Pessoa's format: the number of jobs, then a line each of times, weights "
            "and due dates. If so, give --objective tardiness and --machines N"
        ) from None


def _match(text: str) -> re.Match[str] | None:
    lines = _LINES.match(text)
    fits = lines and all(len(line.split()) == int(lines[1]) > 1 for line in lines.groups()[1:])
    return lines if fits else None
