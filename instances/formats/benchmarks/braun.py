"""Read the original files of Braun et al. (2001), with no header and one time on each line."""

import re

from instances.formats.benchmarks.numbers import read_numbers
from instances.formats.options import Options
from instances.formats.result import Reading

_JOBS, _MACHINES = 512, 16


def read_braun(text: str, options: Options) -> Reading | None:
    """Read 8,192 lines of one time each as 512 jobs × 16 machines. Return None for other text."""
    count = _JOBS * _MACHINES
    if options.jobs_in == "columns" or len(text) > 64 * count or re.search("[,;]", text):
        return None
    lines = [line for line in text.split("\n") if line.strip()]
    if len(lines) != count or len(text.split()) != count:
        return None
    return Reading(read_numbers(text, 0, len(text)).reshape(_JOBS, _MACHINES), form="Braun format")
