"""Read the formats that start with one size on each line.

    plain matrix   jobs, machines, then a row of times for each job
    Rabadi         machines, jobs, a row of times for each job, then a matrix for each machine
    Frangioni      machines, jobs, then one time for each job

Their first lines look alike, so the count of numbers on each later line tells them apart.
"""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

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
from instances.formats.messages import counted
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading
from instances.instance import Floats, Ints

_LINE = rf"{SIZE}[ \t]*\n\s*+"
_SIZES = re.compile(rf"{PREAMBLE}{_LINE}{_LINE}(?:{_LINE})?(?=(\S+))")


class _Candidate(NamedTuple):
    """One format that the file may have, given the sizes at its top."""

    description: str
    n_sizes: int  # how many lines at the top are not data
    blocks: list[tuple[int, int]]  # for each block of data, its lines and the numbers on each
    read: Callable[[Floats], Reading]  # takes the numbers after the sizes
    cure: str  # how the user can say that the file has this format

    def agreeing_lines(self, widths: Ints) -> int:
        """Count the lines of data, from the first on, that have the expected count of numbers."""
        done = 0
        for lines, width in self.blocks:
            block = widths[self.n_sizes + done :][:lines]
            wrong = np.flatnonzero(block != width)
            if len(wrong):
                return done + int(wrong[0])
            done += len(block)
        return done

    def expected_width(self, line: int) -> int:
        """Return how many numbers belong on a line of data. Past the last line, this is 0."""
        for lines, width in self.blocks:
            if line < lines:
                return width
            line -= lines
        return 0

    def fits(self, widths: Ints) -> bool:
        expected = sum(lines for lines, _ in self.blocks)
        return self.agreeing_lines(widths) == expected == len(widths) - self.n_sizes > 0

    def fits_if_cut_short(self, widths: Ints) -> bool:
        """Whether the file is the beginning of a longer file in this format."""
        agreeing = self.agreeing_lines(widths)
        rest = widths[self.n_sizes + agreeing :]
        return len(rest) <= 1 and bool(rest.sum() < self.expected_width(agreeing))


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
    widths = all_widths(text, start)
    matrix, rabadi = _matrix(first, second, options), [_rabadi(first, second, n_sizes=2)]
    if head[3]:
        rabadi.append(_rabadi(second, int(head[3]), n_sizes=3))
    fitting = [candidate for candidate in (matrix, *rabadi) if candidate.fits(widths)]
    other_readings = []
    if widths[2:].sum() == second > first > 0:
        fitting.append(_frangioni(first, second, widths))
        cut_short = [candidate for candidate in rabadi if candidate.fits_if_cut_short(widths)]
        other_readings = [f"as {x.description}, the file is cut short" for x in cut_short]
    if fits_braun(text):
        if not fitting:
            return None
        other_readings.append("for Braun's format, add the first line '512 16'")
    if len(fitting) == 1 and not other_readings:
        return fitting[0].read(read_numbers(text, start, len(text))[fitting[0].n_sizes :])
    if fitting:
        choices = [f"for {candidate.description}, {candidate.cure}" for candidate in fitting]
        raise InputError("; ".join(["the numbers fit several formats", *choices, *other_readings]))
    if options.jobs_in or (one_column and not first < min(second, len(widths) - 2)):
        return None
    raise InputError(_describe_misfit([matrix, *rabadi], first, second, widths))


def _matrix(n_jobs: int, n_machines: int, options: ReadingOptions) -> _Candidate:
    def read(numbers: Floats) -> Reading:
        times = numbers.reshape(n_jobs, n_machines)
        if options.jobs_in == "columns":
            return Reading(times.T, form="plain matrix with jobs in columns")
        return Reading(times, form="plain matrix")

    description = f"a plain matrix of {_size(n_jobs, n_machines)}"
    cure = f"replace the first two lines with '{n_jobs} {n_machines}'"
    return _Candidate(description, 2, [(n_jobs, n_machines)], read, cure)


def _rabadi(n_machines: int, n_jobs: int, n_sizes: int) -> _Candidate:
    """Describe Rabadi's format. Some copies have one more number on top, which is not used."""

    def read(numbers: Floats) -> Reading:
        times, setups = np.split(numbers, [n_jobs * n_machines])
        optional = {"setups": setups.reshape(n_machines, n_jobs, n_jobs)}
        times = times.reshape(n_jobs, n_machines)
        return Reading(times, optional=optional, diagonal="first", form="Rabadi format")

    blocks = [(n_jobs, n_machines), (n_machines * n_jobs, n_jobs)]
    description = f"Rabadi's format with {_size(n_jobs, n_machines)}"
    # Only a copy with the extra number on top can also fit another format.
    return _Candidate(description, n_sizes, blocks, read, "delete the first line")


def _frangioni(n_machines: int, n_jobs: int, widths: Ints) -> _Candidate:
    """Describe Frangioni's format, in which the times may be on any number of lines."""

    def read(numbers: Floats) -> Reading:
        reading = on_identical_machines(numbers, n_machines, "Frangioni")
        if len(widths) == 3:
            # The original files have this layout, so it cannot be refused.
            reading.notes.append(
                f"if it is a plain matrix of {_size(n_machines, n_jobs)}, "
                "it is cut short after one row"
            )
        return reading

    cure = f"replace the first two lines with {p_cmax_line(n_jobs, n_machines)!r}"
    return _Candidate(describe_frangioni(n_jobs, n_machines), 2, [], read, cure)


def _describe_misfit(candidates: list[_Candidate], first: int, second: int, widths: Ints) -> str:
    """Say where the file differs from the format that it follows for the most lines."""
    count = int(widths[2:].sum())
    if widths.max() == 1 and second > first:
        return (
            f"as {describe_frangioni(second, first)}, the file should have {second:,} times, but "
            f"it has {count:,}; correct it, or give --machines N if each number is the time "
            "of one job"
        )
    nearest = max(candidates, key=lambda candidate: candidate.agreeing_lines(widths))
    agreeing = nearest.agreeing_lines(widths)
    if not agreeing and second > first and len(widths) == 3:
        return (
            f"the first two lines call for {second:,} numbers on the next line, but it has "
            f"{count:,}; the file is cut short, or those lines are wrong"
        )
    if nearest.fits_if_cut_short(widths):
        expected = sum(lines * width for lines, width in nearest.blocks)
        return (
            f"{nearest.description} has {expected:,} numbers after the sizes, but there are "
            f"{widths[nearest.n_sizes :].sum():,}; the file is cut short, or the sizes are wrong "
            "or in the wrong order"
        )
    found, expected = int(widths[nearest.n_sizes + agreeing]), nearest.expected_width(agreeing)
    wanted = counted(expected, "number") if expected else "nothing"
    return (
        f"{nearest.description} has {wanted} in row {agreeing + 1} after the sizes, but that row "
        f"has {found}; correct the sizes or the data"
    )


def _size(n_jobs: int, n_machines: int) -> str:
    return f"{counted(n_jobs, 'job')} × {counted(n_machines, 'machine')}"
