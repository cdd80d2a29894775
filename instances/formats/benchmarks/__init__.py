"""Benchmark files, which hold only numbers and state their own size.

Each format is known by its layout and its count of numbers. Nothing here guesses from labels.

    size_line   reads the formats that start with `jobs machines`
    sections    reads what follows the times in those formats
    braun       reads Braun's original files, which all have one size
    numbers     turns text into numbers, for all of the above
"""

from instances.formats.benchmarks.braun import read_braun
from instances.formats.benchmarks.size_line import read_with_size_line
from instances.formats.options import Options
from instances.formats.result import Reading


def read_benchmark(text: str, options: Options) -> Reading | None:
    """Read a benchmark file. Return None if the text is not in one of these formats."""
    return read_with_size_line(text, options) or read_braun(text, options)
