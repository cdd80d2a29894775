"""Read the formats for identical machines, which have one time for each job."""

import re

import numpy as np

from instances.errors import InputError
from instances.formats.benchmarks.numbers import (
    PREAMBLE,
    SIZE,
    all_widths,
    check_count,
    read_numbers,
)
from instances.formats.benchmarks.shapes import NO_SIZE
from instances.formats.limits import MAX_CELLS, MAX_COLUMNS
from instances.formats.messages import counted
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading
from instances.instance import Floats

# As in other DIMACS formats, a comment line may also start with `c`.
_P_CMAX = re.compile(r"(?:\s*+(?:#|c\b).*\n)*+\s*+p[ \t]+p_cmax\b", re.IGNORECASE)
_P_CMAX_SIZES = re.compile(rf"[ \t]+{SIZE}[ \t]+{SIZE}(?!\S)")
_FRANGIONI_LINE = re.compile(rf"{PREAMBLE}{SIZE}[ \t]+{SIZE}(?=[ \t]+[0-9.]+[ \t]+[0-9.])")


def read_p_cmax(text: str, options: ReadingOptions) -> Reading | None:
    """Read `p p_cmax jobs machines`, the times and a final 0. Return None for other text."""
    start = _P_CMAX.match(text)
    if start is None:
        return None
    sizes = _P_CMAX_SIZES.match(text, start.end())
    if sizes is None:
        raise InputError("after 'p p_cmax', write the number of jobs and the number of machines")
    n_jobs, n_machines = int(sizes[1]), int(sizes[2])
    times = read_numbers(text, sizes.end(), len(text))
    if times.size and times[-1] == 0:
        times = times[:-1]
    elif times.size == n_jobs and not text[-1].isspace():
        # The 0 may be missing only if something else shows that the last time is complete.
        raise InputError("the last time may be cut short; if it is complete, write a 0 after it")
    check_count(times.size, n_jobs, f"a time for each of {counted(n_jobs, 'job')}")
    return on_identical_machines(times, n_machines, "p_cmax")


def read_frangioni_line(text: str, options: ReadingOptions) -> Reading | None:
    """Read Frangioni's format when the machines, the jobs and the times are all on one line.

    Return None for other text. `stacked_sizes` reads the usual form, with each size on a line.
    """
    sizes = _FRANGIONI_LINE.match(text)
    if sizes is None or options.jobs_in:
        return None
    n_machines, n_jobs = int(sizes[1]), int(sizes[2])
    if not n_jobs > n_machines > 0:
        return None
    widths = all_widths(text, sizes.end(), len(text))
    if widths.sum() != n_jobs or re.compile(r"[^0-9.\s]").search(text, sizes.end()):
        return None
    if len(widths) > 1 or n_machines == 1:
        raise InputError(
            f"the numbers fit two formats; for {describe_frangioni(n_jobs, n_machines)}, replace "
            f"the first two numbers with the line {p_cmax_line(n_jobs, n_machines)!r}; if all the "
            "numbers are times, give --jobs-in rows or --jobs-in columns"
        )
    times = read_numbers(text, sizes.end(), len(text))
    return on_identical_machines(times, n_machines, "Frangioni")


def on_identical_machines(times: Floats, n_machines: int, format_name: str) -> Reading:
    """Give each job its one time on every machine."""
    if not (times.size and n_machines):
        raise InputError(NO_SIZE)
    # A short file can state any number of machines, so the size is checked before it is made.
    if n_machines > MAX_COLUMNS or times.size * n_machines > MAX_CELLS:
        raise InputError(
            f"{times.size:,} jobs × {n_machines:,} machines are more than the limit of "
            f"{MAX_CELLS:,} matrix entries or {MAX_COLUMNS:,} machines; correct the sizes"
        )
    matrix = np.broadcast_to(times[:, None], (times.size, n_machines))
    return Reading(matrix, form=f"{format_name} format, identical machines")


def p_cmax_line(n_jobs: int, n_machines: int) -> str:
    """Write the first line of the p_cmax format, which no other format can be mistaken for."""
    return f"p p_cmax {n_jobs} {n_machines}"


def describe_frangioni(n_jobs: int, n_machines: int) -> str:
    machines = counted(n_machines, "identical machine")
    return f"Frangioni's format with {counted(n_jobs, 'job')} on {machines}"
