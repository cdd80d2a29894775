"""Read the original files of Braun et al. (2001), with no header and one time on each line."""

import re

from instances.formats.benchmarks.numbers import read_numbers
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading

_JOBS, _MACHINES = 512, 16


def read_braun(text: str, options: ReadingOptions) -> Reading | None:
    """Read 8,192 lines of one time each as 512 jobs × 16 machines. Return None for other text."""
    if options.jobs_in == "columns" or not fits_braun(text):
        return None
    return Reading(read_numbers(text, 0, len(text)).reshape(_JOBS, _MACHINES), form="Braun format")


def fits_braun(text: str) -> bool:
    count = _JOBS * _MACHINES
    if len(text) > 64 * count or re.search("[,;]", text):
        return False
    lines = [line for line in text.split("\n") if line.strip()]
    return len(lines) == len(text.split()) == count
