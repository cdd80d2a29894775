"""The tables of numbers that an instance can hold. Each is declared once, here.

The checks, the digest, pickling, the archive of a results folder, the plain format, JSON and the
scaling to whole units all follow `FIELDS`. `docs/architecture.md` shows how to add a field.
"""

from collections.abc import Collection
from typing import Literal, NamedTuple

Axis = Literal["job", "machine"]


class Field(NamedTuple):
    """One table of an instance. Its entries are amounts of time, and none is negative."""

    name: str  # the attribute, the key in JSON and the section in the plain format
    axes: tuple[Axis, ...]
    label: str  # what messages call the table
    entry: str  # what messages call one entry; the numbers in braces stand for the axes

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


TIMES = Field("times", ("job", "machine"), "processing times", "the time of job {0} on machine {1}")

# An instance may have any of these. Their order is the order of the sections in the plain format,
# and it enters the digest, so a new field goes at the end.
OPTIONAL_FIELDS = (
    Field(
        "setups",
        ("machine", "job", "job"),
        "setups",
        "the setup from job {1} to {2} on machine {0}",
    ),
    Field(
        "first_setups",
        ("machine", "job"),
        "first setups",
        "the first setup of job {1} on machine {0}",
    ),
    Field("ready", ("machine",), "ready times", "the ready time of machine {0}"),
    Field("release", ("job",), "release dates", "the release date of job {0}"),
)
FIELDS = (TIMES, *OPTIONAL_FIELDS)


def describe_features(features: Collection[str]) -> str:
    """Name some optional fields in words, such as `setups, ready times and release dates`."""
    labels = [field.label for field in OPTIONAL_FIELDS if field.name in features]
    return " and ".join(filter(None, [", ".join(labels[:-1]), *labels[-1:]]))
