"""Read the formats that start with one size on each line.

    plain matrix   jobs, machines, then a row of times for each job
    Rabadi         machines, jobs, a row of times for each job, then a matrix for each machine
    Frangioni      machines, jobs, then one time for each job

Their first lines look alike, so the count of numbers on each later line tells them apart.
"""

import math
import re

import numpy as np

from instances.errors import InputError
from instances.formats.benchmarks.braun import fits_braun
from instances.formats.benchmarks.identical import (
    describe_frangioni,
    on_identical_machines,
    p_cmax_line,
)
from instances.formats.benchmarks.numbers import (
    PREAMBLE,
    SIZE,
    all_widths,
    first_lines,
    read_numbers,
    widths_of,
    word_value,
)
from instances.formats.benchmarks.shapes import Shape, compare, misfit, size_of
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading
from instances.instance import Floats

_LINE = rf"{SIZE}[ \t]*\n\s*+"
_SIZES = re.compile(rf"{PREAMBLE}{_LINE}{_LINE}(?:{_LINE})?(?=(\S+))")


def read_with_stacked_sizes(text: str, options: ReadingOptions) -> Reading | None:
    """Read a file in one of these formats. Return None for other text."""
    head = _SIZES.match(text)
    if head is None or (math.isnan(word_value(head[4])) and not head[4][0].isdigit()):
        return None
    start = head.start(1)
    one_column = set(widths_of(first_lines(text, start, len(text)))) == {1}
    # With --jobs-in, the user may mean a table of one column, or one with empty cells.
    if options.jobs_in and (one_column or "\t" in text[start : head.end()]):
        return None
    first, second = int(head[1]), int(head[2])
    widths = all_widths(text, start, len(text))
    shapes = [_matrix(first, second), _rabadi(first, second, n_sizes=2)]
    if head[3]:
        shapes.append(_rabadi(second, int(head[3]), n_sizes=3))
    frangioni = _frangioni(first, second, is_one_line=len(widths) == 3)
    fitting = [x for x in shapes if (fit := compare(x, widths)).found == fit.expected]
    other_readings = []
    if widths[2:].sum() == second > first > 0:
        fitting.append(frangioni)
        cut_short = [shape for shape in shapes[1:] if compare(shape, widths).is_cut_short]
        other_readings = [f"as {x.description}, the file is cut short" for x in cut_short]
    if fits_braun(text):
        if not fitting:
            return None
        other_readings.append("for Braun's format, add the first line '512 16'")
    if not fitting:
        if options.jobs_in or (one_column and not first < min(second, len(widths) - 2)):
            return None
        is_like_frangioni = second > first and (widths.max() == 1 or len(widths) == 3)
        cures = ["if each number is the time of one job, give --machines N"] if one_column else []
        raise misfit([frangioni] if is_like_frangioni else shapes, widths, cures)
    if len(fitting) > 1 or other_readings:
        choices = [f"for {shape.description}, {shape.cure}" for shape in fitting]
        raise InputError("; ".join(["the numbers fit several formats", *choices, *other_readings]))
    numbers = read_numbers(text, start, len(text))[fitting[0].n_sizes :]
    if fitting[0] is not frangioni:
        return _from_blocks(numbers, *fitting[0].blocks[0], options)
    reading = on_identical_machines(numbers, first, "Frangioni")
    if len(widths) == 3:  # The original files have this layout, so it cannot be refused.
        reading.notes.append(f"if it is {shapes[0].description}, it is cut short after one row")
    return reading


def _from_blocks(numbers: Floats, n_jobs: int, n_machines: int, options: ReadingOptions) -> Reading:
    """Read a row of times for each job. Any numbers after them are Rabadi's setups."""
    times, setups = np.split(numbers, [n_jobs * n_machines])
    times = times.reshape(n_jobs, n_machines)
    if setups.size:
        optional = {"setups": setups.reshape(n_machines, n_jobs, n_jobs)}
        return Reading(times, optional=optional, diagonal="first", form="Rabadi format")
    if options.jobs_in == "columns":
        return Reading(times.T, form="plain matrix with jobs in columns", is_bare=True)
    return Reading(times, form="plain matrix", is_bare=True)


def _matrix(n_jobs: int, n_machines: int) -> Shape:
    cure = f"replace the first two lines with '{n_jobs} {n_machines}'"
    description = f"a plain matrix of {size_of(n_jobs, n_machines)}"
    return Shape(description, [(n_jobs, n_machines)], 2, cure)


def _rabadi(n_machines: int, n_jobs: int, n_sizes: int) -> Shape:
    """Describe Rabadi's format. Some copies have one more number on top, which is not used."""
    blocks = [(n_jobs, n_machines), (n_machines * n_jobs, n_jobs)]
    description = f"Rabadi's format with {size_of(n_jobs, n_machines)}"
    # Only a copy with the extra number on top can also fit another format.
    return Shape(description, blocks, n_sizes, "delete the first line")


def _frangioni(n_machines: int, n_jobs: int, is_one_line: bool) -> Shape:
    """Describe Frangioni's format. It allows any lines, so its block serves only in messages."""
    block = (1, n_jobs) if is_one_line else (n_jobs, 1)
    cure = f"replace the first two lines with {p_cmax_line(n_jobs, n_machines)!r}"
    return Shape(describe_frangioni(n_jobs, n_machines), [block], 2, cure)
