"""Benchmark files, which hold only numbers and state their own size.

Each format is known by its layout and its count of numbers. Nothing here guesses from labels.

    size_line       reads the formats that start with the line `jobs machines`
    sections        reads what follows the times in those formats
    stacked_sizes   reads the formats that start with one size on each line
    identical       reads the formats for identical machines
    pessoa          reads times, weights and due dates for identical machines
    braun           reads Braun's original files, which all have one size
    shapes          finds where the lines differ from what the sizes call for
    numbers         turns text into numbers, for all of the above
"""

from instances.formats.benchmarks.braun import read_braun
from instances.formats.benchmarks.identical import read_frangioni_line, read_p_cmax
from instances.formats.benchmarks.pessoa import read_pessoa
from instances.formats.benchmarks.size_line import read_with_size_line
from instances.formats.benchmarks.stacked_sizes import read_with_stacked_sizes
from instances.formats.layout import Role
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading


def read_benchmark(text: str, options: ReadingOptions) -> Reading | None:
    """Read a benchmark file. Return None if the text is not in one of these formats."""
    if options.speeds:  # The user says that the numbers are one time for each job.
        return read_p_cmax(text, options) or read_pessoa(text, options)
    readers = [read_with_size_line, read_p_cmax]
    # The next formats look like a table of bare numbers, so an option for tables turns them off.
    if not (options.ignore or set(options.roles.values()) - {Role.JOB, Role.MACHINE}):
        readers += [read_with_stacked_sizes, read_frangioni_line]
    readers.append(read_braun)
    return next(filter(None, (reader(text, options) for reader in readers)), None)
