"""What a schedule may be judged by. Each objective is declared once, here.

An instance has one objective, and `evaluate` gives its *value*. Studies, stores, reports and
`solve` take their words from the declaration.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from instances.errors import InputError, unknown
from instances.grid import Floats


class Objective(NamedTuple):
    """The makespan, or a sum over the jobs of weight × a penalty that never falls with the end."""

    name: str  # what options, studies and files call it
    label: str  # what sentences and headings call it
    # It takes the jobs' ends, and how long after its due date each ends, which is 0 if it is not.
    penalty: Callable[[Floats, Floats], Floats] | None = None
    needs_due: bool = False
    is_time: bool = True  # whether its value has the unit of the times

    @property
    def is_sum(self) -> bool:
        return self.penalty is not None


MAKESPAN = Objective("makespan", "makespan")
COMPLETION = Objective("completion", "total completion time", lambda ends, _: ends)
TARDINESS = Objective("tardiness", "total tardiness", lambda _, late: late, needs_due=True)
TARDY_JOBS = Objective(
    "tardy-jobs", "tardy jobs", lambda _, late: np.sign(late), needs_due=True, is_time=False
)
OBJECTIVES = {x.name: x for x in (MAKESPAN, COMPLETION, TARDINESS, TARDY_JOBS)}


def find_objective(name: object) -> Objective:
    if not isinstance(name, str) or name not in OBJECTIVES:
        raise InputError(unknown("objective", name, OBJECTIVES))
    return OBJECTIVES[name]
