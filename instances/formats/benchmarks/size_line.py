"""Read the formats whose first line is `jobs machines`.

These are the plain format, Braun and HCSP with a header, Fanjul-Ruiz, and Vallada-Ruiz.
"""

import math
import re

import numpy as np

from instances.errors import InputError
from instances.formats.benchmarks.identical import describe_frangioni, p_cmax_line
from instances.formats.benchmarks.numbers import (
    PREAMBLE,
    SIZE,
    all_widths,
    first_lines,
    read_numbers,
    widths_of,
    word_value,
)
from instances.formats.benchmarks.sections import add_sections, first_section
from instances.formats.benchmarks.shapes import Shape, misfit, size_of
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading
from instances.instance import Floats, Ints

_SIZE_LINE = re.compile(rf"{PREAMBLE}{SIZE}[ \t]+{SIZE}(?:[ \t]+([0-9]+))?[ \t]*(?:\n|\Z)")
_IF_TIMES = "if the first line holds times, give --jobs-in rows or --jobs-in columns"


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
    count = n_jobs * n_machines
    # A first line that is as wide as the others may be a row of times, and not the sizes.
    if not has_sections and set(widths) == {3 if head[3] else 2}:
        is_size = len(text[head.end() :].split()) == count
        if options.jobs_in and (head[3] or not is_size):
            return None
        if not is_size:
            raise _misfit(n_jobs, n_machines, all_widths(text, head.end(), end), [_IF_TIMES])
    numbers = read_numbers(text, head.end(), end)
    bare_form = f"jobs in {options.jobs_in or 'rows'} under a line of sizes"
    if len(widths) > 1 and widths[0] == 1 and widths[1] > 1 and numbers[0] == n_machines:
        form = "Vallada-Ruiz format" if has_sections else "Fanjul-Ruiz format"
        if numbers.size - 1 != 2 * count:
            shape = Shape(
                f"{form} with {size_of(n_jobs, n_machines)}", [(n_jobs, 2 * n_machines)], 1
            )
            raise misfit([shape], all_widths(text, head.end(), end), [])
        times = _from_pairs(numbers[1:].reshape(n_jobs, n_machines, 2))
    else:
        is_ragged = len(set(widths)) > 1 and len(widths) == min(n_jobs, 50)
        if numbers.size != count or not count or (is_ragged and max(widths) > n_machines):
            raise _misfit(n_jobs, n_machines, all_widths(text, head.end(), end), [])
        times = _from_rows(numbers, n_jobs, n_machines, set(widths), options)
        form = "Braun format" if set(widths) == {1} and n_machines > 1 else bare_form
    reading = Reading(times, form=form, is_bare=form == bare_form)
    add_sections(reading, text, end)
    return reading


def _misfit(n_jobs: int, n_machines: int, widths: Ints, cures: list[str]) -> InputError:
    """Explain why the times do not fit the first line, and what else that line may mean."""
    if widths.sum() == len(widths) == n_jobs > 1:
        cures.append(f"if each number is the time of one job, give --machines {n_machines}")
    if widths.sum() == n_machines > n_jobs > 1:
        frangioni, line = describe_frangioni(n_machines, n_jobs), p_cmax_line(n_machines, n_jobs)
        cures.append(f"for {frangioni}, replace the first line with {line!r}")
    # A line may hold the times of a job, one time, or the times of a machine.
    blocks = (n_jobs, n_machines), (n_jobs * n_machines, 1), (n_machines, n_jobs)
    shapes = [Shape(f"a matrix of {size_of(n_jobs, n_machines)}", [block]) for block in blocks]
    return misfit(shapes, widths, cures)


def _is_table(lines: list[str], check_empty_cells: bool) -> bool:
    """Whether the lines have names, decimal commas, durations or empty cells, as tables do."""
    sample = "\n".join(lines)
    first = next(iter(sample.split()), "0")
    return math.isnan(word_value(first)) or bool(
        re.search(r"[0-9][,:][0-9]", sample)
        or (check_empty_cells and re.search(r"^\t|\t\t|\t$", sample, re.MULTILINE))
    )


def _from_rows(
    numbers: Floats, n_jobs: int, n_machines: int, widths: set[int], options: ReadingOptions
) -> Floats:
    """Arrange the times as jobs × machines. `widths` counts the numbers on the first lines."""
    lines_are_machines = widths == {n_jobs} and n_jobs > 1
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
    return times.T if options.jobs_in == "columns" and widths == {n_machines} else times


def _from_pairs(pairs: Floats) -> Floats:
    """Arrange the times when each comes after the number of its machine."""
    n_machines = pairs.shape[1]
    order = np.argsort(pairs[..., 0], axis=1)
    wrong = (np.take_along_axis(pairs[..., 0], order, 1) != np.arange(n_machines)).any(axis=1)
    if wrong.any():
        raise InputError(
            f"the line of job {wrong.argmax()} should name each machine from 0 to "
            f"{n_machines - 1} once, before its time"
        )
    return np.take_along_axis(pairs[..., 1], order, 1)
