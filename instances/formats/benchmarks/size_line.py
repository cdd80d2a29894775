"""Read the formats whose first line is `jobs machines`.

These are the plain format, Braun and HCSP with a header, Fanjul-Ruiz, and Vallada-Ruiz.
"""

import math
import re

import numpy as np

from instances.errors import InputError
from instances.formats.benchmarks.identical import p_cmax_line
from instances.formats.benchmarks.numbers import (
    PREAMBLE,
    SIZE,
    check_count,
    first_lines,
    read_numbers,
    widths_of,
    word_value,
)
from instances.formats.benchmarks.sections import first_section, read_sections
from instances.formats.messages import UnknownFormatError
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading
from instances.instance import Floats

_SIZE_LINE = re.compile(rf"{PREAMBLE}{SIZE}[ \t]+{SIZE}(?:[ \t]+([0-9]+))?[ \t]*(?:\n|\Z)")


def read_with_size_line(text: str, options: ReadingOptions) -> Reading | None:
    """Read a file in one of these formats. Return None for other text."""
    head = _SIZE_LINE.match(text)
    if head is None:
        return None
    n_jobs, n_machines = int(head[1]), int(head[2])
    end = first_section(text, head.end() - 1)
    has_sections = end < len(text)
    lines = first_lines(text, head.end(), end)
    widths = widths_of(lines)
    uneven = len(set(widths)) > 1 and 1 not in widths
    if _is_table(lines, check_empty_cells=uneven and not has_sections):
        return None
    if not has_sections and set(widths) == {3 if head[3] else 2}:
        return _read_narrow(text, head, options)
    numbers = read_numbers(text, head.end(), end)
    if len(widths) > 1 and widths[0] == 1 and widths[1] > 1 and numbers[0] == n_machines:
        times = _from_pairs(numbers[1:], n_jobs, n_machines)
        form = "Vallada-Ruiz format" if has_sections else "Fanjul-Ruiz format"
    else:
        if not (head[3] or has_sections):
            _check_not_frangioni(numbers.size, n_jobs, n_machines)
        _check_layout(numbers.size, n_jobs, n_machines, widths)
        check_count(numbers.size, n_jobs * n_machines, f"{n_jobs} jobs × {n_machines} machines")
        times = _from_rows(numbers, n_jobs, n_machines, widths, options)
        form = "Braun format" if set(widths) == {1} and n_machines > 1 else _form(options)
    return Reading(times, optional=read_sections(text, end, *times.shape), form=form)


def _read_narrow(text: str, head: re.Match[str], options: ReadingOptions) -> Reading | None:
    """Read a file whose first line is as wide as the others, so that it may be a row of times.

    The first line states the size only if the count of numbers agrees with it.
    """
    n_jobs, n_machines = int(head[1]), int(head[2])
    count = len(text[head.end() :].split())
    width = 3 if head[3] else 2
    if count == n_jobs * n_machines > 0 and not (head[3] and options.jobs_in):
        numbers = read_numbers(text, head.end(), len(text))
        times = _from_rows(numbers, n_jobs, n_machines, [width], options)
        return Reading(times, form=_form(options))
    if options.jobs_in is None:
        raise InputError(
            f"if the first line means {n_jobs} jobs × {n_machines} machines, the {count:,} numbers "
            "after it are cut short or too many; if it is a row of times, give --jobs-in rows or "
            "--jobs-in columns"
        )
    return None


def _check_layout(count: int, n_jobs: int, n_machines: int, widths: list[int]) -> None:
    """Explain a wrong count of numbers, if the lines show that the file is not just cut short."""
    if count == n_jobs * n_machines:
        return
    if count == n_jobs > 1 and set(widths) == {1}:
        raise InputError(
            f"there is one number for each job; give --machines {n_machines} if the machines are "
            "identical, or else add the times on the other machines"
        )
    complete = set(widths[:-1])
    if len(complete) > 1 or complete - {1, n_machines, n_jobs}:
        raise UnknownFormatError(f"the lines do not hold {n_jobs} jobs × {n_machines} machines")


def _check_not_frangioni(count: int, n_jobs: int, n_machines: int) -> None:
    """Ask what is meant if one job's times could also be a whole file in Frangioni's format."""
    if count == n_machines > n_jobs > 1:
        raise InputError(
            f"if the first line means {n_jobs} jobs × {n_machines} machines, the file is cut "
            f"short after one job; if it means {n_jobs} identical machines and {n_machines} "
            f"jobs, replace it with {p_cmax_line(n_machines, n_jobs)!r}"
        )


def _form(options: ReadingOptions) -> str:
    return f"jobs in {options.jobs_in or 'rows'} under a line of sizes"


def _is_table(lines: list[str], check_empty_cells: bool) -> bool:
    """Whether the lines have names, decimal commas, durations or empty cells, as tables do."""
    sample = "\n".join(lines)
    first = next(iter(sample.split()), "0")
    return math.isnan(word_value(first)) or bool(
        re.search(r"[0-9][,:][0-9]", sample)
        or (check_empty_cells and re.search(r"^\t|\t\t|\t$", sample, re.MULTILINE))
    )


def _from_rows(
    numbers: Floats, n_jobs: int, n_machines: int, widths: list[int], options: ReadingOptions
) -> Floats:
    """Arrange the times as jobs × machines. `widths` counts the numbers on the first lines."""
    lines_are_machines = set(widths) == {n_jobs} and n_jobs > 1
    if lines_are_machines and options.jobs_in == "columns":
        return numbers.reshape(n_machines, n_jobs).T
    if lines_are_machines and n_jobs != n_machines and n_machines > 1:
        if options.jobs_in is None:
            raise InputError(
                f"the first line says {n_jobs} jobs × {n_machines} machines, but each line holds "
                f"{n_jobs} times; give --jobs-in columns if a line is a machine, or --jobs-in rows "
                "if a line is a job"
            )
        return numbers.reshape(n_machines, n_jobs)
    times = numbers.reshape(n_jobs, n_machines)
    if len(set(widths)) > 1 and len(widths) == min(n_jobs, 50) and max(widths) > n_machines:
        raise InputError(f"the lines differ in length; each should hold {n_machines} times")
    return times.T if options.jobs_in == "columns" and set(widths) == {n_machines} else times


def _from_pairs(numbers: Floats, n_jobs: int, n_machines: int) -> Floats:
    """Arrange the times when each comes after the number of its machine."""
    what = f"{n_jobs} jobs × {n_machines} pairs of machine and time"
    check_count(numbers.size, 2 * n_jobs * n_machines, what)
    pairs = numbers.reshape(n_jobs, n_machines, 2)
    order = np.argsort(pairs[..., 0], axis=1)
    wrong = (np.take_along_axis(pairs[..., 0], order, 1) != np.arange(n_machines)).any(axis=1)
    if wrong.any():
        raise InputError(
            f"the line of job {wrong.argmax()} should name each machine from 0 to "
            f"{n_machines - 1} once, before its time"
        )
    return np.take_along_axis(pairs[..., 1], order, 1)
