"""Read the weight of each job."""

from dataclasses import replace

import numpy as np

from instances.errors import InputError
from instances.fields import WEIGHTS
from instances.formats.build.times import by_owner, read_line
from instances.formats.layout import Layout, Role
from instances.formats.messages import counted
from instances.formats.options import ReadingOptions
from instances.formats.result import Reading


def add_weights(layout: Layout, reading: Reading, options: ReadingOptions) -> None:
    for line in layout.with_role(Role.WEIGHT):
        if (is_word := line.is_filled & ~line.is_number).any():
            raise InputError(
                f"{line.shown}: {line.cells.quote(int(is_word.argmax()), 0)}, which is not a "
                "weight; write a number, which is higher for a job that counts more"
            )
        weights = by_owner(line, read_line(replace(line, unit=None), options, reading.notes).values)
        if blanks := int(np.isinf(weights).sum()):
            reading.notes.append(f"the weight 1 for {counted(blanks, 'job')} without one")
        reading.costs[WEIGHTS.name] = np.where(weights < np.inf, weights, WEIGHTS.absent)
