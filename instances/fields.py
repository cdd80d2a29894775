"""The tables of numbers that an instance can hold. Each is declared once, here.

The checks, the digest, pickling, the archive of a results folder, the plain format, JSON and the
scaling to whole units all follow `FIELDS`. `docs/architecture.md` shows how to add a field.
"""

import math
from collections.abc import Collection
from typing import Literal, NamedTuple

from instances.objectives import OBJECTIVES
from instances.text import joined

Axis = Literal["job", "machine"]


class Field(NamedTuple):
    """One table of an instance."""

    name: str  # the attribute, the key in JSON and the section in the plain format
    axes: tuple[Axis, ...]
    label: str  # what messages call the table
    entry: str  # what messages call one entry; the numbers in braces stand for the axes
    absent: float = 0.0  # what each entry is if the instance lacks the table
    may_be_negative: bool = False
    infinity: str = ""  # what an entry of inf means, if one is allowed

    def shape(self, n_jobs: int, n_machines: int) -> tuple[int, ...]:
        return tuple(n_jobs if axis == "job" else n_machines for axis in self.axes)

    @property
    def layout(self) -> str:
        """The axes in words, such as `machines × jobs`."""
        return " × ".join(f"{axis}s" for axis in self.axes)

    @property
    def has_diagonal(self) -> bool:
        """Whether the table pairs each job with itself. Such an entry is stored as zero."""
        return self.axes[-2:] == ("job", "job")


TIMES = Field(
    "times",
    ("job", "machine"),
    "processing times",
    "the time of job {0} on machine {1}",
    infinity="the job cannot run",
)

SETUPS = Field(
    "setups", ("machine", "job", "job"), "setups", "the setup from job {1} to {2} on machine {0}"
)

# These amounts of time can only delay jobs. An instance may have any of them.
OPTIONAL_FIELDS = (
    SETUPS,
    Field(
        "first_setups",
        ("machine", "job"),
        "first setups",
        "the first setup of job {1} on machine {0}",
    ),
    Field("ready", ("machine",), "ready times", "the ready time of machine {0}"),
    Field("release", ("job",), "release dates", "the release date of job {0}"),
)
# These say what a job's end costs. An instance for the makespan has neither.
DUE = Field(
    "due", ("job",), "due dates", "the due date of job {0}", math.inf, True, "there is none"
)
WEIGHTS = Field("weights", ("job",), "weights", "the weight of job {0}", 1.0)
COST_FIELDS = (DUE, WEIGHTS)
# This order is that of the sections in the plain format. It enters the digest, so it never changes.
FIELDS = (TIMES, *OPTIONAL_FIELDS, *COST_FIELDS)


def describe_features(features: Collection[str]) -> str:
    """Name some fields and objectives in words, such as `setups, ready times and release dates`."""
    labels = [field.label for field in FIELDS if field.name in features]
    labels += [f"the objective {name}" for name in OBJECTIVES if name in features]
    return joined(labels)
