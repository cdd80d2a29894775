"""Read the section of setups that may follow the times."""

import re

import numpy as np

from instances.errors import InputError
from instances.formats.benchmarks.numbers import check_count, read_numbers
from instances.instance import Floats

_MACHINE_LINE = re.compile(r"^[ \t]*M([0-9]{1,9})[ \t]*$", re.MULTILINE | re.IGNORECASE)


def read_setups(text: str, start: int, n_jobs: int, n_machines: int) -> Floats:
    """Read a jobs × jobs matrix for each machine, with or without lines M0, M1, … above them."""
    what = f"setups for {n_jobs} × {n_jobs} jobs"
    titles = list(_MACHINE_LINE.finditer(text, start))
    if not titles:
        numbers = read_numbers(text, start, len(text))
        check_count(numbers.size, n_machines * n_jobs**2, f"{what} on {n_machines} machines")
        return numbers.reshape(n_machines, n_jobs, n_jobs)
    if [int(title[1]) for title in titles] != list(range(n_machines)):
        raise InputError(
            f"the setups should come under the lines M0 to M{n_machines - 1}, in order, and "
            f"there are {len(titles)} such lines; is the file cut short?"
        )
    ends = [title.start() for title in titles[1:]] + [len(text)]
    blocks = [read_numbers(text, title.end(), end) for title, end in zip(titles, ends, strict=True)]
    for machine, block in enumerate(blocks):
        check_count(block.size, n_jobs**2, f"{what} under M{machine}")
    return np.stack(blocks).reshape(n_machines, n_jobs, n_jobs)
